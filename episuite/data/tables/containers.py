"""Archives and workbooks: what a file holds, checked for size before anything is unpacked."""

import contextlib
import datetime
import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Literal, cast

from episuite.core.i18n import _, number
from episuite.core.problems import ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.data.tables.decoding import cannot_read, tidy

MAX_WORKBOOK_MEGABYTES = 400
MAX_WORKBOOK_CELLS = 10_000_000

Kind = Literal["text", "workbook", "zip", "gzip"]
Cells = tuple[str, ...]
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError)
_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)[0-9]""")
_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*([0-9]{1,12})""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*)?>")
_ODS_REPEAT = re.compile(rb"""-repeated\s*=\s*["']([0-9]{1,12})""")
_LIKE_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")


def damaged(path: Path) -> ScenarioError:
    text = _(
        "{file} is a workbook or an archive that is damaged or has a password. "
        "Download it again, or open it and save the table as CSV.",
        file=path.name,
    )
    return input_error("table-is-workbook", (), text)


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise damaged(path) from error
    except (OSError, ValueError) as error:
        raise cannot_read(path, error) from error


def kind_of(path: Path) -> Kind:
    """By content, since agencies often give a text file the suffix .xls."""
    with reading(path):
        if not path.is_file():
            return "text"  # a pipe can be read only once
        with path.open("rb") as stream:
            start = stream.read(4)
        if start == b"PK\x03\x04":
            with zipfile.ZipFile(path) as archive:
                return "workbook" if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()) else "zip"
    return "workbook" if start == b"\xd0\xcf\x11\xe0" else "gzip" if start[:3] == b"\x1f\x8b\x08" else "text"


def members(path: Path, kind: Kind) -> dict[str, int]:
    """The text tables in a file, with their unpacked sizes. A file that is no zip has one, with no name."""
    with reading(path):
        if kind == "gzip":
            with path.open("rb") as stream:
                stream.seek(-4, 2)
                return {"": int.from_bytes(stream.read(4), "little")}
        if kind != "zip":
            return {"": path.stat().st_size}
        with zipfile.ZipFile(path) as archive:
            found = {
                entry.filename: entry.file_size
                for entry in archive.infolist()
                if not PurePosixPath(entry.filename).name.startswith(".")
            }
    for suffixes in ((".csv", ".tsv"), (".txt", ".tab", ".dat")):
        if tables := {name: found[name] for name in sorted(found) if name.lower().endswith(suffixes)}:
            return tables
    raise input_error("table-empty", (), _("{file} holds no CSV file. Unpack it and open the table.", file=path.name))


@contextlib.contextmanager
def opened(path: Path, kind: Kind, member: str) -> Iterator[IO[bytes]]:
    with reading(path):
        if kind == "zip":
            with zipfile.ZipFile(path) as archive, archive.open(member) as stream:
                yield stream
        else:
            with gzip.open(path) if kind == "gzip" else path.open("rb") as file:
                yield cast(IO[bytes], file)


def _too_large(path: Path) -> ScenarioError:
    text = _(
        "{file} is too large: a workbook may unpack to {megabytes} MB, and a sheet may span {cells} cells. "
        "Delete stray cells far from the table, or save it as CSV.",
        file=path.name,
        megabytes=MAX_WORKBOOK_MEGABYTES,
        cells=number(MAX_WORKBOOK_CELLS),
    )
    return input_error("table-too-large", (), text)


def _pieces(stream: IO[bytes], progress: Progress) -> Iterator[bytes]:
    """XML in pieces that end between tags."""
    rest = b""
    while data := stream.read(1 << 20):
        progress.check()
        piece, mark, rest = (rest[-100_000:] + data).rpartition(b">")
        yield piece + mark


def _xlsx_span(pieces: Iterator[bytes]) -> int:
    height = width = 0
    for piece in pieces:
        height = max([height, *map(int, set(_ROW.findall(piece)))])
        for letters in set(_COLUMN.findall(piece)):
            width = max(width, sum((letter - 64) * 26**k for k, letter in enumerate(letters[:8].upper()[::-1])))
    return height * width


def _ods_span(pieces: Iterator[bytes]) -> int:
    total = height = width = row = column = 0
    for piece in pieces:
        for tag, attributes in _ODS_TAG.findall(piece):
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


def _screen(path: Path, progress: Progress) -> None:
    """Calamine lays a sheet out in full, so one cell in the far corner would take all the memory."""
    limit = MAX_WORKBOOK_MEGABYTES * 1_000_000
    with reading(path):
        if path.stat().st_size > limit:
            raise _too_large(path)
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                return
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > limit:
                raise _too_large(path)
            for name in archive.namelist():
                if name == "content.xml" or "sheet" in name.lower():
                    with archive.open(name) as stream:
                        span = _ods_span if name == "content.xml" else _xlsx_span
                        if span(_pieces(stream, progress)) > MAX_WORKBOOK_CELLS:
                            raise _too_large(path)


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        text = f"{value:.15g}"
        return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text  # a stored number is never in doubt
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    return tidy(str(value)).strip()


class Workbook:
    def __init__(self, path: Path, progress: Progress) -> None:
        import python_calamine as calamine

        _screen(path, progress)
        self._path, self._progress = path, progress
        with self._parsing(), path.open("rb") as stream:
            self._book = calamine.CalamineWorkbook.from_filelike(stream)
        self.sheets = [
            sheet.name
            for sheet in self._book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet and sheet.visible == calamine.SheetVisibleEnum.Visible
        ]

    @contextlib.contextmanager
    def _parsing(self) -> Iterator[None]:
        try:
            yield
        except (KeyboardInterrupt, MemoryError):
            raise
        except BaseException as error:  # a panic in Rust is no Exception
            raise damaged(self._path) from error

    def rows(self, name: str) -> Iterator[tuple[int, Cells]]:
        """The rows that are not empty, with their numbers."""
        with self._parsing():
            sheet = self._book.get_sheet_by_name(name)
            end = sheet.end or (0, 0)
            fits = (end[0] + 1) * (end[1] + 1) <= MAX_WORKBOOK_CELLS
            values = sheet.to_python(skip_empty_area=False) if fits else []
        if not fits:
            raise _too_large(self._path)
        for line, row in enumerate(values, 1):
            if line % 1000 == 0:
                self._progress.report(line / len(values))
            if any(cells := tuple(map(_cell_text, row))):
                yield line, cells
