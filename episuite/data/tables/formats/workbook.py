"""Excel and OpenDocument workbooks, read with calamine once their size has been checked."""

import contextlib
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, TYPE_CHECKING

from episuite.core.i18n import _, number
from episuite.core.problems import ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.data.tables.decoding import XLS_SIGNATURE, ZIP_SIGNATURE
from episuite.data.tables.formats.archive_errors import archive_errors, damaged_archive
from episuite.data.tables.formats.interface import Batches, FileFormat, RowBatch, StoredTable, cell_text
from episuite.data.tables.rows import Row

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

MAX_WORKBOOK_MEGABYTES = 400
MAX_WORKBOOK_CELLS = 10_000_000

_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)[0-9]""")
_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*([0-9]{1,12})""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*)?>")
_ODS_REPEAT = re.compile(rb"""-repeated\s*=\s*["']([0-9]{1,12})""")


def _too_large(path: Path) -> ScenarioError:
    text = _(
        "{file} is too large: a workbook may unpack to {megabytes} MB, and a sheet may span {cells} cells. "
        "Delete stray cells far from the table, or save it as CSV.",
        file=path.name,
        megabytes=MAX_WORKBOOK_MEGABYTES,
        cells=number(MAX_WORKBOOK_CELLS),
    )
    return input_error("table-too-large", (), text)


def _xml_chunks(stream: IO[bytes], progress: Progress) -> Iterator[bytes]:
    """XML in chunks that end between tags."""
    rest = b""
    while data := stream.read(1 << 20):
        progress.check()
        chunk, mark, rest = (rest[-100_000:] + data).rpartition(b">")
        yield chunk + mark


def _xlsx_extent(chunks: Iterator[bytes]) -> int:
    height = width = 0
    for chunk in chunks:
        height = max([height, *map(int, set(_ROW.findall(chunk)))])
        for letters in set(_COLUMN.findall(chunk)):
            width = max(width, sum((letter - 64) * 26**k for k, letter in enumerate(letters[:8].upper()[::-1])))
    return height * width


def _ods_extent(chunks: Iterator[bytes]) -> int:
    total = height = width = row = column = 0
    for chunk in chunks:
        for tag, attributes in _ODS_TAG.findall(chunk):
            repeats = int(found[1]) if (found := _ODS_REPEAT.search(attributes)) else 1
            if tag == b"table":
                total, height, width, row = total + height * width, 0, 0, 0
            elif tag == b"table-row":
                row, column = row + repeats, 0
            else:
                column += repeats
                if b"value" in attributes:
                    height, width = row, max(width, column)
    return total + height * width


def _check_size(path: Path, progress: Progress) -> None:
    """Calamine lays a sheet out in full, so one cell in the far corner would take all the memory."""
    limit = MAX_WORKBOOK_MEGABYTES * 1_000_000
    if path.stat().st_size > limit:
        raise _too_large(path)
    with path.open("rb") as file:
        if file.read(4) != ZIP_SIGNATURE:
            return
    with archive_errors(path), zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limit:
            raise _too_large(path)
        for name in archive.namelist():
            if name == "content.xml" or "sheet" in name.lower():
                with archive.open(name) as stream:
                    extent = _ods_extent if name == "content.xml" else _xlsx_extent
                    if extent(_xml_chunks(stream, progress)) > MAX_WORKBOOK_CELLS:
                        raise _too_large(path)


@contextlib.contextmanager
def _calamine_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        raise damaged_archive(path) from error


@dataclass
class _Worksheet(StoredTable):
    book: "CalamineWorkbook" = field(kw_only=True)

    def batches(self, progress: Progress) -> Batches:
        yield RowBatch(self._rows(progress))

    def read_whole(self) -> RowBatch:
        return RowBatch(self._rows(Progress()))

    def _rows(self, progress: Progress) -> list[Row]:
        with _calamine_errors(self.path):
            sheet = self.book.get_sheet_by_name(self.name)
            end = sheet.end or (0, 0)
            fits = (end[0] + 1) * (end[1] + 1) <= MAX_WORKBOOK_CELLS
            values = sheet.to_python(skip_empty_area=False) if fits else []
        if not fits:
            raise _too_large(self.path)
        rows = []
        for line, row in enumerate(values, 1):
            if line % 1000 == 0:
                progress.report(line / len(values))
            if any(cells := tuple(map(cell_text, row))):
                rows.append(Row(line, cells))
        return rows


def _sniff(path: Path, start: bytes) -> bool:
    if not start.startswith(ZIP_SIGNATURE):
        return start.startswith(XLS_SIGNATURE)
    with archive_errors(path), zipfile.ZipFile(path) as archive:
        return not {"[Content_Types].xml", "content.xml"}.isdisjoint(archive.namelist())


def _read(path: Path, progress: Progress) -> list[_Worksheet]:
    import python_calamine as calamine

    _check_size(path, progress)
    with _calamine_errors(path), path.open("rb") as stream:
        book = calamine.CalamineWorkbook.from_filelike(stream)
    return [
        _Worksheet(path, sheet.name, book=book)
        for sheet in book.sheets_metadata
        if sheet.typ == calamine.SheetTypeEnum.WorkSheet and sheet.visible == calamine.SheetVisibleEnum.Visible
    ]


FORMAT = FileFormat((".xlsx", ".xls", ".ods"), _sniff, _read, has_sheets=True)
