"""Early growth against SciPy's regression and Poisson's likelihood."""

import json
import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from episuite.core.progress import Progress
from episuite.data.cases.day_axis import Cases
from episuite.surveillance.growth.estimation import estimate_growth
from episuite.surveillance.growth.regression import fit_trend
from episuite.surveillance.growth.settings import GrowthSettings

DAYS = np.arange(20.0)


def estimate(values, **keys):
    cases = Cases("a", "incidence", "day", DAYS, DAYS + 1, values.astype(float))
    return estimate_growth(cases, GrowthSettings(**keys), Progress())


def test_the_line_is_scipys():
    values = 50 * np.exp(0.15 * DAYS + np.where(np.abs(DAYS - 9.5) < 5, 0.3, 0.1) * (-1) ** DAYS)
    line, summary = stats.linregress(DAYS, np.log(values)), estimate(values, first=0, last=19).summary
    low, high = stats.t.interval(0.95, 18, line.slope, line.stderr)
    assert fit_trend(DAYS, values).rate == approx((line.slope, low, high))
    assert summary["growth_rate"]["estimate"] == approx(line.slope)
    assert summary["growth_rate"]["low"] < low < high < summary["growth_rate"]["high"]  # a random walk may be at work
    _rate, low, high = summary["growth_rate"].values()
    assert list(summary["doubling_time"].values()) == approx([math.log(2) / r for r in (line.slope, high, low)])
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary


def test_with_zeros_it_is_poissons_maximum_likelihood():
    values = np.random.default_rng(0).poisson(0.5 * np.exp(0.2 * DAYS))
    best = optimize.minimize(lambda p: -stats.poisson.logpmf(values, np.exp(p[0] + p[1] * DAYS)).sum(), [0, 0.1])
    summary = estimate(values, first=0, last=19).summary
    assert (summary["method"], summary["growth_rate"]["estimate"]) == ("quasi-poisson", approx(best.x[1], abs=1e-5))


@pytest.mark.parametrize(("first", "size"), [(0.5, 1e6), (10, 1e6), (10, 5)])
def test_the_interval_holds_the_true_rate(first, size):
    rng = np.random.default_rng(0)
    lines = [
        fit_trend(DAYS, rng.poisson(first * np.exp(0.2 * DAYS) * rng.gamma(size, 1 / size, 20))) for _ in range(400)
    ]
    assert 0.9 < np.mean([line.rate[1] < 0.2 < line.rate[2] for line in lines]) < 0.995
