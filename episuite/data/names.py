"""Matching names however they were typed."""

import re
import unicodedata
from functools import lru_cache

_PUNCTUATION = str.maketrans(dict.fromkeys("‐‑‒–—―−", "-") | dict.fromkeys("‘’ʼ´`", "'"))
_SPACED_PUNCTUATION = re.compile(r" ?([-+()/]) ?")


@lru_cache(maxsize=20_000)
def fold(text: str) -> str:
    """A key that ignores case, accents, stray spaces and the kind of dash or apostrophe."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.translate(_PUNCTUATION)).casefold().translate(_PUNCTUATION)
        # Mn holds the accents, and Cf the invisible marks that come with text pasted from web pages.
        text = "".join(letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf"))
    return _SPACED_PUNCTUATION.sub(r"\1", " ".join(text.replace("`", "'").lower().split()))


def slug(prefix: str, name: str) -> str:
    """For the name of a file or folder."""
    return "-".join([prefix, *re.findall("[a-z0-9]+", fold(name)[:60])])
