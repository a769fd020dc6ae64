"""The table of file formats, which every reader of tables, file dialog and drop target consults."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from episuite.core.i18n import _
from episuite.core.progress import Progress
from episuite.core.registry import Registry
from episuite.data.tables.decoding import cannot_read
from episuite.data.tables.formats.interface import SNIFF_BYTES, FileFormat, StoredTable

# The last entry that recognises a file reads it: text takes whatever is left, and a workbook is also a zip.
FORMATS = Registry[FileFormat](
    {
        "delimited": "episuite.data.tables.formats.delimited:FORMAT",
        "gzip": "episuite.data.tables.formats.gzip_file:FORMAT",
        "zip": "episuite.data.tables.formats.zip_archive:FORMAT",
        "workbook": "episuite.data.tables.formats.workbook:FORMAT",
    }
)


def table_extensions() -> list[str]:
    return list(dict.fromkeys(extension for entry in FORMATS.values() for extension in entry.extensions))


def has_table_extension(path: Path) -> bool:
    return path.suffix.lower() in table_extensions()


def table_file_filter() -> str:
    """For a file dialog: "Tables (*.csv *.tsv ...)"."""
    return f"{_('Tables')} (*{' *'.join(table_extensions())})"


def detect_format(path: Path) -> FileFormat:
    """By content, since agencies often give a text file the extension .xls."""
    start = b""
    if path.is_file():  # a pipe can be read only once
        with path.open("rb") as stream:
            start = stream.read(SNIFF_BYTES)
    return next(entry for entry in reversed(list(FORMATS.values())) if entry.sniff(path, start))


@contextlib.contextmanager
def open_tables(path: Path, progress: Progress) -> Iterator[tuple[FileFormat, Sequence[StoredTable]]]:
    """A file's format and tables. An `OSError` or `ValueError` while they are read becomes a problem with the file."""
    try:
        file_format = detect_format(path)
        yield file_format, file_format.read(path, progress)
    except (OSError, ValueError) as error:
        raise cannot_read(path, error) from error
