import numpy as np
import pytest
from outbreaks import fitted, noisy, scenario, series, truth, warned
from scipy import stats

import episuite
from episuite.inference.fitting.posterior import split_r_hat

SMALL = [500 - 5, 5, 0]
SEEN = noisy(truth(12, start=SMALL)[:, 1], 1)
TABLES = {"population": {"size": 500}, "compartments": {"I": 5}, "parameters": {"beta": 0.9, "gamma": 0.2}}
KEYS = {"tables": TABLES, "method": "poisson", "free": {"beta": [0.05, 3]}}


def test_the_samples_follow_the_posterior_found_by_quadrature():
    grid = np.linspace(0.42, 0.58, 81)
    logs = np.array([stats.poisson.logpmf(SEEN, truth(12, beta, start=SMALL)[:, 1]).sum() for beta in grid])
    weights = np.exp(logs - logs.max())
    mean = np.average(grid, weights=weights)
    spread = np.sqrt(np.average((grid - mean) ** 2, weights=weights))
    found = episuite.fit(scenario(series(SEEN), posterior={}, **KEYS))
    assert found.summary["posterior"]["converged"]
    assert found.samples["beta"].mean() == pytest.approx(mean, abs=0.1 * spread)
    assert found.samples["beta"].std() == pytest.approx(spread, rel=0.07)


def test_where_the_cases_say_nothing_the_samples_are_flat_between_the_bounds():
    tables = TABLES | {"parameters": {"beta": 0.5, "gamma": 0.2, "idle": 1}}
    keys = KEYS | {"tables": tables, "free": {"beta": [0.05, 3], "idle": [0.1, 10]}}
    samples = episuite.fit(scenario(series(SEEN), posterior={}, **keys)).samples["idle"]
    assert stats.kstest(samples, stats.uniform(0.1, 9.9).cdf).statistic < 0.05


def test_short_chains_are_not_called_converged_and_the_seed_repeats_them():
    one, again, other = (fitted(series(SEEN), posterior={"steps": 100}, seed=seed, **KEYS) for seed in (1, 1, 2))
    assert not one["posterior"]["converged"]
    assert "not-sampled" in warned(one)
    assert one["posterior"] == again["posterior"] != other["posterior"]


def test_r_hat_tells_chains_that_agree_from_those_that_do_not():
    chains = np.random.default_rng(1).normal(size=(2000, 8, 3))
    chains[:, 0, 1] += 2
    chains[..., 2] += np.linspace(0, 3, 2000)[:, None]
    mixed, apart, drifting = split_r_hat(chains)
    assert mixed < 1.005
    assert min(apart, drifting) > 1.1
