"""The reader of a scenario's small tables: from a file of any format to a rectangle of text cells."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from episuite.core.files import split_sheet
from episuite.core.i18n import _
from episuite.core.problems import ScenarioError, input_error, suggestion
from episuite.core.progress import Progress
from episuite.data.names import fold
from episuite.data.tables.formats.interface import RowBatch, StoredTable
from episuite.data.tables.formats.registry import open_tables
from episuite.data.tables.limits import MAX_CELLS, MAX_MEGABYTES, table_too_large
from episuite.data.tables.notation import is_number
from episuite.data.tables.rows import Row, excerpt, has_hxl_tags, is_sentence, starts_as_note


@dataclass(frozen=True)
class TextTable:
    """Rows of equal length, without empty rows and columns, titles or notes. A missing cell is ""."""

    path: Path
    rows: tuple[Row, ...]
    columns: tuple[int, ...]
    """Where each column stood in the file, counted from 1."""
    plain_decimals: bool
    """Whether the dialect shows that 1.234 is a decimal."""

    @property
    def width(self) -> int:
        return len(self.columns)

    def location(self, row: Row, column: int) -> str:
        return _(
            "{file}, line {line}, column {column}", file=self.path.name, line=row.line, column=self.columns[column]
        )

    def error_at(self, code: str, row: Row, column: int, message: str) -> ScenarioError:
        return input_error(code, (), f"{self.location(row, column)}: {message}")


def no_table(path: Path) -> ScenarioError:
    message = _("{file} holds no table. Check that it is the right file and that it was saved.", file=path.name)
    return input_error("table-empty", (), message)


def find_table(path: Path, tables: Sequence[StoredTable], wanted: str) -> StoredTable:
    for table in tables:
        if fold(wanted) in (fold(table.name), fold(Path(table.name).name)):
            return table
    text = _("{file} has no sheet or file “{name}”.", file=path.name, name=excerpt(wanted))
    raise input_error("table-sheet", (), f"{text} {suggestion(wanted, [table.name for table in tables])}")


def _require_one(path: Path, names: list[str]) -> None:
    if len(names) > 1:
        message = _(
            "{file} holds several tables: {names}. Name the one that you need after the file, as in {example}.",
            example=f"{path.name}#{Path(names[0]).name}",
            file=path.name,
            names=", ".join(map(excerpt, names[:10])),
        )
        raise input_error("table-several", (), message)
    if not names:
        raise no_table(path)


def _read_whole(table: StoredTable) -> RowBatch:
    if table.size > MAX_MEGABYTES * 1_000_000 or table.row_count * max(len(table.headings), 1) > MAX_CELLS:
        raise table_too_large(table.path)
    return table.read_whole()


def _only_table(path: Path) -> tuple[StoredTable, RowBatch]:
    """The table that is named after the file, or else its only one. Sheets without numbers do not count."""
    path, name = split_sheet(path)
    with open_tables(path, Progress()) as (file_format, tables):
        if name:
            table = find_table(path, tables, name)
            return table, _read_whole(table)
        if not file_format.has_sheets:
            _require_one(path, [table.name for table in tables])
            return tables[0], _read_whole(tables[0])
        sheets = [(sheet, _read_whole(sheet)) for sheet in tables]
    sheets = [(sheet, content) for sheet, content in sheets if any(map(_has_numbers, content.rows()))]
    _require_one(path, [sheet.name for sheet, _content in sheets])
    return sheets[0]


def read_table(path: Path) -> TextTable:
    table, content = _only_table(path)
    rows = content.rows() if table.headings else _strip_titles_and_notes(content.rows())
    if not rows:
        raise no_table(path)
    width = max(len(row.cells) for row in rows)
    if width * len(rows) > MAX_CELLS:
        raise table_too_large(path)
    rows = [row if len(row.cells) == width else Row(row.line, (*row.cells, *[""] * width)[:width]) for row in rows]
    used = [column for column in range(width) if any(row.cells[column] for row in rows)]
    if len(used) < width:
        rows = [Row(line, tuple([cells[column] for column in used])) for line, cells in rows]
    return TextTable(path, tuple(rows), tuple(column + 1 for column in used), content.plain_decimals)


def _strip_titles_and_notes(rows: list[Row]) -> list[Row]:
    """Drop the titles above and the notes below. An ambiguous row stays, and is refused later by its line."""
    rows = [row for row in rows if not (row.first_text.startswith("# ") and not _has_numbers(row))]
    rows = rows[:1] + [row for row in rows[1:25] if not has_hxl_tags(row)] + rows[25:]
    widths = Counter(row.filled_count for row in rows[:1000] if _has_numbers(row) and not starts_as_note(row))
    if not widths:
        return rows
    width = max(widths, key=lambda filled: (widths[filled], filled))
    start = next((index for index in range(len(rows)) if not _is_title(rows, index, width)), 0)
    end = len(rows)
    for index in range(len(rows) - 1, start, -1):
        row = rows[index]
        if starts_as_note(row):
            end = index
        elif _has_numbers(row) and (row.filled_count >= width or is_number(row.first_text)):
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
    first, filled = row.first_text, row.filled_count
    if is_number(first):
        return False
    if starts_as_note(row):
        return True
    if width == 1 and filled == 1:  # the last words above a lone column are its heading
        return index + 1 < len(rows) and not _has_numbers(rows[index + 1])
    # A header may lack only its corner, so it is at most one cell short.
    if filled == 1:
        return width > 2 or bool(row.cells[0])
    apart = index + 1 < len(rows) and rows[index + 1].line > row.line + 1 and not _has_numbers(rows[index + 1])
    return filled < width - 1 or (apart and bool(row.cells[0]))


def _is_note(row: Row, above: Row, width: int) -> bool:
    """A lone name right under the table is no note: it is a row whose numbers are missing."""
    if _has_numbers(row):
        return False
    return is_sentence(row) or (row.line > above.line + 1 and row.filled_count < max(width, 2))
