"""Each kind of mark on screen, as pyqtgraph items."""

import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsPathItem

from episuite.core.arrays import Array
from episuite.output.charts.chart import Chart
from episuite.output.charts.maps import HeatMap
from episuite.output.charts.marks import Bars, Line, Mark, Points, ShadedBand
from episuite.output.charts.scales import Scale

from ...widgets import theme

MAX_THICK_POINTS = 8000
"""In all the lines. Beyond this, wide pens take longer than a frame."""


class MarkItems:
    """The items of one view box. Curves are reused, since they are redrawn for each move of a slider."""

    def __init__(self, box: Any) -> None:
        self._box, self._curves, self._others = box, list[Any](), list[Any]()

    def draw(self, chart: Chart, x: Scale, y: Scale) -> None:
        for item in self._others:
            self._box.removeItem(item)
        layers = list(enumerate(chart.layers))
        lines = [(depth, mark) for depth, mark in layers if isinstance(mark, Line)]
        others = [(depth, _item(mark, x, y)) for depth, mark in layers if not isinstance(mark, Line)]
        if isinstance(chart.map, HeatMap):
            others.append((-3, _heat_item(chart.map, x, y)))
        self._others = [item for _depth, item in others]
        for depth, item in others:
            item.setZValue(depth)
            self._box.addItem(item, ignoreBounds=True)
        while len(self._curves) < len(lines):
            self._curves.append(pg.PlotCurveItem())
            self._box.addItem(self._curves[-1], ignoreBounds=True)
        for position, curve in enumerate(self._curves):
            curve.setVisible(position < len(lines))
        thick = sum(len(line.x) for _depth, line in lines) <= MAX_THICK_POINTS
        for curve, (depth, line) in zip(self._curves, lines, strict=False):
            points = x.transform(line.x), y.transform(line.y)
            points = _decimate(*points) if chart.x_range else points
            curve.setData(*points, pen=_pen(line, thick), antialias=True, connect="finite")
            curve.setZValue(depth)


def colour_of(mark: Mark, opacity: float = 1) -> QColor:
    return theme.with_opacity(mark.colour or theme.current().text, opacity)


def brush_of(mark: ShadedBand | Bars) -> QBrush:
    hatched = isinstance(mark, Bars) and mark.hatched
    return QBrush(colour_of(mark, mark.opacity), Qt.BrushStyle.BDiagPattern if hatched else Qt.BrushStyle.SolidPattern)


def _pen(line: Line, thick: bool) -> QPen:
    faint = line.style == "faint"
    pen: QPen = pg.mkPen(colour_of(line, 0.6 if faint else 1), width=2 if thick and not faint else 1)
    if line.style == "dashed":
        pen.setStyle(Qt.PenStyle.DashLine)
    return pen


def _item(mark: Mark, x: Scale, y: Scale) -> Any:
    match mark:
        case ShadedBand():
            return _band_item(mark, x, y)
        case Bars():
            x0, y0, x1, y1 = map(Scale.transform, (x, y, x, y), mark.rectangles())
            pen = colour_of(mark, mark.opacity if mark.hatched else 0)
            return pg.BarGraphItem(x0=x0, y0=y0, x1=x1, y1=y1, pen=pen, brush=brush_of(mark))
        case Points():
            finite = np.isfinite(mark.x) & np.isfinite(mark.y)
            style: dict[str, Any] = {"pen": None, "brush": colour_of(mark)}
            if mark.colour_by:  # outlined, since one end of a ramp is close to the background
                style["pen"] = pg.mkPen(theme.with_opacity(theme.current().muted, 0.5), width=0.7)
                colours, indices = mark.colour_indices()
                brushes = list(map(pg.mkBrush, colours))
                style["brush"] = [brushes[index] for index in indices[finite].tolist()]
            return pg.ScatterPlotItem(x.transform(mark.x[finite]), y.transform(mark.y[finite]), size=mark.size, **style)
    raise TypeError(mark)


def _band_item(band: ShadedBand, x: Scale, y: Scale) -> QGraphicsPathItem:
    """A closed outline for each stretch between gaps."""
    xs, tops, bases = x.transform(band.x), y.transform(band.y), y.transform(band.base)
    edges = np.flatnonzero(np.diff(np.isfinite(xs + tops + bases), prepend=False, append=False))
    path = QPainterPath()
    for stretch in map(slice, edges[::2], edges[1::2]):
        (out, above), (back, below) = _decimate(xs[stretch], tops[stretch]), _decimate(xs[stretch], bases[stretch])
        path.addPath(pg.arrayToQPath(np.append(out, back[::-1]), np.append(above, below[::-1])))
    item = QGraphicsPathItem(path)
    item.setPen(QPen(Qt.PenStyle.NoPen))
    item.setBrush(brush_of(band))
    return item


def _heat_item(heat: HeatMap, x: Scale, y: Scale) -> Any:
    """An image. Cells of unequal sizes are resampled to a fine grid."""

    def pixel_cells(edges: Array) -> np.ndarray:
        widths, count = np.diff(edges), len(edges) - 1
        count *= 1 if np.allclose(widths, widths[0], atol=0) else math.ceil(1000 / count)
        centres: Array = np.linspace(edges[0], edges[-1], 2 * count + 1)[1::2]
        return np.searchsorted(edges, centres) - 1

    xs, ys = x.transform(heat.x_edges), y.transform(heat.y_edges)
    table = np.frombuffer(bytes.fromhex("".join(f"{colour[1:]}FF" for colour in heat.scale.ramp) + "0" * 8), np.uint8)
    indices = heat.scale.colour_indices(heat.values).astype(np.uint8)[pixel_cells(ys)][:, pixel_cells(xs)]
    lut = np.take(table.reshape(-1, 4), range(256), axis=0, mode="clip")  # 255, a missing value, is transparent
    rect = QRectF(xs[0], ys[0], xs[-1] - xs[0], ys[-1] - ys[0])
    return pg.ImageItem(indices, axisOrder="row-major", lut=lut, levels=None, autoLevels=False, rect=rect)


def _decimate(x: Array, y: Array, max_blocks: int = 1000) -> tuple[Array, Array]:
    """Min-max decimation: the lowest and the highest point of each block, so that no peak is lost."""
    if (width := len(x) // max_blocks) < 3:
        return x, y
    blocks = y[: len(y) // width * width].reshape(-1, width)
    starts = np.arange(len(blocks)) * width
    kept = np.unique(np.concatenate([[0, len(x) - 1], starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1)]))
    return x[kept], y[kept]
