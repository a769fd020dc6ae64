"""The regions on a map: a circle for each, sized by its people and coloured by a value."""

import math
from collections.abc import Callable
from functools import cache
from typing import Literal

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPainterPath, QPen, QPixmap, QTransform, QWheelEvent

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.data.geography.outlines import outlines
from episuite.models.compartments.resolution.strata import Strata

from ....widgets.basics import set_tooltip
from ....widgets.canvas import CENTRE, LEFT, RIGHT, Canvas, draw_text
from ....widgets.theme import Theme, with_opacity

# From pale to dark in one direction, so that it reads without its hues too.
_STOPS = np.array([(255, 240, 170), (253, 174, 70), (227, 74, 51), (150, 20, 90), (80, 20, 110)])
SHADES = [QColor(*(int(np.interp(k, np.linspace(0, 63, len(_STOPS)), part)) for part in _STOPS.T)) for k in range(64)]
KEY = 62


@cache
def _land(layer: Literal["world", "brazil"]) -> QPainterPath:
    path = QPainterPath()
    for ring in outlines(layer):
        path.addPath(pg.arrayToQPath(ring[:, 0], -ring[:, 1]))
    return path


class MapView(Canvas):
    picked = Signal(object)

    def __init__(self) -> None:
        super().__init__(_("Map"))
        self.strata: Strata | None = None
        self.selected: int | None = None
        self.shares: Array = np.zeros(0)
        """Of each region, along the colour scale; NaN for none."""
        self._caption, self._ticks = "", ["", ""]
        self._describe: Callable[[int], str] = str
        self._hovered: int | None = None
        self._zoom, self._shift = 1.0, QPointF()
        self._pressed: tuple[QPointF, QPointF] | None = None
        self._backdrop: tuple[object, QPixmap] | None = None
        self.setMouseTracking(True)
        set_tooltip(
            self, _("Click a region for its curves. The wheel zooms, a drag moves, and a double click shows it all.")
        )

    def show_regions(self, strata: Strata) -> None:
        assert strata.north is not None and strata.east is not None
        if self.strata is None or self.strata.regions != strata.regions:
            self.selected, self._hovered, self._zoom, self._shift = None, None, 1.0, QPointF()
        self.strata, self._people = strata, strata.size.sum(axis=0)
        self._spots = np.column_stack(
            [strata.east if strata.on_grid else (strata.east + 180) % 360 - 180, -strata.north]
        )
        self._order = np.argsort(-self._people).tolist()
        gaps = np.concatenate([np.diff(np.unique(axis)) for axis in self._spots.T])
        self._cell = float(gaps.min()) if len(gaps) else 1.0

    def show_values(self, shares: Array, caption: str, ticks: list[str], describe: Callable[[int], str]) -> None:
        self.shares, self._caption, self._ticks, self._describe = shares, caption, ticks, describe
        self.update()

    def _view(self) -> QTransform:
        assert self.strata is not None
        low, high = self._spots.min(axis=0), self._spots.max(axis=0)
        squeeze = 1 if self.strata.on_grid else max(0.2, math.cos(math.radians((low[1] + high[1]) / 2)))
        span = high - low + (1.5 * self._cell if self.strata.on_grid else 0.16 * (high - low).max() + 2)
        scale = self._zoom * min(self.width() / (span[0] * squeeze), (self.height() - KEY) / span[1])
        middle = QPointF(self.width() / 2, (self.height() - KEY) / 2) + self._shift
        x, y = (low + high) / 2
        return QTransform(scale * squeeze, 0, 0, scale, middle.x() - x * scale * squeeze, middle.y() - y * scale)

    def points(self) -> tuple[Array, Array]:
        """Each region's centre and radius, in pixels."""
        assert self.strata is not None
        view = self._view()
        centres = self._spots * (view.m11(), view.m22()) + (view.dx(), view.dy())
        if self.strata.on_grid:
            return centres, np.full(len(centres), self._cell * view.m22() / 2)
        largest = min(self.width(), self.height()) / 26 * math.sqrt(self._zoom)
        return centres, np.maximum(largest / 6, largest * np.sqrt(self._people / self._people.max()))

    def _draw_land(self, painter: QPainter, look: Theme) -> None:
        painter.save()
        painter.setTransform(self._view(), True)
        painter.setPen(QPen(with_opacity(look.muted, 0.45), 0))
        painter.setBrush(QColor(look.window))
        painter.drawPath(_land("world"))
        painter.drawPath(_land("brazil"))
        painter.restore()

    def _draw_backdrop(self, painter: QPainter, look: Theme) -> None:
        key = self._view(), self.size(), self.devicePixelRatioF()
        if self._backdrop is None or self._backdrop[0] != key:
            picture = QPixmap(self.size() * self.devicePixelRatioF())
            picture.setDevicePixelRatio(self.devicePixelRatioF())
            picture.fill(QColor(look.paper))
            with QPainter(picture) as own:
                own.setRenderHint(QPainter.RenderHint.Antialiasing)
                self._draw_land(own, look)
            self._backdrop = key, picture
        painter.drawPixmap(0, 0, self._backdrop[1])

    def draw(self, painter: QPainter, look: Theme) -> None:
        if self.strata is None or len(self.shares) != len(self._spots):
            return
        if not self.strata.on_grid:
            (self._draw_backdrop if painter.device() is self else self._draw_land)(painter, look)
        centres, radii = (values.tolist() for values in self.points())
        shades = np.where(np.isnan(self.shares), -1, np.clip(self.shares, 0, 1) * 63).astype(int).tolist()
        brushes = [*SHADES, with_opacity(look.muted, 0.3)]
        shape = painter.drawRect if self.strata.on_grid else painter.drawEllipse
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, not self.strata.on_grid)
        painter.setPen(QPen(with_opacity(look.paper if self.strata.on_grid else look.text, 0.35), 0))

        def mark(k: int) -> None:
            painter.setBrush(brushes[shades[k]])
            shape(QRectF(centres[k][0] - radii[k], centres[k][1] - radii[k], 2 * radii[k], 2 * radii[k]))

        for k in self._order:
            mark(k)
        for chosen in {self.selected, self._hovered}:
            if chosen is not None:
                painter.setPen(QPen(QColor(look.accent), 2.5))
                mark(chosen)
        self._draw_key(painter, look)

    def _draw_key(self, painter: QPainter, look: Theme) -> None:
        assert self.strata is not None
        top, width = self.height() - KEY, self.width() - 32
        painter.fillRect(QRectF(0, top, self.width(), KEY), QColor(look.paper))
        draw_text(painter, QRectF(16, top + 4, width, 20), self._caption, look.text)
        for k, shade in enumerate(SHADES):
            painter.fillRect(QRectF(16 + width * k / 64, top + 27, width / 64 + 1, 9), shade)
        for text, alignment in zip(self._ticks, (LEFT, CENTRE, RIGHT), strict=False):
            draw_text(painter, QRectF(16, top + 38, width, 20), text, look.muted, alignment)
        if (named := self.selected if self._hovered is None else self._hovered) is not None:
            text = f"{self.strata.regions[named]}: {self._describe(named)}"
            area = QRectF(6, 6, min(self.width() - 12, painter.fontMetrics().horizontalAdvance(text) + 12), 22)
            painter.fillRect(area, with_opacity(look.paper, 0.9))
            draw_text(painter, area, text, look.text)

    def _region_under(self, point: QPointF) -> int | None:
        if self.strata is None:
            return None
        centres, radii = self.points()
        distances = np.hypot(*(centres - (point.x(), point.y())).T)
        distances[distances > 1.4 * radii + 3] = np.inf
        return int(distances.argmin()) if np.isfinite(distances).any() else None

    def mousePressEvent(self, event: QMouseEvent, /) -> None:
        self._pressed = event.position(), self._shift

    def mouseMoveEvent(self, event: QMouseEvent, /) -> None:
        if self._pressed and (event.position() - self._pressed[0]).manhattanLength() > 4:
            self._shift = self._pressed[1] + event.position() - self._pressed[0]
        self._hovered = self._region_under(event.position())
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent, /) -> None:
        if self._pressed and self._shift == self._pressed[1]:
            self.picked.emit(self._region_under(event.position()))
        self._pressed = None

    def mouseDoubleClickEvent(self, _event: QMouseEvent, /) -> None:
        self._zoom, self._shift = 1.0, QPointF()
        self.update()

    def leaveEvent(self, _event: object, /) -> None:
        self._hovered = None
        self.update()

    def wheelEvent(self, event: QWheelEvent, /) -> None:
        zoom = min(60, max(0.5, self._zoom * 1.002 ** event.angleDelta().y()))
        pointer = event.position() - QPointF(self.width() / 2, (self.height() - KEY) / 2)
        self._zoom, self._shift = zoom, pointer + (self._shift - pointer) * (zoom / self._zoom)
        self.update()
