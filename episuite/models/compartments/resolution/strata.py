"""The groups and regions of a population, and values spread over them.

Arrays over both have the shape (groups, regions). Files list them the other way round, a row for each region.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, ngettext, number
from episuite.core.problem_collector import unknown_name
from episuite.core.problems import input_error
from episuite.data.names import fold
from episuite.document.fields import is_row

EARTH_RADIUS_KM = 6371.0
Axis = Literal["groups", "regions"]


@dataclass(frozen=True, eq=False)
class Strata:
    groups: tuple[str, ...]
    regions: tuple[str, ...]
    """Empty where the population is not divided that way; the arrays then have a length of 1."""
    size: Array
    ages: tuple[int, ...] = ()
    north: Array | None = None
    east: Array | None = None
    """The regions' positions: in degrees, or in km on a grid."""
    on_grid: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.groups) or 1, len(self.regions) or 1

    def names(self, axis: Axis) -> tuple[str, ...]:
        return self.groups if axis == "groups" else self.regions

    @cached_property
    def _positions(self) -> dict[Axis, dict[str, int]]:
        axes: tuple[Axis, ...] = ("groups", "regions")
        return {axis: {fold(name): position for position, name in enumerate(self.names(axis))} for axis in axes}

    def position(self, axis: Axis, name: str) -> int:
        if fold(name) not in self._positions[axis]:
            raise unknown_name(name, self.names(axis))
        return self._positions[axis][fold(name)]

    def by_name(self, axis: Axis, values: Mapping[str, float], others: float | None) -> Array:
        array = np.full(len(self.names(axis)) or 1, np.nan if others is None else others)
        for name, value in values.items():
            array[self.position(axis, name)] = value
        if np.isnan(array).any():
            name = (*self.names(axis), "?")[int(np.isnan(array).argmax())]
            raise input_error("shape", (), _("There is no value for “{name}”. Add one, or give `others`.", name=name))
        return array[:, None] if axis == "groups" else array[None, :]

    def mask(self, axis: Axis, names: Iterable[str]) -> Array:
        """1 for those named and 0 for the others; 1 for all if none is named."""
        ones = dict.fromkeys(names, 1.0)
        return self.by_name(axis, ones, 0.0) if ones else np.ones((1, 1))

    def by_group(self, value: float | Sequence[float] | Mapping[str, float], others: float | None = None) -> Array:
        if isinstance(value, Mapping):
            return self.by_name("groups", value, others)
        if isinstance(value, Sequence):
            self.require_count("groups", len(value))
        return np.array(value, float).reshape(-1, 1)

    def by_region(self, values: Sequence[Any]) -> Array:
        self.require_count("regions", len(values))
        if is_row(values):
            return np.array(values, float)[None, :]
        return np.hstack([np.broadcast_to(self.by_group(value), (self.shape[0], 1)) for value in values])

    def by_cell(self, values: Sequence[Any]) -> Array:
        """A list with a number for every group of every region."""
        groups, regions = self.shape
        if not is_row(values) or (groups == 1 and regions > 1):
            return self.by_region(values)
        if regions > 1:
            raise input_error("shape", (), _("Give one list by group for each region, such as [[10, 20], [30, 40]]."))
        return self.by_group(values)

    def require_count(self, axis: Axis, count: int) -> None:
        if count != (wanted := len(self.names(axis)) or 1):
            if axis == "groups":
                text = ngettext(
                    "This has {count} value, but needs {wanted}: one for each group.",
                    "This has {count} values, but needs {wanted}: one for each group.",
                    count,
                    count=count,
                    wanted=wanted,
                )
            else:
                text = ngettext(
                    "This has {count} value, but needs {wanted}: one for each region.",
                    "This has {count} values, but needs {wanted}: one for each region.",
                    count,
                    count=count,
                    wanted=wanted,
                )
            raise input_error("shape", (), text)

    def square_matrix(self, axis: Axis, matrix: Sequence[Sequence[float]] | str, folder: Path) -> Array:
        """A matrix over the groups or the regions, written out or in a table file."""
        names = self.names(axis) or ("1",)
        if isinstance(matrix, str):
            from episuite.data.tables.scenario_tables import read_matrix

            return read_matrix(folder / matrix, names)
        widths = sorted({len(row) for row in matrix})
        if len(matrix) != len(names) or widths != [len(names)]:
            text = _(
                "This matrix has {rows} of {numbers}. It needs {wanted} of {size}, for: {names}.",
                rows=_rows_text(len(matrix)),
                numbers=ngettext(
                    "{count} number", "{count} numbers", max(widths, default=0), count="/".join(map(str, widths))
                ),
                wanted=_rows_text(len(names)),
                size=len(names),
                names=", ".join(names[:8]) + (", …" if names[8:] else ""),
            )
            raise input_error("shape", (), text)
        return np.array(matrix, float)

    def cell_text(self, cell: int) -> str:
        """The group and region of a flat index, in brackets, to follow a name in a message."""
        group, region = divmod(cell, self.shape[1])
        parts = [_("group “{name}”", name=self.groups[group])] if self.groups else []
        parts += [_("region “{name}”", name=self.regions[region])] if self.regions else []
        return f" ({', '.join(parts)})" if parts else ""

    def distances(self) -> Array:
        """In km: straight on a grid, else along great circles."""
        if self.north is None or self.east is None:
            raise input_error("missing", (), _("Distances need the latitude and longitude of each region. Add them."))
        if self.on_grid:
            return np.hypot(self.north[:, None] - self.north, self.east[:, None] - self.east)
        north, east = np.radians(self.north), np.radians(self.east)
        points = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
        chord = np.sqrt(sum((axis[:, None] - axis) ** 2 for axis in points))
        distances: Array = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))
        return distances


def _rows_text(rows: int) -> str:
    return ngettext("{count} row", "{count} rows", rows, count=rows)


def require_not_negative(values: Array | float, *path: str | int) -> None:
    if np.min(values) < 0:
        raise input_error("range", path, _("{value} is negative. Use 0 or more.", value=number(float(np.min(values)))))
