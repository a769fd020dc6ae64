"""A table of results, for the window, a CSV file or a workbook."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

from episuite.core.arrays import Array
from episuite.output.formatting import amount, day_text

Value = str | float | datetime.date | None


@dataclass(frozen=True, eq=False)
class ResultTable:
    title: str
    header: Sequence[str]
    columns: Sequence[Sequence[Value] | Array]

    def __len__(self) -> int:
        return len(self.columns[0])


def format_cell(value: Value) -> str:
    """A cell for people to read."""
    if isinstance(value, datetime.date):
        return day_text(value, 0)
    return value if isinstance(value, str) else amount(value)
