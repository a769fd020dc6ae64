"""Observation noise: a negative binomial, mixed with a wider one for outliers.

It runs for every particle at every step, where scipy.stats would take from 2 to 60 times as long.
"""

import numpy as np
from scipy.special import gammaln, ndtr

from episuite.core.arrays import Array

OUTLIER_SHARE, OUTLIER_NOISE = 0.02, 1.0
MIN_MEAN = 0.02
"""No count is impossible."""
NEARLY_NORMAL = 20


def _negative_binomial(count: float, mean: Array, noise: Array | float) -> Array:
    """The log-likelihood, without the term that depends only on the count. The variance is mean + (noise × mean)²."""
    size = 1 / np.square(noise)
    terms = gammaln(count + size) - gammaln(size) - size * np.log1p(mean / size) - count * np.log1p(size / mean)
    return np.asarray(terms)


def log_likelihood(count: float, mean: Array, noise: Array) -> Array:
    mean = np.maximum(mean, MIN_MEAN)
    usual = _negative_binomial(count, mean, noise)
    outlier = _negative_binomial(count, mean, np.hypot(noise, OUTLIER_NOISE))
    return np.asarray(np.logaddexp(np.log1p(-OUTLIER_SHARE) + usual, np.log(OUTLIER_SHARE) + outlier))


def log_ratio(count: float, mean: Array) -> tuple[Array, Array]:
    """The logarithm of the count over the mean, and the variance that counting alone gives it."""
    return np.log((count + 0.5) / (mean + 0.5)), 1 / (mean + 0.5)


def poisson_quantile(mean: Array, normal: Array) -> Array:
    """The count at the quantile of a standard normal number, so that a higher mean never gives a lower count."""
    counts = np.maximum(np.round(mean + normal * np.sqrt(mean) + (normal**2 - 1) / 6), 0)
    small = mean < NEARLY_NORMAL
    left, low = ndtr(normal[small]), mean[small]
    term, found = np.exp(-low), np.zeros(len(low))
    for count in range(1, 4 * NEARLY_NORMAL):
        left -= term
        if not (left > 0).any():
            break
        found += left > 0
        term *= low / count
    counts[small] = found
    return np.asarray(counts)


def draw_counts(mean: Array, noise: Array, rng: np.random.Generator) -> Array:
    """The random numbers that are used do not depend on `mean`."""
    outlier, normal = rng.random(len(mean)) < OUTLIER_SHARE, rng.standard_normal(len(mean))
    size = 1 / (noise**2 + outlier * OUTLIER_NOISE**2)
    return poisson_quantile(np.maximum(mean, MIN_MEAN) * rng.gamma(size) / size, normal)
