"""Measures, policies, doses and travel."""

import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import SIR, curves, integrate, move, run, sir_slope

from episuite.data.geography.countries import find_country

ENGINES = pytest.mark.parametrize("engine", ["ode", "euler"])
COUNTER = {
    "run": {"days": 20},
    "population": {"size": 1000},
    "compartments": {"A": "rest", "B": 0},
    "parameters": {"x": 1},
    "transitions": [move("count", None, "B", flow="x")],
}
AGES = {"groups": ["young", "adult", "old"], "size": [300, 500, 200]}
TOWNS = {"regions": ["a", "b", "c"], "size": [1000, 1000, 1000]}


def measure(name="m", factor=0.0, **keys):
    return {"name": name, "multiply": {"x": factor}, **keys}


@ENGINES
def test_overlapping_measures_of_40_and_60_percent_make_76(engine):
    both = [measure("a", 0.6, start=2, end=6), measure("b", 0.4, start=4, end=8)]
    daily = np.diff(run(COUNTER, interventions=both, run={"engine": engine})["count"])
    assert_allclose(daily[:9], [1, 1, 0.6, 0.6, 0.24, 0.24, 0.4, 0.4, 1])


@ENGINES
@pytest.mark.parametrize("length", [1, 0.01, 1e-6])
def test_a_short_measure_is_not_stepped_over(engine, length):
    tables = {"run": {"engine": engine, "days": 1000, "step": 7, "report_every": 500}}
    result = run(COUNTER, interventions=[measure(factor=1 + 50 / length, start=600.5, end=600.5 + length)], **tables)
    assert result["count"][-1] == pytest.approx(1050, rel=1e-7)


def test_dates_are_days_from_the_start_and_the_end_is_excluded():
    dates = {"start": datetime.date(2020, 2, 28), "end": "2020-03-02"}
    result = run(COUNTER, interventions=[measure(**dates)], run={"start": datetime.date(2020, 2, 25)})
    assert result.summary["measures"] == {"m": [[3, 6]]}
    assert result["count"][-1] == pytest.approx(17)


def test_measures_outside_the_run():
    result = run(COUNTER, interventions=[measure("a", start=-5, end=2), measure("b", start=30)])
    assert result.summary["measures"] == {"a": [[0, 2]], "b": []}
    assert result["count"][-1] == pytest.approx(18)


def test_a_conditional_measure_recurs():
    brake = {"name": "brake", "when": "I > 5000", "until": "I < 1000", "multiply": {"beta": 0.1}}
    result = run(SIR, interventions=[brake], run={"days": 150})
    states, on, switches = [np.array([1e6 - 10, 10, 0])], False, []
    for day in range(150):
        if states[-1][1] < 1000 if on else states[-1][1] > 5000:
            on, switches = not on, [*switches, day]
        states.append(integrate(sir_slope(lambda *_, on=on: 0.05 if on else 0.5), states[-1], np.arange(2))[-1])
    assert len(switches) > 8
    assert np.ravel(result.summary["measures"]["brake"]).tolist()[: len(switches)] == switches
    assert_allclose(curves(result), states, rtol=1e-5)


@pytest.mark.parametrize("engine", [{}, {"engine": "euler", "step": 0.3}, {"engine": "euler", "step": 7}])
def test_conditions_are_tested_on_whole_days(engine):
    measures = [measure("once", 2, when="count > 3.5"), measure("start", 1, when="t >= 0", until="t >= 2")]
    result = run(COUNTER, interventions=measures, run={"days": 6.5, **engine})
    assert result.summary["measures"] == {"once": [[4, 6.5]], "start": [[0, 2], [3, 4], [5, 6]]}
    assert result["count"][-1] == pytest.approx(9)


def test_a_measure_hits_the_groups_and_regions_that_it_names():
    population = {"groups": ["young", "old"], "regions": ["a", "b"], "size": 1000}
    result = run(COUNTER, population=population, interventions=[measure(factor={"Old": 0.25}, regions=["b"])])
    assert_allclose(result.detail["count"][-1], [[20, 20], [20, 5]])


def test_a_row_of_contacts_belongs_to_the_group_that_is_exposed():
    tables = {"population": {"groups": ["a", "b"], "size": [1000, 1000]}, "compartments": {"I": [0, 10]}}
    assert run(SIR, contacts={"settings": {"c": [[0, 1], [0, 0]]}}, **tables).by_group["cases"][-1, 0] > 20
    assert not run(SIR, contacts={"settings": {"c": [[0, 0], [1, 0]]}}, **tables)["cases"].any()


def test_incidence_is_counted_from_infections_and_not_from_the_fall_in_s():
    result = run(SIR, [move("doses", "S", "V", "0.01")], compartments={"V": 0})
    assert_allclose(result["cases"], result["I"] + result["R"] - 10, atol=1e-6)
    assert result["doses"][-1] > 1e5


A, B, J = np.diag([1.5, 1.1, 1.1]), np.diag([0.5, 1, 1]), np.diag([1, 1, 0])
POLICIES = {
    "none": lambda h, w, s, o: h + w + s + o,
    "schools-closed": lambda h, w, s, o: h + w + o,
    "distancing": lambda h, w, s, o: A @ h + w + B @ o,
    "distancing-at-work": lambda h, w, s, o: A @ h + 0.5 * w + B @ o,
    "old-isolated": lambda h, w, s, o: h + J @ (w + s + o) @ J,
    "distancing-and-isolation": lambda h, w, s, o: A @ h + 0.5 * J @ w @ J + B @ J @ o @ J,
    "lockdown": lambda h, w, s, o: A @ h + 0.25 * J @ w @ J + 0.5 * B @ J @ o @ J,
}


@pytest.mark.parametrize("policy", POLICIES)
def test_the_seven_policies_of_ridenti(policy):
    settings = [find_country("Brazil").contacts((0, 20, 55))[name] for name in ("home", "work", "school", "other")]
    result = run(
        SIR,
        population={"country": "Brazil", "ages": [0, 20, 55], "size": [1000, 1000, 1000]},
        compartments={"I": [10, 200, 70]},
        contacts={"normalise": "spectral-radius"},
        interventions=[{"name": "policy", "policy": policy}],
        run={"engine": "euler", "days": 1},
    )
    contacts, infected = (
        POLICIES[policy](*settings) / max(abs(np.linalg.eigvals(sum(settings)))),
        np.array([10, 200, 70]),
    )
    assert_allclose(result.by_group["cases"][1], 0.5 * (1000 - infected) * (contacts @ infected) / 1000)


@ENGINES
@pytest.mark.parametrize("how", ["people", "flow"])
@pytest.mark.parametrize("doses", [3e4, 1e9])
def test_doses_never_exceed_the_people_available(engine, how, doses):
    result = run(SIR, [move("doses", "S", "V", **{how: doses})], compartments={"V": 0}, run={"engine": engine})
    assert_allclose(sum(result[name] for name in "SIRV"), 1e6, rtol=1e-9)
    assert result["S"][-1] == pytest.approx(0, abs=1e-6)
    assert doses > 1e6 or result["V"][10] == pytest.approx(3e5)


@ENGINES
def test_doses_follow_their_order(engine):
    doses = move("doses", "A", "B", people=50, order=["old", "young"])
    given = run(COUNTER, transitions=[doses], population=AGES, run={"engine": engine}).by_group["B"]
    assert_allclose(given[[3, 8, 20]], [[0, 0, 150], [200, 0, 200], [300, 0, 200]], atol=1e-4)


def test_groups_in_one_turn_share_by_size():
    doses = move("doses", "A", "B", people=50, order=[["old", "young"], "adult"])
    assert_allclose(run(COUNTER, transitions=[doses], population=AGES).by_group["B"][5], [150, 0, 100])


def test_imports_are_shared_over_the_chosen_groups():
    imports = move("imports", None, "B", people=7, groups=["adult", "old"])
    assert_allclose(run(COUNTER, transitions=[imports], population=AGES).by_group["B"][1], [0, 5, 2])


@ENGINES
@pytest.mark.parametrize("axis", ["groups", "regions"])
def test_a_flow_in_people_stops_when_its_origin_is_empty(engine, axis):
    result = run(
        SIR,
        population={axis: ["a", "b"], "size": [1000, 500]},
        flows=[{"between": axis, "unit": "people", "matrix": [[0, 30], [0, 0]]}],
        run={"engine": engine},
    )
    people = sum(result.detail[name] for name in "SIR").reshape(-1, 2)
    left = np.maximum(1000 - 30 * result.time, 0)
    assert_allclose(people, np.column_stack([left, 1500 - left]), atol=1e-3 if engine == "ode" else 0.1)
    assert people[-1, 0] < 1e-6


@ENGINES
def test_a_chain_of_flows_passes_through_an_empty_town(engine):
    flow = {"between": "regions", "unit": "people", "matrix": [[0, 10, 0], [0, 0, 200], [0, 0, 0]]}
    result = run(SIR, population=TOWNS, flows=[flow], run={"engine": engine, "days": 50, "step": 0.01})
    assert_allclose(sum(result.by_region[name][-1] for name in "SIR"), [500, 0, 2500], atol=0.11)


def test_a_closed_region_sends_and_gets_nobody():
    result = run(
        SIR,
        population=TOWNS,
        compartments={"I": [10, 0, 0]},
        mobility={"outflow": 0.1, "destinations": [[0, 1, 3], [1, 0, 1], [1, 1, 0]]},
        interventions=[{"name": "ban", "close": ["c"], "end": 50}],
    )
    assert_allclose(result.by_region["S"][:51, 2], 1000)
    assert result.by_region["R"][51, 2] > 10
    assert_allclose(sum(result[name] for name in "SIR"), 3000)
