"""A flow diagram on paper."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from episuite.core.i18n import _
from episuite.output.charts.figure import render_figure
from episuite.output.charts.palette import colours
from episuite.output.diagram.layout import Point, layout_boxes
from episuite.output.diagram.routes import HEIGHT, WIDTH, Route, routes
from episuite.output.formatting import truncate
from episuite.output.reporting.document import INK, MUTED, Block, Paragraph, Picture

MAX_BOXES, MAX_ARROWS, MAX_PIXELS = 40, 100, 2000
POINTS_PER_PIXEL = 0.72
"""Typographic points in a pixel of the diagram, of which there are 100 to the inch."""


class DiagramArrow(NamedTuple):
    source: str
    target: str
    text: str
    infection: bool = False


def _wrap(text: str, width: int, lines: int) -> str:
    return "\n".join(textwrap.wrap(truncate(text, width * lines), width, max_lines=lines, placeholder="…"))


def _arrow(axes: Any, arrow: DiagramArrow, route: Route) -> None:
    path = Path([(point.real, point.imag) for point in route[:3]], [Path.MOVETO, Path.CURVE3, Path.CURVE3])
    look: dict[str, Any] = {"color": INK, "lw": 1.9} if arrow.infection else {"color": MUTED, "lw": 1}
    axes.add_patch(FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=12, **look))
    (left, top, width, height), middle = route.caption, route.at(0.5)
    if left > middle.real:
        x, y, horizontal, vertical = left, top + height / 2, "left", "center"
    elif math.isclose(top + height / 2, middle.imag, abs_tol=2):
        x, y, horizontal, vertical = middle.real, middle.imag, "center", "center"
    else:
        x, horizontal = (
            (middle.real, "center") if abs(left + width / 2 - middle.real) < 2 else (left + width - 8, "right")
        )
        y, vertical = (top + 3, "top") if top > middle.imag else (top + height - 3, "bottom")
    halo = [withStroke(linewidth=3, foreground="white")]
    text = _wrap(arrow.text, int(width / 7), int(height / 16))
    axes.text(x, y, text, ha=horizontal, va=vertical, size=12 * POINTS_PER_PIXEL, color=INK, path_effects=halo)


def _box(axes: Any, centre: complex, name: str, label: str, colour: str, dashed: bool) -> None:
    corner, fill = (centre.real - WIDTH / 2, centre.imag - HEIGHT / 2), 0.78 + 0.22 * np.array(to_rgb(colour))
    look: dict[str, Any] = {"facecolor": fill, "edgecolor": colour, "lw": 1.4, "ls": "--" if dashed else "-"}
    axes.add_patch(FancyBboxPatch(corner, WIDTH, HEIGHT, "round,pad=0,rounding_size=8", **look))
    name, middle = truncate(name, 12), {"ha": "center", "va": "center", "color": INK}
    size = min(17, 120 / len(name)) * POINTS_PER_PIXEL
    axes.text(centre.real, centre.imag - (14 if label else 0), name, size=size, weight="bold", **middle)
    axes.text(
        centre.real, centre.imag + 12, _wrap(label, 15, 2), size=11 * POINTS_PER_PIXEL, linespacing=1.05, **middle
    )


def diagram(
    labels: Mapping[str, str],
    arrows: Sequence[DiagramArrow],
    caption: str,
    saved: Mapping[str, Point] | None = None,
    dashed: Sequence[str] = (),
) -> Block:
    """As the window lays it out. `labels` has every box, and those in `dashed` get a dashed border."""
    too_large = Paragraph(_("The flow diagram is too large for a page. The window shows it under Model."), small=True)
    if not 0 < len(labels) <= MAX_BOXES or len(arrows) > MAX_ARROWS:
        return too_large
    ends = [(arrow.source, arrow.target) for arrow in arrows]
    edges = [(start, end) for start, end in ends if start != end and start in labels and end in labels]
    for given in (saved or {}, {}):  # boxes that were dragged far away are laid out afresh
        centres = {name: complex(*place) for name, place in layout_boxes(list(labels), edges, dict(given)).items()}
        paths = routes(centres, ends)
        corners = [centre + side * complex(WIDTH, HEIGHT) / 2 for centre in centres.values() for side in (-1, 1)]
        for route in paths.values():
            left, top, width, height = route.caption
            corners += [route.at(0.5), complex(left, top), complex(left + width, top + height)]
        low = complex(min(corner.real for corner in corners), min(corner.imag for corner in corners)) - (8 + 8j)
        high = complex(max(corner.real for corner in corners), max(corner.imag for corner in corners)) + (8 + 8j)
        if max((high - low).real, (high - low).imag) <= MAX_PIXELS:
            break
    else:
        return too_large

    def draw(figure: Figure) -> None:
        figure.set_layout_engine("none")
        axes = figure.add_axes((0, 0, 1, 1), xlim=(low.real, high.real), ylim=(high.imag, low.imag))
        axes.set_axis_off()
        for position, route in paths.items():
            _arrow(axes, arrows[position], route)
        for name, colour in colours(labels).items():
            _box(axes, centres[name], name, labels[name], colour, name in dashed)

    return Picture(caption, lambda: render_figure(draw, "png", ((high - low).real / 100, (high - low).imag / 100)))
