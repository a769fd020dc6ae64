"""What is under the pointer: the values to read there, and the point or cell that a click picks."""

from dataclasses import dataclass
from html import escape

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import number
from episuite.output.charts.chart import Chart
from episuite.output.charts.maps import HeatMap
from episuite.output.charts.marks import Bars, Line, Mark, ShadedBand
from episuite.output.charts.scales import Scale
from episuite.output.formatting import amount, day_text

from .items import colour_of

PICK_RADIUS = 14
"""In pixels."""
MAX_ROWS = 20


@dataclass(frozen=True)
class Pointer:
    chart: Chart
    x_scale: Scale
    y_scale: Scale
    position: tuple[float, float]
    """In the plot's coordinates, as is the size of a pixel."""
    pixel: tuple[float, float]

    @property
    def values(self) -> tuple[float, float]:
        """Its position in the units of the data."""
        return float(self.x_scale.inverse(self.position[0])), float(self.y_scale.inverse(self.position[1]))

    def _offsets(self, mark: Mark) -> tuple[Array, Array]:
        """From each point, in pixels."""
        x = np.abs(self.x_scale.transform(mark.x) - self.position[0]) / self.pixel[0]
        y = np.abs(self.y_scale.transform(mark.y) - self.position[1]) / self.pixel[1]
        return np.nan_to_num(x, nan=np.inf), np.nan_to_num(y, nan=np.inf)

    def picked(self) -> int | None:
        """The id of the nearest point within reach, or else of the cell."""
        picked, reach, heat = None, float(PICK_RADIUS), self.chart.map
        for mark in self.chart.shown_marks:
            if mark.ids is not None and (distances := np.hypot(*self._offsets(mark))).min() <= reach:
                picked, reach = int(mark.ids[distances.argmin()]), distances.min()
        if picked is None and isinstance(heat, HeatMap) and heat.ids is not None:
            cell = heat.cell_at(*self.values)
            return int(heat.ids[cell]) if cell and np.isfinite(heat.values[cell]) else None
        return picked

    def readout(self) -> tuple[str, float | None]:
        """The values as HTML, and the x at which they were read. Marks that can be picked have no readout."""
        marks = [mark for mark in self.chart.shown_marks if not (isinstance(mark, Line) and mark.style == "faint")]
        if isinstance(heat := self.chart.map, HeatMap):
            cell = heat.cell_at(*self.values)
            value = float(heat.values[cell]) if cell else np.nan
            return escape(f"{heat.scale.label}: {amount(value)}") if np.isfinite(value) else "", None
        if not marks or any(mark.ids is not None for mark in marks):
            return "", None
        if bars := [mark for mark in marks if isinstance(mark, Bars) and mark.horizontal and mark.label]:
            rows = [_row(mark, mark.x, int(self._offsets(mark)[1].argmin())) for mark in bars]
            return _table(_heading(self.y_scale, bars[0].y[self._offsets(bars[0])[1].argmin()]), rows), None
        first = marks[0]
        distances, vertical = self._offsets(first)
        if (np.diff(first.x) < 0).any():  # a path, not a curve over time
            distances, marks = np.hypot(distances, vertical), [first]
        x = float(first.x[nearest := int(distances.argmin())])
        rows = [
            _row(mark, mark.y, nearest if mark is first else int(np.abs(mark.x - x).argmin()))
            for mark in marks[:MAX_ROWS]
        ]
        return _table(_heading(self.x_scale, x), rows), x


def _heading(scale: Scale, value: float) -> str:
    if scale.categories:
        return scale.categories[min(max(round(value), 0), len(scale.categories) - 1)]
    return day_text(scale.start, value) if scale.start else f"{scale.label}: {number(value, 6)}"


def _row(mark: Mark, values: Array, index: int) -> str:
    text = amount(values[index])
    if isinstance(mark, ShadedBand):
        text = f"{amount(mark.base[index])} – {text}"
    swatch = f'<td style="color: {colour_of(mark).name()}">■ </td>'
    return f'<tr>{swatch}<td>{escape(mark.label)} </td><td align="right">{text}</td></tr>'


def _table(heading: str, rows: list[str]) -> str:
    return f'<b>{escape(heading)}</b><table style="white-space: pre">{"".join(rows)}</table>'
