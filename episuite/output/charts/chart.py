"""A chart described once, as data. The window draws it live, and `figures` draws it on paper."""

import datetime
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from episuite.core.arrays import Array
from episuite.output.formatting import month_name

# After Okabe and Ito, and Paul Tol: told apart by colour-blind readers, and visible on light and dark.
PALETTE = (
    *("#2B83C6", "#E69F00", "#D55E00", "#009E73", "#CC79A7", "#56B4E9"),
    *("#8A8A8A", "#8E6BD0", "#C2255C", "#999933", "#44AA99", "#A9744F"),
)
_USUAL = dict(zip("SEIRAVDHL", PALETTE, strict=False))
GREY = PALETTE[6]


def colours(names: Iterable[str]) -> dict[str, str]:
    """The usual compartments have the same colour in every model, and the others take what is left."""
    names = list(names)
    taken = {_USUAL.get(name) for name in names}
    spare = itertools.cycle(sorted(PALETTE, key=lambda colour: colour in taken))
    return {name: _USUAL.get(name) or next(spare) for name in names}


def nth_colour(position: int) -> str:
    return PALETTE[position % len(PALETTE)]


@dataclass(frozen=True, eq=False)
class Line:
    key: str
    """Lines with one key share an entry in the legend, which is the first one's."""
    label: str
    x: Array
    y: Array
    colour: str
    style: Literal["solid", "dashed", "faint", "bars", "points"] = "solid"
    bands: tuple[tuple[Array, Array], ...] = ()
    shown: bool = True

    @property
    def spacing(self) -> float:
        return float(np.diff(self.x).min()) if len(self.x) > 1 else 1.0


@dataclass(frozen=True)
class Span:
    start: float
    end: float
    label: str


@dataclass(frozen=True)
class Level:
    """A horizontal mark. With a key, it is shown only with that key's lines."""

    value: float
    label: str
    key: str = ""


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    x_label: str
    y_label: str
    lines: tuple[Line, ...]
    spans: tuple[Span, ...] = ()
    levels: tuple[Level, ...] = ()
    start: datetime.date | None = None
    """With it, x counts days from this date."""
    logarithmic: bool = False
    x_range: tuple[float, float] | None = None
    from_zero: bool = True

    @property
    def shown_lines(self) -> list[Line]:
        return [line for line in self.lines if line.shown and len(line.x)]

    @property
    def shown_levels(self) -> list[Level]:
        keys = {"", *(line.key for line in self.shown_lines)}
        return [level for level in self.levels if level.key in keys]

    def x_limits(self) -> tuple[float, float]:
        low, high = self.x_range or _extent([line.x for line in self.shown_lines])
        return (low, high) if low < high else (low - 0.5, high + 0.5)

    def y_limits(self) -> tuple[float, float]:
        """Usually from zero; on a logarithmic scale, over at most seven powers of ten."""
        arrays = [part for line in self.shown_lines for part in (line.y, *itertools.chain(*line.bands))]
        arrays.append(np.array([level.value for level in self.shown_levels]))
        low, high = _extent([part[part > 0] for part in arrays] if self.logarithmic else arrays)
        if self.logarithmic:
            return max(low, high * 1e-7) / 1.5, high * 1.5
        if not self.from_zero and low < high:
            return low - 0.05 * (high - low), high + 0.05 * (high - low)
        return 1.06 * min(low, 0), (1.15 if self.spans else 1.06) * max(high, 0) or float(low >= 0)


def _extent(arrays: list[Array]) -> tuple[float, float]:
    values = np.concatenate([np.zeros(0), *arrays])
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)


def date_ticks(start: datetime.date, low: float, high: float, most: int) -> list[tuple[float, str]]:
    """At most about `most` round dates between two days."""
    first = start.toordinal()
    low, high = max(low, 1 - first), min(high, datetime.date.max.toordinal() - first)
    apart = (high - low) / max(most, 1)
    if apart <= 14:
        step = next(days for days in (1, 2, 7, 14) if days >= apart)
        days = range(math.ceil(low / step) * step, math.floor(high) + 1, step)
        dates = [datetime.date.fromordinal(first + day) for day in days]
        return [(day, f"{date.day} {month_name(date)}") for day, date in zip(days, dates, strict=True)]
    step = next((months for months in (1, 2, 3, 6, 12, 24, 60) if months * 31 >= apart), 120 * math.ceil(apart / 3650))
    years = [datetime.date.fromordinal(first + int(day)).year for day in (low, high)]
    ticks: list[tuple[float, str]] = []
    for month in range(math.ceil(12 * years[0] / step) * step, 12 * years[1] + 12, step):
        date = datetime.date(month // 12, month % 12 + 1, 1)
        if low <= date.toordinal() - first <= high:
            words = [month_name(date)] * (step < 12) + [str(date.year)] * (date.month == 1 or not ticks)
            ticks.append((date.toordinal() - first, " ".join(words)))
    return ticks
