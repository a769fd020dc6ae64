"""Which font has a character. DejaVu comes with matplotlib; other alphabets come from the computer's own fonts."""

import re
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.font_manager import FontEntry, fontManager
from matplotlib.ft2font import FT2Font

DEFAULT_FONT, LAST_RESORT = "DejaVu Sans", "Last Resort High-Efficiency"
_UNPRINTABLE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", text).replace("\t", " ")


def bundled_font(name: str) -> Path:
    return Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")


@cache
def code_points(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):  # matplotlib's list may be older than the fonts
        return frozenset()


def _in_default_font(char: str) -> bool:
    return char.isspace() or ord(char) in code_points(str(bundled_font("DejaVuSans")))


@cache
def _system_fonts() -> list[FontEntry]:
    """Upright ones of an ordinary weight, sans-serif first. Those of emoji in colour cannot be drawn."""
    plain = [font for font in fontManager.ttflist if font.style == "normal" and font.weight in (400, "normal")]
    usable = [font for font in plain if font.name != LAST_RESORT and "Color" not in font.name]
    return sorted(usable, key=lambda font: ("Sans" not in font.name, font.name))


@cache
def fallback_fonts(char: str) -> list[FontEntry]:
    """Those that have a character which the default font lacks."""
    return [] if _in_default_font(char) else [font for font in _system_fonts() if ord(char) in code_points(font.fname)]


def is_covered(text: str) -> bool:
    return all(_in_default_font(char) or fallback_fonts(char) for char in text)
