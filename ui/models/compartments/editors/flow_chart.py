"""The geometry and the drawing of a flow diagram."""

import math
from dataclasses import dataclass
from functools import reduce

from PySide6.QtCore import QMarginsF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPainterPathStroker, QPen

from episuite.core.problems import KeyPath
from episuite.document.draft import Draft
from episuite.document.fields import is_row
from episuite.document.typesetting import in_symbols
from episuite.models.compartments import editing
from episuite.output.charts.palette import colours
from episuite.output.diagram.layout import layout_boxes
from episuite.output.diagram.routes import HEIGHT, WIDTH, routes

from ....widgets.canvas import CENTRE, draw_arrow, draw_text
from ....widgets.theme import Theme, with_opacity


@dataclass(frozen=True)
class TransitionArrow:
    path: QPainterPath
    text: str
    caption: QRectF
    infection: bool


def box_at(centre: QPointF) -> QRectF:
    return QRectF(centre.x() - WIDTH / 2, centre.y() - HEIGHT / 2, WIDTH, HEIGHT)


class FlowChart:
    def __init__(self, draft: Draft) -> None:
        self._draft, names = draft, list(draft.table("compartments"))
        moves = draft.tables("transitions")
        ends = [editing.transition_ends(move) for move in moves]
        saved = {n: (at[0], at[1]) for n, at in draft.table("diagram").items() if is_row(at) and len(at) == 2}
        places = layout_boxes(names, [(a, b) for a, b in ends if a != b and a in names and b in names], saved)
        self.boxes = {name: box_at(QPointF(*place)) for name, place in places.items()}
        self.arrows: dict[int, TransitionArrow] = {}
        for position, route in routes({name: complex(*place) for name, place in places.items()}, ends).items():
            start, control, end = (QPointF(point.real, point.imag) for point in route[:3])
            path, move = QPainterPath(start), moves[position]
            path.quadTo(control, end)
            text = next((str(move[key]) for key in editing.FORMULA_KEYS if key in move), "?")
            self.arrows[position] = TransitionArrow(path, text, QRectF(*route.caption), bool(move.get("infection")))

    def bounds(self) -> QRectF:
        paths = (each.path.boundingRect().adjusted(-20, -20, 20, 20) for each in self.arrows.values())
        return reduce(QRectF.united, (*self.boxes.values(), *paths), QRectF())

    def box_under(self, point: QPointF, margin: float = 0) -> str | None:
        margins = QMarginsF(margin, margin, margin, margin)
        return next((name for name, box in self.boxes.items() if box.marginsAdded(margins).contains(point)), None)

    def arrow_under(self, point: QPointF) -> int | None:
        for width in (14, 50):
            stroker = QPainterPathStroker(QPen(QColor(), width))
            for position, each in self.arrows.items():
                if stroker.createStroke(each.path).contains(point):
                    return position
        return None

    def draw(
        self, painter: QPainter, look: Theme, selected: KeyPath = (), invalid: frozenset[KeyPath] = frozenset()
    ) -> None:
        small, large = painter.font(), painter.font()
        small.setPixelSize(12)
        large.setPixelSize(17)
        large.setBold(True)

        def ink(place: KeyPath, usual: str) -> QColor:
            return QColor(look.error if place in invalid else look.accent if place == selected else usual)

        painter.setFont(small)
        for position, each in self.arrows.items():
            place: KeyPath = ("transitions", position)
            width = 2.6 if each.infection or place == selected else 1.4
            draw_arrow(painter, each.path, QPen(ink(place, look.text if each.infection else look.muted), width))
        for position, each in self.arrows.items():
            self._caption(painter, each, ink(("transitions", position), look.text), look)
        outside, palette = self._draft.texts("population", "outside"), colours(self.boxes)
        for name, box in self.boxes.items():
            place, text = ("compartments", name), str(self._draft.get(("labels", name, "text"), ""))
            style = Qt.PenStyle.DashLine if name in outside else Qt.PenStyle.SolidLine
            painter.setPen(QPen(ink(place, palette[name]), 3.5 if place == selected else 2, style))
            for fill in (QColor(look.paper), with_opacity(palette[name], 0.22)):
                painter.setBrush(fill)
                painter.drawRoundedRect(box, 8, 8)
            painter.setFont(large)
            draw_text(painter, box.adjusted(4, 2, -4, -28 if text else -2), name, look.text)
            painter.setFont(small)
            painter.drawText(box.adjusted(3, 26, -3, -1), CENTRE | Qt.TextFlag.TextWordWrap, text)

    @staticmethod
    def _caption(painter: QPainter, each: TransitionArrow, colour: QColor, look: Theme) -> None:
        middle, align = each.path.pointAtPercent(0.5), Qt.AlignmentFlag
        if each.caption.left() > middle.x():
            flags = align.AlignLeft | align.AlignVCenter
        elif math.isclose(each.caption.center().y(), middle.y(), abs_tol=2):
            flags = CENTRE
        else:
            side = align.AlignHCenter if abs(each.caption.center().x() - middle.x()) < 2 else align.AlignRight
            flags = side | (align.AlignTop if each.caption.top() > middle.y() else align.AlignBottom)
        text = in_symbols(each.text)
        painter.setPen(colour)
        for length in range(min(len(text), 60), 0, -2):
            shown = text if length == len(text) else text[:length] + "…"
            used = painter.boundingRect(each.caption, flags | Qt.TextFlag.TextWordWrap, shown)
            if used.height() <= each.caption.height():
                painter.fillRect(used, with_opacity(look.paper, 0.85))
                painter.drawText(used.adjusted(-1, 0, 1, 0), flags | Qt.TextFlag.TextWordWrap, shown)
                return
