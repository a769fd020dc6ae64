"""One transmission tree, from left to right, as far as a chosen generation."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from episuite.core.i18n import N_, _, number
from episuite.models.branching.engine.tree import CONTROL, INFECTED, VACCINE, TransmissionTree
from episuite.output.charts.palette import nth_colour

from ...widgets.canvas import LEFT, Canvas, draw_text
from ...widgets.theme import Theme, with_opacity

FATE_STYLES = {
    INFECTED: (nth_colour(2), N_("Case")),
    VACCINE: (nth_colour(0), N_("Blocked by the vaccine")),
    CONTROL: (nth_colour(3), N_("Prevented by control")),
}


def _marks(painter: QPainter, fate: int, points: Sequence[QPointF], radius: float) -> None:
    """A disc, a cross or a bar, so that colour is not the only sign."""
    colour = QColor(FATE_STYLES[fate][0])
    if fate == INFECTED:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        for point in points:
            painter.drawEllipse(point, radius, radius)
        return
    painter.setPen(QPen(colour, 2 if radius > 3 else 1))
    arms = [QPointF(radius, radius), QPointF(radius, -radius)] if fate == VACCINE else [QPointF(0, 1.2 * radius)]
    painter.drawLines([QLineF(point - arm, point + arm) for point in points for arm in arms])


class TreeView(Canvas):
    def __init__(self) -> None:
        super().__init__(_("Transmission tree"))
        self.tree: TransmissionTree | None = None
        self.generation, self._rows = 0, np.zeros(0)

    def show_tree(self, tree: TransmissionTree, rows: np.ndarray) -> None:
        self.tree, self._rows = tree, rows
        self.update()

    def grow_to(self, generation: int) -> None:
        self.generation = generation
        self.update()

    def draw(self, painter: QPainter, look: Theme) -> None:
        if (tree := self.tree) is None:
            return
        metrics = painter.fontMetrics()
        line, left = metrics.height() + 2, 34 + metrics.horizontalAdvance(_("Generation"))
        area = QRectF(self.rect()).adjusted(left, 2 * line + 14, -36, -line - 20)
        apart = area.width() / max(tree.depth, 3)
        shown = int(np.searchsorted(tree.generation, self.generation, "right"))
        xs, ys = area.left() + apart * tree.generation[:shown], area.top() + area.height() * self._rows[:shown]
        points, parents = list(map(QPointF, xs.tolist(), ys.tolist())), tree.parent.tolist()
        key = 12.0
        for fate, (colour, words) in FATE_STYLES.items():
            own = np.flatnonzero(tree.fate[:shown] == fate).tolist()
            painter.setPen(QPen(with_opacity(look.muted, 0.6) if fate == INFECTED else with_opacity(colour, 0.45), 1))
            painter.drawLines([QLineF(points[parents[k]], points[k]) for k in own if parents[k] >= 0])
            _marks(painter, fate, [QPointF(key + 6, self.height() - 6 - line / 2)], 5)
            width = metrics.horizontalAdvance(_(words)) + 4
            draw_text(painter, QRectF(key + 18, self.height() - 6 - line, width, line), _(words), look.text, LEFT)
            key += width + 36
        for generation in range(min(self.generation, tree.depth) + 1):
            people = np.flatnonzero(tree.generation == generation)
            closest = np.diff(self._rows[people]).min(initial=1)
            radius = min(6.0, apart / 3, max(2.5, 0.7 * area.height() * closest))
            for fate in FATE_STYLES:
                _marks(painter, fate, [points[k] for k in people[tree.fate[people] == fate]], radius)
        cases = np.bincount(tree.generation[tree.fate == INFECTED], minlength=tree.depth + 1)
        draw_text(painter, QRectF(12, 6, left, line), _("Generation"), look.muted, LEFT)
        draw_text(painter, QRectF(12, 6 + line, left, line), _("Cases"), look.text, LEFT)
        for generation in range(0, tree.depth + 1, 1 + int(34 // apart)):
            x = area.left() + apart * generation - 25
            draw_text(painter, QRectF(x, 6, 50, line), number(generation), look.muted)
            if generation <= self.generation:
                draw_text(painter, QRectF(x, 6 + line, 50, line), number(cases[generation]), look.text)
