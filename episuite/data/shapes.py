"""What a scenario reads from a table: a matrix, a population or a grid of densities."""

from pathlib import Path

from episuite.data.arrays import Floats, frozen
from episuite.data.figures import Block
from episuite.data.matrices import read_matrix
from episuite.data.populations import PopulationTable, read_population
from episuite.data.tables import read_table

__all__ = ["PopulationTable", "read_grid", "read_matrix", "read_population"]


def read_grid(path: Path) -> Floats:
    """A rectangle of densities with no labels, in the file's order."""
    table = read_table(path)
    return frozen(Block(table, table.rows, range(table.width)).amounts())
