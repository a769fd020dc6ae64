"""A new fit's choice of likelihood, and the sandwich intervals of least squares."""

import numpy as np
import pytest
from outbreaks import fitted, noisy, scenario, series, truth
from pytest import approx

import episuite
from benchmarks.fit_coverage import coverage
from episuite.inference.fitting.free_parameters import with_transmission_change
from episuite.inference.fitting.likelihood_choice import METHOD
from episuite.inference.fitting.sandwich import _degrees_of_freedom

COUNTS = noisy(-np.diff(truth()[:, 0]), 1, k=10)


@pytest.mark.parametrize(
    ("data", "keys", "method"),
    [
        ([series(COUNTS, "incidence")], {}, "negative-binomial"),
        ([series(COUNTS / 7, "incidence")], {}, "least-squares"),
        ([series([5, -2, 9], "incidence")], {}, "least-squares"),
        ([series(COUNTS.cumsum(), "cumulative")], {}, "least-squares"),
        ([], {}, "automatic"),
        ([series(COUNTS, "incidence")], {"method": "poisson"}, "poisson"),
        ([series(COUNTS, "incidence")], {"free": {"beta": [0.1, 2]}}, None),
    ],
)
def test_only_a_new_fit_is_given_a_likelihood(data, keys, method):
    assert with_transmission_change(scenario(*data, **{"free": {}} | keys)).get(METHOD) == method


def test_an_automatic_choice_is_written_into_the_fitted_scenario():
    found = episuite.fit(scenario(series(COUNTS, "incidence"), method="automatic"))
    assert found.summary["method"] == found.scenario.draft.get(METHOD) == "negative-binomial"


def test_a_fit_saved_without_a_likelihood_is_by_least_squares():
    saved, explicit = (fitted(series(COUNTS, "incidence"), **keys) for keys in ({}, {"method": "least-squares"}))
    assert (saved["method"], saved["estimates"]) == ("least-squares", explicit["estimates"])


def test_least_squares_intervals_hold_the_rates_of_weekly_counts():
    assert coverage(None, 20, 30, seed=3)[:2].min() >= 0.9


def test_the_degrees_of_freedom_are_satterthwaites():
    rng = np.random.default_rng(0)
    basis, (shares, variances) = rng.normal(size=(2, 9)), rng.uniform(0.1, 3, (2, 9))
    dual = np.linalg.pinv(basis).T
    residual_maker = np.eye(9) - basis.T @ dual
    form = np.diag(shares) @ residual_maker @ np.diag(variances) @ residual_maker
    assert _degrees_of_freedom(basis, dual, shares, variances) == approx(np.trace(form) ** 2 / np.trace(form @ form))
