"""A parameter that changes in time, as a curve with points to drag."""

import datetime
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPen, QPolygonF

from episuite.core.i18n import _, number
from episuite.document.draft import Draft
from episuite.document.fields import is_number, to_date
from episuite.output.formatting import day_text

from ....state.session import Session
from ....widgets.basics import set_tooltip
from ....widgets.canvas import LEFT, RIGHT, Canvas, draw_text
from ....widgets.numbers import int_if_whole, round_above
from ....widgets.theme import Theme


def start_of(draft: Draft) -> datetime.date | None:
    try:
        return to_date(draft.get(("run", "start")))
    except ValueError:
        return None


def days_of(draft: Draft) -> float:
    days = draft.get(("run", "days"))
    return float(min(days, 1e6)) if is_number(days) and days > 0 else 100.0


def day_of(draft: Draft, time: Any, default: float) -> float:
    if is_number(time):
        return float(time)
    try:
        return float((to_date(time) - start).days) if (start := start_of(draft)) else default
    except ValueError:
        return default


def day_or_date(draft: Draft, day: float) -> float | datetime.date:
    """A date where the scenario has dates."""
    start = start_of(draft)
    dated = start and day == int(day) and 1 <= start.toordinal() + day <= datetime.date.max.toordinal()
    return start + datetime.timedelta(days=day) if start and dated else int_if_whole(day)


def is_schedule(value: Any) -> bool:
    return isinstance(value, dict) and "days" in value


class ScheduleCurve(Canvas):
    def __init__(self, session: Session, name: str) -> None:
        super().__init__(_("Schedule of {name}", name=name))
        self._document, self._place = session.document, ("parameters", name)
        self._dragged: int | None = None
        self._gesture, self._ends = object(), (0.0, 1.0)
        self.setMouseTracking(True)
        set_tooltip(self, _("Drag a point. Double-click to add one, and right-click to remove one."))
        self._document.changed.connect(self.update)

    def points(self) -> list[tuple[float, float]]:
        draft, given = self._document.draft, self._document.draft.table(*self._place)
        days, values = (part if isinstance(part := given.get(key), list) else [] for key in ("days", "values"))
        return [(day_of(draft, day, 0), value) for day, value in zip(days, values, strict=False) if is_number(value)]

    def _area(self) -> QRectF:
        return QRectF(self.rect()).adjusted(44, 10, -12, -20)

    def position(self, day: float, value: float) -> QPointF:
        area, (low, high) = self._area(), self._ends
        across = min(2, max(-1, day / days_of(self._document.draft)))
        return QPointF(
            area.left() + area.width() * across, area.bottom() - area.height() * (value - low) / (high - low)
        )

    def _point_at(self, position: QPointF) -> tuple[float, float]:
        area, (low, high), days = self._area(), self._ends, days_of(self._document.draft)
        across, up = np.clip(
            [(position.x() - area.left()) / area.width(), (area.bottom() - position.y()) / area.height()], 0, 1
        )
        digits = 2 - int(np.floor(np.log10(high - low)))
        value = int_if_whole(round(float(low + up * (high - low)), digits))
        return round(float(across * days), 0 if days > 20 else 1), value

    def draw(self, painter: QPainter, look: Theme) -> None:
        points, area, draft = self.points(), self._area(), self._document.draft
        if not points:
            return
        values, days = [value for _day, value in points], days_of(draft)
        if self._dragged is None:
            self._ends = (-round_above(-min(values)) if min(values) < 0 else 0, round_above(1.2 * max(*values, 0) or 1))
        painter.setPen(QColor(look.line))
        painter.drawRect(area)
        for value, y in zip(self._ends, (area.bottom(), area.top()), strict=True):
            draw_text(painter, QRectF(0, y - 9, 40, 18), number(value), look.muted, RIGHT)
        below = QRectF(area.left(), area.bottom() + 2, area.width(), 18)
        if self._dragged is not None and self._dragged < len(points):
            day, value = points[self._dragged]
            draw_text(painter, below, f"{day_text(start_of(draft), day)}: {number(value)}", look.text)
        else:
            draw_text(painter, below, day_text(start_of(draft), 0), look.muted, LEFT)
            draw_text(painter, below, day_text(start_of(draft), days), look.muted, RIGHT)
        path = [(0.0, values[0])]
        for point in points:
            path += [point] if draft.get((*self._place, "between")) == "linear" else [(point[0], path[-1][1]), point]
        painter.setClipRect(area.adjusted(-6, -6, 6, 6))
        painter.setPen(QPen(QColor(look.accent), 2))
        path.append((max(days, path[-1][0]), values[-1]))
        painter.drawPolyline(QPolygonF([self.position(*point) for point in path]))
        painter.setBrush(QColor(look.paper))
        for point in points[:200]:
            painter.drawEllipse(self.position(*point), 4.5, 4.5)

    def _near(self, position: QPointF) -> int | None:
        gaps = [(self.position(*point) - position).manhattanLength() for point in self.points()]
        return gaps.index(min(gaps)) if gaps and min(gaps) < 14 else None

    def _store(self, points: list[tuple[float, float]], gesture: object = None) -> None:
        draft = self._document.draft
        draft = draft.set((*self._place, "days"), [day_or_date(draft, day) for day, _value in points])
        self._document.replace(draft.set((*self._place, "values"), [value for _day, value in points]), gesture)

    def mousePressEvent(self, event: QMouseEvent, /) -> None:
        near, points = self._near(event.position()), self.points()
        if event.button() == Qt.MouseButton.LeftButton:
            self._dragged, self._gesture = near, object()
        elif near is not None and len(points) > 1:
            self._store(points[:near] + points[near + 1 :])

    def mouseMoveEvent(self, event: QMouseEvent, /) -> None:
        if (held := self._dragged) is None:
            self.setCursor(
                Qt.CursorShape.ArrowCursor if self._near(event.position()) is None else Qt.CursorShape.SizeAllCursor
            )
            return
        points, (day, value) = self.points(), self._point_at(event.position())
        passes = any(other >= day for other, _ in points[:held]) or any(other <= day for other, _ in points[held + 1 :])
        points[held] = points[held][0] if passes else day, value
        self._store(points, self._gesture)

    def mouseReleaseEvent(self, _event: QMouseEvent, /) -> None:
        self._dragged = None
        self.update()

    def mouseDoubleClickEvent(self, event: QMouseEvent, /) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self._near(event.position()) is None:
            day, value = self._point_at(event.position())
            self._store(sorted((dict(self.points()) | {day: value}).items()))
