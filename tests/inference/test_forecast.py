"""Forecasts from counts that SciPy's solver made, as they come in real records."""

import json
from datetime import date
from functools import cache

import numpy as np
import pytest
from pytest import approx
from support import INFECTION, SEIR, build, integrate, move, names, refusal

import episuite
from episuite.core.progress import Progress, Stopped
from episuite.inference.particle_filter.backtest import run_backtest
from episuite.inference.particle_filter.forecast import RT, run_forecast
from episuite.inference.particle_filter.presentation import forecast_presentation
from episuite.simulation import examples

SEEN, BETA = 84, 0.3


@cache
def truth():
    """S, E, I and the running total of onsets on each day. Beta is 0.3, where the scenario guesses 0.5."""

    def slope(_t, y, _since):
        infections = BETA * y[0] * y[2] / 1e7
        return [-infections, infections - 0.25 * y[1], 0.25 * y[1] - 0.2 * y[2], 0.25 * y[1]]

    return integrate(slope, [1e7 - 1000, 500, 500, 0], np.arange(SEEN + 29.0)).T


def onsets(step, delay=0):
    return np.diff(np.pad(truth()[3], (delay, 0))[: SEEN + 29 : step])


def series(values, step=7, name="a", **keys):
    period, values = "week" if step == 7 else "day", np.round(values)
    return {"name": name, "period": period, "times": step * np.arange(len(values)), "values": values} | keys


def scenario(*data, match="onsets", keys=None, **tables):
    data = data or [series(onsets(7)[:12])]
    fit = {"observe": {"a": match}, "forecast": {"particles": 400} | (keys or {})} | tables.pop("fit", {})
    return build(SEIR | {"population": {"size": 1e7}}, data=list(data), fit=fit, **tables)


def forecast(*data, **tables):
    return run_forecast(scenario(*data, **tables), Progress(), 1)


def weeks(result, name="a", projection=0):
    return result.projections[projection].bands["weekly", name].quantiles


def now(result, *key):
    return result.past[key].quantiles[2, -1]


def warnings(result):
    return "\n".join(message.text for message in forecast_presentation(result).messages if message.level != "plain")


def assert_foresees(result, expected, name="a"):
    lowest, _low, median, _high, highest = weeks(result, name)
    assert ((lowest < expected) & (expected < highest)).all()
    assert median[0] == approx(expected[0], rel=0.08)
    assert median == approx(expected, rel=0.25)
    assert now(result, "parameter", "beta") == approx(BETA, rel=0.08)


@pytest.mark.parametrize(("step", "followed"), [(7, None), (1, None), (1, "day")])
def test_the_hidden_state_and_the_next_weeks(step, followed):
    result = forecast(series(onsets(step)[: SEEN // step], step), keys={"step": followed})
    assert_foresees(result, onsets(7)[12:])
    assert [now(result, "compartment", name) for name in "SEI"] == approx(truth()[:3, SEEN], rel=0.1)
    assert now(result, *RT) == approx(BETA / 0.2 * truth()[0, SEEN] / 1e7, rel=0.08)
    assert [week["day"] for week in result.summary["series"]["a"]["weeks"]] == [90, 97, 104, 111]
    assert not warnings(result)


def test_a_share_and_a_delay():
    reported = 0.2 * onsets(7, delay=10)
    result = forecast(series(reported[:12]), match={"model": "onsets", "share": 0.2, "delay": 10})
    assert_foresees(result, reported[12:])
    assert result.summary["state"]["day"] == SEEN - 10
    assert now(result, "compartment", "I") == approx(truth()[2, SEEN - 10], rel=0.1)


def test_running_totals_and_people_in_a_state():
    totals = forecast(series(truth()[3, : SEEN + 1], 1, shows="cumulative"))
    assert_foresees(totals, onsets(7)[12:])
    assert any("is taken as running totals" in message.text for message in forecast_presentation(totals).messages)
    assert totals.projections[0].bands["total", "a"].quantiles[2] == approx(truth()[3, SEEN + 7 :: 7], rel=0.15)
    ill = forecast(series(truth()[2, : SEEN + 1], 1, shows="prevalence"), match="I")
    assert_foresees(ill, truth()[2, SEEN + 7 :: 7])


def test_a_second_series_has_its_share_learnt():
    data = series(onsets(7)[:12]), series(0.1 * onsets(1)[:SEEN], 1, "b")
    result = forecast(*data, fit={"observe": {"a": "onsets", "b": {"model": "onsets", "share": 0.4}}})
    assert_foresees(result, 0.1 * onsets(7)[12:], "b")
    assert result.summary["shares"] == approx({"a": 1, "b": 0.25}, rel=0.1)
    assert "“b” runs at 0.2" in warnings(result)


@pytest.mark.parametrize("axis", ["groups", "regions"])
def test_a_series_of_one_group_or_region(axis):
    population = {"size": [7.5e6, 2.5e6], axis: ["x", "y"]}
    result = forecast(series(onsets(7)[:12] / 4), match={"model": "onsets", axis: ["y"]}, population=population)
    assert_foresees(result, onsets(7)[12:] / 4)
    assert now(result, "compartment", "I") == approx(truth()[2, SEEN], rel=0.1)


def test_missing_days_are_unknown_and_a_correction_is_skipped():
    values = onsets(1)[:SEEN].round()
    values[31] = -1e5
    days = np.setdiff1d(np.arange(SEEN), [*range(42, 52), 72, 80])
    result = forecast(series(values[days], 1, times=days))
    assert_foresees(result, onsets(7)[12:])
    assert "Dates with no figure: 12" in warnings(result)
    assert "negative figure were skipped: 1" in warnings(result)


def test_one_outlier_is_forgotten_but_the_last_is_not_trusted():
    values = onsets(7)[:12]
    assert_foresees(forecast(series(values * np.where(np.arange(12) == 5, 20, 1))), onsets(7)[12:])
    result = forecast(series(values * np.where(np.arange(12) == 11, 0.05, 1)))
    assert weeks(result)[0, 0] < 0.1 * onsets(7)[12] < onsets(7)[12] < weeks(result)[4, 0]
    assert "If it is incomplete" in warnings(result)


def test_an_outbreak_after_months_of_zeros():
    quiet = forecast(series(np.zeros(20)))
    assert weeks(quiet)[2].tolist() == [0, 0, 0, 0]
    assert_foresees(forecast(series(np.append(np.zeros(20), onsets(7)[:12]))), onsets(7)[12:])


def test_records_that_begin_in_mid_outbreak_show_no_false_growth():
    """The scenario starts with nobody exposed, and a steady 50 onsets a day need 200 of them."""
    for seed in (1, 2):
        result = forecast(series(np.full(20, 50), 1), parameters={"beta": 0.2}, fit={"seed": seed})
        assert result.summary["step"] == "day"
        assert now(result, *RT) == approx(1, abs=0.08)
        assert weeks(result)[2] == approx([350] * 4, rel=0.25)


def test_a_known_measure_is_not_taken_for_drift():
    measure = {"name": "Closure", "start": SEEN + 7, "multiply": {"beta": 0}}
    plain, closed = forecast(), forecast(interventions=[measure])
    assert weeks(closed)[:, 0] == approx(weeks(plain)[:, 0], rel=0.01)
    assert weeks(closed)[2, 3] / weeks(closed)[2, 2] == approx(np.exp(-7 * 0.25), rel=0.05)


def test_variants_branch_when_the_records_end():
    vaccine = {"compartments.V": 0, "transitions": [*SEIR["transitions"], move("doses", "S", "V", "0.1")]}
    variants = [
        {"name": "Same", "set": {"run.days": 50}},
        {"name": "Later", "interventions": [{"name": "m", "start": SEEN + 14, "multiply": {"beta": 0.5}}]},
        {"name": "Earlier", "interventions": [{"name": "m", "start": 10, "multiply": {"beta": 0.5}}]},
        {"name": "Halved", "set": {"parameters.beta": 0.25}},
        {"name": "Vaccine", "set": vaccine},
        {"name": "Larger", "set": {"population.size": 2e7}},
    ]
    result = forecast(variants=variants)
    own, same, later, earlier, halved = (weeks(result, projection=k) for k in range(5))
    assert same.tolist() == own.tolist()
    assert not result.projections[1].change["a"].any()
    assert later[:, :2].tolist() == own[:, :2].tolist()
    assert (later[:, 2:] < own[:, 2:]).all()
    assert (result.projections[2].change["a"] < 0).all()
    assert halved == approx(earlier, rel=1e-3)
    vaccinated = result.projections[5].bands["compartment", "V"].quantiles[2, 0]
    assert vaccinated == approx(truth()[0, SEEN] * (1 - np.exp(-0.7)), rel=0.02)
    assert result.summary["variants_left_out"] == ["Larger"]
    assert "no effect: “Earlier”." in warnings(result)


@pytest.mark.parametrize("size", [5000, 35_000, 100_000])
def test_more_cases_than_people_is_a_failure(size):
    result = forecast(population={"size": size})
    assert forecast_presentation(result).messages[0].level == "failure"
    assert result.summary["not_followed"]


def test_what_cannot_be_trusted_is_said():
    late = forecast(series(onsets(7)[:12], times=100 + 7 * np.arange(12)))
    assert "runs for 100 days before the first figure" in late.summary["warnings"][0]
    assert "as running totals do" in warnings(forecast(series(50 * np.arange(1, 50), 1)))
    assert "not whole" in warnings(forecast(series([1] * 4) | {"values": [1.5, 2.5, 3, 4]}))


@pytest.mark.parametrize(
    ("data", "tables", "place", "words"),
    [
        ([series([5, 6])], {}, "fit.observe.a", "at least 3 usable"),
        ([series([5, -1, -1, 6])], {}, "fit.observe.a", "at least 3 usable"),
        ([series([5, 6, 7], period="month")], {}, "fit.observe.a", "by day or by week"),
        ([series([5, 6, 7, 8], times=[0, 7, 7, 14])], {}, "fit.observe.a", "two figures for one date"),
        ([series([5, 6, 1e200])], {}, "fit.observe.a", "mistyped"),
        ([], {"match": {"model": "onsets", "delay": 200}}, "fit.observe.a.delay", "before the simulation"),
        ([], {"keys": {"step": "day"}}, "fit.forecast.step", "Choose weeks"),
        ([], {"keys": {"weeks": 9}}, "fit.forecast.weeks", "8"),
        ([], {"keys": {"parameter": "betta"}}, "fit.forecast.parameter", "beta"),
        ([], {"keys": {"parameter": "x"}, "parameters": {"x": 1}}, "fit.forecast.parameter", "No transition"),
        ([], {"parameters": {"beta": 0}}, "parameters.beta", "above 0"),
        ([], {"population": {"regions": names("r", 1500)}}, "population", "too large"),
        ([], {"population": {"regions": names("r", 1000)}}, "fit.forecast.particles", "at most 285"),
    ],
)
def test_bad_input_is_refused_at_its_place(data, tables, place, words):
    problem = refusal(forecast, *data, **tables).problems[0]
    assert ".".join(problem.place) == place
    assert words in problem.message


def test_equations_that_fail_are_explained():
    broken = [INFECTION | {"to": "E", "rate": "beta * sqrt(20 - t) * I / N"}, *SEIR["transitions"][1:]]
    assert "cases" in str(refusal(forecast, transitions=broken))


@pytest.mark.parametrize("run", [run_forecast, run_backtest])
def test_it_reports_progress_and_stops(run):
    told = []
    progress = Progress(lambda done: (told.append(done), done > 0.3 and progress.stop()))
    with pytest.raises(Stopped):
        run(scenario(), progress)
    assert told == sorted(told)
    assert told[-1] < 0.5


def test_a_file_of_ones_own_from_the_command_line(command, tmp_path):
    rows = [f"{np.datetime64('2026-01-04') + 7 * week};{cases:.0f}" for week, cases in enumerate(onsets(7)[:12])]
    (tmp_path / "cases.csv").write_text("\n".join(["semana;casos", *rows]))
    observe = {"casos": {"model": "onsets", "shows": "incidence"}}
    fit = {"data": "cases.csv", "time": "semana", "observe": observe, "forecast": {"particles": 300, "weeks": 1}}
    build(SEIR, population={"size": 1e7}, run={"start": date(2026, 1, 4)}, fit=fit).save(tmp_path / "mine.toml")
    assert command("fit", "mine.toml", "--out", "out", "--forecast", "--backtest")[0] == 0
    forecast, scores = (json.loads((tmp_path / f"out/{name}.json").read_text()) for name in ("forecast", "backtest"))
    (week,) = forecast["series"]["casos"]["weeks"]
    assert (week["date"], week["q50"]) == ("2026-04-04", approx(onsets(7)[12], rel=0.08))
    assert scores["series"]["casos"]["winner"] == "model"
    code, _out, said = command("fit", "mine.toml", "--out", "small", "--set", "population.size=5000")
    assert code == 3
    assert "run out of susceptible" in said


def test_the_example_finds_its_true_beta():
    example = examples.load("fit-forecast").with_values({"fit.forecast": {"particles": 500}})
    result = episuite.fit(example).forecast
    days, bands = result.past["parameter", "beta"]
    for day, beta in ((21, 0.42), (70, 0.19), (126, 0.29)):
        assert bands[0, days == day] < beta < bands[4, days == day]
    assert json.loads(json.dumps(result.summary, allow_nan=False))["last"]["date"] == "2026-07-05"
    account = forecast_presentation(result)
    assert len(account.tables[0]) == 3 * 4
    assert all(np.isfinite(chart.y_limits()).all() for chart in account.charts)
