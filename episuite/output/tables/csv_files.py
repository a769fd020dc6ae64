"""Tables as CSV files."""

import csv
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from episuite.core import files

Cell = str | float | None


def escape_formula(text: str) -> str:
    """Against formula injection: a spreadsheet runs a cell that starts like a formula. An apostrophe keeps it text."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


def cell_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return escape_formula(cell)
    return "" if cell is None or not math.isfinite(cell) else repr(float(cell) + 0.0).removesuffix(".0")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Cell]]) -> None:
    with files.atomic_write(path) as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(map(escape_formula, header))
        writer.writerows(map(cell_text, row) for row in rows)
