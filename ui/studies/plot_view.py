"""A study's picture, whose points can be read and clicked."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPen, QPolygonF
from PySide6.QtWidgets import QToolTip

from episuite.core.i18n import _
from episuite.studies.plot import RAMP, Mark, Plot

from ..widgets.basics import set_tooltip
from ..widgets.canvas import LEFT, RIGHT, Canvas, draw_notice, draw_text
from ..widgets.theme import Theme, with_opacity

REACH = 14
"""In pixels, from a point to a click that means it."""


def _stroke(painter: QPainter, mark: Mark, points: list[QPointF], look: Theme) -> None:
    pen = QPen(QColor(mark.colour or look.text), mark.size or 2, c=Qt.PenCapStyle.RoundCap)
    if mark.dashed:
        pen.setStyle(Qt.PenStyle.DashLine)
    # Round dots cost ten times as much, and small ones look the same square.
    if 0 < mark.size < 5:
        pen.setCapStyle(Qt.PenCapStyle.SquareCap)
        pen.setWidthF(mark.size - 1)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, not 0 < mark.size < 5)
    painter.setPen(pen)
    painter.drawPoints(QPolygonF(points)) if mark.size else painter.drawPolyline(QPolygonF(points))


def _upright(painter: QPainter, left: float, area: QRectF, text: str, look: Theme) -> None:
    painter.save()
    painter.rotate(-90)
    draw_text(painter, QRectF(-area.bottom(), left, area.height(), painter.fontMetrics().height()), text, look.muted)
    painter.restore()


class PlotView(Canvas):
    chosen = Signal(int)

    def __init__(self, describe: Callable[[int], str]) -> None:
        super().__init__(_("Chart of the study"))
        self.plot: Plot | None = None
        self.message, self._describe = "", describe
        self.setMouseTracking(True)

    def show_plot(self, plot: Plot | None, message: str = "") -> None:
        self.plot, self.message = plot, message
        self.update()

    def _legend(self, plot: Plot) -> list[tuple[float, int]]:
        """Where each entry starts, and on which line."""
        places, left, line = [], 16.0, 0
        for text, _mark in plot.legend:
            width = self.fontMetrics().horizontalAdvance(text) + 48
            if left > 16 and left + width > self.width():
                left, line = 16, line + 1
            places.append((left, line))
            left += width
        return places

    def area(self, plot: Plot) -> QRectF:
        metrics, legend = self.fontMetrics(), self._legend(plot)

        def widest(ticks: list[tuple[float, str]]) -> float:
            return min(self.width() / 3, max((metrics.horizontalAdvance(text) for _at, text in ticks), default=0))

        line, rows = metrics.height(), legend[-1][1] + 1 if legend else 0
        right = widest(plot.colour.ticks()) + 4.2 * line if plot.colour else 2 * line
        return QRectF(self.rect()).adjusted(
            widest(plot.y.ticks()) + 2.4 * line, line, -right, -(3.2 + 1.2 * rows) * line
        )

    def point(self, x: float, y: float) -> QPointF:
        assert self.plot is not None
        area = self.area(self.plot)
        return QPointF(area.left() + x * area.width(), area.bottom() - y * area.height())

    def draw(self, painter: QPainter, look: Theme) -> None:
        if (plot := self.plot) is None:
            draw_notice(painter, QRectF(self.rect()), self.message, look)
            return
        area, line = self.area(plot), painter.fontMetrics().height()
        left, bottom, width, height = area.left(), area.bottom(), area.width(), area.height()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        self._axes(painter, plot, area, look)
        for box in plot.boxes:
            corner = QPointF(round(left + box.left * width), round(bottom - box.top * height))
            opposite = QPointF(round(left + box.right * width), round(bottom - box.bottom * height))
            painter.fillRect(QRectF(corner, opposite), QColor(box.colour))
        for mark in plot.marks:
            known = np.isfinite(mark.x + mark.y)
            across, up = (left + mark.x[known] * width).tolist(), (bottom - mark.y[known] * height).tolist()
            _stroke(painter, mark, list(map(QPointF, across, up)), look)
        for (text, mark), (start, row) in zip(plot.legend, self._legend(plot), strict=True):
            middle = bottom + (3.5 + 1.2 * row) * line
            sample = [start + 10] if mark.size else [start, start + 20]
            _stroke(painter, mark, [QPointF(x, middle) for x in sample], look)
            draw_text(
                painter, QRectF(start + 26, middle - line / 2, self.width() - start - 26, line), text, look.text, LEFT
            )

    def _axes(self, painter: QPainter, plot: Plot, area: QRectF, look: Theme) -> None:
        line, ticks = painter.fontMetrics().height(), plot.x.ticks(max(2, int(area.width() / 80)))
        for at, text in ticks:
            x, room = area.left() + at * area.width(), max(60, area.width() / len(ticks))
            painter.fillRect(QRectF(round(x), area.top(), 1, area.height() + 3), with_opacity(look.line, 0.6))
            draw_text(painter, QRectF(x - room / 2, area.bottom() + 4, room, line), text, look.muted)
        for at, text in plot.y.ticks():
            y = area.bottom() - at * area.height()
            painter.fillRect(QRectF(area.left() - 3, round(y), area.width() + 3, 1), with_opacity(look.line, 0.6))
            draw_text(painter, QRectF(line, y - line / 2, area.left() - line - 6, line), text, look.muted, RIGHT)
        draw_text(
            painter, QRectF(area.left(), area.bottom() + 1.5 * line, area.width(), line), plot.x.label, look.muted
        )
        _upright(painter, 6, area, plot.y.label, look)
        if plot.colour:
            start, step = area.right() + line, area.height() / len(RAMP)
            for level, colour in enumerate(RAMP, 1):
                painter.fillRect(QRectF(start, area.bottom() - level * step, 0.8 * line, step + 1), QColor(colour))
            for at, text in plot.colour.ticks():
                place = QRectF(start + line, area.bottom() - at * area.height() - line / 2, self.width() / 3, line)
                draw_text(painter, place, text, look.muted, LEFT)
            _upright(painter, self.width() - 1.5 * line, area, plot.colour.label, look)

    def run_at(self, position: QPointF) -> int | None:
        if (plot := self.plot) is None or not len(plot.targets):
            return None
        area, (x, y, runs) = self.area(plot), plot.targets.T
        across, up = (position.x() - area.left()) / area.width(), (area.bottom() - position.y()) / area.height()
        gaps = np.nan_to_num(np.hypot((x - across) * area.width(), (y - up) * area.height()), nan=np.inf)
        inside = any(box.left <= across <= box.right and box.bottom <= up <= box.top for box in plot.boxes)
        return int(runs[gaps.argmin()]) if inside or gaps.min() <= REACH else None

    def mouseMoveEvent(self, event: QMouseEvent, /) -> None:
        run = self.run_at(event.position())
        self.setCursor(Qt.CursorShape.ArrowCursor if run is None else Qt.CursorShape.PointingHandCursor)
        set_tooltip(self, "" if run is None else self._describe(run))
        QToolTip.showText(event.globalPosition().toPoint(), self.toolTip(), self)

    def mouseReleaseEvent(self, event: QMouseEvent, /) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (run := self.run_at(event.position())) is not None:
            QToolTip.hideText()
            self.chosen.emit(run)
