"""The pictures that are not charts: the flow diagram, the map and the frames of a lattice."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch, Patch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter

from episuite.core.i18n import _, number
from episuite.data.geography.outlines import outlines
from episuite.document.arithmetic import Array
from episuite.models.compartments.presentation.diagram_layout import Point, arranged
from episuite.models.compartments.presentation.diagram_routes import HEIGHT, WIDTH, Route, routes
from episuite.models.compartments.resolution.strata import Strata
from episuite.models.lattice.presentation import frames as lattice_pictures
from episuite.output.charts.chart import colours
from episuite.output.charts.paper import painted, shortened
from episuite.output.report.document import INCHES, INK, MUTED, RULE, Block, Picture, Words

MOST_BOXES, MOST_ARROWS, WIDEST = 40, 100, 2000
POINTS = 0.72
"""In a pixel of the diagram, of which there are 100 to the inch."""


class Arrow(NamedTuple):
    source: str
    target: str
    text: str
    infection: bool = False


def _fitted(text: str, letters: int, lines: int) -> str:
    return "\n".join(textwrap.wrap(shortened(text, letters * lines), letters, max_lines=lines, placeholder="…"))


def _arrow(axes: Any, arrow: Arrow, route: Route) -> None:
    path = Path([(point.real, point.imag) for point in route[:3]], [Path.MOVETO, Path.CURVE3, Path.CURVE3])
    look: dict[str, Any] = {"color": INK, "lw": 1.9} if arrow.infection else {"color": MUTED, "lw": 1}
    axes.add_patch(FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=12, **look))
    (left, top, width, height), middle = route.caption, route.at(0.5)
    if left > middle.real:
        x, y, across, up = left, top + height / 2, "left", "center"
    elif math.isclose(top + height / 2, middle.imag, abs_tol=2):
        x, y, across, up = middle.real, middle.imag, "center", "center"
    else:
        x, across = (middle.real, "center") if abs(left + width / 2 - middle.real) < 2 else (left + width - 8, "right")
        y, up = (top + 3, "top") if top > middle.imag else (top + height - 3, "bottom")
    halo = [withStroke(linewidth=3, foreground="white")]
    text = _fitted(arrow.text, int(width / 7), int(height / 16))
    axes.text(x, y, text, ha=across, va=up, size=12 * POINTS, color=INK, path_effects=halo)


def _box(axes: Any, centre: complex, name: str, label: str, colour: str, apart: bool) -> None:
    corner, fill = (centre.real - WIDTH / 2, centre.imag - HEIGHT / 2), 0.78 + 0.22 * np.array(to_rgb(colour))
    look: dict[str, Any] = {"facecolor": fill, "edgecolor": colour, "lw": 1.4, "ls": "--" if apart else "-"}
    axes.add_patch(FancyBboxPatch(corner, WIDTH, HEIGHT, "round,pad=0,rounding_size=8", **look))
    name, middle = shortened(name, 12), {"ha": "center", "va": "center", "color": INK}
    size = min(17, 120 / len(name)) * POINTS
    axes.text(centre.real, centre.imag - 14 * bool(label), name, size=size, weight="bold", **middle)
    axes.text(centre.real, centre.imag + 12, _fitted(label, 15, 2), size=11 * POINTS, linespacing=1.05, **middle)


def diagram(
    labels: Mapping[str, str],
    arrows: Sequence[Arrow],
    caption: str,
    saved: Mapping[str, Point] | None = None,
    apart: Sequence[str] = (),
) -> Block:
    """As the window lays it out. `labels` has every box."""
    too_large = Words(_("The flow diagram is too large for a page. The window shows it under Model."), small=True)
    if not 0 < len(labels) <= MOST_BOXES or len(arrows) > MOST_ARROWS:
        return too_large
    ends = [(arrow.source, arrow.target) for arrow in arrows]
    edges = [(start, end) for start, end in ends if start != end and start in labels and end in labels]
    for given in (saved or {}, {}):  # boxes that were dragged far apart are laid out afresh
        centres = {name: complex(*place) for name, place in arranged(list(labels), edges, dict(given)).items()}
        paths = routes(centres, ends)
        spots = [centre + side * complex(WIDTH, HEIGHT) / 2 for centre in centres.values() for side in (-1, 1)]
        for route in paths.values():
            left, top, width, height = route.caption
            spots += [route.at(0.5), complex(left, top), complex(left + width, top + height)]
        low = complex(min(spot.real for spot in spots), min(spot.imag for spot in spots)) - (8 + 8j)
        high = complex(max(spot.real for spot in spots), max(spot.imag for spot in spots)) + (8 + 8j)
        if max((high - low).real, (high - low).imag) <= WIDEST:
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
            _box(axes, centres[name], name, labels[name], colour, name in apart)

    return Picture(caption, lambda: painted(draw, "png", ((high - low).real / 100, (high - low).imag / 100)))


def _on_land(axes: Any, strata: Strata, values: Array, look: dict[str, Any]) -> Any:
    assert strata.north is not None and strata.east is not None
    x, y, people = (strata.east + 180) % 360 - 180, strata.north, strata.size.sum(axis=0)
    land = [*outlines("world"), *outlines("brazil")]
    axes.add_collection(PolyCollection(land, facecolor="#F3F4F6", edgecolor="#B9C0CA", linewidth=0.4))
    order, areas = np.argsort(-people), np.maximum(14, 420 * people / people.max())
    spots = axes.scatter(x[order], y[order], areas[order], values[order], edgecolor=MUTED, linewidth=0.3, **look)
    margin = 0.08 * max(np.ptp(x), np.ptp(y)) + 0.5
    half = np.maximum([np.ptp(x), np.ptp(y)], 0.7 * max(np.ptp(x), np.ptp(y))) / 2 + margin
    middle = np.array([x.min() + x.max(), y.min() + y.max()]) / 2
    axes.set(xlim=(middle[0] - half[0], middle[0] + half[0]), ylim=(middle[1] - half[1], middle[1] + half[1]))
    axes.set_aspect(1 / max(0.2, math.cos(math.radians(middle[1]))))
    for k in order if len(order) <= 12 else ():
        name, lift = shortened(strata.regions[k], 24), math.sqrt(areas[k]) / 2 + 3
        axes.annotate(name, (x[k], y[k]), (0, lift), textcoords="offset points", ha="center", size=8)
    return spots


def _on_grid(axes: Any, strata: Strata, values: Array, look: dict[str, Any]) -> Any:
    assert strata.north is not None and strata.east is not None
    gaps = np.concatenate([np.diff(np.unique(axis)) for axis in (strata.east, strata.north)])
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (gaps.min() if len(gaps) else 1) / 2
    cells = PolyCollection(list(np.column_stack([strata.east, strata.north])[:, None] + corners), array=values, **look)
    axes.add_collection(cells)
    axes.autoscale()
    axes.set_aspect(1)
    return cells


def region_map(strata: Strata, values: Array, scale: str, caption: str, shades: str = "YlOrRd") -> Picture:
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0, 1)

    def draw(figure: Figure) -> None:
        axes = figure.add_subplot(xticks=[], yticks=[])
        axes.spines[:].set_color(RULE)
        look = {"cmap": shades, "norm": Normalize(low, max(high, low + (abs(low) / 50 or 1)))}
        marks = (_on_grid if strata.on_grid else _on_land)(axes, strata, values, look)
        ticks = FuncFormatter(lambda value, _position: number(value, 6))
        figure.colorbar(marks, ax=axes, shrink=0.7, format=ticks, label=shortened(scale, 50))

    return Picture(caption, lambda: painted(draw, "png", (7.2, 5.3)))


def frames(pictures: Mapping[str, lattice_pictures.Picture], caption: str) -> Picture:
    """Side by side under their titles, with the key of the last."""

    def draw(figure: Figure) -> None:
        for position, (title, picture) in enumerate(pictures.items(), 1):
            axes = figure.add_subplot(1, len(pictures), position, xticks=[], yticks=[])
            axes.imshow(np.asarray(lattice_pictures.image_of(picture, 800).convert("RGB")))
            axes.set_title(title, size=10)
            axes.spines[:].set_color(RULE)
        key = picture.key[:12]
        patches = [Patch(facecolor=picture.table[shade] / 255, edgecolor=RULE) for shade, _text in key]
        texts = [f" {shortened(text, 20)}" for _shade, text in key]
        figure.legend(patches, texts, loc="outside lower center", ncols=min(len(key), 5), frameon=False)

    return Picture(caption, lambda: painted(draw, "png", (INCHES, 3.6)))
