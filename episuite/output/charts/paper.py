"""A chart on paper, with matplotlib: its axes, annotations, colour bar and legend."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from episuite.output.charts.chart import Chart, legend_entries
from episuite.output.charts.figure import render_figure
from episuite.output.charts.maps import RegionMap
from episuite.output.charts.palette import GREY
from episuite.output.charts.paper_marks import draw_heat_map, draw_mark, draw_region_map
from episuite.output.charts.scales import Scale
from episuite.output.formatting import truncate


def render_chart(chart: Chart, file_format: str, size: tuple[float, float] = (9, 5)) -> bytes:
    """As "png", "svg" or "pdf", of a size in inches."""
    return render_figure(lambda figure: draw_chart(figure, chart), file_format, size)


def draw_chart(figure: Figure, chart: Chart) -> None:
    width, height = (round(9 * inches) for inches in figure.get_size_inches())  # in characters
    axes = figure.add_subplot()
    axes.set_title(textwrap.fill(chart.title, width), loc="left")
    if scale := chart.colour_scale:
        _draw_colour_bar(figure, axes, scale, height)
    if isinstance(chart.map, RegionMap):
        draw_region_map(axes, chart.map)
        return
    _draw_axes(axes, chart.x_scale(), chart.y_scale(), width, height)
    if chart.map:
        draw_heat_map(axes, chart.map)
    clip = chart.logarithmic or chart.x_range is not None
    artists: dict[tuple[str, str, type], Any] = {}
    for mark in chart.layers:
        artists.setdefault((mark.key, mark.label, type(mark)), draw_mark(axes, mark, clip))
    _draw_annotations(axes, chart, width)
    if entries := legend_entries(chart.shown_marks).values():
        handles = [artists[mark.key, mark.label, type(mark)] for mark in entries]
        labels = [truncate(mark.label, width) for mark in entries]
        # A label that starts with _ would be taken for a hidden one.
        texts, columns = [f" {label}" for label in labels], legend_columns(labels, figure.get_figwidth())
        figure.legend(handles, texts, loc="outside lower center", ncols=columns, frameon=False, fontsize=9.5)


def _draw_axes(axes: Any, x: Scale, y: Scale, width: int, height: int) -> None:
    axes.set(xscale="log" if x.logarithmic else "linear", yscale="log" if y.logarithmic else "linear")
    axes.set(xlabel=truncate(x.label, width), ylabel=textwrap.fill(truncate(y.label, 2 * height), height))
    x_ticks = x.ticks(max(3, width // 9))
    x_room = width // len(x_ticks) if x.categories else width
    for axis, ticks, room in ((axes.xaxis, x_ticks, x_room), (axes.yaxis, y.ticks(max(4, height / 5)), width // 2)):
        axis.set_ticks([value for value, _text in ticks], [_wrapped(text, room) for _value, text in ticks])
        axis.set_minor_formatter(NullFormatter())
    axes.set(xlim=(x.low, x.high), ylim=(y.low, y.high), axisbelow=True)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, max(width, 4), max_lines=4, placeholder="…")


def _draw_colour_bar(figure: Figure, axes: Any, scale: Scale, height: int) -> None:
    bar, ticks = figure.colorbar(ScalarMappable(cmap=ListedColormap(scale.ramp)), ax=axes, aspect=28), scale.ticks(8)
    positions = scale.normalise([value for value, _text in ticks]).tolist()
    bar.set_ticks(positions, labels=[_wrapped(text, 30) for _value, text in ticks])
    bar.set_label(textwrap.fill(truncate(scale.label, 2 * height), height))


def _draw_annotations(axes: Any, chart: Chart, width: int) -> None:
    rows: dict[str, int] = {}
    small = {"size": 8, "clip_on": True}
    for span in chart.spans:
        axes.axvspan(span.start, span.end, color=GREY, alpha=0.15, linewidth=0)
        if span.label not in rows:
            top, text = 0.98 - 0.045 * rows.setdefault(span.label, len(rows)), truncate(span.label, width // 2)
            axes.text(span.start, top, f" {text}", transform=axes.get_xaxis_transform(), va="top", **small)
    box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0}
    for level in chart.shown_levels:
        axes.axhline(level.value, color="black", linestyle=":", linewidth=1)
        text, transform = truncate(level.label, width), axes.get_yaxis_transform()
        axes.text(0.99, level.value, text, transform=transform, ha="right", va="bottom", bbox=box, **small)


def legend_columns(labels: Sequence[str], inches: float) -> int:
    """As many as fit. Each is as wide as its longest label, and capitals are wider."""
    lengths = [len(label) + sum(map(str.isupper, label)) / 3 + sum(ord(c) > 0x2E7F for c in label) for label in labels]
    for columns in range(min(len(labels), 8), 1, -1):
        if sum(part.max() + 9 for part in np.array_split(np.array(lengths), columns)) <= 13 * inches:
            return columns
    return 1
