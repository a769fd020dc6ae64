"""The marks that colour areas by a value: a heat map, and regions on outlines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from episuite.core.arrays import Array
from episuite.output.charts.scales import Scale


@dataclass(frozen=True, eq=False)
class HeatMap:
    x_edges: Array
    y_edges: Array
    values: Array
    """By row, from the bottom, and column. NaN leaves a cell empty."""
    scale: Scale
    ids: np.ndarray | None = None
    """With a whole number for each cell, the cells that have a value can be picked on screen."""

    def cell_at(self, x: float, y: float) -> tuple[int, int] | None:
        """Its row and column."""
        row, column = int(np.searchsorted(self.y_edges, y)) - 1, int(np.searchsorted(self.x_edges, x)) - 1
        return (row, column) if 0 <= row < self.values.shape[0] and 0 <= column < self.values.shape[1] else None


@dataclass(frozen=True, eq=False)
class Regions:
    """Where regions are. Each is a filled shape or, without shapes, a circle whose area follows its population."""

    names: Sequence[str]
    centres: Array
    """A row of x and y for each."""
    population: Array
    shapes: Sequence[Sequence[Array]] = ()
    """The rings of each region. Holes wind the other way."""
    outlines: tuple[Literal["world", "brazil"], ...] = ()
    """The layers that are drawn behind. With any, x and y are longitude and latitude."""

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The lower left and upper right corners of a view of them all, with a margin."""
        points = np.vstack([self.centres, *(ring for rings in self.shapes for ring in rings)])
        low, high = points.min(axis=0), points.max(axis=0)
        margin = 0.02 * (high - low).max() if self.shapes else 0.08 * (high - low).max() + 1
        return low - margin, high + margin

    @property
    def aspect(self) -> float:
        """The length of a unit of x, in units of y: an equirectangular projection about the middle latitude."""
        low, high = self.bounds
        return max(0.2, math.cos(math.radians((low[1] + high[1]) / 2))) if self.outlines else 1.0

    @cached_property
    def radii(self) -> Array:
        """Of the circles, as fractions of the largest. The smallest can still be seen."""
        radii: Array = np.maximum(1 / 6, np.sqrt(self.population / (self.population.max() or 1)))
        return radii

    @cached_property
    def drawing_order(self) -> list[int]:
        """The largest first, so that they hide no others."""
        return [int(region) for region in np.argsort(-self.population)]


@dataclass(frozen=True, eq=False)
class RegionMap:
    """A chart that has one shows no axes and no other marks."""

    regions: Regions
    values: Array
    """NaN is drawn grey."""
    scale: Scale
