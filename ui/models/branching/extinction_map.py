"""The probability of extinction over coverage and efficacy, as a heat map that sets them when it is dragged.

It paints itself, which takes less than half the time of a `ChartView` for each move.
"""

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QKeyEvent, QMouseEvent, QPainter, QPen, QPolygonF

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.models.branching.engine.exact import critical_share
from episuite.models.branching.engine.process import BranchingProcess
from episuite.models.branching.presentation.summaries import probability_text
from episuite.output.charts.scales import Scale
from episuite.output.formatting import percent

from ...widgets.basics import set_tooltip
from ...widgets.canvas import LEFT, RIGHT, Canvas, draw_text
from ...widgets.theme import Theme

_ARROWS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, 1), Qt.Key.Key_Down: (0, -1)}


_SCALE = Scale("", 0, 1)
_PIXELS = np.array([QColor(colour).rgb() for colour in _SCALE.ramp], np.uint32)


def _image(probabilities: Array) -> QImage:
    """The first row at the bottom."""
    height, width = probabilities.shape
    pixels = _PIXELS[_SCALE.colour_indices(probabilities[::-1])]
    return QImage(pixels.tobytes(), width, height, QImage.Format.Format_RGB32).copy()


class ExtinctionMap(Canvas):
    chosen = Signal(float, float, object)
    """A coverage, an efficacy, and an object that stays the same during one drag."""

    def __init__(self) -> None:
        super().__init__(_("Extinction by coverage and efficacy"))
        self.probabilities: Array | None = None
        self._process: BranchingProcess | None = None
        self._hovered: tuple[float, float] | None = None
        self._image, self._colour_bar, self._gesture = QImage(), _image(np.linspace(0, 1, 64)[:, None]), object()
        self._pressed = False
        self.setMinimumSize(300, 220)
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        set_tooltip(self, _("Click, or use the arrow keys, to choose a coverage and an efficacy."))

    def show_map(self, process: BranchingProcess, probabilities: Array) -> None:
        self._process, self.probabilities, self._image = process, probabilities, _image(probabilities)
        self.update()

    @property
    def area(self) -> QRectF:
        line = self.fontMetrics().height()
        return QRectF(self.rect()).adjusted(4.2 * line, 2.4 * line, -5 * line, -3.2 * line)

    def point(self, coverage: float, efficacy: float) -> QPointF:
        area = self.area
        return QPointF(area.left() + coverage * area.width(), area.bottom() - efficacy * area.height())

    def draw(self, painter: QPainter, look: Theme) -> None:
        if self._process is None or self.probabilities is None:
            return
        area, line, process = self.area, painter.fontMetrics().height(), self._process
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(area, self._image, QRectF(self._image.rect()).adjusted(0.5, 0.5, -0.5, -0.5))
        bar = QRectF(area.right() + line, area.top(), 0.8 * line, area.height())
        painter.drawImage(bar, self._colour_bar)
        for share in (0, 0.25, 0.5, 0.75, 1):
            at, text = self.point(share, share), percent(share)
            draw_text(painter, QRectF(at.x() - 30, area.bottom() + 3, 60, line), text, look.muted)
            draw_text(painter, QRectF(0, at.y() - line / 2, area.left() - 5, line), text, look.muted, RIGHT)
            draw_text(painter, QRectF(bar.right() + 4, at.y() - line / 2, 60, line), text, look.muted, LEFT)
        draw_text(painter, QRectF(area.left(), area.bottom() + line + 8, area.width(), line), _("Coverage"), look.muted)
        painter.save()
        painter.rotate(-90)
        draw_text(painter, QRectF(-area.bottom(), 4, area.height(), line), _("Efficacy"), look.muted)
        painter.restore()
        if 0 < (needed := critical_share(process)) < 1:
            painter.setPen(QPen(QColor("black"), 1.5, Qt.PenStyle.DashLine))
            painter.drawPolyline(QPolygonF([self.point(x, needed / x) for x in np.geomspace(needed, 1, 60).tolist()]))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for colour, width in (("black", 4), (look.accent if self.hasFocus() else "white", 2)):
            painter.setPen(QPen(QColor(colour), width))
            painter.drawEllipse(self.point(process.coverage, process.efficacy), 6, 6)
        draw_text(painter, QRectF(8, 0.5 * line, self.width() - 16, line), self.reading, look.text)

    @property
    def reading(self) -> str:
        if self._hovered is None or self.probabilities is None:
            return _("The chance that the outbreak dies out")
        (coverage, efficacy), steps = self._hovered, len(self.probabilities) - 1
        return _(
            "Coverage {coverage}, efficacy {efficacy}: {chance} die out",
            coverage=percent(coverage),
            efficacy=percent(efficacy),
            chance=probability_text(self.probabilities[round(efficacy * steps), round(coverage * steps)]),
        )

    def _shares(self, position: QPointF) -> tuple[float, float]:
        area = self.area
        across, up = (position.x() - area.left()) / area.width(), (area.bottom() - position.y()) / area.height()
        return round(min(1, max(0, across)), 2), round(min(1, max(0, up)), 2)

    def mousePressEvent(self, event: QMouseEvent, /) -> None:
        self._pressed = event.button() == Qt.MouseButton.LeftButton and self.area.contains(event.position())
        self._gesture = object()
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent, /) -> None:
        dragging = bool(event.buttons() & Qt.MouseButton.LeftButton) and self._pressed
        self._hovered = self._shares(event.position()) if dragging or self.area.contains(event.position()) else None
        if dragging and self._hovered:
            self.chosen.emit(*self._hovered, self._gesture)
        self.update()

    def leaveEvent(self, _event: QEvent, /) -> None:
        self._hovered = None
        self.update()

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if self._process and (step := _ARROWS.get(Qt.Key(event.key()))):
            current = self._process.coverage, self._process.efficacy
            self.chosen.emit(
                *(round(min(1, max(0, x + dx / 100)), 6) for x, dx in zip(current, step, strict=True)), None
            )
        else:
            super().keyPressEvent(event)
