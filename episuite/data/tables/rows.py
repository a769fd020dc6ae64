"""A row of text cells, and the signs that it is prose rather than data."""

import re
from typing import NamedTuple

_NOTE = re.compile(r"# |(fontes?|sources?|notas?|notes?|obs\w*\.?|legenda)\s*\d*\s*(:|- )", re.IGNORECASE)
_SENTENCE = re.compile(r"^[*(]|:|\.$|(\S+\s+){7}")
_HXL_TAG = re.compile(r"#[a-z][a-z0-9_]*( *\+[a-z][a-z0-9_]*)*", re.IGNORECASE)


class Row(NamedTuple):
    """At least one of its cells is not empty."""

    line: int
    cells: tuple[str, ...]

    @property
    def filled_count(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def first_text(self) -> str:
        return next(filter(None, self.cells))


def starts_as_note(row: Row) -> bool:
    """As with `Fonte:`, `Notes:` or `# `."""
    return _NOTE.match(row.first_text) is not None


def has_hxl_tags(row: Row) -> bool:
    """As in the Humanitarian Exchange Language: `#date`, `#affected+infected`."""
    return all(_HXL_TAG.fullmatch(cell) for cell in row.cells if cell)


def is_sentence(row: Row) -> bool:
    return _SENTENCE.search(row.first_text) is not None


def excerpt(cell: str) -> str:
    """A cell, short enough to quote in a message."""
    line = " ".join(cell.split())
    return line if len(line) <= 60 else line[:59] + "…"
