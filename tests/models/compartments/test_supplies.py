"""What is given in people is delivered while anyone is left, and the rest is reported as unused."""

import pytest

from episuite.core.progress import Progress
from episuite.models.compartments.compiler.compiled_model import CompiledModel
from episuite.models.compartments.engine.deterministic.solver import Solver
from episuite.models.compartments.presentation.metrics import compartment_metrics
from episuite.models.compartments.reporting.findings import findings
from episuite.models.compartments.runtime.layout import ATTEMPTS
from tests.support import SEIR, build, move, run

ENGINES = ["ode", "euler", "noisy", "binomial", "exact"]
TOWN = {"population": {"size": 10_000}, "compartments": {"S": "rest", "V": 0}}


def summary(engine, more=(), **tables):
    settings = {"days": 30, "engine": engine, "step": 1, "seed": 1, "runs": 30 if engine in ENGINES[3:] else 1}
    contacts = {"noise": 0} if engine == "noisy" else {}
    return run(TOWN, more, run=settings, contacts=contacts, **tables).summary


def close_to(people, engine):
    """Within four standard errors of a Poisson count, in the engines that draw one."""
    return pytest.approx(people, abs=75 if engine in ENGINES[3:] else 0.5)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "supply",
    [
        {"days": [0, 10, 11], "values": [0, 9500, 0]},
        {"days": [0, 10.2, 10.3], "values": [0, 95_000, 0]},
        {"days": [10, 13, 14], "values": [0, 4750, 0], "between": "linear"},
        "9500 / 0.001 * (10.5 < t < 10.501)",
    ],
)
@pytest.mark.parametrize(("doses", "unused"), [(9500, 0), (19_000, 9000)])
def test_a_campaign_delivers_its_doses(engine, supply, doses, unused):
    campaign = move("doses", "S", "V", people=f"supply * {doses / 9500}")
    found = summary(engine, [campaign], parameters={"supply": supply})
    assert found["final"]["V"] == close_to(doses - unused, engine)
    assert found["unused"]["doses"] == (close_to(unused, engine) if unused else 0)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_group_is_served_in_full_before_the_next(engine):
    campaign = move("doses", "S", "V", people="4000 * (t < 1)", order=["old", "young"])
    found = summary(engine, [campaign], population={"groups": ["young", "old", "left"], "size": [5000, 3000, 2000]})
    assert found["final_by_group"]["V"] == [close_to(1000, engine), pytest.approx(3000, abs=0.01), 0]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_flow_under_a_measure_shorter_than_the_step(engine):
    measures = [{"name": "Drive", "start": 5.5, "end": 5.75, "multiply": {"pace": 36e12}}]
    found = summary(engine, [move("doses", "S", "V", flow="pace")], parameters={"pace": 1e-9}, interventions=measures)
    assert found["final"]["V"] == close_to(9000, engine)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("axis", ["groups", "regions"])
@pytest.mark.parametrize("asked", [9500, 15_000])
def test_an_evacuation_moves_those_who_are_there(engine, axis, asked):
    flow = {"between": axis, "unit": "people", "matrix": [[0, asked * 4], [0, 0]], "scale": "5.5 < t < 5.75"}
    size = [[10_000, 1]] if axis == "groups" else [[4000, 6000], [1, 0]]
    population = {"groups": ["a", "b"], "regions": ["x", "y"][: len(size)], "size": size}
    found = summary(engine, population=population, flows=[flow])
    assert found[f"final_by_{axis[:-1]}"]["S"][1] == close_to(1 + min(asked, 10_000), engine)
    assert found["unused_flows"] == {"1": close_to(5000, engine) if asked > 10_000 else 0}


@pytest.mark.parametrize(("doses", "shown"), [(300, []), (400, [("2,000", "unused: doses")])])
def test_what_went_unused_is_shown_and_reported(doses, shown):
    result = run(TOWN, [move("doses", "S", "V", people=doses)], run={"days": 30})
    assert [metric[:2] for metric in compartment_metrics(result)[1:]] == shown
    assert ("doses: 2,000 went unused, because nobody was left to take them." in findings(result)) == bool(shown)


def test_emptied_groups_do_not_slow_a_large_model():
    population = {"size": None, "country": "Brazil", "ages": [0, 20, 60], "territory": "brazil-states"}
    more = [move("doses", "S", "V", people=1.5e6, order=["60+", "20-59", "0-19"]), move("waning", "V", "S", "0.003")]
    scenario = build(SEIR, more, population=population, compartments={"V": 0}, parameters={"beta": 0.03})
    solver = Solver(CompiledModel(scenario.resolved, counts_unused=True))
    solver.run(Progress())
    assert solver.work.counters[ATTEMPTS] < 3000
