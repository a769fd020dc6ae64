"""A table of dictionary-encoded columns: each is its distinct texts, and a code for every row.

Millions of rows hold only thousands of distinct dates, places and counts, so each is interpreted once.
"""

import bisect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError, input_error, suggestion
from episuite.data.cases.options import Note, abbreviate_list
from episuite.data.names import fold
from episuite.data.tables.rows import excerpt

Indices = NDArray[np.integer]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Column:
    heading: str
    texts: Sequence[str]
    codes: Indices

    @classmethod
    def of(cls, heading: str, cells: Iterable[str]) -> "Column":
        known: dict[str, int] = {}
        codes = np.array([known.setdefault(cell, len(known)) for cell in cells], np.int32)
        return cls(heading, list(known), codes)

    def __getitem__(self, row: int | np.integer) -> str:
        return self.texts[int(self.codes[row])]

    def where(self, test: Callable[[str], object]) -> Mask:
        return np.array([bool(test(text)) for text in self.texts], bool)[self.codes]

    def codes_in(self, rows: Indices) -> list[int]:
        """The codes that occur in these rows."""
        return [int(code) for code in np.flatnonzero(np.bincount(self.codes[rows], minlength=1))]

    @cached_property
    def sample(self) -> list[str]:
        """Some of the distinct texts, none of them empty."""
        return [text for text in self.texts[:: 1 + len(self.texts) // 200] if text]

    @cached_property
    def folded(self) -> Indices:
        """For each code, one that is the same for all spellings of a name."""
        return Column.of("", map(fold, self.texts)).codes


@dataclass(frozen=True, eq=False)
class CaseFrame:
    file: str
    columns: tuple[Column, ...]
    lines: Indices
    titles: tuple[str, ...] = ()
    header_line: int = 0
    plain_decimals: bool = False
    notes: tuple[Note, ...] = ()
    sheets: tuple[str, ...] = ()
    """The workbook's sheets, or the archive's files."""
    sheet: str = ""
    parts: tuple[tuple[int, str], ...] = ()
    """Where several files follow one another: the first row of each, and its name."""
    layout: str = ""
    levels: Column | None = None
    """Country, state or town, in a layout known to mix them."""
    subtotals: Mask | None = None
    wide: bool = False
    """The file was in wide format: after pivoting, the last two columns are the period and its value."""
    margins: tuple[Column, ...] = ()
    """A wide table's columns of totals and of undated figures, with a cell for each of its rows before pivoting."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """Other names for headings, such as the tags below them."""
    cache: dict[str, object] = field(default_factory=dict, init=False, repr=False)
    """What has been inferred about it, kept for the next preview."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def rows_in_file(self) -> int:
        return len(self) // len(self.columns[-2].texts) if self.wide else len(self)

    @property
    def headings(self) -> list[str]:
        return [column.heading for column in self.columns]

    def find(self, name: str) -> Column | None:
        """By its heading, however it is typed, or else by its number."""
        columns = [*self.columns, *([self.levels] if self.levels else [])]
        for key in (str, fold, lambda text: fold(text.replace("_", " ")).replace(" ", "").rstrip("*")):
            found = [column for column in columns if key(column.heading) == key(name)]
            if len(found) > 1:
                numbers = abbreviate_list([columns.index(column) + 1 for column in found])
                text = _(
                    "{file} has several columns named “{name}”. Name one by its number: {numbers}.",
                    file=self.file,
                    name=excerpt(name),
                    numbers=numbers,
                )
                raise input_error("table-column", (), text)
            if found:
                return found[0]
        numbered = {str(place): column for place, column in enumerate(self.columns, 1)}
        aliased = (column for column in self.columns if column.heading == self.aliases.get(fold(name)))
        return numbered.get(name) or next(aliased, None)

    def column(self, name: str) -> Column:
        if (found := self.find(name)) is None:
            text = _("{file} has no column “{name}”.", file=self.file, name=excerpt(name))
            raise input_error("table-column", (), f"{text} {suggestion(name, self.headings)}")
        return found

    def _part(self, row: int | np.integer) -> str:
        return self.parts[bisect.bisect(self.parts, int(row), key=lambda part: part[0]) - 1][1]

    def line(self, row: int | np.integer) -> str:
        text = _("line {line}", line=int(self.lines[row]))
        return f"{self._part(row)} {text}" if self.parts else text

    def location(self, row: int | np.integer, column: Column) -> str:
        heading = self.columns[-2][row] if self.wide and column is self.columns[-1] else column.heading
        line = _("line {line}", line=self.header_line) if self.wide and column is self.columns[-2] else self.line(row)
        return _("{file}, {line}, column “{column}”", file=self.file, line=line, column=excerpt(heading))

    def error_at(self, code: str, row: int | np.integer, column: Column, message: str) -> ScenarioError:
        return input_error(code, (), f"{self.location(row, column)}: {message}")

    def note(self, code: str, text: str, rows: Indices, serious: bool = False) -> Note:
        """`text` is followed by the first few of these rows' lines."""
        lines, first = np.unique(self.lines[rows], return_index=True)
        if self.parts or len(lines) == 1:
            shown = abbreviate_list([self.line(row) for row in rows[first[:8]]], len(lines))
        else:
            shown = _("lines {lines}", lines=abbreviate_list(lines[:8].tolist(), len(lines)))
        return Note(code, f"{text} ({shown})", tuple(lines.tolist()), serious)


def group_keys(arrays: Iterable[Indices], length: int) -> Indices:
    """One number for each row, equal where the rows agree in all these codes."""
    key = np.zeros(length, np.int64)
    for codes in arrays:
        size = int(codes.max(initial=0)) + 1
        if int(key.max(initial=0)) * size > 2**61:
            key = np.unique(key, return_inverse=True)[1]
        key *= size
        key += codes
    return key
