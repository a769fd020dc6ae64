"""Scenarios that follow from a lattice scenario: its mean-field equations, and the same disease in other spaces."""

import math
from typing import Any

from episuite.core.i18n import N_, _
from episuite.core.progress import Progress
from episuite.document.draft import Draft
from episuite.document.migrations import FORMAT
from episuite.models.lattice.engine.population import population_of
from episuite.models.lattice.mean_field import MeanField
from episuite.models.lattice.schema.labels import LABELS
from episuite.models.lattice.schema.space import MAX_LINKS
from episuite.models.lattice.schema.spec import lattice_spec
from episuite.simulation.result import Result, require_result
from episuite.simulation.running import run_one
from episuite.simulation.scenario import Scenario, validate

NETWORK_LABELS = {
    "erdos-renyi": N_("Random links"),
    "small-world": N_("Small world"),
    "barabasi-albert": N_("Hubs"),
    "file": N_("My links"),
}
MAX_COMPARED_SIDE, MAX_DEGREE = 70, 120
"""A lattice is cut down to this side and this many neighbours, so that its networks are quick to make."""


def mean_field_draft(result: Result) -> Draft:
    """A compartment scenario with the rates that a lattice's result shows. Its days are the lattice's steps."""
    spec, mean_field = lattice_spec(result.scenario), MeanField.from_summary(result.summary)
    transitions: list[dict[str, Any]] = [
        {"name": name, "from": source, "to": target, "rate": rate}
        for name, source, target, rate in mean_field.transitions()
    ]
    transitions[0] |= {"rate": "a * I", "infection": True}
    names = [*mean_field.states, *mean_field.rates, *(transition["name"] for transition in transitions)]
    data = {
        "format": FORMAT,
        "name": _("Mean field of “{name}”", name=spec.name[:150]),
        "kind": "compartments",
        "description": _("Rates estimated from the automaton. Day 0 is its step {step}.", step=mean_field.start),
        "run": {"days": spec.run.steps - mean_field.start},
        "population": {"size": result.summary["people"]},
        "compartments": mean_field.initial | {"S": "rest"},
        "parameters": {name: float(f"{rate:.7g}") for name, rate in mean_field.rates.items()},
        "transitions": transitions,
        "labels": {name: {"text": _(LABELS[name])} for name in names},
    }
    folder = result.scenario.draft.folder
    return Draft.parse(Draft(data, "", folder, edited=True).text, folder)


def mean_field_scenario(result: Result) -> Scenario:
    require_result(result)
    return validate(mean_field_draft(result))


def _neighbour_count(radius: int, neighbourhood: str) -> int:
    return radius * (radius + 1) * (4 if neighbourhood == "moore" else 2)


def space_scenarios(scenario: Scenario, progress: Progress) -> dict[str, tuple[Scenario, float]]:
    """A plain lattice and each kind of network, alike in people and neighbours. Each comes with its mean neighbours."""
    spec, folder = lattice_spec(scenario), scenario.draft.folder
    plain = scenario.draft.with_values({"zones": None, "strokes": None, "map": None})
    for position in range(len(spec.changes)):  # a reach means another thing in each space
        plain = plain.set(("changes", position, "radius"), None)
    if graph := population_of(spec, folder, progress).graph if spec.on_network else None:
        nodes, hops = max(3, graph.nodes), spec.phases()[0][1].radius
        degree = float(graph.degrees.mean()) if spec.network.model == "file" else spec.network.degree
        shapes = [(radius, shape) for radius in range(1, 17) for shape in ("moore", "von-neumann")]
        radius, shape = min(shapes, key=lambda each: abs(_neighbour_count(*each) - degree))
        side = max(2, round(math.sqrt(nodes)))
        radius = min(radius * hops, side, 100)
        neighbours = _neighbour_count(max(1, radius // hops), shape)
    else:
        side, shape = min(spec.lattice.size, MAX_COMPARED_SIDE), spec.lattice.neighbourhood
        radius, hops = spec.lattice.radius, 1
        while radius > 1 and _neighbour_count(radius, shape) > MAX_DEGREE:
            radius -= 1
        nodes = side**2
        degree = neighbours = _neighbour_count(radius, shape)
    if spec.disease.initial_infected * min(nodes, side**2) < 1:  # the first cases were painted, or are too few here
        plain = plain.set(("disease", "initial_infected"), max(0.005, 1 / min(nodes, side**2)))
    lattice = {"network": None, "lattice.size": side, "lattice.radius": radius, "lattice.neighbourhood": shape}
    scenarios = {_("Lattice"): (validate(plain.with_values(lattice)), float(neighbours))}
    for model, label in NETWORK_LABELS.items():
        values = {"network.model": model, "lattice.radius": hops}
        if model != "file":
            max_degree = min(nodes - 1, 1000, 2 * MAX_LINKS // nodes)
            values |= {"network.nodes": nodes, "network.degree": max(2, min(degree, max_degree))}
        if model != "file" or spec.network.model == "file":
            scenarios[_(label)] = validate(plain.with_values(values)), math.nan
    return scenarios


def compare_spaces(scenario: Scenario, progress: Progress | None = None) -> dict[str, Result]:
    """The results of `space_scenarios`. Each summary also has `neighbours`: how many are one link or move away."""
    progress, results = progress or Progress(), {}
    scenarios = space_scenarios(scenario, progress)
    for position, (label, (each, neighbours)) in enumerate(scenarios.items()):
        results[label] = run_one(each, progress.span(position / len(scenarios), (position + 1) / len(scenarios)))
        graph = population_of(lattice_spec(each), each.draft.folder, progress).graph
        results[label].summary["neighbours"] = float(graph.degrees.mean()) if graph else neighbours
    return results
