"""What a file format provides: a `FileFormat` lists a file's tables, and each table yields its cells in batches.

Cells are texts without surrounding spaces, and "" is an empty cell. `cell_text` writes a stored number or date.
"""

import contextlib
import datetime
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from episuite.core.progress import Progress
from episuite.data.tables import limits
from episuite.data.tables.decoding import normalise_text
from episuite.data.tables.rows import Row

SNIFF_BYTES = 512
_LIKE_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")


def cell_text(value: object) -> str:
    if isinstance(value, float):
        text = f"{value:.15g}"
        return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text  # 1.2340 cannot be taken for 1,234
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else normalise_text(str(value)).strip()


class TableBatch(ABC):
    """Consecutive rows of a table."""

    plain_decimals = False
    """Whether the dialect shows that 1.234 is a decimal. A table's first batch speaks for all of it."""

    @abstractmethod
    def rows(self) -> list[Row]:
        """The rows that are not empty."""

    def columns(self, width: int) -> "ColumnBatch | None":
        """The same cells as `width` columns, if that is faster than `rows`."""
        return None


@dataclass
class RowBatch(TableBatch):
    content: list[Row]
    plain_decimals: bool = False

    def rows(self) -> list[Row]:
        return self.content


@dataclass
class ColumnBatch(TableBatch):
    """Dictionary-encoded columns: the cell of column `c` in row `r` is `texts[c][codes[c][r]]`."""

    first_line: int
    texts: Sequence[Sequence[str]]
    codes: Sequence[NDArray[np.integer]]

    def rows(self) -> list[Row]:
        columns = (np.array(texts, object)[codes] for texts, codes in zip(self.texts, self.codes, strict=True))
        return [
            Row(line, cells) for line, cells in enumerate(zip(*columns, strict=True), self.first_line) if any(cells)
        ]

    def columns(self, width: int) -> "ColumnBatch | None":
        return self if len(self.texts) == width else None


Batches = Generator[TableBatch, None, None]


@dataclass
class StoredTable(ABC):
    """A table that is yet to be read. What is known of its size lets a reader refuse it without reading it."""

    path: Path
    name: str = ""
    """Of the sheet, or of the archive's member. A file that can hold only one table gives it none."""
    size: int = 0
    """In bytes once unpacked, or 0 if unknown."""
    row_count: int = 0
    """0 if unknown."""
    headings: tuple[str, ...] = ()
    """The columns' names, if the format stores them. They count as line 1, and every row of every batch is data.
    Otherwise the readers look for titles and a header in the first batch, and for notes in the last."""

    @abstractmethod
    def batches(self, progress: Progress) -> Batches:
        """All the rows, a few megabytes at a time. Call `progress.report` between batches, which also stops."""

    def read_whole(self) -> RowBatch:
        """For a scenario's small tables. Stored headings are the first row."""
        rows = [Row(1, self.headings)] if self.headings else []
        cell_count = 0
        with contextlib.closing(self.batches(Progress())) as batches:
            for batch in batches:
                rows += (added := batch.rows())
                if (cell_count := cell_count + sum(len(row.cells) for row in added)) > limits.MAX_CELLS:
                    raise limits.table_too_large(self.path)
        return RowBatch(rows)


@dataclass(frozen=True)
class FileFormat:
    extensions: tuple[str, ...]
    """In lower case, with the dot. They serve file dialogs and dropped files; `sniff` decides how a file is read."""
    sniff: Callable[[Path, bytes], bool]
    """Whether a file is of this format, given its first `SNIFF_BYTES` (none, for a pipe or a missing file)."""
    read: Callable[[Path, Progress], Sequence[StoredTable]]
    """A file's tables, without their rows. A damaged file raises `ScenarioError`, here or from `batches`."""
    has_sheets: bool = False
    """Whether a file's tables are alternatives, of which one is read, rather than the parts of one table."""
