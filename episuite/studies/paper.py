"""A study's picture on paper, with matplotlib."""

import io
from typing import Any

import matplotlib
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from episuite.output.charts.paper import STYLE, drawing
from episuite.studies.plot import RAMP, Mark, Plot, Scale


def _mark(axes: Any, mark: Mark) -> Any:
    look: dict[str, Any] = {"ls": "", "marker": "o", "ms": 0.75 * mark.size, "mew": 0}
    look = look if mark.size else {"ls": "--" if mark.dashed else "-"}
    return axes.plot(mark.x, mark.y, color=mark.colour or "black", **look)[0]


def _label(axis: Any, scale: Scale) -> None:
    ticks = scale.ticks()
    axis.set_ticks([at for at, _text in ticks], [text for _at, text in ticks])
    axis.set_label_text(scale.label)


def rendered(plot: Plot, form: str, dpi: int = 200) -> bytes:
    stream = io.BytesIO()
    with drawing, matplotlib.rc_context(STYLE):
        figure = Figure((9, 5), layout="constrained")
        axes = figure.add_subplot(xlim=(0, 1), ylim=(0, 1))
        axes.set_title(plot.title, loc="left")
        corners = [[(b.left, b.bottom), (b.right, b.bottom), (b.right, b.top), (b.left, b.top)] for b in plot.boxes]
        axes.add_collection(PolyCollection(corners, color=[box.colour for box in plot.boxes], linewidth=0.3))
        for mark in plot.marks:
            _mark(axes, mark)
        _label(axes.xaxis, plot.x)
        _label(axes.yaxis, plot.y)
        axes.set(xlim=(0, 1), ylim=(0, 1), axisbelow=True)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
        if plot.colour:
            _label(figure.colorbar(ScalarMappable(cmap=ListedColormap(RAMP)), ax=axes).ax.yaxis, plot.colour)
        if plot.legend:
            handles, labels = [_mark(axes, mark) for _text, mark in plot.legend], [text for text, _key in plot.legend]
            columns = max(1, 100 // (max(map(len, labels)) + 8))
            figure.legend(
                handles, [f" {text}" for text in labels], loc="outside lower center", ncols=columns, frameon=False
            )
        figure.savefig(stream, format=form, dpi=dpi)
    return stream.getvalue()
