"""The one reader of users' tables: from a file to a rectangle of text cells that know their place."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.data.tables import containers
from episuite.data.tables.decoding import MAX_CELLS, MAX_MEGABYTES, decode_text, read_text, too_large
from episuite.data.tables.notation import is_number

# In order of trust: commas and spaces also occur inside numbers and names.
_SEPARATORS = "\t;|, "
_DECLARED = re.compile(r"""\s*"?sep=([^\w"\n])"?[;,\t ]*(?=\n)""", re.IGNORECASE)
_QUOTED_POINT = re.compile(r'" *[-+]?[0-9]{1,3}\.[0-9]{3} *"')
_NOTE = re.compile(r"# |(fontes?|sources?|notas?|notes?|obs\w*\.?|legenda)\s*\d*\s*(:|- )", re.IGNORECASE)
_SENTENCE = re.compile(r"^[*(]|:|\.$|(\S+\s+){7}")
_END = "\x00"


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class TextTable:
    """Rows of equal length, without empty rows and columns, titles or notes. A missing cell is ""."""

    path: Path
    rows: tuple[Row, ...]
    columns: tuple[int, ...]
    """Where each column stood in the file, counted from 1."""
    plain_decimals: bool
    """Commas separate the cells and no 1.234 is in quotes, so that such a cell is a plain decimal."""

    @property
    def width(self) -> int:
        return len(self.columns)

    def location(self, row: Row, column: int) -> str:
        return _(
            "{file}, line {line}, column {column}", file=self.path.name, line=row.line, column=self.columns[column]
        )

    def mistake(self, code: str, row: Row, column: int, message: str) -> ScenarioError:
        return input_error(code, (), f"{self.location(row, column)}: {message}")


def excerpt(cell: str) -> str:
    """A cell, short enough to quote in a message."""
    line = " ".join(cell.split())
    return line if len(line) <= 60 else line[:59] + "…"


def no_table(path: Path) -> ScenarioError:
    message = _("{file} holds no table. Check that it is the right file and that it was saved.", file=path.name)
    return input_error("table-empty", (), message)


def separated(text: str, is_value: Callable[[str], bool] = is_number) -> tuple[str, str]:
    """The text without a line such as `sep=;`, and its separator."""
    if declared := _DECLARED.match(text):
        return "\n" * declared[0].count("\n") + text[declared.end() :], declared[1]
    return text, _find_separator(text, is_value)


def is_plain(text: str, separator: str) -> bool:
    return separator == "," and not _QUOTED_POINT.search(text)


def starts_as_note(row: Row) -> bool:
    """Whether a row begins as notes do: `Fonte:`, `Notes:` or `# `."""
    return _NOTE.match(_first(row)) is not None


def is_sentence(row: Row) -> bool:
    return _SENTENCE.search(_first(row)) is not None


def _only(path: Path, names: list[str]) -> str:
    if len(names) > 1:
        message = _(
            "{file} holds several tables: {names}. Save the one that you need as a file of its own.",
            file=path.name,
            names=", ".join(map(excerpt, names[:10])),
        )
        raise input_error("table-several", (), message)
    if not names:
        raise no_table(path)
    return names[0]


def _all_rows(path: Path) -> tuple[list[Row], bool]:
    kind = containers.kind_of(path)
    if kind == "workbook":
        book = containers.Workbook(path, Progress())
        sheets = {name: [Row(*row) for row in book.rows(name)] for name in book.sheets}
        return sheets[_only(path, [name for name, rows in sheets.items() if any(map(_has_numbers, rows))])], False
    if kind == "text":
        text = read_text(path)
    else:
        sizes, limit = containers.members(path, kind), MAX_MEGABYTES * 1_000_000
        with containers.opened(path, kind, _only(path, list(sizes))) as stream:
            if max(sizes.values()) > limit or len(data := stream.read(limit + 1)) > limit:
                raise too_large(path)
        text = decode_text(path, data)
    text, separator = separated(text)
    if text.count("\n") + (0 if separator == " " else text.count(separator)) > MAX_CELLS:
        raise too_large(path)
    return split(path, text, separator), is_plain(text, separator)


def read_table(path: Path) -> TextTable:
    rows, plain_decimals = _all_rows(path)
    rows = _strip_titles_and_notes(rows)
    if not rows:
        raise no_table(path)
    width = max(len(row.cells) for row in rows)
    if width * len(rows) > MAX_CELLS:
        raise too_large(path)
    rows = [row if len(row.cells) == width else Row(row.line, (*row.cells, *[""] * width)[:width]) for row in rows]
    used = [column for column in range(width) if any(row.cells[column] for row in rows)]
    if len(used) < width:
        rows = [Row(line, tuple([cells[column] for column in used])) for line, cells in rows]
    return TextTable(path, tuple(rows), tuple(column + 1 for column in used), plain_decimals)


def _records(text: str, separator: str, first_line: int = 1) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = first_line
    for record in reader:
        cells = tuple(map(str.strip, record))
        if any(cells):
            yield Row(line, cells)
        line = reader.line_num + first_line


def split(path: Path, text: str, separator: str, first_line: int = 1) -> list[Row]:
    """The rows that are not empty. A quote that is never closed shows by swallowing a last line added here."""
    rows: list[Row] = []
    try:
        rows.extend(_records(text + _END, separator, first_line))
    except csv.Error:  # a cell of more than 128 kB
        line = rows[-1].line + 1 if rows else first_line
    else:
        line, cells = rows.pop()
        if cells == (_END,):
            return rows
    message = _(
        "{file}, line {line}: a cell does not end. Close or remove its quotation mark.", file=path.name, line=line
    )
    raise input_error("table-open-quote", (), message)


def _find_separator(text: str, is_value: Callable[[str], bool]) -> str:
    """The most trusted separator among those that split about as many rows of figures as the best one."""
    with_values, with_cells = Counter[str](), Counter[str]()
    for separator in _SEPARATORS:
        try:
            for row in islice(_records(text[:100_000], separator), 200):
                if _filled(row) > 1 and not _NOTE.match(_first(row)):
                    with_cells[separator] += 1
                    with_values[separator] += any(map(is_value, row.cells))
        except csv.Error:
            continue
    # Titles and names such as "Zone 1" split at spaces, which must not outvote a true separator.
    for votes, candidates in ((with_values, _SEPARATORS[:-1]), (with_values, " "), (with_cells, _SEPARATORS[:-1])):
        if best := max(votes[separator] for separator in candidates):
            return next(separator for separator in candidates if 2 * votes[separator] >= best)
    return next((separator for separator in _SEPARATORS[:3] if separator in text), ",")


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _first(row: Row) -> str:
    return next(filter(None, row.cells))


def _strip_titles_and_notes(rows: list[Row]) -> list[Row]:
    """Drop the titles above and the notes below. In doubt a row stays, and is refused later by its line."""
    rows = [row for row in rows if not (_first(row).startswith("# ") and not _has_numbers(row))]
    widths = Counter(_filled(row) for row in rows[:1000] if _has_numbers(row) and not _NOTE.match(_first(row)))
    if not widths:
        return rows
    width = max(widths, key=lambda filled: (widths[filled], filled))
    start = next((index for index in range(len(rows)) if not _is_title(rows, index, width)), 0)
    end = len(rows)
    for index in range(len(rows) - 1, start, -1):
        row = rows[index]
        if _NOTE.match(_first(row)):
            end = index
        elif _has_numbers(row) and (_filled(row) >= width or is_number(_first(row))):
            break
        elif _is_note(row, rows[index - 1], width):
            end = index
        elif _has_numbers(row):
            break
    return rows[start:end]


def _has_numbers(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _is_title(rows: list[Row], index: int, width: int) -> bool:
    row = rows[index]
    first, filled = _first(row), _filled(row)
    if is_number(first):
        return False
    if _NOTE.match(first):
        return True
    if width == 1 and filled == 1:  # the last words above a lone column are its heading
        return index + 1 < len(rows) and not _has_numbers(rows[index + 1])
    # A header may lack only its corner, so it is at most one cell short.
    if filled == 1:
        return width > 2 or bool(row.cells[0])
    apart = index + 1 < len(rows) and rows[index + 1].line > row.line + 1 and not _has_numbers(rows[index + 1])
    return filled < width - 1 or (apart and bool(row.cells[0]))


def _is_note(row: Row, above: Row, width: int) -> bool:
    """A lone name right under the table is no note: it is a row whose figures are missing."""
    if _has_numbers(row):
        return False
    return bool(_SENTENCE.search(_first(row))) or (row.line > above.line + 1 and _filled(row) < max(width, 2))
