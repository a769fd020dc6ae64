"""The fonts of the PDF, and markup that sets each character in one that has it."""

import hashlib
import html
import itertools
import re
import unicodedata
from functools import cache

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFError, TTFont

from episuite.output.fonts import bundled_font, code_points, fallback_fonts, printable

SANS, BOLD, SERIF, MONO = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSerif", "DejaVuSansMono"
# Every reader of PDF supplies these, for a computer that has no such font to embed.
_CJK_FONTS = {"gb2312": "STSong-Light", "shift_jis": "HeiseiMin-W3", "euc_kr": "HYSMyeongJo-Medium"}
_CJK_FONTS["gbk"] = _CJK_FONTS["gb2312"]


@cache
def register() -> None:
    for name in (SANS, BOLD, SERIF, f"{SERIF}-Italic", MONO):
        pdfmetrics.registerFont(TTFont(name, bundled_font(name)))
    pdfmetrics.registerFontFamily(SANS, SANS, BOLD, SANS, BOLD)
    pdfmetrics.registerFontFamily(SERIF, SERIF, SERIF, f"{SERIF}-Italic", f"{SERIF}-Italic")


@cache
def _embed(path: str) -> str | None:
    """None for a font that may not be embedded, or that has PostScript outlines."""
    name = f"Font{hashlib.sha256(path.encode()).hexdigest()[:10]}"
    try:
        pdfmetrics.registerFont(TTFont(name, path))
    except (TTFError, OSError, KeyError):
        return None
    return name


@cache
def _font_for(char: str, default_font: str) -> str | None:
    for name in (default_font, SANS):
        if ord(char) in code_points(str(bundled_font(name))):
            return name
    if found := next(filter(None, (_embed(font.fname) for font in fallback_fonts(char))), None):
        return found
    for encoding, name in _CJK_FONTS.items():
        if char.encode(encoding, "ignore"):
            pdfmetrics.registerFont(UnicodeCIDFont(name))
            return name
    return None


def _font_runs(text: str, default_font: str) -> list[tuple[str, str]]:
    """Fonts with their runs of the text. A character that no font has is given by its code point."""
    text = printable(unicodedata.normalize("NFC", text)).replace("\n", " ")
    chars = [(_font_for(char, default_font), char) for char in text]
    shown = [(face, char) if face else (default_font, f"[U+{ord(char):04X}]") for face, char in chars]
    runs = itertools.groupby(shown, lambda pair: pair[0])
    return [(face, "".join(char for _face, char in run)) for face, run in runs]


def markup_text(text: str, default_font: str = SANS) -> str:
    """Plain text, for a paragraph."""
    parts = ((face, html.escape(run_text, quote=False)) for face, run_text in _font_runs(text, default_font))
    return "".join(
        run_text if face == default_font else f'<font name="{face}">{run_text}</font>' for face, run_text in parts
    )


def markup_formula(markup: str) -> str:
    """An equation's HTML, for a paragraph."""
    parts = re.split("(<[^>]*>)", markup.replace("&#8288;", ""))
    return "".join(part if part.startswith("<") else markup_text(html.unescape(part), SERIF) for part in parts)


def width_of(text: str, default_font: str, size: float) -> float:
    return sum(pdfmetrics.stringWidth(run_text, face, size) for face, run_text in _font_runs(text, default_font))
