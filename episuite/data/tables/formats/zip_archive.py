"""A zip archive of one or more files of delimited text."""

import contextlib
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.data.tables.decoding import ZIP_SIGNATURE
from episuite.data.tables.formats.archive_errors import archive_errors
from episuite.data.tables.formats.delimited import DelimitedTable
from episuite.data.tables.formats.interface import FileFormat

# Beside a CSV file, a .txt is usually its documentation.
_MEMBER_EXTENSIONS = ((".csv", ".tsv"), (".txt", ".tab", ".dat"))


@contextlib.contextmanager
def _unpack(path: Path, name: str) -> Iterator[IO[bytes]]:
    with archive_errors(path), zipfile.ZipFile(path) as archive, archive.open(name) as stream:
        yield stream


def _read(path: Path, _progress: Progress) -> list[DelimitedTable]:
    with archive_errors(path), zipfile.ZipFile(path) as archive:
        sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
    visible = sorted(name for name in sizes if not PurePosixPath(name).name.startswith("."))
    for extensions in _MEMBER_EXTENSIONS:
        if names := [name for name in visible if name.lower().endswith(extensions)]:
            return [DelimitedTable(path, name, sizes[name], unpack=partial(_unpack, path, name)) for name in names]
    raise input_error("table-empty", (), _("{file} holds no CSV file. Unpack it and open the table.", file=path.name))


FORMAT = FileFormat((".zip",), lambda _path, start: start.startswith(ZIP_SIGNATURE), _read)
