import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from support import build

import episuite
from episuite.core.progress import Progress
from episuite.models.lattice.engine import steppers
from episuite.models.lattice.engine.automaton import Automaton
from episuite.models.lattice.engine.movement_rules import alias_table
from episuite.models.lattice.engine.replay import Replay

BASE = {"kind": "lattice", "lattice": {"size": 40}, "run": {"steps": 30, "seed": 1}}


def run(threads=1, **tables):
    return episuite.run(build(BASE, **tables), threads)


def offsets_and_probabilities(radius, fidelity, moore):
    span = range(-radius, radius + 1)
    layer = {(i, j): max(abs(i), abs(j)) if moore else abs(i) + abs(j) for i in span for j in span}
    layer = {offset: k for offset, k in layer.items() if k <= radius}
    home = fidelity / (fidelity + len(layer) - 1)
    ring = 8 if moore else 4
    probabilities = [
        (1 - home) * 2 * (radius + 1 - k) / (radius * (radius + 1)) / (ring * k) if k else home for k in layer.values()
    ]
    return np.array(list(layer)), np.array(probabilities)


@pytest.mark.parametrize(
    ("moves", "radius", "fidelity", "infected_move", "temperature", "group", "r0"),
    [
        (3, 5, 0.1, False, 0.627, 1.570, 2.33),
        (3, 5, 100, False, 0.557, 1.451, 1.26),
        (10, 5, 100, False, 0.539, 1.426, 3.77),
        (10, 5, 100, True, 0.564, 1.460, 5.02),
        (3, 1, 100, True, 0.135, 1.074, 0),
    ],
)
def test_the_table_of_ramos_and_schimit(moves, radius, fidelity, infected_move, temperature, group, r0):
    lattice = {"size": 200, "moves": moves, "radius": radius, "fidelity": fidelity, "infected_move": infected_move}
    summary = run(lattice=lattice, run={"steps": 100, "runs": 4}).summary
    assert (summary["temperature"], summary["mean_group_size"]) == approx((temperature, group), abs=0.004)
    assert summary["r0"] == approx(r0, rel=0.02)
    assert summary["extinct_share"] == (r0 == 0)
    assert sum(summary["group_sizes"]) == approx(1)
    assert not r0 or summary["steady"]["S"] == approx(1 / summary["r0"], rel=0.02)


@pytest.mark.parametrize("moore", [True, False])
@pytest.mark.parametrize(("radius", "fidelity"), [(1, 0), (2, 3), (5, 1e-4), (20, 1e4), (3, 1e300)])
def test_the_alias_table_holds_the_exact_probabilities(radius, fidelity, moore):
    shift, limits, jumps = alias_table(radius, fidelity, moore, 1000)
    first = limits.astype(np.int64) - (np.arange(len(limits)) << shift) + 1
    weights = np.column_stack([first, (1 << shift) - first]).ravel()
    offsets, probabilities = offsets_and_probabilities(radius, fidelity, moore)
    found = [weights[jumps.view(np.int32) == jump].sum() / 2**32 for jump in offsets @ [1000, 1]]
    assert_allclose(found, probabilities, atol=1e-9, rtol=0)


@pytest.mark.parametrize(
    ("moves", "radius", "avoidance", "r0"),
    [(1, 5, 0, 0), (1, 20, 0, 0), (3, 5, 0.76, 0), (20, 20, 0.8, 3.1), (20, 20, 0.95, 0)],
)
def test_what_ends_the_disease(moves, radius, avoidance, r0):
    """The source has any avoidance above 0.75 end it. With much movement that is not so."""
    lattice = {"size": 200, "moves": moves, "radius": radius, "avoidance": avoidance, "infected_move": False}
    assert run(lattice=lattice, run={"steps": 100}).summary["r0"] == approx(r0, rel=0.03)


def test_results_depend_on_the_seed_and_not_on_threads():
    one, three, other = run(1, run={"runs": 7}), run(3, run={"runs": 7}), run(1, run={"runs": 7, "seed": 2})
    assert one.summary == three.summary != other.summary
    assert_array_equal(one["I_q95"], three["I_q95"])
    assert (one["I_sd"][1:] > 0).all()


def test_a_drawn_seed_repeats_the_run():
    first = run(run={"seed": None})
    assert run(run={"seed": first.seed}).summary == first.summary


def test_neither_the_horizon_nor_the_chunks_change_earlier_steps(monkeypatch):
    short = run()
    monkeypatch.setattr(steppers, "MOVES_PER_CHUNK", 1)
    assert_array_equal(run(run={"steps": 60})["I"][:31], short["I"])


@pytest.mark.parametrize("pictures", [0, 4, 100])
def test_a_replay_shows_the_straight_run_in_any_order(pictures):
    spec = build(BASE).spec
    straight, replay, seen = Automaton(spec, 1, 0), Replay(spec, 1, budget=pictures * 40**2), []
    for step in range(31):
        straight.advance(step, 1, Progress())
        seen.append(straight.picture())
    for step in [5, 3, 17, 0, 16, 30, 29, 9, 9, 24]:
        frame = replay.frame(step, Progress())
        assert_array_equal(frame.picture, seen[step])
    assert_array_equal(frame.records, straight.records)
    assert_array_equal(frame.records[:, 1], run()["I"])


@pytest.mark.parametrize(
    "tables",
    [
        {"lattice": {"size": 2, "radius": 1}, "disease": {"initial_infected": 0.5}},
        {"lattice": {"size": 2, "radius": 2, "moves": 1000}, "disease": {"initial_infected": 0.5}},
        {"lattice": {"size": 100, "radius": 100}},
        {"lattice": {"fidelity": 0, "neighbourhood": "von-neumann", "radius": 1}},
        {"disease": {"k": 1e300, "cure": 1, "disease_death": 1, "natural_death": 1}},
        {"disease": {"cure": 0, "disease_death": 0, "natural_death": 0}},
        {"disease": {"initial_infected": 1}},
        {"lattice": {"size": 2, "radius": 2, "borders": "open", "neighbourhood": "von-neumann", "fidelity": 0}},
        {"lattice": {"size": 2, "radius": 2, "contact": "pairs"}, "disease": {"initial_infected": 0.5}},
        {"lattice": {"size": 2, "radius": 1}, "network": {"model": "barabasi-albert", "nodes": 4, "degree": 3}},
        {"lattice": {"size": 3, "radius": 100}, "network": {"model": "small-world", "nodes": 9, "degree": 8}},
        {"run": {"steps": 1, "seed": 2**63 - 1}},
    ],
)
def test_extremes_keep_everyone(tables):
    result = run(**tables)
    assert (result["S"] + result["I"] + result["R"] == result.scenario.spec.lattice.size**2).all()
    assert 0 <= result.summary["temperature"] <= 1 <= result.summary["mean_group_size"]


@pytest.mark.parametrize(
    "tables",
    [
        {"lattice": {"fidelity": 1e300}},
        {"lattice": {"fidelity": np.inf}},
        {"lattice": {"fidelity": np.inf, "borders": "open"}},
        {"lattice": {"fidelity": np.inf}, "network": {"model": "small-world"}},
        {"lattice": {"fidelity": 0}, "network": {"model": "erdos-renyi", "degree": 0}},
        {"vaccination": {"coverage": 1}, "disease": {"natural_death": 0, "disease_death": 0}},
        {"lattice": {"avoidance": 1}},
        {"disease": {"k": 0}},
        {"disease": {"initial_infected": 0}},
    ],
)
def test_extremes_that_stop_all_infection(tables):
    result = run(**tables)
    assert not result["new_cases"].any()
    assert (result.summary["r0"], result.summary["extinct_share"]) == (0, 1)
