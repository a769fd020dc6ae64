"""Each variant against the plain reference, and each shortcut against the path that does without it."""

import lattice_reference
import networkx
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats
from support import build

from episuite.core.progress import Progress, Stopped
from episuite.models.lattice.engine import automaton, layout, steppers
from episuite.models.lattice.engine.automaton import Automaton
from episuite.models.lattice.engine.metrics import COLUMNS

BASE = {
    "kind": "lattice",
    "lattice": {"size": 12, "moves": 2, "radius": 2, "fidelity": 8},
    "disease": {"k": 0.8, "cure": 0.3, "initial_infected": 0.15},
    "run": {"steps": 5},
}
ZONES = {
    "zones": [
        {"name": "town", "residents": 4, "radius": 1, "moves": 3},
        {"name": "lake", "residents": 0},
        {"name": "farm", "fidelity": 100, "radius": 4, "moves": 1},
    ],
    "strokes": [
        {"paint": "zone", "zone": "town", "width": 0.3, "path": [0.1, 0.2]},
        {"paint": "zone", "zone": "lake", "width": 0.3, "path": [0.4, 0.1, 0.4, 0.7]},
        {"paint": "zone", "zone": "farm", "width": 0.4, "path": [0.9, 0.1, 0.9, 0.9]},
    ],
}
VACCINE = {"coverage": 0.2, "efficacy": 0.8, "pulse_coverage": 0.5, "pulse_start": 2, "pulse_every": 2, "waning": 0.2}
CHANGES = [
    {"step": 3, "k": 3, "cure": 0.9, "infected_move": False},
    {"step": 1, "radius": 5, "moves": 4, "fidelity": 0},
]
BANDED = {"size": 24, "radius": 1, "moves": 4}


def on(model, degree, radius=1, **lattice):
    network = {"model": model, "nodes": 120, "degree": degree}
    return {"network": network, "lattice": {"radius": radius, "fidelity": 2, **lattice}}


VARIANTS = {
    "moore": {},
    "von neumann": {"lattice": {"neighbourhood": "von-neumann", "radius": 3}},
    "reach of the whole side": {"lattice": {"size": 7, "radius": 7}},
    "controls": {"lattice": {"infected_move": False, "avoidance": 0.4}},
    "open": {"lattice": {"borders": "open", "size": 8, "radius": 6, "fidelity": 100}},
    "open diamond": {"lattice": {"borders": "open", "neighbourhood": "von-neumann", "radius": 4, "avoidance": 0.3}},
    "pairs": {"lattice": {"contact": "pairs"}},
    "pairs with controls": {"lattice": {"contact": "pairs", "infected_move": False, "avoidance": 0.5}},
    **{model: {"disease": {"model": model, "immunity_loss": 0.4}} for model in ("SI", "SIS", "SIRS", "SEIR", "SEIRS")},
    "vaccination": {"vaccination": VACCINE},
    "one pulse": {"vaccination": VACCINE | {"pulse_every": 0}, "lattice": {"borders": "open"}},
    "changes": {"changes": CHANGES},
    "zones": ZONES,
    "zones, open, changing": ZONES | {"lattice": {"borders": "open"}, "changes": CHANGES},
    "zones in pairs": ZONES | {"lattice": {"contact": "pairs"}},
    "crowds": {
        "lattice": {"size": 2, "radius": 1, "moves": 1},
        "map": {"residents": 400},
        "disease": {"k": 0.002, "initial_infected": 0.7},
        "run": {"steps": 2},
    },
    "random links, some isolated": on("erdos-renyi", 2),
    "random links, some with few layers": on("erdos-renyi", 1.5, 4),
    "small world": on("small-world", 4, 2, infected_move=False),
    "hubs": on("barabasi-albert", 4, 3),
    "hubs in pairs": on("barabasi-albert", 4, 2, contact="pairs"),
    "bands with quiet rows": {"lattice": BANDED, "disease": {"initial_infected": 0.004, "k": 3}},
}


def records(spec, run=0, measure_from=1, threads=1):
    simulation = Automaton(spec, 1, run, threads=threads)
    simulation.advance(spec.run.steps, measure_from, Progress())
    return simulation


@pytest.fixture
def thin_bands(monkeypatch):
    monkeypatch.setattr(steppers, "BAND_CELLS", 1)
    monkeypatch.setattr(steppers, "MIN_BAND_RADII", 4)


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_agrees_in_distribution_with_the_reference(name, request):
    if name.startswith("bands"):
        request.getfixturevalue("thin_bands")
    spec, runs = build(BASE, **VARIANTS[name]).spec, 400
    population, graph = records(spec).population, None
    if population.graph:
        graph = networkx.empty_graph(population.cells)
        graph.add_edges_from(population.graph.ends.tolist())
    expected = lattice_reference.simulate(spec, runs, population.zones, graph)
    rows = np.stack([records(spec, run).records[1:] for run in range(runs)], axis=2)
    found = {column: rows[:, k] for k, column in enumerate(COLUMNS)}
    found |= {"alone": rows[:, layout.GROUPS], "groups": rows[:, layout.GROUPS :].sum(axis=1)}
    for metric, ours in found.items():
        theirs = expected[metric]
        error = np.sqrt((ours.var(axis=1) + theirs.var(axis=1)) / runs)
        assert (abs(ours.mean(axis=1) - theirs.mean(axis=1)) <= 4.5 * error).all(), metric
        assert stats.ks_2samp(ours[-1], theirs[-1], method="asymp").pvalue > 1e-4, metric


SHORTCUTS = [
    {"lattice": {"size": 61, "radius": 3}},
    {"lattice": {"size": 50, "radius": 1, "moves": 5}, "disease": {"initial_infected": 0.0005, "k": 3}},
    {"lattice": {"size": 40, "infected_move": False, "avoidance": 0.3, "neighbourhood": "von-neumann", "moves": 6}},
    {"lattice": {"size": 44}, "disease": {"model": "SEIRS"}, "vaccination": VACCINE, "changes": CHANGES},
    {"lattice": {"size": 9, "radius": 9}},
]


@pytest.mark.parametrize("tables", SHORTCUTS)
def test_bands_threads_chunks_and_skipped_moves_change_nothing(tables, monkeypatch, request):
    """The general path moves everyone, one at a time. Given the same random bits, it must end in the same state."""
    spec = build(BASE, run={"steps": 25}, **tables).spec
    with monkeypatch.context() as patch:
        patch.setattr(automaton, "has_fast_path", lambda _spec: False)
        plain = records(spec)
    assert isinstance(plain._stepper, steppers.GeneralStepper)
    assert plain.records[:, layout.NEW_CASES].sum() > 20
    whole = records(spec)
    request.getfixturevalue("thin_bands")
    monkeypatch.setattr(steppers, "MOVES_PER_CHUNK", 1)
    threaded, unwatched = records(spec, threads=3), records(spec, measure_from=99)
    assert threaded._stepper.threads > 1 or spec.lattice.size < 10
    for fast in (whole, threaded, unwatched):
        assert_array_equal(fast.states, plain.states)
        width = layout.PERSON_ROUNDS if fast is unwatched else None
        assert_array_equal(fast.records[:, :width], plain.records[:, :width])
    assert_array_equal(np.bincount(plain.states, minlength=5), plain.records[-1, :5])


def test_quiet_rows_are_left_out():
    case = [{"paint": "infected", "path": [0.5, 0.0]}]
    spec = build(BASE, lattice={"size": 50}, disease={"initial_infected": 0}, strokes=case, run={"steps": 1}).spec
    assert records(spec, measure_from=9)._stepper._buffers[0].lengths.tolist() == [9 * 50 - 1, 1, 0]


@pytest.mark.parametrize("name", ["zones, open, changing", "zones in pairs", "hubs"])
def test_the_general_path_gives_the_same_on_any_threads(name, monkeypatch):
    spec = build(BASE, **VARIANTS[name]).spec
    one = records(spec)
    monkeypatch.setattr(steppers, "PEOPLE_PER_THREAD", 1)
    monkeypatch.setattr("episuite.models.lattice.engine.network.EDGES_PER_CHUNK", 5000)
    several = records(spec, threads=3)
    assert several._stepper.threads > 1
    assert_array_equal(several.records, one.records)


@pytest.mark.parametrize("borders", ["periodic", "open"])
def test_a_run_that_is_stopped_within_a_step_goes_on_unharmed(borders, thin_bands):
    spec = build(BASE, lattice={"size": 40, "borders": borders}).spec
    simulation, progress = Automaton(spec, 1, 0, threads=2), Progress(lambda done: done > 0.4 and progress.stop())
    with pytest.raises(Stopped):
        simulation.advance(5, 1, progress)
    assert simulation.step < 5
    simulation.advance(5, 1, Progress())
    assert_array_equal(simulation.records, records(spec).records)
