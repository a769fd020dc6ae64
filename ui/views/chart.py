"""A chart drawn live, with a legend that switches its lines and a cursor that reads them."""

import datetime
import math
from dataclasses import replace
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPen
from PySide6.QtWidgets import QLabel, QWidget

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.output.charts.chart import Chart, Line, date_ticks
from episuite.output.formatting import amount, day_text

from ..widgets import theme
from ..widgets.basics import column, panel, scaled_font
from ..widgets.canvas import LEFT, RIGHT, draw_text
from .legend import Legend

THICK_UP_TO = 8000
"""Points in all. Beyond this, wide pens take longer than a frame."""


class _Axis(pg.AxisItem):  # type: ignore[misc]
    start: datetime.date | None = None
    powers = False

    def boundingRect(self) -> QRectF:
        """With room for the labels at the very ends, which would be left out."""
        return QRectF(super().boundingRect()).adjusted(-12, -10, 12, 10)

    def tickValues(self, low: float, high: float, size: float) -> Any:
        if self.start:
            self._dates = dict(date_ticks(self.start, low, high, int(size // 75)))
            return [(1, list(self._dates))]
        if self.powers:
            step = max(1, math.ceil((high - low) * 24 / size))
            return [(1, list(range(math.ceil(low), math.floor(high) + 1, step)))]
        apart = (high - low) / max(3, size / (80 if self.orientation == "bottom" else 45))
        power = 10 ** math.floor(math.log10(apart))
        step = next(k * power for k in (1, 2, 5, 10) if k * power >= apart)
        return [(step, [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)])]

    def tickStrings(self, values: Any, _scale: float, _spacing: float) -> list[str]:
        return [self._dates.get(v, "") if self.start else number(10.0**v if self.powers else v, 8) for v in values]


class _Marks(pg.GraphicsWidget):  # type: ignore[misc]
    """Shaded spans and level lines, with their labels, drawn in pixels."""

    def __init__(self, view: "ChartView") -> None:
        super().__init__(view.box)
        self.view = view

    def boundingRect(self) -> QRectF:
        return QRectF(self.view.box.boundingRect())

    def paint(self, painter: QPainter, *_rest: object) -> None:
        chart, look, area = self.view.chart, theme.current(), self.boundingRect()
        if chart is None:
            return
        painter.setClipRect(area)
        painter.setFont(scaled_font(self.view.font(), 0.9))
        rows: dict[str, int] = {}
        for span in chart.spans:
            left, right = (self.view.box.mapFromView(QPointF(day, 0)).x() for day in (span.start, span.end))
            painter.fillRect(QRectF(left, 0, max(1, right - left), area.height()), theme.with_opacity(look.muted, 0.13))
            if span.label not in rows and right > 0:
                top, left = 16 * rows.setdefault(span.label, len(rows)), max(0, min(left, area.width() - 120))
                draw_text(painter, QRectF(left + 4, top + 2, area.width() - left - 4, 16), span.label, look.muted, LEFT)
        for level in chart.shown_levels:
            y = self.view.box.mapFromView(QPointF(0, float(self.view.up(np.array(level.value))))).y()
            if math.isfinite(y):
                painter.setPen(QPen(QColor(look.text), 1, Qt.PenStyle.DashLine))
                painter.drawLine(QPointF(0, y), QPointF(area.width(), y))
                draw_text(
                    painter, QRectF(0, y - 18 if y > 18 else y, area.width() - 6, 18), level.label, look.text, RIGHT
                )


class _Plot(pg.PlotWidget):  # type: ignore[misc]
    view: "ChartView"

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        self.view.read_at(event.position())

    def mouseDoubleClickEvent(self, _event: QMouseEvent) -> None:
        self.view.show_all()

    def leaveEvent(self, _event: QEvent) -> None:
        self.view.read_at(None)


class ChartView(QWidget):
    """The wheel zooms along the time axis, and a double click shows it all again."""

    range_moved = Signal(float, float)

    def __init__(self) -> None:
        super().__init__()
        look = theme.current()
        self.chart: Chart | None = None
        """As it is shown, with the lines that the user switched."""
        self._given: Chart | None = None
        self._axes = {side: _Axis(side, pen=look.line, textPen=look.muted) for side in ("left", "bottom")}
        self.plot = _Plot(background=look.paper, axisItems=self._axes, enableMenu=False)
        self.plot.view, self.box = self, self.plot.getPlotItem().getViewBox()
        self.plot.setAccessibleName(_("Chart"))
        self.plot.setMinimumSize(200, 130)
        self.plot.hideButtons()
        self.plot.showGrid(y=True, alpha=0.6)
        self.plot.getPlotItem().layout.setContentsMargins(0, 8, 20, 2)
        for axis in self._axes.values():
            axis.enableAutoSIPrefix(False)
            axis.setStyle(hideOverlappingLabels=False)
            axis.setZValue(-200)
        self.box.setMouseEnabled(x=True, y=False)
        self.box.disableAutoRange()
        self._marks, self._curves = _Marks(self), list[Any]()
        self._extras: list[Any] = []
        self.range: Any = None
        self._limits: tuple[object, ...] = ()
        self._marker, self._pointer = (self._rule(colour) for colour in (look.accent, look.muted))
        self.legend, self.reading = Legend(), QLabel(self.plot, textFormat=Qt.TextFormat.RichText)
        self.reading.setStyleSheet(f"background: {look.paper}; border: 1px solid {look.line}; padding: 3px")
        self.reading.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.reading.hide()
        self.legend.switched.connect(self._draw)
        self.setLayout(column(panel(column((self.plot, 1), self.legend, margin=6, spacing=0), "paper")))

    def _rule(self, colour: str) -> Any:
        rule = pg.InfiniteLine(pen=colour)
        rule.hide()
        self.box.addItem(rule, ignoreBounds=True)
        return rule

    def up(self, values: Array) -> Array:
        if not (self.chart and self.chart.logarithmic):
            return values
        return np.log10(np.maximum(values, self.chart.y_limits()[0] / 10))

    def show_chart(self, chart: Chart) -> None:
        self._given = chart
        self.legend.show_lines(chart.lines)
        self._draw()

    def mark(self, x: float | None) -> None:
        self._marker.setVisible(x is not None)
        self._marker.setValue(x or 0)

    def show_range(self, ends: tuple[float, float] | None) -> None:
        """A stretch of the time axis whose ends can be dragged."""
        if ends and self.range is None:
            accent = theme.current().accent
            pens = {"pen": pg.mkPen(accent, width=3), "hoverPen": pg.mkPen(accent, width=6)}
            self.range = pg.LinearRegionItem(
                brush=theme.with_opacity(accent, 0.04), hoverBrush=theme.with_opacity(accent, 0.09), **pens
            )
            self.range.setZValue(-2)
            for line in self.range.lines:
                line.addMarker("<|>", 0.5, 9)
                line.setCursor(Qt.CursorShape.SizeHorCursor)
            self.range.sigRegionChangeFinished.connect(self._report_range)
            self.box.addItem(self.range, ignoreBounds=True)
        if self.range is not None and not any(part.moving for part in (self.range, *self.range.lines)):
            self.range.setVisible(ends is not None)
            with QSignalBlocker(self.range):
                self.range.setRegion(ends or (0, 1))

    def _report_range(self) -> None:
        self.range_moved.emit(*map(float, self.range.getRegion()))

    def show_all(self) -> None:
        if self.chart:
            self.box.setXRange(*self.chart.x_limits(), padding=0.002)

    def _draw(self) -> None:
        assert self._given is not None
        lines = tuple(replace(line, shown=self.legend.is_shown(line.key)) for line in self._given.lines)
        chart = self.chart = replace(self._given, lines=lines)
        low, high = chart.y_limits()
        floor, lines_shown = low / 10, chart.shown_lines

        def up(values: Array) -> Array:
            return np.log10(np.maximum(values, floor)) if chart.logarithmic else values

        for item in self._extras:
            self.box.removeItem(item)
        self._extras = [item for line in lines_shown for item in _fills(line, up, float(up(np.array(low))))]
        for item in self._extras:
            self.box.addItem(item, ignoreBounds=True)
        drawn = [line for line in lines_shown if line.style not in ("bars", "points")]
        while len(self._curves) < len(drawn):
            self._curves.append(pg.PlotCurveItem())
            self.box.addItem(self._curves[-1], ignoreBounds=True)
        thick = sum(len(line.x) for line in drawn) <= THICK_UP_TO
        for position, item in enumerate(self._curves):
            item.setVisible(position < len(drawn))
            if position < len(drawn):
                line = drawn[position]
                x, y = _thinned(line.x, up(line.y)) if chart.x_range else (line.x, up(line.y))
                item.setData(x, y, pen=_pen(line, thick), antialias=True, connect="finite")
        self._frame(chart, *up(np.array([low, high])))

    def _frame(self, chart: Chart, low: float, high: float) -> None:
        limits = chart.x_limits(), chart.x_label, chart.y_label, chart.start, chart.logarithmic
        if limits != self._limits:
            self._limits, (first, last) = limits, limits[0]
            least = (last - first) / 500
            self._axes["bottom"].start, self._axes["left"].powers = chart.start, chart.logarithmic
            for axis, text in zip(self._axes.values(), (chart.y_label, chart.x_label), strict=True):
                if axis.labelText != escape(text):
                    axis.setLabel(escape(text), color=theme.current().muted)
                axis.picture = None
            self.box.setLimits(xMin=first - least, xMax=last + least, minXRange=least)
            self.show_all()
        self.box.setYRange(low, high, padding=0.004)
        ticks = self._axes["left"].tickStrings(self._axes["left"].tickValues(low, high, 300)[0][1], 1, 1)
        width = 34 + self.fontMetrics().horizontalAdvance("0" * max(map(len, ["000", *ticks])))
        if width != self._axes["left"].fixedWidth:
            self._axes["left"].setWidth(width)
        self._marks.update()

    def read_at(self, position: QPointF | None) -> None:
        chart, point = self.chart, position and self.plot.mapToScene(position.toPoint())
        lines = [line for line in chart.shown_lines if line.style != "faint"] if chart else []
        inside = bool(lines and point and self.box.sceneBoundingRect().contains(point))
        self.reading.setVisible(inside)
        self._pointer.setVisible(inside)
        if not (inside and chart and position):
            return
        under, first = self.box.mapSceneToView(point), lines[0]
        gaps = np.abs(first.x - under.x()) / self.box.viewPixelSize()[0]
        if (np.diff(first.x) < 0).any():  # a path, not a curve over time
            gaps, lines = np.hypot(gaps, (self.up(first.y) - under.y()) / self.box.viewPixelSize()[1]), [first]
        nearest = int(np.nan_to_num(gaps, nan=np.inf).argmin())
        x = float(first.x[nearest])
        values = [line.y[nearest if line is first else np.abs(line.x - x).argmin()] for line in lines[:20]]
        rows = "".join(
            f'<tr><td style="color: {line.colour}">■ </td><td>{escape(line.label)} </td>'
            f'<td align="right">{amount(value)}</td></tr>'
            for line, value in zip(lines, values, strict=False)
        )
        heading = day_text(chart.start, x) if chart.start else f"{chart.x_label}: {number(x, 6)}"
        self._pointer.setValue(x)
        self.reading.setText(f'<b>{escape(heading)}</b><table style="white-space: pre">{rows}</table>')
        self.reading.adjustSize()
        fits = position.x() + self.reading.width() + 20 < self.plot.width()
        self.reading.move(int(position.x() + (14 if fits else -14 - self.reading.width())), 12)


def _pen(line: Line, thick: bool) -> QPen:
    faint = line.style == "faint"
    pen: QPen = pg.mkPen(theme.with_opacity(line.colour, 0.6 if faint else 1), width=2 if thick and not faint else 1)
    if line.style == "dashed":
        pen.setStyle(Qt.PenStyle.DashLine)
    return pen


def _fills(line: Line, up: Any, bottom: float) -> list[Any]:
    items = []
    for low, high in line.bands:
        (x, above), (back, below) = _thinned(line.x, up(high)), _thinned(line.x, up(low))
        outline = pg.arrayToQPath(np.append(x, back[::-1]), np.nan_to_num(np.append(above, below[::-1])))
        items.append(pg.QtWidgets.QGraphicsPathItem(outline))
        items[-1].setPen(QPen(Qt.PenStyle.NoPen))
        items[-1].setBrush(theme.with_opacity(line.colour, 0.2))
        items[-1].setZValue(-1)
    if line.style == "bars":
        items.append(
            pg.BarGraphItem(
                x=line.x,
                y0=bottom,
                y1=up(line.y),
                width=0.9 * line.spacing,
                pen=(0, 0, 0, 0),
                brush=theme.with_opacity(line.colour, 0.75),
            )
        )
    if line.style == "points":
        items.append(pg.ScatterPlotItem(line.x, up(line.y), pen=None, brush=line.colour, size=8))
    return items


def _thinned(x: Array, y: Array, most: int = 1000) -> tuple[Array, Array]:
    """The lowest and the highest point of each stretch, so that no peak is lost."""
    if (width := len(x) // most) < 3:
        return x, y
    blocks = y[: len(y) // width * width].reshape(-1, width)
    starts = np.arange(len(blocks)) * width
    kept = np.unique(np.concatenate([[0, len(x) - 1], starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1)]))
    return x[kept], y[kept]
