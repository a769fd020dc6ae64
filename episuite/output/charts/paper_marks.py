"""Each kind of mark on paper, with matplotlib."""

import math
from typing import Any

import numpy as np
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.path import Path

from episuite.data.geography.outlines import outlines
from episuite.output.charts.maps import HeatMap, RegionMap
from episuite.output.charts.marks import Bars, Line, Mark, Points, ShadedBand
from episuite.output.formatting import truncate

MAX_NAMED_REGIONS = 12
_LINE_STYLES: dict[str, dict[str, Any]] = {"solid": {}, "dashed": {"ls": "--"}, "faint": {"alpha": 0.45, "lw": 1}}


def draw_mark(axes: Any, mark: Mark, clip: bool) -> Any:
    """Returns the artist, for the legend. Without `clip`, a point on the edge is drawn whole."""
    colour = mark.colour or "black"
    match mark:
        case Line():
            return axes.plot(mark.x, mark.y, color=colour, **_LINE_STYLES[mark.style])[0]
        case ShadedBand():
            return axes.fill_between(mark.x, mark.base, mark.y, color=colour, alpha=mark.opacity, linewidth=0)
        case Bars():
            x0, y0, x1, y1 = mark.rectangles()
            corners: Any = np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)]).transpose(2, 0, 1)
            ink = to_rgba(colour, mark.opacity)
            style: dict[str, Any] = {"facecolor": ink, "linewidth": 0}
            if mark.hatched:
                style = {"facecolor": "none", "edgecolor": ink, "hatch": "////", "linewidth": 0.6}
            return axes.add_collection(PolyCollection(corners, **style), autolim=False)
        case Points():
            colours, indices = mark.colour_indices()
            inks = to_rgba_array([each or "black" for each in colours])[indices]
            style = {"facecolor": inks, "linewidth": 0, "zorder": 2, "clip_on": clip, "in_layout": False}
            return axes.scatter(mark.x, mark.y, (0.7 * mark.size) ** 2, **style)
    raise TypeError(mark)


def draw_heat_map(axes: Any, heat: HeatMap) -> None:
    colours = to_rgba_array([*heat.scale.ramp, "none"])[heat.scale.colour_indices(heat.values)]
    axes.pcolormesh(heat.x_edges, heat.y_edges, colours, rasterized=True, zorder=0.8)


def draw_region_map(axes: Any, region_map: RegionMap) -> None:
    regions, scale, order = region_map.regions, region_map.scale, region_map.regions.drawing_order
    land = [ring for layer in regions.outlines for ring in outlines(layer)]
    axes.add_collection(PolyCollection(land, facecolor="#F3F4F6", edgecolor="#B9C0CA", linewidth=0.4))
    colours = to_rgba_array([*scale.ramp, "#D3D7DE"])[scale.colour_indices(region_map.values)]
    areas = 420 * regions.radii**2
    if regions.shapes:
        paths = [Path.make_compound_path(*(Path(ring) for ring in rings)) for rings in regions.shapes]
        axes.add_collection(PathCollection(paths, facecolor=colours, edgecolor="white", linewidth=0.3))
    else:
        axes.scatter(*regions.centres[order].T, areas[order], colours[order], edgecolor="#5A6472", linewidth=0.3)
    low, high = regions.bounds
    if regions.outlines and len(order) <= MAX_NAMED_REGIONS:
        for k in order:
            offset = 0, 0 if regions.shapes else math.sqrt(areas[k]) / 2 + 3
            name = truncate(regions.names[k], 24)
            axes.annotate(name, regions.centres[k], offset, textcoords="offset points", ha="center", size=8)
    if regions.outlines:  # regions in a row would leave a thin strip of land
        padding = np.maximum(0, 0.7 * (high - low).max() - (high - low)) / 2
        low, high = low - padding, high + padding
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect=1 / regions.aspect, xticks=[], yticks=[])
    axes.spines[:].set_color("#D3D7DE")
