"""Unique SBML identifiers, and text that is safe to write."""

import re
import unicodedata
from collections.abc import Iterable

IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_]{0,149}")


def _transliterate(letter: str) -> str:
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    return "" if unicodedata.combining(letter) else letter


class UniqueNames:
    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self._counts: dict[str, int] = {}

    def fresh(self, wanted: str) -> str:
        """`wanted` as an SBML identifier; if that is taken, with `_` after it, or else with a number."""
        letters = "".join(map(_transliterate, unicodedata.normalize("NFKD", wanted)))
        stem = re.sub(r"[^A-Za-z0-9_]+", "_", letters)[:140]
        name = stem = stem if IDENTIFIER.fullmatch(stem) else f"_{stem}"
        while name in self._taken:
            count = self._counts[stem] = self._counts.get(stem, 0) + 1
            name = f"{stem}_{count if count > 1 else ''}"
        self._taken.add(name)
        return name


def one_line(text: str, max_length: int) -> str:
    """Text from a file, without the control characters that TOML and XML cannot hold."""
    words = "".join(c for c in " ".join(text[: 20 * max_length].split()) if c.isprintable())
    return words if len(words) <= max_length else words[: max_length - 1] + "…"
