"""Delimited text compressed with gzip."""

import contextlib
import gzip
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO, cast

from episuite.core.progress import Progress
from episuite.data.tables.formats.archive_errors import archive_errors
from episuite.data.tables.formats.delimited import DelimitedTable
from episuite.data.tables.formats.interface import FileFormat


def _read(path: Path, _progress: Progress) -> list[DelimitedTable]:
    @contextlib.contextmanager
    def unpack() -> Iterator[IO[bytes]]:
        with archive_errors(path), gzip.open(path) as stream:
            yield cast(IO[bytes], stream)

    with path.open("rb") as file:
        file.seek(-4, os.SEEK_END)  # the unpacked size, modulo 2³² (RFC 1952)
        return [DelimitedTable(path, size=int.from_bytes(file.read(4), "little"), unpack=unpack)]


FORMAT = FileFormat((".gz",), lambda _path, start: start.startswith(b"\x1f\x8b\x08"), _read)
