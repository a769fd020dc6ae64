"""Charts on paper, with matplotlib."""

import io
import textwrap
import threading
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from episuite.core.i18n import number
from episuite.output.charts.chart import GREY, Chart, Line, date_ticks
from episuite.output.fonts import LAST_RESORT, USUAL, fonts_with, is_covered, printable
from episuite.output.formatting import shortened

# A name with $ in it is text, not a formula. matplotlib's settings are global, hence the lock.
STYLE: Any = {"text.parse_math": False, "text.usetex": False, "svg.hashsalt": "episuite", "pdf.fonttype": 42}
drawing = threading.Lock()


def rendered(chart: Chart, form: str, size: tuple[float, float] = (9, 5)) -> bytes:
    """A chart as a "png", "svg" or "pdf" file, of a size in inches."""
    return painted(lambda figure: _draw(figure, chart), form, size)


def painted(draw: Callable[[Figure], None], form: str, size: tuple[float, float]) -> bytes:
    """Whatever `draw` puts on a figure. Letters that its font lacks come from the computer's other fonts."""
    stream = io.BytesIO()
    with drawing, matplotlib.rc_context(STYLE):
        figure = Figure(size, layout="constrained")
        draw(figure)
        for text in figure.findobj(Text):
            if not (words := printable(text.get_text())).isascii():
                others = dict.fromkeys(font.name for letter in words for font in fonts_with(letter)[:1])
                text.set_fontfamily([USUAL, *others, *[LAST_RESORT] * bool(others or not is_covered(words))])
            text.set_text(words)
        figure.savefig(stream, format=form, dpi=200)
    return stream.getvalue()


def _line(axes: Any, line: Line, cropped: bool) -> Any:
    for low, high in line.bands:
        axes.fill_between(line.x, low, high, color=line.colour, alpha=0.18, linewidth=0)
    if line.style == "bars":
        return axes.bar(line.x, line.y, 0.9 * line.spacing, color=line.colour, alpha=0.75)
    looks: dict[str, dict[str, Any]] = {
        "solid": {},
        "dashed": {"ls": "--"},
        "faint": {"alpha": 0.45, "lw": 1},
        "points": {"ls": "", "marker": "o", "ms": 4, "clip_on": cropped, "in_layout": False},
    }
    return axes.plot(line.x, line.y, color=line.colour, **looks[line.style])[0]


def _draw(figure: Figure, chart: Chart) -> None:
    across, up = (round(9 * inches) for inches in figure.get_size_inches())  # in letters
    axes = figure.add_subplot(
        xlabel=shortened(chart.x_label, across),
        ylabel=textwrap.fill(shortened(chart.y_label, 2 * up), up),
        yscale="log" if chart.logarithmic else "linear",
    )
    axes.set_title(textwrap.fill(chart.title, across), loc="left")
    entries: dict[str, tuple[Any, str]] = {}
    cropped = chart.logarithmic or chart.x_range is not None  # or else a dot on the edge is drawn whole
    for line in chart.shown_lines:
        entries.setdefault(line.key, (_line(axes, line, cropped), shortened(line.label, across)))
    rows: dict[str, int] = {}
    for span in chart.spans:
        axes.axvspan(span.start, span.end, color=GREY, alpha=0.15, linewidth=0)
        if span.label not in rows:
            height = 0.98 - 0.045 * rows.setdefault(span.label, len(rows))
            axes.text(
                span.start,
                height,
                f" {shortened(span.label, across // 2)}",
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
            shortened(level.label, across),
            transform=axes.get_yaxis_transform(),
            ha="right",
            va="bottom",
            size=8,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0},
            clip_on=True,
        )
    axes.set(xlim=chart.x_limits(), ylim=chart.y_limits())
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _position: number(value, 6)))
        axis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    if chart.start and (ticks := date_ticks(chart.start, *chart.x_limits(), most=across // 9)):
        axes.set_xticks(*zip(*ticks, strict=True))
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    if entries:
        handles, labels = zip(*entries.values(), strict=True)
        # A label that starts with _ would be taken for a hidden one.
        texts, columns = [f" {label}" for label in labels], legend_columns(labels, figure.get_figwidth())
        figure.legend(handles, texts, loc="outside lower center", ncols=columns, frameon=False, fontsize=9.5)


def legend_columns(labels: Sequence[str], inches: float) -> int:
    """As many as fit. Each is as wide as its longest label, and capitals are wider."""
    lengths = [len(label) + sum(map(str.isupper, label)) / 3 + sum(ord(c) > 0x2E7F for c in label) for label in labels]
    for columns in range(min(len(labels), 8), 1, -1):
        if sum(part.max() + 9 for part in np.array_split(np.array(lengths), columns)) <= 13 * inches:
            return columns
    return 1
