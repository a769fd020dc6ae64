"""Rt from a scenario's cases, and the generation interval of its model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from support import INFECTION, RECOVERY, SEIR, SIR, build, move, names, refusal

import episuite
from episuite.core.progress import Progress
from episuite.inference.generation_interval import generation_interval
from episuite.inference.rt import run_rt
from episuite.surveillance.rt.method import estimate_rt

FLU = {"mean": 2.6, "sd": 1.5}


def with_cases(values, base=SEIR, shows="incidence", times=None, period="day", **tables):
    series = {"name": "a", "shows": shows, "period": period, "values": values}
    return build(base, data=[series | {"times": times or list(range(len(values)))}], **tables)


def test_a_scenario_gives_the_rt_of_its_files(public_data):
    cases, interval = (
        public_data / f"outbreaks/flu1918_baltimore_{part}.csv" for part in ("incidence", "serial_interval")
    )
    expected = estimate_rt(episuite.read_cases(cases, "cases"), interval=interval).table["rt"].tolist()
    scenario = build(SIR, fit={"data": str(cases), "observe": {"cases": {"model": "cases", "shows": "incidence"}}})
    scenario = scenario.with_values({"fit.rt.interval_file": str(interval)})
    assert run_rt(scenario, Progress()).table["rt"].tolist() == expected


def test_a_short_last_week_of_the_year_and_months():
    times = [*range(0, 70, 7), *range(65, 130, 7)]  # one period has two days
    values = (100 * np.diff([*times, times[-1] + 7])).tolist()
    found = run_rt(with_cases(values, times=times, period="week", fit={"rt": FLU}), Progress())
    assert_allclose(found.table["rt"][1:], 1, atol=0.01)
    months = np.arange("2020-01", "2021-02", dtype="datetime64[M]").astype("datetime64[D]")
    keys = {"times": months[:-1].tolist(), "period": "month", "run": {"start": "2020-01-01"}}
    scenario = with_cases((100 * np.diff(months).astype(int)).tolist(), **keys, fit={"rt": {"mean": 17, "sd": 5}})
    table = run_rt(scenario, Progress()).table
    assert_allclose(table["rt"][1:], 1, atol=0.01)
    assert table["last_date"][0] == "2020-02-29"
    assert "daily or weekly" in str(refusal(run_rt, scenario.with_values({"fit.rt.mean": 3}), Progress()))


@pytest.mark.parametrize(
    ("scenario", "mean", "variance"),
    [
        (lambda: build(SIR), 5, 25),
        (lambda: build(SEIR, parameters={"beta": {"r0": 3}}), 9, 41),
        (lambda: build(SIR, transitions=[INFECTION, RECOVERY | {"stages": 4}]), 5 * 5 / 8, 25 * 5 * 9 / (12 * 16)),
        (lambda: build(SEIR, population={"regions": names("r", 200), "size": [1e4] * 200}), 9, 41),
        (lambda: episuite.load("host-vector"), 1 / 0.17 + 5 + 5 + 10, 1 / 0.17**2 + 25 + 25 + 100),
    ],
)
def test_a_models_generation_interval(scenario, mean, variance):
    interval = generation_interval(scenario().resolved, Progress())
    # Sharing each moment between two days adds a sixth of a day squared.
    assert (interval.mean, interval.sd**2) == approx((mean, variance + 1 / 6), rel=1e-3)


def test_a_models_own_cases_give_back_its_rt():
    result = episuite.run(build(SEIR, population={"size": 1e9}, compartments={"I": 1000}, run={"days": 200}))
    cases, rt = np.diff(result["cases"]), 2.5 * (result["S"][1:] + result["S"][:-1]) / 2e9
    truth = np.convolve(cases, np.ones(7), "valid") / np.convolve(cases / rt, np.ones(7), "valid")
    assert_allclose(run_rt(with_cases(cases), Progress()).table["rt"][45:150], truth[46:151], rtol=0.005)


def test_a_scenarios_range_series_and_refusals():
    scenario = with_cases([30] * 60, shows="prevalence")
    assert refusal(run_rt, scenario, Progress()).problems[0].place == ("fit", "rt", "series")
    scenario = scenario.with_values(
        {"data": [*scenario.to_dict()["data"], {"name": "b", "times": list(range(60)), "values": [30] * 60}]}
    )
    found = run_rt(scenario.with_values({"fit.first": 10, "fit.last": 50}), Progress())
    assert (found.summary["series"], found.table["first_day"][0], found.table["last_day"][-1]) == ("b", 11, 50)
    endless = with_cases([30] * 60, SIR, transitions=[INFECTION, move("recoveries", "I", "R", "0 * gamma")])
    assert refusal(run_rt, endless, Progress()).problems[0].place == ("fit", "rt", "mean")
    assert refusal(run_rt, with_cases([3] * 3, times=[0, 1, 1]), Progress()).problems[0].code == "duplicate"
    assert refusal(run_rt, with_cases([3] * 3, times=[0, 1, 1e9]), Progress()).problems[0].code == "too-large"
