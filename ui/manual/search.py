"""Finding words in the manual, whatever their case and accents."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from .pages import ManualPage, ManualSection

EXCERPT = 90
WORD_START = r"(?<![^\W_])"


class Hit(NamedTuple):
    page: ManualPage
    section: ManualSection
    excerpt: str


@cache
def _fold_character(character: str) -> str:
    return unicodedata.normalize("NFD", character.lower())[0]


def _fold(text: str) -> str:
    """One character for each, so that a position in it is a position in the text."""
    return "".join(map(_fold_character, text))


def _patterns(query: str) -> list[re.Pattern[str]]:
    """A word matches the start of a word: "ICU" finds no "particular"."""
    return [re.compile((WORD_START if word[0].isalnum() else "") + re.escape(word)) for word in _fold(query).split()]


def match_spans(query: str, text: str) -> Iterator[tuple[int, int]]:
    """The start and end of each match of each word."""
    flat = _fold(text)
    for pattern in _patterns(query):
        yield from (found.span() for found in pattern.finditer(flat))


def _excerpt(text: str, position: int) -> str:
    start = text.rfind(" ", 0, max(0, position - EXCERPT // 3)) + 1
    end = start + EXCERPT
    return ("…" if start else "") + text[start:end] + ("…" if end < len(text) else "")


def search(query: str, pages: Iterable[ManualPage]) -> list[Hit]:
    """The sections that have every word, in their text or their own or their page's title; the likeliest first."""
    patterns, phrase, ranked = _patterns(query), " ".join(_fold(query).split()), []
    for page in pages if patterns else ():
        for section in page.sections:
            title, text = _fold(section.title), _fold(section.text)
            named = sum(bool(pattern.search(title)) for pattern in patterns)
            found = [match.start() for pattern in patterns for match in pattern.finditer(text)]
            if (named or found) and all(each.search(f"{_fold(page.title)} {title} {text}") for each in patterns):
                whole = len(patterns) > 1 and phrase in text
                hit = Hit(page, section, _excerpt(section.text, text.find(phrase) if whole else min(found, default=0)))
                ranked.append(((named, whole, len(found)), hit))
    return [hit for _rank, hit in sorted(ranked, key=lambda pair: pair[0], reverse=True)]
