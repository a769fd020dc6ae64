"""Regions on outlines, on screen. It paints them itself, so that a map can be replayed at 60 frames a second."""

import math
from collections.abc import Callable, Iterable
from functools import cache
from typing import Literal

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPainterPath, QPen, QPixmap, QTransform, QWheelEvent

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.data.geography.outlines import outlines
from episuite.output.charts.maps import RegionMap, Regions
from episuite.output.charts.scales import Scale
from episuite.output.formatting import amount

from ...widgets.canvas import Canvas, draw_text
from ...widgets.theme import Theme, with_opacity

COLOUR_BAR_HEIGHT = 62


def _path(rings: Iterable[Array]) -> QPainterPath:
    path = QPainterPath()
    for ring in rings:
        path.addPath(pg.arrayToQPath(ring[:, 0], ring[:, 1]))
    return path


@cache
def _land(layer: Literal["world", "brazil"]) -> QPainterPath:
    return _path(outlines(layer))


@cache
def _colours(ramp: tuple[str, ...]) -> list[QColor]:
    return list(map(QColor, ramp))


class RegionMapView(Canvas):
    """The wheel zooms, a drag moves, and a double click shows it all."""

    picked = Signal(object)
    """The position of a region, or None."""

    def __init__(self) -> None:
        super().__init__(_("Map"))
        self.map: RegionMap | None = None
        self.selected: int | None = None
        self._describe: Callable[[int], str] | None = None
        self._shapes: list[QPainterPath] = []
        self._hovered: int | None = None
        self._zoom, self._shift = 1.0, QPointF()
        self._pressed: tuple[QPointF, QPointF] | None = None
        self._backdrop: tuple[object, QPixmap] | None = None
        self.setMouseTracking(True)

    def show_map(self, region_map: RegionMap, describe: Callable[[int], str] | None = None) -> None:
        """`describe` gives a region's value as text."""
        regions = region_map.regions
        if self.map and self._regions.names != regions.names:
            self.selected, self._hovered, self._zoom, self._shift = None, None, 1.0, QPointF()
        if self.map is None or self._regions is not regions:
            self._shapes = list(map(_path, regions.shapes))
        self.map, self._describe = region_map, describe
        self.update()

    @property
    def _regions(self) -> Regions:
        assert self.map is not None
        return self.map.regions

    def _transform(self) -> QTransform:
        (low, high), aspect, height = self._regions.bounds, self._regions.aspect, self.height() - COLOUR_BAR_HEIGHT
        (x, y), (x_span, y_span) = (low + high) / 2, high - low
        scale = self._zoom * min(self.width() / (x_span * aspect), height / y_span)
        middle = QPointF(self.width() / 2, height / 2) + self._shift
        return QTransform(scale * aspect, 0, 0, -scale, middle.x() - x * scale * aspect, middle.y() + y * scale)

    def points(self) -> tuple[Array, Array]:
        """The centre and the radius of each region's circle, in pixels."""
        view, largest = self._transform(), min(self.width(), self.height()) / 26 * math.sqrt(self._zoom)
        return self._regions.centres * (view.m11(), view.m22()) + (view.dx(), view.dy()), largest * self._regions.radii

    def _draw_land(self, painter: QPainter, look: Theme) -> None:
        painter.save()
        painter.setTransform(self._transform(), True)
        painter.setPen(QPen(with_opacity(look.muted, 0.45), 0))
        painter.setBrush(QColor(look.window))
        for layer in self._regions.outlines:
            painter.drawPath(_land(layer))
        painter.restore()

    def _draw_cached_land(self, painter: QPainter, look: Theme) -> None:
        key = self._transform(), self.size(), self.devicePixelRatioF(), self._regions.outlines
        if self._backdrop is None or self._backdrop[0] != key:
            pixmap = QPixmap(self.size() * self.devicePixelRatioF())
            pixmap.setDevicePixelRatio(self.devicePixelRatioF())
            pixmap.fill(QColor(look.paper))
            with QPainter(pixmap) as backdrop:
                backdrop.setRenderHint(QPainter.RenderHint.Antialiasing)
                self._draw_land(backdrop, look)
            self._backdrop = key, pixmap
        painter.drawPixmap(0, 0, self._backdrop[1])

    def draw(self, painter: QPainter, look: Theme) -> None:
        if (region_map := self.map) is None:
            return
        regions, scale = region_map.regions, region_map.scale
        if regions.outlines:
            (self._draw_cached_land if painter.device() is self else self._draw_land)(painter, look)
        centres, radii = self.points()
        circles = np.column_stack([centres - radii[:, None], 2 * radii, 2 * radii]).tolist()
        colours = [*_colours(scale.ramp), with_opacity(look.muted, 0.3)]
        indices = scale.colour_indices(region_map.values).tolist()

        def draw_regions(chosen: Iterable[int], colour: QColor, width: float) -> None:
            pen = QPen(colour, width)
            pen.setCosmetic(bool(self._shapes) or not width)
            painter.setPen(pen)
            for k in chosen:
                painter.setBrush(colours[indices[k]])
                painter.drawPath(self._shapes[k]) if self._shapes else painter.drawEllipse(QRectF(*circles[k]))

        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, bool(regions.outlines))
        if self._shapes:
            painter.setTransform(self._transform(), True)
        draw_regions(regions.drawing_order, with_opacity(look.paper if self._shapes else look.text, 0.35), 0)
        draw_regions({k for k in (self.selected, self._hovered) if k is not None}, QColor(look.accent), 2.5)
        painter.restore()
        self._draw_colour_bar(painter, look, scale)
        if (named := self.selected if self._hovered is None else self._hovered) is not None:
            value = self._describe(named) if self._describe else amount(region_map.values[named])
            text = f"{regions.names[named]}: {value}"
            area = QRectF(6, 6, min(self.width() - 12, painter.fontMetrics().horizontalAdvance(text) + 12), 22)
            painter.fillRect(area, with_opacity(look.paper, 0.9))
            draw_text(painter, area, text, look.text)

    def _draw_colour_bar(self, painter: QPainter, look: Theme, scale: Scale) -> None:
        top, width = self.height() - COLOUR_BAR_HEIGHT, self.width() - 32
        painter.fillRect(QRectF(0, top, self.width(), COLOUR_BAR_HEIGHT), QColor(look.paper))
        draw_text(painter, QRectF(16, top + 4, width, 20), scale.label, look.text)
        step = width / len(scale.ramp)
        for k, colour in enumerate(_colours(scale.ramp)):
            painter.fillRect(QRectF(16 + k * step, top + 27, step + 1, 9), colour)
        for value, text in scale.ticks(max(2, width / 90)):
            # A label slides from left-aligned at the low end to right-aligned at the high end.
            room = painter.fontMetrics().horizontalAdvance(text) + 2
            left = 16 + float(scale.normalise(value)) * (width - room)
            draw_text(painter, QRectF(left, top + 38, room, 20), text, look.muted)

    def _region_at(self, position: QPointF) -> int | None:
        if self.map is None:
            return None
        if self._shapes:
            point = self._transform().inverted()[0].map(position)
            return next((k for k, shape in enumerate(self._shapes) if shape.contains(point)), None)
        centres, radii = self.points()
        distances = np.hypot(*(centres - (position.x(), position.y())).T)
        distances[distances > 1.4 * radii + 3] = np.inf
        return int(distances.argmin()) if np.isfinite(distances).any() else None

    def mousePressEvent(self, event: QMouseEvent, /) -> None:
        self._pressed = event.position(), self._shift

    def mouseMoveEvent(self, event: QMouseEvent, /) -> None:
        if self._pressed and (event.position() - self._pressed[0]).manhattanLength() > 4:
            self._shift = self._pressed[1] + event.position() - self._pressed[0]
        self._hovered = self._region_at(event.position())
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent, /) -> None:
        if self._pressed and self._shift == self._pressed[1]:
            self.picked.emit(self._region_at(event.position()))
        self._pressed = None

    def mouseDoubleClickEvent(self, _event: QMouseEvent, /) -> None:
        self._zoom, self._shift = 1.0, QPointF()
        self.update()

    def leaveEvent(self, _event: object, /) -> None:
        self._hovered = None
        self.update()

    def wheelEvent(self, event: QWheelEvent, /) -> None:
        zoom = min(60, max(0.5, self._zoom * 1.002 ** event.angleDelta().y()))
        pointer = event.position() - QPointF(self.width() / 2, (self.height() - COLOUR_BAR_HEIGHT) / 2)
        self._zoom, self._shift = zoom, pointer + (self._shift - pointer) * (zoom / self._zoom)
        self.update()
