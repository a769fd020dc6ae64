"""Scales: how values become positions along an axis, or colours, and where their ticks go."""

import datetime
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from episuite.core.arrays import Array
from episuite.core.i18n import number
from episuite.output.charts.palette import VIRIDIS
from episuite.output.formatting import month_name

Ticks = list[tuple[float, str]]


@dataclass(frozen=True)
class Scale:
    label: str
    low: float
    high: float
    logarithmic: bool = False
    categories: tuple[str, ...] = ()
    """The names of the values 0, 1, 2…"""
    start: datetime.date | None = None
    """With it, values count days from this date."""
    ramp: tuple[str, ...] = VIRIDIS
    """From low to high, where the scale gives colours."""

    @classmethod
    def around(cls, label: str, values: Array, logarithmic: bool = False, margin: float = 0.04) -> "Scale":
        """`margin` is added at each end, as a fraction of the range."""
        values = np.log10(values[values > 0]) if logarithmic else values
        low, high = extent([values])
        padding = margin * (high - low) if high - low > 1e-7 * abs(high) else abs(high) / 10 or 1
        low, high = low - padding, high + padding
        return cls(label, 10**low, 10**high, True) if logarithmic else cls(label, low, high)

    @classmethod
    def categorical(cls, label: str, categories: tuple[str, ...]) -> "Scale":
        return cls(label, -0.5, len(categories) - 0.5, categories=categories)

    @property
    def _unit(self) -> float:
        """Extreme values are rescaled, since a graphics transform of them cannot be inverted."""
        size = max(abs(self.low), abs(self.high))
        return 1 if 1e-9 < size < 1e9 or not 0 < size < math.inf else size

    def transform(self, values: ArrayLike) -> Array:
        """To coordinates in which the scale is linear. On a logarithmic scale, zero falls below the low end."""
        array: Array = np.asarray(values, float)
        return np.log10(np.maximum(array, self.low / 10)) if self.logarithmic else array / self._unit

    def inverse(self, coordinates: ArrayLike) -> Array:
        array: Array = np.asarray(coordinates, float)
        return 10.0 ** np.clip(array, -300, 308) if self.logarithmic else array * self._unit

    @property
    def ends(self) -> tuple[float, float]:
        """In the coordinates of `transform`."""
        return float(self.transform(self.low)), float(self.transform(self.high))

    def normalise(self, values: ArrayLike) -> Array:
        """0 at the low end, and 1 at the high end."""
        low, high = self.ends
        return (self.transform(values) - low) / (high - low)

    def denormalise(self, fractions: Array) -> Array:
        low, high = self.ends
        return self.inverse(low + fractions * (high - low))

    def colour_indices(self, values: Array) -> np.ndarray:
        """Positions in `ramp`, or -1 for a value that is missing."""
        indices = np.clip(self.normalise(values) * len(self.ramp), 0, len(self.ramp) - 1)
        return np.where(np.isfinite(values), indices, -1).astype(int)

    def ticks(self, max_count: float) -> Ticks:
        """Round values with their labels. Categories are names to be read, so they may come four times as close."""
        if self.categories:
            named: Ticks = [(k, name) for k, name in enumerate(self.categories) if self.low <= k <= self.high]
            return named[:: math.ceil(len(named) / (4 * max_count)) or 1]
        if self.start:
            return date_ticks(self.start, self.low, self.high, int(max_count))
        spaced = _log_ticks if self.logarithmic and self.high > 8 * self.low else _linear_ticks
        return [(value, number(value, 8)) for value in spaced(self.low, self.high, max_count)]


def extent(arrays: list[Array]) -> tuple[float, float]:
    """The minimum and maximum of the finite values."""
    values = np.concatenate([np.zeros(0), *arrays])
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)


def _linear_ticks(low: float, high: float, max_count: float) -> list[float]:
    if not 1e-300 < (min_step := (high - low) / max_count) < math.inf:
        return []
    power = 10.0 ** math.floor(math.log10(min_step))
    step = next(k * power for k in (1, 2, 5, 10, 20) if k * power >= min_step)
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _log_ticks(low: float, high: float, max_count: float) -> list[float]:
    """Powers of ten, with 2 and 5 between them while there is room."""
    first, last = math.log10(low), min(math.log10(high), 308)
    if last - first < max(2, max_count / 3):
        values = [k * 10.0**power for power in range(math.floor(first), math.floor(last) + 1) for k in (1, 2, 5)]
        return [value for value in values if low <= value <= high]
    step = math.ceil((last - first) / (1.5 * max_count))
    return [10.0**power for power in range(math.ceil(first), math.floor(last) + 1, step)]


def date_ticks(start: datetime.date, low: float, high: float, max_count: int) -> Ticks:
    """Round dates between two days."""
    first = start.toordinal()
    low, high = max(low, 1 - first), min(high, datetime.date.max.toordinal() - first)
    gap = (high - low) / max(max_count, 1)
    if gap <= 14:
        step = next(days for days in (1, 2, 7, 14) if days >= gap)
        days = range(math.ceil(low / step) * step, math.floor(high) + 1, step)
        dates = [datetime.date.fromordinal(first + day) for day in days]
        return [(day, f"{date.day} {month_name(date)}") for day, date in zip(days, dates, strict=True)]
    step = next((months for months in (1, 2, 3, 6, 12, 24, 60) if months * 31 >= gap), 120 * math.ceil(gap / 3650))
    years = [datetime.date.fromordinal(first + int(day)).year for day in (low, high)]
    ticks: Ticks = []
    for month in range(math.ceil(12 * years[0] / step) * step, 12 * years[1] + 12, step):
        date = datetime.date(month // 12, month % 12 + 1, 1)
        if low <= date.toordinal() - first <= high:
            year = date.year if date.month == 1 or not ticks else ""
            ticks.append((date.toordinal() - first, f"{month_name(date) if step < 12 else ''} {year}".strip()))
    return ticks
