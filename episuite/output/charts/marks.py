"""The marks that draw a series: a line, a band, bars or points. Coordinates are in the units of the data."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from episuite.core.arrays import Array
from episuite.output.charts.palette import TEXT_COLOUR
from episuite.output.charts.scales import Scale


@dataclass(frozen=True, eq=False)
class Mark:
    key: str
    """Marks with one key are switched together. Their entry in the legend is the first that has a label."""
    label: str
    x: Array
    y: Array
    colour: str
    _: KW_ONLY
    shown: bool = True
    bands: tuple[tuple[Array, Array], ...] = ()
    """The lower and upper ends of intervals to shade behind it. Nested ones make a fan."""
    ids: np.ndarray | None = None
    """With a whole number for each point, the points can be picked on screen."""

    def extents(self) -> tuple[list[Array], list[Array]]:
        """The values that the x axis and the y axis must reach."""
        return [self.x], [self.y]


@dataclass(frozen=True, eq=False)
class Line(Mark):
    """NaN leaves a gap."""

    style: Literal["solid", "dashed", "faint"] = "solid"


@dataclass(frozen=True, eq=False)
class ShadedBand(Mark):
    """The area from `base` up to `y`."""

    base: Array
    opacity: float = 0.2

    def extents(self) -> tuple[list[Array], list[Array]]:
        return [self.x], [self.y, self.base]


@dataclass(frozen=True, eq=False)
class Bars(Mark):
    """Each goes from `base` to `y`, or to `x` if they are horizontal."""

    base: Array | float = 0.0
    horizontal: bool = False
    thickness: float | None = None
    """By default, nine tenths of the smallest gap between two bars."""
    opacity: float = 0.75
    hatched: bool = False

    def extents(self) -> tuple[list[Array], list[Array]]:
        base = np.atleast_1d(self.base)
        return ([self.x, base], [self.y]) if self.horizontal else ([self.x], [self.y, base])

    def rectangles(self) -> tuple[Array, Array, Array, Array]:
        """Two opposite corners of each bar that has a value, as x0, y0, x1 and y1."""
        positions, ends = (self.y, self.x) if self.horizontal else (self.x, self.y)
        gaps = np.diff(np.unique(positions))
        half = (self.thickness or 0.9 * (gaps.min() if len(gaps) else 1)) / 2
        sides = np.array(np.broadcast_arrays(positions - half, self.base, positions + half, ends))
        first, base, last, end = sides[:, np.isfinite(sides).all(axis=0)]
        return (base, first, end, last) if self.horizontal else (first, base, last, end)

    def error_bars(self, key: str, label: str, low: Array, high: Array) -> Line:
        """A stroke along each bar, from `low` to `high`."""
        positions = np.repeat(self.y if self.horizontal else self.x, 3)
        ends = np.column_stack([low, high, np.full(len(low), np.nan)]).ravel()
        x, y = (ends, positions) if self.horizontal else (positions, ends)
        return Line(key, label, x, y, TEXT_COLOUR)


@dataclass(frozen=True, eq=False)
class Points(Mark):
    size: float = 8
    """The diameter, in pixels."""
    colour_by: tuple[Array, Scale] | None = None
    """A value for each point, and the scale that colours it. A point whose value is missing keeps `colour`."""

    def colour_indices(self) -> tuple[tuple[str, ...], np.ndarray]:
        """The colours, and which of them each point has."""
        if self.colour_by is None:
            return (self.colour,), np.zeros(len(self.x), int)
        values, scale = self.colour_by
        return (*scale.ramp, self.colour), scale.colour_indices(values)


@dataclass(frozen=True)
class Span:
    """A shaded stretch of the x axis."""

    start: float
    end: float
    label: str


@dataclass(frozen=True)
class Level:
    """A horizontal reference line. With a key, it is shown only with that key's marks."""

    value: float
    label: str
    key: str = ""
