"""Saving tables as CSV or as a workbook."""

import contextlib
import csv
import datetime
import io
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from episuite.core import files
from episuite.core.files import require_suffix, save_bytes
from episuite.core.i18n import _, number
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.output.tables.csv_files import cell_text
from episuite.output.tables.result_table import ResultTable, Value

TABLE_SUFFIXES = (".csv", ".xlsx")
MAX_ROWS, MAX_COLUMNS = 1_048_575, 16_384


def _rows(table: ResultTable, progress: Progress) -> Iterator[Sequence[Value]]:
    yield table.header
    for position, row in enumerate(zip(*table.columns, strict=True)):
        if position % 200 == 0:
            progress.report(position / len(table))
        yield row


def save_tables(tables: Sequence[ResultTable], path: Path, brazilian: bool, progress: Progress) -> None:
    """A CSV file takes only the first table."""
    require_suffix(path, TABLE_SUFFIXES)
    if path.suffix.lower() == ".xlsx":
        save_bytes(path, _workbook(tables, progress))
        return

    def text(value: Value) -> str:
        if isinstance(value, datetime.date):
            return f"{value.day:02}/{value.month:02}/{value.year}" if brazilian else value.isoformat()
        return cell_text(value).replace(".", ",") if brazilian and not isinstance(value, str) else cell_text(value)

    with files.atomic_write(path) as stream:
        if brazilian:
            stream.write("\ufeff")  # without a byte order mark, Excel garbles the accents
        writer = csv.writer(stream, delimiter=";" if brazilian else ",", lineterminator="\r\n" if brazilian else "\n")
        writer.writerows(map(text, row) for row in _rows(tables[0], progress))


def _workbook(tables: Sequence[ResultTable], progress: Progress) -> bytes:
    import xlsxwriter

    if any(len(table) > MAX_ROWS or len(table.header) > MAX_COLUMNS for table in tables):
        text = _("A workbook holds {most} rows. Report less often, or use CSV.", most=number(MAX_ROWS))
        raise input_error("too-large", (), text)
    stream = io.BytesIO()
    with files.scratch_folder() as folder:
        book = xlsxwriter.Workbook(stream, {"constant_memory": True, "tmpdir": folder})
        try:
            _write_sheets(book, tables, progress)
            book.close()
        finally:
            for sheet in book.worksheets():  # after a failure or a stop, their temporary files are still open
                with contextlib.suppress(OSError):
                    sheet.row_data_fh.close()
    return stream.getvalue()


def _write_sheets(book: Any, tables: Sequence[ResultTable], progress: Progress) -> None:
    done, total = 0, sum(map(len, tables)) + 1
    bold, dated = book.add_format({"bold": True, "text_wrap": True}), book.add_format({"num_format": 14})
    for table in tables:
        sheet = book.add_worksheet(table.title[:31])
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(table.header), 18)
        for row, values in enumerate(_rows(table, progress.span(done / total, (done + len(table)) / total))):
            for column, value in enumerate(values):
                if isinstance(value, datetime.date) and value.year > 1900:
                    sheet.write_datetime(row, column, value, dated)
                elif isinstance(value, str | datetime.date):
                    sheet.write_string(row, column, str(value), None if row else bold)
                elif value is not None and math.isfinite(value):
                    sheet.write_number(row, column, value)
        done += len(table)
