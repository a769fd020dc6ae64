"""A matplotlib figure as a file, with its text kept as text."""

import io
import threading
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.text import Text

from episuite.output.fonts import DEFAULT_FONT, LAST_RESORT, fallback_fonts, is_covered, printable

# A name with $ in it is text, not a formula. matplotlib's settings are global, hence the lock.
_STYLE: Any = {"text.parse_math": False, "text.usetex": False, "svg.hashsalt": "episuite", "pdf.fonttype": 42}
_lock = threading.Lock()


def render_figure(draw: Callable[[Figure], None], file_format: str, size: tuple[float, float]) -> bytes:
    """As "png", "svg" or "pdf", of a size in inches. Characters that the font lacks come from the computer's fonts."""
    stream = io.BytesIO()
    with _lock, matplotlib.rc_context(_STYLE):
        figure = Figure(size, layout="constrained")
        draw(figure)
        for text in figure.findobj(Text):
            if not (words := printable(text.get_text())).isascii():
                fallbacks = list(dict.fromkeys(font.name for char in words for font in fallback_fonts(char)[:1]))
                if fallbacks or not is_covered(words):
                    text.set_fontfamily([DEFAULT_FONT, *fallbacks, LAST_RESORT])
            text.set_text(words)
        figure.savefig(stream, format=file_format, dpi=200)
    return stream.getvalue()
