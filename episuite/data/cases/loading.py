"""From a file of any size and format, or from pasted text, to a frame."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from pathlib import Path

from episuite.core.i18n import _
from episuite.core.progress import Progress
from episuite.data.cases.frame import CaseFrame
from episuite.data.cases.frame_builder import FrameBuilder
from episuite.data.cases.options import AmbiguityError, Note, abbreviate_list
from episuite.data.cases.table_bounds import BodyPattern, TableHead, find_end, find_head
from episuite.data.names import fold
from episuite.data.tables import limits
from episuite.data.tables.dates import is_number_or_date
from episuite.data.tables.formats.delimited import pasted_table
from episuite.data.tables.formats.interface import RowBatch, StoredTable, TableBatch
from episuite.data.tables.formats.registry import open_tables
from episuite.data.tables.reading import find_table, no_table
from episuite.data.tables.rows import Row


def load_file(path: Path, sheet: str | None, progress: Progress) -> CaseFrame:
    """`sheet` names a sheet, or a member of an archive."""
    with open_tables(path, progress) as (file_format, tables):
        names = tuple(table.name for table in tables if table.name)
        chosen = [find_table(path, tables, sheet)] if sheet and (names or file_format.has_sheets) else tables
        if not chosen:
            raise no_table(path)
        frame = _load_sheet(chosen, progress) if file_format.has_sheets else _load_parts(chosen, progress)
    return replace(frame, sheets=names)


def load_text(text: str, name: str, progress: Progress) -> CaseFrame:
    return _load_parts([pasted_table(text, name)], progress)


def _check_declared_size(tables: Sequence[StoredTable]) -> None:
    if sum(table.size for table in tables) > limits.MAX_CASE_MEGABYTES * 1_000_000:
        raise limits.case_file_too_large(tables[0].path)
    limits.check_case_shape(tables[0].path, sum(table.row_count for table in tables), len(tables[0].headings))


def _load_sheet(sheets: Sequence[StoredTable], progress: Progress) -> CaseFrame:
    """The first sheet that has rows of numbers or dates, or else the longest."""
    with contextlib.ExitStack() as stack:
        best: tuple[StoredTable, TableBatch, Iterator[TableBatch]] | None = None
        for sheet in sheets:
            _check_declared_size([sheet])
            batches = stack.enter_context(contextlib.closing(sheet.batches(progress.span(0, 0.8))))
            rows = (first := next(batches, RowBatch([]))).rows()
            is_table = sum(any(map(is_number_or_date, row.cells[:60])) for row in rows[:300]) > 1
            if is_table or best is None or len(rows) > len(best[1].rows()):
                best = sheet, first, batches
            if is_table:
                break
        assert best is not None
        sheet, first, rest = best
        builder = FrameBuilder(sheet.path, _table_head(sheet, first))
        _add_table(builder, sheet, builder.head, first, rest, progress.span(0.8, 1))
    if len(sheets) > 1:
        names = abbreviate_list([each.name for each in sheets])
        text = _("The sheet “{name}” was read. The workbook has: {names}.", name=sheet.name, names=names)
        builder.notes.append(Note("sheet", text))
    return replace(builder.frame(), sheet=sheet.name)


def _load_parts(parts: Sequence[StoredTable], progress: Progress) -> CaseFrame:
    """The files of an archive follow one another if they have the same header, as the Ministry's parts do."""
    _check_declared_size(parts)
    path, names = parts[0].path, [part.name for part in parts]
    total, done, builder = sum(max(part.size, 1) for part in parts), 0, None
    for part in parts:
        start, done = done, done + max(part.size, 1)
        with contextlib.closing(part.batches(progress.span(start / total, done / total))) as batches:
            head = _table_head(part, first := next(batches, RowBatch([])))
            builder = builder or FrameBuilder(path, head)
            if list(map(fold, head.headings)) != list(map(fold, builder.head.headings)):
                raise AmbiguityError(
                    "sheet", _("{file} holds different tables.", file=path.name), [(n, n) for n in names]
                )
            _add_table(builder, part, head, first, batches, progress.part(None))
        progress.report(done / total)
    assert builder is not None
    if len(parts) > 1:
        text = _("These files were read as one table: {names}.", names=abbreviate_list(names))
        builder.notes.append(Note("parts", text))
    return replace(builder.frame(), sheet=names[0] if len(names) == 1 else "")


def _table_head(table: StoredTable, first: TableBatch) -> TableHead:
    if table.headings:
        return TableHead((), table.headings, Row(1, table.headings), 0, BodyPattern({}, frozenset()))
    if not (rows := first.rows()):
        raise no_table(table.path)
    limits.check_case_shape(table.path, 0, max(len(row.cells) for row in rows[:300]))
    return find_head(rows)


def _add_table(
    builder: FrameBuilder,
    table: StoredTable,
    head: TableHead,
    first: TableBatch,
    rest: Iterator[TableBatch],
    progress: Progress,
) -> None:
    """`progress` follows the rows that are left once the file has been read, which for a workbook is all of them."""
    builder.parts.append((builder.count, Path(table.name).name))
    builder.plain_decimals = first.plain_decimals
    width, header = len(head.headings), builder.head.header
    if table.headings:
        for batch in chain([first], rest):
            if columns := batch.columns(width):
                builder.add_columns(columns)
            else:
                builder.add_records(batch.rows())
        return
    pending = first.rows()[head.start :]
    for current, following in pairwise(chain(rest, [None])):
        assert current is not None
        if following is None:  # the last batch, which may end in notes
            pending += current.rows()
            break
        builder.add_rows(pending, progress.part(None))
        columns = current.columns(width)
        # A header that is repeated among the data can be dropped only row by row.
        if columns and not (header and header.cells[-1] and header.cells[-1] in columns.texts[-1]):
            builder.add_columns(columns)
            pending = []
        else:
            pending = list(current.rows())
    builder.add_rows(pending[: find_end(pending, head.body)], progress)
