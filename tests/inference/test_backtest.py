"""Scores against their definitions, and backtests against forecasts made from a file cut short."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from support import SEIR, build, refusal

from benchmarks.backtests import scenarios
from episuite.core.progress import Progress
from episuite.inference.particle_filter.backtest import run_backtest
from episuite.inference.particle_filter.forecast import run_forecast
from episuite.inference.particle_filter.presentation import backtest_presentation
from episuite.surveillance.scores import IN_BANDS, LEVELS, persistence_baseline, weighted_interval_score

RISING = np.round(100 * 1.3 ** np.arange(12))


def scenario(values, step=7, shows="incidence", times=None, **match):
    times, period = step * np.arange(len(values)) if times is None else times, "week" if step == 7 else "day"
    data = {"name": "a", "period": period, "shows": shows, "times": times, "values": values}
    fit = {"observe": {"a": {"model": "onsets", **match}}, "forecast": {"particles": 200, "weeks": 3}}
    return build(SEIR, data=[data], fit=fit)


def backtest(*arguments, **keys):
    return run_backtest(scenario(*arguments, **keys), Progress(), 1)


def test_the_score_of_one_interval_by_hand():
    """Half the median's error, and a tenth of the 80% interval's width plus ten times its miss, over 1.5."""
    found = weighted_interval_score(np.array([[2.0, 5, 12]] * 3), np.array([6, 15, 0]), np.array([0.1, 0.5, 0.9]))
    assert found == approx(np.array([0.5 + 1, 5 + 1 + 3, 2.5 + 1 + 2]) / 1.5)


@given(st.lists(st.floats(0, 1e6), min_size=23, max_size=23), st.floats(0, 1e6))
def test_the_score_is_twice_the_mean_pinball_loss(quantiles, truth):
    quantiles = np.sort(quantiles)
    expected = np.mean(2 * ((truth <= quantiles) - LEVELS) * (quantiles - truth))
    assert weighted_interval_score(quantiles, truth) == approx(expected, abs=1e-6)


@pytest.mark.parametrize("z", [0, 0.7, -3])
def test_with_many_intervals_it_is_the_crps_of_a_normal(z):
    levels = np.arange(1, 1000) / 1000
    crps = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi)
    assert weighted_interval_score(stats.norm.ppf(levels), z, levels) == approx(crps, rel=0.003)


def test_no_change_is_a_fair_rival_on_a_random_walk():
    walks = (200 + np.random.default_rng(1).standard_normal((400, 104)).cumsum(axis=1)) ** 2
    quantiles, later = np.array([persistence_baseline(walk[:100], 4) for walk in walks]), walks[:, 100:]
    lowest, low, median, high, highest = np.moveaxis(quantiles[..., IN_BANDS], 2, 0)
    assert (median == walks[:, 99:100]).all()
    assert np.mean((low < later) & (later < high)) == approx(0.5, abs=0.05)
    assert np.mean((lowest < later) & (later < highest)) == approx(0.94, abs=0.03)


@pytest.mark.parametrize(
    ("step", "shows", "delay"), [(7, "incidence", 0), (1, "incidence", 4.5), (7, "cumulative", 0), (1, "cumulative", 9)]
)
def test_a_past_forecast_is_the_one_that_could_have_been_made_then(step, shows, delay):
    values = np.random.default_rng(3).poisson(np.repeat(RISING, 7 // step))
    values, cut = values.cumsum() if shows == "cumulative" else values, 9 * 7 // step
    (trials,) = backtest(values, step, shows, delay=delay).trials
    then = run_forecast(scenario(values[:cut], step, shows, delay=delay), Progress(), 1)
    (row,) = np.flatnonzero(trials.made == then.summary["last"]["day"])
    assert approx(then.outlooks[0].bands["weekly", "a"].quantiles, rel=1e-9) == trials.model[row][:, IN_BANDS].T
    (other,) = backtest(np.append(values[:cut], 50.5 * values[cut:]), step, shows, delay=delay).trials
    assert other.model[: row + 1].tolist() == trials.model[: row + 1].tolist()
    assert np.array_equal(other.no_change[: row + 1], trials.no_change[: row + 1], equal_nan=True)
    assert other.model[row + 1].tolist() != trials.model[row + 1].tolist()


def test_the_summary_follows_from_the_table():
    result = backtest(RISING)
    table, score = {key: np.array(column) for key, column in result.table.items()}, result.summary["series"]["a"]
    assert table["observed"].tolist() == RISING[table["day"].astype(int) // 7].tolist()
    assert table["no_change_q50"].tolist() == RISING[table["made_on_day"].astype(int) // 7].tolist()
    assert [row["forecasts"] for row in score["by_weeks_ahead"]] == [6, 5, 4]
    assert score["relative_wis"] == approx(table["wis"].sum() / table["no_change_wis"].sum())
    inside = (table["q25"] <= table["observed"]) & (table["observed"] <= table["q75"])
    assert score["model"]["coverage_50"] == approx(inside.mean())
    assert score["winner"] == "model"


def test_a_loss_is_shown():
    result = backtest([*RISING[:6], *[RISING[5]] * 4])
    verdict = backtest_presentation(result).messages[0]
    assert result.summary["series"]["a"]["winner"] == "no_change"
    assert verdict.level == "warning"
    assert "the model lost" in verdict.text


def test_incomplete_and_negative_weeks_are_not_scored():
    values, days = np.full(84, 20), np.setdiff1d(np.arange(84), [58])
    values[72] = -500
    assert set(backtest(values[days], 1, times=days).table["day"]) == {48, 55, 69, 83}
    assert "seven whole weeks" in str(refusal(backtest, RISING[:6]))


def test_fortalezas_file_as_it_comes(public_data):
    city = scenarios(public_data / "brazil", development=False)[0]
    city = city.with_values({"fit.last": 363, "fit.forecast": {"weeks": 1, "particles": 200}})
    result = run_backtest(city, Progress())
    rows = np.loadtxt(public_data / "brazil/infodengue_fortaleza_2014-2024.csv", str, delimiter=",", usecols=(0, 5))
    published = {str(np.datetime64(date) + 6): float(cases) for date, cases in rows[1:]}
    assert rows[0].tolist() == ["data_iniSE", "casos"]
    assert result.table["observed"] == [published[date] for date in result.table["date"]]
    assert len(result.table["date"]) == 52 - 6
