"""A chart drawn live, with a legend that switches its marks and a pointer that reads and picks them."""

from collections.abc import Callable
from dataclasses import replace
from html import escape
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QLabel, QWidget

from episuite.core.i18n import _
from episuite.output.charts.chart import Chart
from episuite.output.charts.maps import RegionMap

from ...widgets import theme
from ...widgets.basics import column, panel
from .axes import Annotations, ColourBar, ScaleAxis
from .items import MarkItems
from .legend import Legend
from .pointer import Pointer
from .region_map import RegionMapView

IN_FRONT = 1e6


class _PlotWidget(pg.PlotWidget):  # type: ignore[misc]
    view: "ChartView"
    _pressed = QPointF()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        self._pressed = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        self.view.read_at(event.position())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        if event.button() == Qt.MouseButton.LeftButton and (event.position() - self._pressed).manhattanLength() <= 4:
            self.view.pick_at(event.position())

    def mouseDoubleClickEvent(self, _event: QMouseEvent) -> None:
        self._pressed = QPointF()
        self.view.show_all()

    def leaveEvent(self, _event: QEvent) -> None:
        self.view.read_at(None)


class ChartView(QWidget):
    """The wheel zooms along the x axis, and a double click shows it all again."""

    range_moved = Signal(float, float)
    picked = Signal(int)
    """The id of the point or cell that was clicked."""

    def __init__(self, describe: Callable[[int], str] = str) -> None:
        """`describe` gives the text for an id under the pointer."""
        super().__init__()
        look = theme.current()
        self.chart: Chart | None = None
        """As it is shown, with the marks that the user switched."""
        self.regions: RegionMapView | None = None
        self.range: Any = None
        self._source: Chart | None = None
        self._describe, self._x_axis, self._y_axis = describe, ScaleAxis("bottom"), ScaleAxis("left")
        axes = {"bottom": self._x_axis, "left": self._y_axis}
        self.plot = _PlotWidget(background=look.paper, axisItems=axes, enableMenu=False)
        self.plot.view, self.box = self, self.plot.getPlotItem().getViewBox()
        self.plot.setAccessibleName(_("Chart"))
        self.plot.setMinimumSize(200, 130)
        self.plot.hideButtons()
        self.plot.showGrid(y=True, alpha=0.6)
        self.plot.getPlotItem().layout.setContentsMargins(0, 8, 20, 2)
        self.plot.sigDeviceRangeChanged.connect(self._y_axis.fit_width)
        for axis in axes.values():
            axis.setZValue(-200)
        self.box.setMouseEnabled(x=True, y=False)
        self.box.disableAutoRange()
        self._items, self._annotations, self._colour_bar = MarkItems(self.box), Annotations(self.box), ColourBar()
        self.plot.getPlotItem().layout.addItem(self._colour_bar, 2, 3)
        self._marker, self._cursor = (self._vertical_line(colour) for colour in (look.accent, look.muted))
        self.legend, self.readout = Legend(), QLabel(self.plot, textFormat=Qt.TextFormat.RichText)
        self.readout.setStyleSheet(f"background: {look.paper}; border: 1px solid {look.line}; padding: 3px")
        self.readout.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.readout.hide()
        self.legend.toggled.connect(self._draw)
        self._column = column((self.plot, 1), self.legend, margin=6, spacing=0)
        self.setLayout(column(panel(self._column, "paper")))

    def _vertical_line(self, colour: str) -> Any:
        line = pg.InfiniteLine(pen=colour)
        line.hide()
        line.setZValue(IN_FRONT)
        self.box.addItem(line, ignoreBounds=True)
        return line

    def show_chart(self, chart: Chart) -> None:
        self._source = chart
        self.legend.set_marks(chart.marks)
        self._draw()
        if isinstance(chart.map, RegionMap):
            if self.regions is None:
                self.regions = RegionMapView()
                self._column.insertWidget(0, self.regions, 1)
            self.regions.show_map(chart.map)
        if self.regions:
            self.regions.setVisible(isinstance(chart.map, RegionMap))
            self.plot.setHidden(isinstance(chart.map, RegionMap))

    def _draw(self) -> None:
        assert self._source is not None
        marks = tuple(replace(mark, shown=self.legend.is_shown(mark)) for mark in self._source.marks)
        first, chart = self.chart is None, replace(self._source, marks=marks)
        self.chart, x, y = chart, chart.x_scale(), chart.y_scale()
        self._items.draw(chart, x, y)
        self._annotations.annotate(chart.spans, chart.shown_levels, x, y)
        self._colour_bar.set_scale(chart.colour_scale)
        # Curves over time need only horizontal grid lines.
        self.plot.showGrid(x=bool(chart.y_range or chart.y_categories))
        if first or x != self._x_axis.chart_scale or y.label != self._y_axis.chart_scale.label:
            self._x_axis.set_scale(x)
            low, high = x.ends
            min_range = (high - low) / 500
            self.box.setLimits(xMin=low - min_range, xMax=high + min_range, minXRange=min_range)
            self.show_all()
        if first or y != self._y_axis.chart_scale:
            self._y_axis.set_scale(y)
            self.box.setYRange(*y.ends, padding=0.004)
        self.box.prepareForPaint()  # left until the paint, the new transform would ask for a second one

    def show_all(self) -> None:
        self.box.setXRange(*self._x_axis.chart_scale.ends, padding=0.002)

    def mark(self, x: float | None) -> None:
        """A vertical line, such as at the day that a map shows."""
        self._marker.setVisible(x is not None)
        self._marker.setValue(x or 0)

    def show_range(self, ends: tuple[float, float] | None) -> None:
        """A stretch of the x axis whose ends can be dragged."""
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

    def position_of(self, x: float, y: float) -> QPointF:
        """Where a point of the data is, in the pixels of `plot`."""
        point = QPointF(float(self._x_axis.chart_scale.transform(x)), float(self._y_axis.chart_scale.transform(y)))
        return QPointF(self.plot.mapFromScene(self.box.mapViewToScene(point)))

    def _pointer_at(self, position: QPointF | None) -> Pointer | None:
        """None outside the axes."""
        if position is None or self.chart is None:
            return None
        if not self.box.sceneBoundingRect().contains(point := self.plot.mapToScene(position.toPoint())):
            return None
        under, scales = self.box.mapSceneToView(point), (self._x_axis.chart_scale, self._y_axis.chart_scale)
        return Pointer(self.chart, *scales, (under.x(), under.y()), self.box.viewPixelSize())

    def pick_at(self, position: QPointF) -> None:
        if (pointer := self._pointer_at(position)) and (picked := pointer.picked()) is not None:
            self.read_at(None)
            self.picked.emit(picked)

    def read_at(self, position: QPointF | None) -> None:
        text, x, picked = "", None, None
        if pointer := self._pointer_at(position):
            picked = pointer.picked()
            if picked is None:
                text, x = pointer.readout()
            else:
                text = escape(self._describe(picked)).replace("\n", "<br>")
        self.plot.setCursor(Qt.CursorShape.ArrowCursor if picked is None else Qt.CursorShape.PointingHandCursor)
        self._cursor.setVisible(x is not None)
        self._cursor.setValue(float(self._x_axis.chart_scale.transform(x or 0)))
        self.readout.setVisible(bool(text))
        if text and position:
            self.readout.setText(text)
            self.readout.adjustSize()
            fits = position.x() + self.readout.width() + 20 < self.plot.width()
            left = max(0, position.x() + (14 if fits else -14 - self.readout.width()))
            top = 12 if x is not None else min(position.y() + 14, self.plot.height() - self.readout.height())
            self.readout.move(int(left), int(top))
