"""Users' tables for branching processes: an offspring distribution, and counts of cases."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from episuite.core.arrays import Floats
from episuite.core.i18n import _, number
from episuite.core.problems import input_error, suggestion
from episuite.data.names import fold
from episuite.data.tables.notation import is_number
from episuite.data.tables.numeric_blocks import NumericBlock
from episuite.data.tables.reading import TextTable, read_table
from episuite.data.tables.rows import Row, excerpt

MAX_TABLE_LENGTH = 1001
MAX_COUNT = 10**7


def _split_header(table: TextTable) -> tuple[tuple[str, ...], tuple[Row, ...]]:
    """The headings, or the columns' numbers if there are none, and the rows of data."""
    first = table.rows[0].cells
    if any(map(is_number, first)):
        return tuple(map(str, table.columns)), table.rows
    if len(table.rows) == 1:
        text = _("{file} has headings only. Add the rows below them.", file=table.path.name)
        raise input_error("table-empty", (), text)
    return tuple(name or str(column) for name, column in zip(first, table.columns, strict=True)), table.rows[1:]


def _whole_numbers(block: NumericBlock, minimum: int, maximum: int) -> Floats:
    values = block.numbers().ravel()
    if (invalid := (values % 1 != 0) | (values < minimum) | (values > maximum)).any():
        index = int(invalid.argmax())
        text = _(
            "“{value}” cannot be this count of cases. Write a whole number from {least} to {most}.",
            value=excerpt(block.cells[index]),
            least=minimum,
            most=number(maximum),
        )
        raise block.error_at("table-not-a-count", index, text)
    return values


def read_probabilities(path: Path) -> tuple[float, ...]:
    """From one column or row that starts at 0 cases, or from two columns: cases, and their probability."""
    table = read_table(path)
    rows = _split_header(table)[1]
    if table.width == 2 and len(rows) > 1:
        block = NumericBlock(table, rows, [0])
        cases = _whole_numbers(block, 0, MAX_TABLE_LENGTH - 1).astype(int)
        if repeated := set(range(len(cases))) - set(np.unique(cases, return_index=True)[1].tolist()):
            text = _("this count is given twice. Keep one row or, if the comma marks decimals, write a point.")
            raise block.error_at("table-repeated", min(repeated), text)
        return tuple(np.bincount(cases, NumericBlock(table, rows, [1]).non_negative_numbers().ravel()).tolist())
    if min(table.width, len(rows)) > 1 or table.width * len(rows) > MAX_TABLE_LENGTH:
        text = _(
            "{file} should have a column of up to {most} probabilities, or two columns: cases and probability.",
            file=path.name,
            most=number(MAX_TABLE_LENGTH),
        )
        raise input_error("table-shape", (), text)
    return tuple(NumericBlock(table, rows, range(table.width)).non_negative_numbers().ravel().tolist())


@dataclass(frozen=True)
class OffspringTable:
    table: TextTable
    headings: tuple[str, ...]
    rows: tuple[Row, ...]

    @classmethod
    def read(cls, path: Path) -> "OffspringTable":
        table = read_table(path)
        return cls(table, *_split_header(table))

    def counts(self, column: str | None, minimum: int) -> Floats:
        """A table of one column needs no name for it."""
        names, file = [fold(heading) for heading in self.headings], self.table.path.name
        if column is None and len(names) > 1:
            choices = ", ".join(self.headings[:20])
            text = _("{file} has several columns. Name one of: {names}.", file=file, names=choices)
            raise input_error("table-column", (), text)
        if column is not None and fold(column) not in names:
            text = _("{file} has no column “{name}”.", file=file, name=excerpt(column))
            raise input_error("table-column", (), f"{text} {suggestion(column, self.headings)}")
        position = 0 if column is None else names.index(fold(column))
        return _whole_numbers(NumericBlock(self.table, self.rows, [position]), minimum, MAX_COUNT)
