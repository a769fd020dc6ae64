"""Charts on paper, with matplotlib."""

import io
import math
import textwrap
import threading
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from episuite.exchange.chart import GREY, Chart, Line, date_ticks
from episuite.i18n import number

# A name with $ in it is text, not a formula. matplotlib's settings are global, hence the lock.
STYLE: Any = {"text.parse_math": False, "text.usetex": False, "svg.hashsalt": "episuite", "pdf.fonttype": 42}
drawing = threading.Lock()


def rendered(chart: Chart, form: str, size: tuple[float, float] = (9, 5)) -> bytes:
    """A chart as a "png", "svg" or "pdf" file, of a size in inches."""
    stream = io.BytesIO()
    with drawing, matplotlib.rc_context(STYLE):
        figure = Figure(size, layout="constrained")
        _draw(figure, chart)
        figure.savefig(stream, format=form, dpi=200)
    return stream.getvalue()


def _line(axes: Any, line: Line) -> Any:
    for low, high in line.bands:
        axes.fill_between(line.x, low, high, color=line.colour, alpha=0.18, linewidth=0)
    if line.style == "bars":
        return axes.bar(line.x, line.y, 0.9 * line.spacing, color=line.colour, alpha=0.75)
    looks: dict[str, dict[str, Any]] = {
        "solid": {},
        "dashed": {"ls": "--"},
        "faint": {"alpha": 0.45, "lw": 1},
        "points": {"ls": "", "marker": "o", "ms": 4},
    }
    return axes.plot(line.x, line.y, color=line.colour, **looks[line.style])[0]


def _draw(figure: Figure, chart: Chart) -> None:
    axes = figure.add_subplot(
        xlabel=chart.x_label, ylabel=chart.y_label, yscale="log" if chart.logarithmic else "linear"
    )
    axes.set_title(textwrap.fill(chart.title, 80), loc="left")
    entries: dict[str, tuple[Any, str]] = {}
    for line in chart.shown_lines:
        entries.setdefault(line.key, (_line(axes, line), line.label))
    rows: dict[str, int] = {}
    for span in chart.spans:
        axes.axvspan(span.start, span.end, color=GREY, alpha=0.15, linewidth=0)
        if span.label not in rows:
            height = 0.98 - 0.045 * rows.setdefault(span.label, len(rows))
            axes.text(
                span.start,
                height,
                f" {span.label}",
                transform=axes.get_xaxis_transform(),
                va="top",
                size=8,
                clip_on=True,
            )
    for level in chart.shown_levels:
        axes.axhline(level.value, color="black", linestyle=":", linewidth=1)
        axes.text(
            0.99,
            level.value,
            level.label,
            transform=axes.get_yaxis_transform(),
            ha="right",
            va="bottom",
            size=8,
            clip_on=True,
        )
    axes.set(xlim=chart.x_limits(), ylim=chart.y_limits())
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _position: number(value, 6)))
        axis.set_minor_formatter(NullFormatter())
    if chart.start and (ticks := date_ticks(chart.start, *chart.x_limits(), most=9)):
        axes.set_xticks(*zip(*ticks, strict=True))
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    if entries:
        handles, labels = zip(*entries.values(), strict=True)
        columns = max(1, min(len(labels), math.floor(11 * figure.get_figwidth() / (max(map(len, labels)) + 8))))
        # A label that starts with _ would be taken for a hidden one.
        figure.legend(
            handles, [f" {label}" for label in labels], loc="outside lower center", ncols=columns, frameon=False
        )
