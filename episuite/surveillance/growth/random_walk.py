"""The growth rate's interval when errors persist: a day of lucky transmission raises all the later counts too.

The logarithms are a line, plus independent errors, plus a random walk. Their differences then have a tridiagonal
covariance. The interval is averaged over the walk's size, weighted by its restricted likelihood (REML).
"""

import itertools
from dataclasses import replace

import numpy as np

from episuite.core.arrays import Array
from episuite.surveillance.growth.regression import Trend

WALK_RATIOS = np.geomspace(0.01, 100, 9)
"""The variance of a step of the walk, over that of an independent error."""
NO_WALK_PRIOR = 0.2


def _weigh(steps: Array, gaps: Array, influence: Array, errors: Array, walk: Array) -> tuple[float, float]:
    """The restricted log-likelihood of these relative variances, and the slope's standard error under them."""
    from scipy.linalg import cho_solve_banded, cholesky_banded

    diagonal, beside = errors[1:] + errors[:-1] + walk, -errors[1:-1]
    factor = cholesky_banded([np.append(0, beside), diagonal])
    both = np.column_stack([gaps, steps])
    (information, cross), (_cross, total) = both.T @ cho_solve_banded((factor, False), both)
    freedom = len(steps) - 1
    scale = max(total - cross**2 / information, 1e-300) / freedom
    variance = influence**2 @ diagonal + 2 * (influence[1:] * influence[:-1]) @ beside
    log_likelihood = -np.log(factor[1]).sum() - (np.log(information) + freedom * np.log(scale)) / 2
    return float(log_likelihood), float(np.sqrt(scale * variance))


def with_random_walk(trend: Trend, days: Array, values: Array) -> Trend:
    """The same line, with the rate's interval widened if the residuals wander."""
    from scipy.optimize import brentq
    from scipy.special import stdtr

    means, gaps = trend.at(days)[0].clip(1e-3), np.diff(days)
    is_log = trend.method == "least-squares"
    residuals, weights = (np.log(values / means), np.ones(len(days))) if is_log else (values / means - 1, means)
    centred = days - np.average(days, weights=weights)
    influence = -np.cumsum(weights * centred / (weights @ centred**2))[:-1]  # of each difference on the slope
    # Demographic noise shrinks as the cases grow. Environmental and reporting noise do not.
    shapes = (np.median(means) / means, np.ones(len(days)))
    found, priors = [], []
    for errors, walk, ratio in itertools.product(shapes, shapes, (0, *WALK_RATIOS)):
        found.append(_weigh(np.diff(residuals), gaps, influence, errors, ratio * walk[1:] * gaps / np.median(gaps)))
        priors.append((1 - NO_WALK_PRIOR) / len(WALK_RATIOS) if ratio else NO_WALK_PRIOR)
    log_likelihoods, standard_errors = np.transpose(found)
    posterior = priors * np.exp(log_likelihoods - log_likelihoods.max())

    def shortfall(margin: float) -> float:
        return 0.975 - float(np.average(stdtr(trend.freedom, margin / standard_errors), weights=posterior))

    if shortfall(usual := float(trend.margin(trend.covariance[1, 1]))) <= 0:
        return trend
    margin = brentq(shortfall, usual, 20 * standard_errors.max())
    covariance = trend.covariance.copy()
    covariance[1, 1] = (margin / trend.margin(1)) ** 2
    return replace(trend, covariance=covariance)
