"""What a model's compartments are for, read from its transitions: who is infected, and what the metrics count."""

from collections.abc import Iterable, Mapping
from enum import IntEnum

from episuite.document.expressions import COMPARISONS, Node, parse
from episuite.models.compartments.schema.spec import CompartmentSpec, Transition


class _Dependence(IntEnum):
    """An expression's value when only one of the possibly infected compartments is occupied."""

    ZERO = 0
    CONSTANT = 1
    DEPENDENT = 2


def _dependence(node: Node, known: dict[str, _Dependence], spec: CompartmentSpec) -> _Dependence:
    if node.op == "name":
        if node.name not in known:
            formula = spec.parameters.get(node.name)
            known[node.name] = (
                _dependence(parse(formula), known, spec) if isinstance(formula, str) else _Dependence.CONSTANT
            )
        return known[node.name]
    if node.op in ("number", "and", "or", "not", *COMPARISONS):
        return _Dependence.CONSTANT
    parts = [_dependence(arg, known, spec) for arg in node.args]
    if node.op == "if":
        return max(parts[1:])
    if node.op == "/":
        return parts[0]
    if (node.op in ("*", "min") and _Dependence.ZERO in parts) or (node.op == "^" and parts[0] == _Dependence.ZERO):
        return _Dependence.ZERO
    return max(*parts, _Dependence.CONSTANT if node.op in ("exp", "cos", "log") else _Dependence.ZERO)


def _driving_compartments(transition: Transition, among: Iterable[str], spec: CompartmentSpec) -> set[str]:
    """The compartments, of `among`, that give the transition a flow even when the others are empty."""
    node = parse(transition.formula)
    mentioned, pending = set[str](), node.names
    while pending:
        mentioned.add(name := pending.pop())
        if isinstance(formula := spec.parameters.get(name), str):
            pending += [inner for inner in parse(formula).names if inner not in mentioned]
    empty = dict.fromkeys(mentioned.intersection(among), _Dependence.ZERO)
    return {
        name
        for name in empty
        if _dependence(node, empty | {name: _Dependence.DEPENDENT}, spec) == _Dependence.DEPENDENT
    }


def reachable(starts: Iterable[str], edges: Iterable[tuple[str, str]]) -> set[str]:
    visited, edges = set(starts), list(edges)
    while frontier := {end for start, end in edges if start in visited} - visited:
        visited |= frontier
    return visited


def infected_compartments(spec: CompartmentSpec) -> tuple[list[str], list[str]]:
    """The infected compartments (on a path from an infection to an infectious one), and the infectious ones."""
    infections = [transition for transition in spec.transitions if transition.infection]
    targets = {transition.target for transition in infections if transition.target}
    susceptible = {transition.source for transition in infections} - targets
    others = [name for name in spec.compartments if name not in susceptible]
    edges = [
        (source, target)
        for transition in spec.transitions
        for target in transition.produced
        if target not in susceptible and not transition.infection
        # What the infected shed, or pass to their newborn, arrives by a transition with no source.
        for source in transition.consumed or _driving_compartments(transition, others, spec)
    ]
    downstream = reachable(targets, edges)
    infectious = {name for transition in infections for name in _driving_compartments(transition, downstream, spec)}
    on_path = downstream & reachable(infectious, [(end, start) for start, end in edges])
    return [name for name in spec.compartments if name in on_path], [n for n in spec.compartments if n in infectious]


def infected_in_population(spec: CompartmentSpec) -> list[str]:
    return [name for name in infected_compartments(spec)[0] if name not in spec.population.outside]


def susceptible_origins(spec: CompartmentSpec, names: Iterable[str]) -> dict[str, str]:
    """For each of these infected compartments, where its people were before their infection."""
    names = set(names)
    edges = [(each.source, each.target) for each in spec.transitions if each.source and each.target in names]
    origin_of: dict[str, str] = {}
    for transition in spec.transitions:
        if transition.infection and transition.source and transition.target and transition.source not in names:
            onward = reachable([transition.target], [(start, end) for start, end in edges if end])
            origin_of = dict.fromkeys(onward & names, transition.source) | origin_of
    return origin_of


def case_transitions(spec: CompartmentSpec) -> list[str]:
    """The transitions that infect people, not insects."""
    return [each.name for each in spec.transitions if each.infection and each.target not in spec.population.outside]


def role_columns(spec: CompartmentSpec) -> Mapping[str, str]:
    """Role -> column. Labels decide; without them, the ill and the dead are known by their usual names."""
    columns: dict[str, str] = {}
    if ill := ["I"] if "I" in spec.compartments else infected_compartments(spec)[1]:
        columns["ill"] = ill[0]
    with_outflow = {name for transition in spec.transitions for name in transition.consumed}
    if dead := [name for name in ("D", "deaths") if name in spec.columns and name not in with_outflow]:
        columns["deaths"] = dead[0]
    return columns | {label.role: name for name, label in spec.labels.items() if label.role and name in spec.columns}


def ward_columns(spec: CompartmentSpec) -> list[str]:
    """Those that count the people in hospital beds and in the ICU."""
    by_role = role_columns(spec)
    return [by_role[role] for role in ("hospital", "icu") if role in by_role]
