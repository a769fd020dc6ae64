"""Scoring forecasts that are given as quantiles, and the forecast of no change that they must beat."""

import numpy as np

from episuite.core.arrays import Array

LEVELS = np.array([0.01, 0.025, *np.round(np.arange(1, 20) * 0.05, 2), 0.975, 0.99])
"""The median, and the ends of eleven central intervals."""
BANDS = {"q025": 0.025, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q975": 0.975}
IN_BANDS = np.searchsorted(LEVELS, list(BANDS.values()))
RECENT_WEEKS = 104
MIN_CHANGES = 4


def weighted_interval_score(quantiles: Array, truth: Array, levels: Array = LEVELS) -> Array:
    """After Bracher et al. (2021). The last axis follows `levels`, which are symmetric about the median."""
    count, truth = len(levels) // 2, np.asarray(truth)[..., None]
    lower, upper, outside = quantiles[..., :count], quantiles[..., :count:-1], 2 * levels[:count]
    missed = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
    intervals = upper - lower + 2 / outside * missed
    error = np.abs(truth[..., 0] - quantiles[..., count])
    return np.asarray((error / 2 + (outside / 2 * intervals).sum(axis=-1)) / (count + 0.5))


def persistence_baseline(past: Array, weeks: int) -> Array:
    """Quantiles for each week ahead: the last figure, with the changes seen before over as many weeks, either way.

    `past` has a figure or NaN for each week. Changes are those of square roots, which steadies their size.
    """
    roots, quantiles = np.sqrt(past[-RECENT_WEEKS:]), np.full((weeks, len(LEVELS)), np.nan)
    spread, apart = quantiles[0].copy(), 1
    for ahead in range(1, weeks + 1):
        changes = roots[ahead:] - roots[:-ahead]
        changes = changes[np.isfinite(changes)]
        if len(changes) >= MIN_CHANGES:
            spread, apart = np.quantile(np.concatenate([changes, -changes]), LEVELS), ahead
        root = np.maximum(roots[-1] + spread * np.sqrt(ahead / apart), 0)
        quantiles[ahead - 1] = np.where(root == roots[-1], past[-1], root**2)
    return quantiles
