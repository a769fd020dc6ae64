"""The pictures that are not charts: the flow diagram, the map and the frames of a lattice."""

import math
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from episuite.core.arrays import Array
from episuite.core.i18n import number
from episuite.data.geography.outlines import outlines
from episuite.models.compartments.resolution.strata import Strata
from episuite.output.charts.paper import painted
from episuite.output.formatting import shortened
from episuite.output.report.document import MUTED, RULE, Picture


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
