"""What a scenario reads from a table: a matrix, a population or a grid of densities."""

from itertools import pairwise
from pathlib import Path

from episuite.core.arrays import Floats, frozen
from episuite.core.i18n import _
from episuite.data.tables.matrices import read_matrix
from episuite.data.tables.numeric_blocks import NumericBlock
from episuite.data.tables.populations import PopulationTable, read_population
from episuite.data.tables.reading import TextTable, read_table

__all__ = ["PopulationTable", "read_grid", "read_matrix", "read_population"]


def read_grid(path: Path) -> Floats:
    """A rectangle of densities with no labels, in the file's order."""
    table = read_table(path)
    densities = NumericBlock(table, table.rows, range(table.width)).non_negative_numbers()
    _refuse_gaps(table)
    return frozen(densities)


def _refuse_gaps(table: TextTable) -> None:
    """In a grid, place is meaning: closing up an empty row or column would move all that lies beyond it."""
    steps = [(below.line - above.line, below) for above, below in pairwise(table.rows)]
    spacing = min((step for step, _row in steps), default=1)  # some programs leave a blank line after every row
    gaps = [(row, 0) for step, row in steps if step > spacing]
    gaps += [(table.rows[0], c) for c in range(1, table.width) if table.columns[c] > table.columns[c - 1] + 1]
    if gaps:
        message = _("an empty row or column comes just before this cell. Fill it, with 0 for nobody, or remove it.")
        raise table.error_at("table-missing", *gaps[0], message)
