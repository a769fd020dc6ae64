"""Pictures of a population: its ages, and how its groups are linked."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter, QPen

from episuite.core.arrays import Array
from episuite.core.i18n import _, ngettext
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.resolution.strata import Axis
from episuite.output.charts.palette import nth_colour
from episuite.output.formatting import amount

from ....widgets.canvas import LEFT, RIGHT, Canvas, curved_path, draw_arrow, draw_text
from ....widgets.theme import Theme, with_opacity

MAX_CIRCLES = 30


class PopulationPyramid(Canvas):
    def __init__(self) -> None:
        super().__init__(_("People by group"))
        self.resolved: ResolvedModel | None = None

    def draw(self, painter: QPainter, look: Theme) -> None:
        if self.resolved is None:
            return
        strata = self.resolved.strata
        people, names = strata.size.sum(axis=1), strata.groups or (_("Everyone"),)
        total = ngettext("{count} person", "{count} people", people.sum(), count=amount(people.sum()))
        draw_text(painter, QRectF(8, 4, self.width() - 16, 22), total, look.text)
        line = min(34, (self.height() - 58) / len(names))
        draw_text(painter, QRectF(8, 26, 150, 20), _("Age, in years") if strata.ages else _("Group"), look.muted, LEFT)
        draw_text(painter, QRectF(self.width() - 158, 26, 150, 20), _("People"), look.muted, RIGHT)
        left = 16 + min(110, max(map(painter.fontMetrics().horizontalAdvance, names)))
        room = self.width() - left - 16 - painter.fontMetrics().horizontalAdvance(amount(people.max()))
        every = int(np.ceil(painter.fontMetrics().ascent() / line))
        for position, (name, count) in enumerate(zip(names, people.tolist(), strict=True)):
            top = 50 + line * (len(names) - 1 - position if strata.ages else position)
            width = room * count / people.max()
            bar = QRectF(left + (room - width) / 2, top, width, 0.88 * line)
            painter.fillRect(bar, with_opacity(nth_colour(0), 0.8))
            if position % every == 0:
                top += line / 2 - 10
                draw_text(painter, QRectF(8, top, left - 12, 20), name, look.text, LEFT)
                draw_text(painter, QRectF(0, top, self.width() - 8, 20), amount(count), look.muted, RIGHT)


@dataclass(frozen=True, eq=False)
class CircleLayout:
    names: tuple[str, ...]
    centres: Array
    radii: Array
    flows: Array


def lay_out_circles(resolved: ResolvedModel, axis: Axis) -> CircleLayout | None:
    """Areas follow the populations. A force-directed layout overlaps those in daily contact, and parts the rest."""
    names = resolved.strata.names(axis)
    if not 1 < len(names) <= MAX_CIRCLES:
        return None
    people, empty = resolved.strata.size.sum(axis=1 if axis == "groups" else 0), np.zeros((len(names),) * 2)
    radii = np.maximum(np.sqrt(people / people.max()), 0.2)
    if axis == "groups":  # with no settings, everyone meets everyone
        matrix: Array | None = sum(resolved.mixing.settings.values(), empty) if resolved.mixing.settings else empty + 1
    else:
        matrix = resolved.mixing.regions
    contact = (empty if matrix is None else matrix + matrix.T) > 0
    flows = sum(
        (m.matrix * (1 if m.in_people else people[:, None]) for m in resolved.movements if m.axis == axis), empty
    )
    touching = radii[:, None] + radii
    wanted = np.where(contact, touching - 0.5 * np.minimum(radii[:, None], radii), touching + 0.8)
    angles = 2 * np.pi * np.arange(len(names)) / len(names)
    centres = np.column_stack([-np.cos(angles), np.sin(angles)]) * radii.sum() / 2
    for _round in range(200):
        apart = centres[:, None] - centres
        distance = np.hypot(*apart.T).T + np.eye(len(names)) + 1e-9
        pull = np.where(contact | (distance < wanted), 1, np.where(flows + flows.T > 0, 0.1, 0.01))
        centres -= ((pull * (1 - wanted / distance))[..., None] * apart).sum(axis=1) / (
            1 + pull.sum(axis=1, keepdims=True)
        )
    return CircleLayout(names, centres, radii, flows)


class GroupDiagram(Canvas):
    def __init__(self) -> None:
        super().__init__(_("Group diagram"))
        self.circles: CircleLayout | None = None

    def draw(self, painter: QPainter, look: Theme) -> None:
        if (circles := self.circles) is None:
            self.draw_notice(
                painter, look, _("The diagram shows from 2 to {most} groups or regions.", most=MAX_CIRCLES)
            )
            return
        key = QRectF(0, self.height() - 48, self.width(), 46)
        self.draw_notice(painter, look, _("Area: people. Overlap: daily contact. Arrows: flows."), key)
        low = (circles.centres - circles.radii[:, None]).min(axis=0)
        high = (circles.centres + circles.radii[:, None]).max(axis=0)
        room = np.array([self.width(), key.top()])
        scale = float(((room - 24) / (high - low)).min())
        centres = [QPointF(*point) for point in ((circles.centres - (low + high) / 2) * scale + room / 2).tolist()]
        radii = (circles.radii * scale).tolist()
        for k, (centre, radius) in enumerate(zip(centres, radii, strict=True)):
            painter.setPen(QPen(QColor(nth_colour(k)), 1.5))
            painter.setBrush(with_opacity(nth_colour(k), 0.22))
            painter.drawEllipse(centre, radius, radius)
        strongest = np.argsort(-circles.flows, axis=None)[:60]
        for origin, destination in (divmod(k, len(radii)) for k in strongest.tolist() if circles.flows.flat[k] > 0):
            path = curved_path(centres[origin], centres[destination], 9)
            ends = (min(0.35, (0.4 * radii[k] + 6) / max(1, path.length())) for k in (origin, destination))
            pen = QPen(QColor(look.muted), 1 + 1.5 * float(circles.flows[origin, destination] / circles.flows.max()))
            draw_arrow(painter, path.trimmed(next(ends), 1 - next(ends)), pen)
        for name, centre, radius in zip(circles.names, centres, radii, strict=True):
            reach = max(radius, 36)
            draw_text(painter, QRectF(centre.x() - reach, centre.y() - 10, 2 * reach, 20), name, look.text)
