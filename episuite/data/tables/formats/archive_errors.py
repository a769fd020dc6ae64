"""How the compressed formats report a damaged file."""

import contextlib
import gzip
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError, input_error


def damaged_archive(path: Path) -> ScenarioError:
    text = _(
        "{file} is a workbook or an archive that is damaged or has a password. "
        "Download it again, or open it and save the table as CSV.",
        file=path.name,
    )
    return input_error("table-is-workbook", (), text)


@contextlib.contextmanager
def archive_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
        raise damaged_archive(path) from error
