"""From a user's file to text, whichever program saved it."""

import codecs
import re
import unicodedata
from pathlib import Path

from episuite.core.files import os_error_text
from episuite.core.i18n import _
from episuite.core.problems import ScenarioError, input_error
from episuite.data.tables.limits import MAX_MEGABYTES, table_too_large

ZIP_SIGNATURE = b"PK\x03\x04"
XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"

# UTF-32's mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_UTF8_ACCENT = re.compile(rb"\xc3[\x81-\x8d\xa1-\xbc]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")


def cannot_read(path: Path, error: OSError | ValueError) -> ScenarioError:
    cause = os_error_text(error) if isinstance(error, OSError) else str(error)
    message = _("Cannot read {path}: {reason}. Check the file's name and folder.", path=path, reason=cause)
    return input_error("cannot-read", (), message)


def not_text(path: Path) -> ScenarioError:
    message = _("{file} is not text in a known encoding. Save the table as CSV UTF-8.", file=path.name)
    return input_error("table-not-text", (), message)


def read_text(path: Path) -> str:
    """The file's text, with every line ending in a line feed."""
    data = _read_bytes(path)
    if data.startswith((ZIP_SIGNATURE, XLS_SIGNATURE)):
        message = _("{file} is a workbook or an archive. Open it and save the table as CSV.", file=path.name)
        raise input_error("table-is-workbook", (), message)
    return decode_text(path, data)


def decode_text(path: Path, data: bytes) -> str:
    text = data.decode(detect_encoding(data), "replace").rstrip("\x1a\x00")  # DOS programs end a file with Ctrl+Z
    if _CONTROL.search(text) or "\ufffd" in text:
        raise not_text(path)
    return normalise_text(text).replace("\r\n", "\n").replace("\r", "\n").removesuffix("\n") + "\n"


def normalise_text(text: str) -> str:
    """Without invisible marks, and with each accent joined to its letter."""
    return text if text.isascii() else unicodedata.normalize("NFC", _INVISIBLE.sub("", text))


def _read_bytes(path: Path) -> bytes:
    limit = MAX_MEGABYTES * 1_000_000
    try:
        if path.stat().st_size > limit:
            raise table_too_large(path)
        with path.open("rb") as stream:
            data = stream.read(limit + 1)  # pipes and devices report no size
    except (OSError, ValueError) as error:
        raise cannot_read(path, error) from error
    if len(data) > limit:
        raise table_too_large(path)
    return data


def detect_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:  # Latin letters in UTF-16 have a zero in every other byte
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # UTF-8 with a few stray bytes is damaged: as Windows-1252, all its accents would be garbled.
        return "utf-8" if _UTF8_ACCENT.search(data) else "cp1252"
    return "utf-8"
