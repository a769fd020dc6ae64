"""What every forecaster takes and returns: weekly series, and a long table of quantiles for each."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from episuite.core.arrays import Array
from episuite.core.progress import Progress

WEEK = 7
LEVELS = np.array([0.01, 0.025, *np.round(np.arange(1, 20) * 0.05, 2), 0.975, 0.99])
"""The median, and the ends of eleven central intervals."""
BANDS = {"q025": 0.025, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q975": 0.975}
IN_BANDS = np.searchsorted(LEVELS, list(BANDS.values()))


@dataclass(frozen=True, eq=False)
class WeeklySeries:
    name: str
    days: Array
    """The last day of each week. The weeks follow one another."""
    counts: Array
    """NaN for a week that is missing or incomplete."""
    is_incidence: bool = True
    start: datetime.date | None = None
    """The date of day 0."""


@dataclass(frozen=True, eq=False)
class QuantileTable:
    """The forecasts of one series, with a row for each of `LEVELS` of each forecast, in any order."""

    origin: NDArray[np.int64]
    """The position of the last week that the forecast saw."""
    horizon: NDArray[np.int64]
    """Weeks after the origin, from 1."""
    level: Array
    value: Array

    @classmethod
    def from_grid(cls, origins: Sequence[int], values: Array) -> "QuantileTable":
        """`values` is by origin, horizon and level."""
        row, ahead, level = np.indices(values.shape).reshape(3, values.size)
        return cls(np.array(origins, np.int64)[row], ahead + 1, LEVELS[level], values.ravel())

    def by_forecast(self) -> tuple[NDArray[np.int64], NDArray[np.int64], Array]:
        """The origin and horizon of each forecast, in that order, and its row of quantiles."""
        rows = np.lexsort((self.level, self.horizon, self.origin)).reshape(-1, len(LEVELS))
        if not np.allclose(self.level[rows], LEVELS):
            raise ValueError("Each forecast needs one row for each of LEVELS.")
        return self.origin[rows[:, 0]], self.horizon[rows[:, 0]], self.value[rows]


Forecaster = Callable[[Sequence[WeeklySeries], Sequence[int], int, Progress], Sequence[QuantileTable]]
"""From series that share their weeks, the origins and the longest horizon, to a table for each series.

It is given all the origins at once, so that it can pass over the data once. Nothing after an origin may reach that
origin's forecast.
"""
