"""Scores against their definitions, and the backtest with forecasters that have no model."""

import datetime
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from support import refusal

from episuite.core.progress import Progress
from episuite.surveillance.forecasts.backtest import backtest
from episuite.surveillance.forecasts.persistence import persistence_baseline, persistence_quantiles
from episuite.surveillance.forecasts.presentation import backtest_presentation
from episuite.surveillance.forecasts.quantiles import IN_BANDS, LEVELS, QuantileTable, WeeklySeries
from episuite.surveillance.forecasts.scores import score_forecasts, weighted_interval_score
from episuite.surveillance.forecasts.settings import ForecastSettings

LINE = WeeklySeries("a", 6 + 7 * np.arange(12.0), 100 + 10 * np.arange(12.0), start=datetime.date(2026, 1, 4))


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


def test_the_persistence_baseline_is_calibrated_on_a_random_walk():
    walks = (200 + np.random.default_rng(1).standard_normal((400, 104)).cumsum(axis=1)) ** 2
    quantiles, later = np.array([persistence_quantiles(walk[:100], 4) for walk in walks]), walks[:, 100:]
    lowest, low, median, high, highest = np.moveaxis(quantiles[..., IN_BANDS], 2, 0)
    assert (median == walks[:, 99:100]).all()
    assert np.mean((low < later) & (later < high)) == approx(0.5, abs=0.05)
    assert np.mean((lowest < later) & (later < highest)) == approx(0.94, abs=0.03)


def three_too_high(series, origins, weeks, _progress):
    """On a straight line, every quantile is 3 above what comes, so the WIS is 3."""
    ahead = 10 * np.arange(1, weeks + 1)[:, None] + np.full(len(LEVELS), 3)
    return [QuantileTable.from_grid(origins, one.counts[origins, None, None] + ahead) for one in series]


def backtest_of(forecaster, origins=(6, 7, 8, 9, 10)):
    return backtest([LINE], forecaster, list(origins), ForecastSettings(weeks=2), Progress())


def test_a_table_is_scored_in_any_order_and_only_where_the_count_is_known():
    (table,) = three_too_high([LINE], [8, 9, 10], 2, Progress())
    order = np.random.default_rng(0).permutation(len(table.value))
    counts = np.where(np.arange(12) == 10, np.nan, LINE.counts)
    scores = score_forecasts(QuantileTable(*(column[order] for column in astuple(table))), counts)
    assert list(zip(scores.origin, scores.horizon, strict=True)) == [(8, 1), (9, 2), (10, 1)]
    assert (scores.observed.tolist(), scores.wis) == ([190, 210, 210], approx([3, 3, 3]))


def test_a_table_with_other_levels_is_refused():
    (table,) = three_too_high([LINE], [8], 1, Progress())
    with pytest.raises(ValueError, match="LEVELS"):
        score_forecasts(QuantileTable(table.origin, table.horizon, table.level**2, table.value), LINE.counts)


def test_any_forecaster_is_backtested_and_presented():
    result = backtest_of(three_too_high)
    score = result.summary["series"]["a"]
    assert (score["forecasts"], score["winner"], score["model"]["wis"]) == (9, "model", approx(3))
    assert (score["model"]["absolute_error"], score["no_change"]["absolute_error"]) == approx((3, 130 / 9))
    assert result.table["date"][:2] == ["2026-02-28", "2026-03-07"]
    assert "the model beat" in backtest_presentation(result).messages[0].text


def test_the_baseline_ties_with_itself():
    score = backtest_of(persistence_baseline).summary["series"]["a"]
    assert (score["winner"], score["relative_wis"]) == ("neither", 1)


def test_only_the_forecasts_that_both_made_are_compared():
    """The baseline needs four changes, and this forecaster skips origin 5."""
    result = backtest_of(lambda series, _origins, *rest: three_too_high(series, [2, 4, 6], *rest), origins=(2, 4, 5, 6))
    assert result.table["made_on_day"] == [34, 34, 48, 48]
    assert result.table["no_change_q50"] == [140, 140, 160, 160]
    assert refusal(backtest_of, three_too_high, origins=(1, 2)).problems[0].code == "no-data"
