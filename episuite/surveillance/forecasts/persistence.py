"""The persistence baseline: the forecast of no change, which any other must beat."""

from collections.abc import Sequence

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.surveillance.forecasts.quantiles import LEVELS, QuantileTable, WeeklySeries

RECENT_WEEKS = 104
MIN_CHANGES = 4


def persistence_quantiles(past: Array, weeks: int) -> Array:
    """Quantiles for each week ahead: the last count, with the changes seen before over as many weeks, either way.

    `past` has a count or NaN for each week. Changes are those of square roots, which steadies their size.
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


def persistence_baseline(
    series: Sequence[WeeklySeries], origins: Sequence[int], weeks: int, _progress: Progress
) -> list[QuantileTable]:
    """A `Forecaster`."""
    grids = ([persistence_quantiles(one.counts[: origin + 1], weeks) for origin in origins] for one in series)
    return [QuantileTable.from_grid(origins, np.reshape(grid, (-1, weeks, len(LEVELS)))) for grid in grids]
