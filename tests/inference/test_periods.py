"""Every estimate uses the days that each count covers, and leaves out what is suppressed or not used."""

import datetime
from dataclasses import replace

import numpy as np
import pytest
from outbreaks import START, scenario, series, truth, warned
from pytest import approx
from support import SIR, build, refusal

import episuite
from episuite.core.progress import Progress
from episuite.data.cases.series import CaseSeries, period_ends
from episuite.inference.growth import run_growth
from episuite.inference.particle_filter.plan import plan_filter
from episuite.inference.rt import run_rt
from episuite.simulation.cases import case_points, with_series
from episuite.simulation.scenario import validate

MONDAY = datetime.date(2024, 1, 1).toordinal()
TOTAL = START[0] - truth()[:, 0]
INTERVAL = {"mean": 4.7, "sd": 2.9}


def on_weekdays(totals):
    """Monday's count also holds the weekend's cases."""
    days = np.array([day for day in range(len(totals) - 1) if day % 7 < 5])
    edges = np.append(0, days + 1)
    periods = MONDAY + edges[:-1] + 0.0, MONDAY + edges[1:] + 0.0
    return CaseSeries(MONDAY + days + 0.0, {"n": np.diff(totals[edges])}, periods=periods)


def saved(cases, **fit):
    return validate(with_series(scenario({"name": "n"}, **fit).draft, 0, cases))


def test_rt_spreads_mondays_count_over_the_weekend():
    cases = on_weekdays(100.0 * np.arange(69))
    for found in (episuite.estimate_rt(cases, **INTERVAL), run_rt(saved(cases, rt=INTERVAL), Progress())):
        assert found.table["rt"][20:] == approx(1, abs=0.01)
        assert (found.table["cases"] == 700).all()


def test_differenced_totals_that_were_saved_without_periods_cover_their_gaps():
    cases = on_weekdays(100.0 * np.arange(69))
    data = series(cases.values, "incidence", times=cases.days - MONDAY, sources=[{"file": "a.csv", "convert": "new"}])
    assert (run_rt(scenario(data, rt=INTERVAL), Progress()).table["cases"] == 700).all()


def test_growth_a_fit_a_forecast_and_the_chart_use_the_periods():
    rising = saved(on_weekdays(1e4 * np.exp(0.1 * np.arange(30))))
    assert run_growth(rising, Progress()).summary["growth_rate"]["estimate"] == approx(0.1, abs=2e-4)
    whole = saved(on_weekdays(TOTAL), forecast={"step": "day"})
    assert episuite.fit(whole).summary["estimates"] == approx({"beta": 0.5, "gamma": 0.2}, rel=1e-5)
    plan = plan_filter(whole, Progress())
    assert plan.observations[7][0][1:4] == approx((5, 8, TOTAL[8] - TOTAL[5]))
    assert not any("no figure" in text for text in plan.warnings)
    days, values = case_points(whole.spec, whole.spec.data[0])
    assert (days[5], values[5]) == approx((7, (TOTAL[8] - TOTAL[5]) / 3))


@pytest.mark.parametrize(("unit", "months", "mean"), [("month", 1, 18), ("quarter", 3, 60)])
def test_long_periods_have_their_true_lengths(unit, months, mean):
    days = np.array([datetime.date(2020 + k // 12, 1 + k % 12, 1).toordinal() for k in range(0, 48, months)], float)
    cases = CaseSeries(days, {"n": 1000 * (period_ends(days, unit) - days)}, unit)
    assert episuite.estimate_rt(cases, mean=mean, sd=mean / 3).table["rt"][3:] == approx(1, abs=1e-3)
    assert run_growth(saved(cases), Progress()).summary["growth_rate"]["estimate"] == approx(0, abs=1e-9)


def test_months_dated_by_their_last_day_give_rt():
    ends = period_ends(np.array([datetime.date(2022, month, 1).toordinal() for month in range(1, 13)], float), "month")
    cases = CaseSeries(ends - 1, {"n": 100 * np.diff(ends, prepend=ends[0] - 31)})
    assert episuite.estimate_rt(cases, mean=18, sd=6).summary["latest"]["rt"] == approx(1, abs=0.01)


def test_weekly_totals_on_exact_dates_count_the_week_up_to_each():
    cases = CaseSeries(MONDAY + 7.0 * np.arange(12), {"n": 700.0 * np.arange(1, 13)}, "week", on_date=True)
    latest = episuite.estimate_rt(cases, totals=True, **INTERVAL).summary["latest"]
    assert (latest["first_day"], latest["last_day"]) == (71, 77)


def test_suppressed_counts_are_left_out_with_a_note():
    values = np.diff(TOTAL)
    low, high = values.copy(), values.copy()
    values[[2, 40]], low[[2, 40]], high[[2, 40]] = [np.nan, 3], [0, 3], [4, np.inf]
    cases = CaseSeries(MONDAY + np.arange(100.0), {"n": values}, censored={"n": (low, high)})
    found = episuite.fit(saved(cases)).summary
    assert (found["points"], found["estimates"]["beta"]) == (98, approx(0.5, rel=1e-5))
    assert any("Suppressed counts were left out: 2." in warning["message"] for warning in found["warnings"])
    assert np.flatnonzero(~episuite.estimate_rt(cases, **INTERVAL).counts.known).tolist() == [2, 40]
    mostly = replace(cases, censored={"n": (low, high + 4)})
    assert any("too low" in note.text for note in episuite.estimate_rt(mostly, **INTERVAL).notes)


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize(("bounds", "filled"), [((0, 4), 4), ((10, np.inf), 10), ((0, np.inf), 7.5)])
def test_a_suppressed_count_is_filled_in_within_its_bounds(step, bounds, filled):
    values = np.array([np.nan, 6, np.nan, 9, 12, 15, 21, 26, 33, 40, 51])
    low, high = (np.where(np.isnan(values), end, values) for end in bounds)
    days, unit = MONDAY + step * np.arange(11.0), "day" if step == 1 else "week"
    cases = CaseSeries(days, {"n": values}, unit, censored={"n": (low, high)})
    for found in (episuite.estimate_rt(cases, **INTERVAL), run_rt(saved(cases, rt=INTERVAL), Progress())):
        assert found.counts.values[:3] == approx([6, filled, 9])
        notes = " ".join(note.text for note in found.notes)
        assert "between other figures: 1." in notes
        assert "write 0" not in notes


@pytest.mark.parametrize("bounds", [[[0, 4], [0, 4]], [[4, 0]]])
def test_each_censored_time_has_its_bounds_in_order(bounds):
    problem = refusal(scenario, series([1, 2], "incidence", censored=[2], censored_bounds=bounds)).problems[0]
    assert (problem.code, problem.place) == ("shape", ("data", 0, "censored_bounds"))


@pytest.mark.parametrize(
    ("years", "remedy"),
    [
        ((2030, 2031), "Move the start of the simulation to these dates."),
        ((2026, 2031), "Make the simulation longer."),
        ((2020, 2026), "Start the simulation earlier."),
        ((2020, 2031), "Start the simulation earlier, and make it longer."),
    ],
)
def test_the_remedy_for_cases_outside_the_simulation_suits_their_dates(years, remedy):
    cases = {"name": "n", "times": [datetime.date(year, 3, 5) for year in years], "values": [1, 2]}
    (warning,) = episuite.load("first-outbreak").with_values({"data": [cases]}).warnings
    assert warning.message.endswith(remedy)


def test_periods_need_both_ends():
    problem = refusal(scenario, series([1, 2], "incidence", starts=[0, 1], ends=[1])).problems[0]
    assert (problem.code, problem.place) == ("shape", ("data", 0, "ends"))


def test_a_series_that_the_fit_leaves_out_is_not_the_default_of_rt_or_growth():
    data = [series(np.diff(TOTAL), "incidence", name) for name in ("Unticked", "Ticked")]
    asked = scenario(*data, observe={"Ticked": "cases"}, rt=INTERVAL)
    assert [run(asked, Progress()).summary["series"] for run in (run_rt, run_growth)] == ["Ticked"] * 2


@pytest.mark.parametrize("kind", ["compartments", "lattice", "branching"])
def test_cases_outside_the_simulation_are_said_to_be(kind):
    model = build(SIR) if kind == "compartments" else episuite.load(kind)
    inside, outside = (model.with_values({"data": [series([4, 5, 6], times=[0, 1, last])]}) for last in (2, 30_000))
    (warning,) = set(outside.warnings) - set(inside.warnings)
    assert (warning.code, warning.place) == ("outside-run", ("data", 0))
    assert "1 figure outside the simulation, of 3" in warning.message


@pytest.mark.parametrize("shows", ["incidence", "prevalence", "cumulative"])
def test_cases_before_the_simulation_are_told_by_their_own_dates(shows):
    sundays = [datetime.date(2013, 12, 29) + datetime.timedelta(7 * week) for week in range(6)]
    cases = {"name": "n", "shows": shows, "period": "week", "times": sundays, "values": [1, 2, 3, 4, 5, 6]}
    model = episuite.load("first-outbreak").with_values({"data": [cases]})
    (warning,) = [each for each in model.warnings if each.code == "outside-run"]
    assert "from 2013-12-29 to 2014-02-02" in warning.message
    with pytest.raises(episuite.ScenarioError, match="from 2013-12-29 to 2014-02-02"):
        episuite.fit(model.with_values({"fit.free.beta": [0.1, 1]}))
    assert [str(model.date(day)) for day in (-1, -0.5, 0)] == ["2026-02-28", "2026-02-28", "2026-03-01"]


def test_a_fit_that_no_other_start_confirms_says_so_once(monkeypatch):
    from episuite.inference.fitting.estimation import MultiStartSearch
    from episuite.inference.fitting.presentation import fit_presentation

    monkeypatch.setattr(MultiStartSearch, "optima", lambda self, _progress: [self.objective.evaluate(self.start)])
    found = episuite.fit(scenario(series(truth()[:, 1]), tables={"parameters": {"beta": 0.55, "gamma": 0.2}}))
    assert found.summary["starts_agreeing"] == 1 and "lone-start" in warned(found.summary)
    assert " ".join(message.text for message in fit_presentation(found.fit).messages).count("of 4 starts") == 1
