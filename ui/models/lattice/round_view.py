"""One round in slow motion: people leave, meet and go home."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QHideEvent, QPainter, QPen, QShowEvent

from episuite.core.i18n import _
from episuite.models.lattice.engine.layout import INFECTED
from episuite.models.lattice.presentation.frames import state_palette

from ...widgets import theme
from ...widgets.basics import set_tooltip
from ...widgets.canvas import Canvas, draw_text
from ...widgets.theme import Theme

if TYPE_CHECKING:
    from episuite.models.lattice.engine.round_movements import RoundMovements

TICK_MS, CAPTION = 40, 26
LEAVE, MEET, RETURN, END = 0.8, 2.8, 5.0, 6.6
"""Seconds into the round."""


class RoundView(Canvas):
    def __init__(self) -> None:
        super().__init__(_("One round in slow motion"))
        self.movements: RoundMovements | None = None
        self.moment, self.held = 0.0, False
        self._colours = [QColor(*colour) for colour in state_palette()[:5].tolist()]
        self._timer = QTimer(self, interval=TICK_MS)
        self._timer.timeout.connect(self._tick)
        set_tooltip(self, _("The cells around a case. To look at another place, zoom in on it in another view."))

    def show_movements(self, movements: "RoundMovements") -> None:
        self.movements = movements
        self.update()

    def _tick(self) -> None:
        if not self.held:
            self.moment = (self.moment + TICK_MS / 1000) % END
            self.update()

    def showEvent(self, _event: QShowEvent, /) -> None:
        self.moment = 0
        self._timer.start()

    def hideEvent(self, _event: QHideEvent, /) -> None:
        self._timer.stop()

    def stage(self) -> tuple[float, str]:
        """How far from home people are, from 0 to 1, and what they are doing."""
        pairs = bool(self.movements and self.movements.pairs)
        if self.moment < LEAVE:
            return 0, _("Everyone is at home.")
        if self.moment < MEET:
            words = _("Each picks a partner.") if pairs else _("They go out, unless they choose to stay.")
            return (self.moment - LEAVE) / (MEET - LEAVE), words
        if self.moment < RETURN:
            return 1, _("They meet. A ring marks who may catch the disease.")
        return (END - self.moment) / (END - RETURN), _("They part.") if pairs else _("They go home.")

    def draw(self, painter: QPainter, look: Theme) -> None:
        if not (movements := self.movements):
            return
        side = min(self.width(), self.height() - CAPTION) - 8
        area = QRectF((self.width() - side) / 2, CAPTION + (self.height() - CAPTION - side) / 2, side, side)
        away, words = self.stage()
        draw_text(painter, QRectF(0, area.top() - CAPTION, self.width(), CAPTION), words, look.text)
        painter.translate(area.topLeft())
        painter.setClipRect(QRectF(-1, -1, side + 2, side + 2))
        painter.setPen(QColor(look.line))
        for k in range(movements.cells + 1 if movements.cells else 0):
            along = side * k / movements.cells
            painter.drawLine(QPointF(along, 0), QPointF(along, side))
            painter.drawLine(QPointF(0, along), QPointF(side, along))
        painter.setPen(theme.with_opacity(look.line, 0.5))
        for link in (movements.links * side).tolist():
            painter.drawLine(QLineF(*link))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(look.tint))
        for middle in (movements.groups * side).tolist() if MEET <= self.moment < RETURN else ():
            painter.drawEllipse(QPointF(*middle), side * movements.spacing / 2, side * movements.spacing / 2)
        homes = movements.homes * side
        tips = homes + (movements.places * side - homes) * away * away * (3 - 2 * away)
        people = list(
            zip(homes.tolist(), tips.tolist(), movements.states.tolist(), movements.at_risk.tolist(), strict=True)
        )
        people.sort(key=lambda person: person[2] == INFECTED)
        per_cell = len(people) / (2 * movements.cells**2) if movements.cells else 1
        radius = max(2.0, side * movements.spacing * 0.15 / max(1, per_cell) ** 0.5)
        for home, tip, state, _at_risk in people:
            if state == INFECTED or (len(people) < 600 and (movements.pairs or self.moment < MEET)):
                painter.setPen(
                    theme.with_opacity(self._colours[state], 0.8) if state == INFECTED else QColor(look.line)
                )
                painter.drawLine(QPointF(*home), QPointF(*tip))
        edge, ring = QPen(theme.with_opacity(look.muted, 0.7)), QPen(self._colours[INFECTED], 2, Qt.PenStyle.SolidLine)
        for home, tip, state, at_risk in people:
            painter.setPen(ring if at_risk and self.moment >= MEET else edge)
            painter.setBrush(self._colours[state])
            painter.drawEllipse(QPointF(*(home if movements.pairs else tip)), radius, radius)
