"""Measures as bars on a calendar, to drag and stretch, over their combined effect."""

from typing import Any

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QHelpEvent, QKeyEvent, QMouseEvent, QPainter, QPen
from PySide6.QtWidgets import QToolTip

from episuite.core.i18n import _, number
from episuite.models.compartments.analysis.overlaps import Stretch, combined_effects
from episuite.models.compartments.presentation.curves import resolved_of
from episuite.output.charts.palette import nth_colour
from episuite.output.charts.scales import date_ticks
from episuite.output.formatting import day_text
from episuite.simulation.editing import remove_item

from ....state.session import Session
from ....widgets.canvas import LEFT, Canvas, draw_text
from ....widgets.numbers import round_above
from ....widgets.theme import Theme, with_opacity
from .quantities import change_text
from .schedule import day_of, day_or_date, days_of, start_of

NAMES, TOP, LINE, GRIP = 190, 26, 30, 7


class MeasureCalendar(Canvas):
    chosen = Signal(object)

    def __init__(self, session: Session) -> None:
        super().__init__(_("Calendar of measures"))
        self._session, self._document = session, session.document
        self.selected = -1
        self._drag: tuple[float, float, float, tuple[bool, bool]] | None = None
        self._gesture = object()
        self.effects: dict[str | None, list[Stretch]] = {}
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._document.changed.connect(self._follow)
        session.simulation.result_changed.connect(self._combine)
        self._combine()

    @property
    def _measures(self) -> list[dict[str, Any]]:
        return self._document.draft.tables("interventions")

    def _combine(self) -> None:
        result = self._session.simulation.result
        if result:
            self.effects = combined_effects(resolved_of(result), result.summary["measures"])
        self._follow()

    def _follow(self) -> None:
        self.setMinimumHeight(TOP + LINE * max(3, len(self._measures) + len(self.effects)) + 16)
        self.update()

    def x_of(self, day: float) -> float:
        return NAMES + (self.width() - NAMES - 14) * min(1, max(0, day / days_of(self._document.draft)))

    def _period(self, position: int) -> tuple[float, float]:
        draft, measure = self._document.draft, self._measures[position]
        return day_of(draft, measure.get("start"), 0), day_of(draft, measure.get("end"), days_of(draft))

    def _box(self, top: float, start: float, end: float) -> QRectF:
        return QRectF(self.x_of(start), top + 4, max(3, self.x_of(end) - self.x_of(start)), LINE - 8)

    def bar(self, position: int) -> QRectF:
        return self._box(TOP + LINE * position, *self._period(position))

    def _draw_dates(self, painter: QPainter, look: Theme) -> None:
        days, start = days_of(self._document.draft), start_of(self._document.draft)
        max_ticks = max(1, (self.width() - NAMES) // 70)
        step = round_above(days / max_ticks)
        numbered = ((k * step, number(k * step)) for k in range(int(days / step) + 1))
        for day, text in date_ticks(start, 0, days, max_ticks) if start else numbered:
            painter.setPen(with_opacity(look.line, 0.7))
            painter.drawLine(QPointF(self.x_of(day), TOP - 3), QPointF(self.x_of(day), self.height()))
            draw_text(painter, QRectF(self.x_of(day) - 40, 2, 80, 20), text, look.muted)
        draw_text(painter, QRectF(10, 2, NAMES - 50, 20), _("Date") if start else _("Day"), look.muted, LEFT)

    def draw(self, painter: QPainter, look: Theme) -> None:
        if not self._measures:
            self.draw_notice(painter, look, _("No measures yet. Add one, then drag and stretch it here."))
            return
        self._draw_dates(painter, look)
        result, start = self._session.simulation.result, start_of(self._document.draft)
        for position, measure in enumerate(self._measures):
            top, name, colour = TOP + LINE * position, str(measure.get("name", "")), nth_colour(position)
            draw_text(painter, QRectF(10, top, NAMES - 16, LINE), name, look.text, LEFT)
            painter.setPen(QPen(QColor(colour), 2.5 if position == self.selected else 1))
            painter.setBrush(with_opacity(colour, 0.35))
            if "when" in measure:
                for period in result.summary["measures"].get(name, ()) if result else ():
                    painter.drawRoundedRect(self._box(top, *period), 4, 4)
                area, text = self._box(top, 0, 1e9), _("when {condition}", condition=measure["when"])
                draw_text(painter, area.adjusted(4, 0, 0, 0), text, look.text, LEFT)
            else:
                bar, text = self.bar(position), " – ".join(day_text(start, day) for day in self._period(position))
                painter.drawRoundedRect(bar, 4, 4)
                if (width := painter.fontMetrics().horizontalAdvance(text) + 12) > bar.width():
                    left = bar.right() if bar.right() + width < self.width() else bar.left() - width
                    bar = QRectF(left, bar.top(), width, bar.height())
                draw_text(painter, bar, text, look.text)
        for position, (key, stretches) in enumerate(self.effects.items(), len(self._measures)):
            top, text = TOP + LINE * position + 8, _("Together, on {name}", name=key or _("contacts"))
            draw_text(painter, QRectF(10, top, NAMES - 16, LINE), text, look.muted, LEFT)
            for stretch in stretches:
                box, strength = self._box(top, stretch.start, stretch.end), min(1, abs(1 - stretch.factor))
                painter.fillRect(box.adjusted(0, 0, -1, 0), with_opacity(look.muted, 0.1 + 0.45 * strength))
                if painter.fontMetrics().horizontalAdvance(change_text(stretch.factor)) < box.width():
                    draw_text(painter, box, change_text(stretch.factor), look.text)

    def event(self, event: QEvent, /) -> bool:
        if isinstance(event, QHelpEvent):
            line, x = (event.y() - TOP - 8) // LINE - len(self._measures), event.x()
            stretches = list(self.effects.values())[line] if 0 <= line < len(self.effects) else []
            under = [change_text(each.factor) for each in stretches if self.x_of(each.start) <= x < self.x_of(each.end)]
            QToolTip.showText(event.globalPos(), "".join(under), self)
            return True
        return super().event(event)

    def _grip(self, point: QPointF) -> tuple[int, tuple[bool, bool]]:
        """The measure on that line, and whether its start and its end would move."""
        position = int((point.y() - TOP) // LINE)
        if not 0 <= position < len(self._measures):
            return -1, (False, False)
        bar = self.bar(position)
        inside = bar.left() - GRIP < point.x() < bar.right() + GRIP and "when" not in self._measures[position]
        grip = min(GRIP, bar.width() / 3)
        return position, (inside and point.x() < bar.right() - grip, inside and point.x() > bar.left() + grip)

    def mousePressEvent(self, event: QMouseEvent, /) -> None:
        self.selected, ends = self._grip(event.position())
        self.update()
        if self.selected >= 0:
            self.chosen.emit(("interventions", self.selected))
            self._drag = (event.position().x(), *self._period(self.selected), ends) if any(ends) else None
            self._gesture = object()

    def _shift(self, start: float, end: float, by: float, ends: tuple[bool, bool], gesture: object) -> None:
        draft, place = self._document.draft, ("interventions", self.selected)
        by = max(by, min(0, -start)) if ends[0] else max(by, start + 1 - end)
        by = min(by, days_of(draft) - 1 - start) if all(ends) else min(by, end - 1 - start) if ends[0] else by
        if ends[0] and (by or draft.get((*place, "start")) is not None):
            draft = draft.set((*place, "start"), day_or_date(draft, start + by))
        if ends[1] and (draft.get((*place, "end")) is not None or (by and not ends[0])):
            draft = draft.set((*place, "end"), day_or_date(draft, end + by))
        self._document.replace(draft, gesture)

    def mouseMoveEvent(self, event: QMouseEvent, /) -> None:
        if self._drag and self.selected < len(self._measures):
            origin, start, end, ends = self._drag
            days = (event.position().x() - origin) / (self.width() - NAMES - 14) * days_of(self._document.draft)
            self._shift(start, end, round(days), ends, self._gesture)
        else:
            ends, shapes = self._grip(event.position())[1], Qt.CursorShape
            self.setCursor(
                shapes.OpenHandCursor if all(ends) else shapes.SizeHorCursor if any(ends) else shapes.ArrowCursor
            )

    def mouseReleaseEvent(self, _event: QMouseEvent, /) -> None:
        self._drag = None

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        """Up and down choose, left and right move, with Shift they stretch, and Delete removes."""
        keys, count = Qt.Key, len(self._measures)
        chosen = 0 <= self.selected < count
        if event.key() in (keys.Key_Up, keys.Key_Down) and count:
            self.selected = (self.selected + (1 if event.key() == keys.Key_Down else -1)) % count
            self.update()
        elif event.key() in (keys.Key_Left, keys.Key_Right) and chosen and "when" not in self._measures[self.selected]:
            whole = not event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            self._shift(*self._period(self.selected), 1 if event.key() == keys.Key_Right else -1, (whole, True), None)
        elif event.key() == keys.Key_Delete and chosen:
            self._document.replace(remove_item(self._document.draft, ("interventions", self.selected)))
        else:
            super().keyPressEvent(event)
