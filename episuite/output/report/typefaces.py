"""The fonts of the PDF, and text marked up so that each letter is set in one that has it."""

import hashlib
import html
import itertools
import re
import unicodedata
from functools import cache

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFError, TTFont

from episuite.output.fonts import bundled, fallback_fonts, code_points, printable

SANS, BOLD, SERIF, MONO = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSerif", "DejaVuSansMono"
# Every reader of PDF supplies these, for a computer that has no such font to embed.
_SUPPLIED = {"gb2312": "STSong-Light", "shift_jis": "HeiseiMin-W3", "euc_kr": "HYSMyeongJo-Medium"}
_SUPPLIED["gbk"] = _SUPPLIED["gb2312"]


@cache
def register() -> None:
    for name in (SANS, BOLD, SERIF, f"{SERIF}-Italic", MONO):
        pdfmetrics.registerFont(TTFont(name, bundled(name)))
    pdfmetrics.registerFontFamily(SANS, SANS, BOLD, SANS, BOLD)
    pdfmetrics.registerFontFamily(SERIF, SERIF, SERIF, f"{SERIF}-Italic", f"{SERIF}-Italic")


@cache
def _embedded(path: str) -> str | None:
    """None for a font that may not be embedded, or that has PostScript outlines."""
    name = f"Font{hashlib.sha256(path.encode()).hexdigest()[:10]}"
    try:
        pdfmetrics.registerFont(TTFont(name, path))
    except (TTFError, OSError, KeyError):
        return None
    return name


@cache
def _face(letter: str, usual: str) -> str | None:
    for name in (usual, SANS):
        if ord(letter) in code_points(str(bundled(name))):
            return name
    if found := next(filter(None, (_embedded(font.fname) for font in fallback_fonts(letter))), None):
        return found
    for encoding, name in _SUPPLIED.items():
        if letter.encode(encoding, "ignore"):
            pdfmetrics.registerFont(UnicodeCIDFont(name))
            return name
    return None


def _runs(text: str, usual: str) -> list[tuple[str, str]]:
    """Fonts with their stretches of the text. A letter that no font has is given by its code."""
    text = printable(unicodedata.normalize("NFC", text)).replace("\n", " ")
    letters = [(_face(letter, usual), letter) for letter in text]
    shown = [(face, letter) if face else (usual, f"[U+{ord(letter):04X}]") for face, letter in letters]
    runs = itertools.groupby(shown, lambda pair: pair[0])
    return [(face, "".join(letter for _face, letter in run)) for face, run in runs]


def marked(text: str, usual: str = SANS) -> str:
    """Plain text, for a paragraph."""
    parts = ((face, html.escape(stretch, quote=False)) for face, stretch in _runs(text, usual))
    return "".join(stretch if face == usual else f'<font name="{face}">{stretch}</font>' for face, stretch in parts)


def formula(markup: str) -> str:
    """An equation's HTML, for a paragraph."""
    parts = re.split("(<[^>]*>)", markup.replace("&#8288;", ""))
    return "".join(part if part.startswith("<") else marked(html.unescape(part), SERIF) for part in parts)


def width_of(text: str, usual: str, size: float) -> float:
    return sum(pdfmetrics.stringWidth(stretch, face, size) for face, stretch in _runs(text, usual))
