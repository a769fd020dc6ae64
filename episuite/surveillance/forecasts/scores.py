"""Scoring a table of quantiles against what was observed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from episuite.core.arrays import Array
from episuite.surveillance.forecasts.quantiles import IN_BANDS, LEVELS, QuantileTable


def weighted_interval_score(quantiles: Array, truth: Array, levels: Array = LEVELS) -> Array:
    """After Bracher et al. (2021). The last axis follows `levels`, which are symmetric about the median."""
    count, truth = len(levels) // 2, np.asarray(truth)[..., None]
    lower, upper, outside = quantiles[..., :count], quantiles[..., :count:-1], 2 * levels[:count]
    missed = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
    intervals = upper - lower + 2 / outside * missed
    error = np.abs(truth[..., 0] - quantiles[..., count])
    return np.asarray((error / 2 + (outside / 2 * intervals).sum(axis=-1)) / (count + 0.5))


@dataclass(frozen=True, eq=False)
class ForecastScores:
    """A row for each forecast, in order of origin and horizon."""

    origin: NDArray[np.int64]
    horizon: NDArray[np.int64]
    observed: Array
    bands: Array
    """A column for each of `BANDS`."""
    wis: Array

    def __len__(self) -> int:
        return len(self.wis)

    def select(self, rows: NDArray[Any]) -> "ForecastScores":
        return ForecastScores(*(column[rows] for column in vars(self).values()))

    def means(self) -> dict[str, Any]:
        (lowest, low, median, high, highest), observed = self.bands.T, self.observed
        return {
            "wis": self.wis.mean(),
            "absolute_error": np.abs(median - observed).mean(),
            "coverage_50": np.mean((low <= observed) & (observed <= high)),
            "coverage_95": np.mean((lowest <= observed) & (observed <= highest)),
        }


def score_forecasts(table: QuantileTable, counts: Array) -> ForecastScores:
    """`counts` has a count or NaN for each period. A forecast that has NaN, or whose target is unknown, is left out."""
    origin, horizon, quantiles = table.by_forecast()
    observed = np.append(counts, np.nan)[np.minimum(origin + horizon, len(counts))]
    scores = ForecastScores(
        origin, horizon, observed, quantiles[:, IN_BANDS], weighted_interval_score(quantiles, observed)
    )
    return scores.select(np.isfinite(scores.wis))
