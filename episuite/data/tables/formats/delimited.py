"""Delimited text (CSV, TSV and the like), in any encoding and dialect. Large files are streamed in blocks."""

import codecs
import contextlib
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.data.tables import limits
from episuite.data.tables.dates import is_number_or_date
from episuite.data.tables.decoding import decode_text, detect_encoding, normalise_text, not_text, read_text
from episuite.data.tables.dialects import has_plain_decimals, sniff_separator, split_rows
from episuite.data.tables.formats.interface import Batches, ColumnBatch, FileFormat, RowBatch, StoredTable, TableBatch
from episuite.data.tables.rows import Row

BLOCK_BYTES = 1 << 23
MARGIN_BYTES = 1 << 17
"""Titles and notes are looked for within this many bytes of the ends of a large file."""
_MARKUP = re.compile(r"\s*(<(!doctype|html|\?xml|table|head)|%pdf|\[?\s*\{\s*\")", re.IGNORECASE)
_PLACEHOLDER = "\x01"


@dataclass
class DelimitedTable(StoredTable):
    unpack: Callable[[], contextlib.AbstractContextManager[IO[bytes]]] | None = None
    """Opens the text, where that is not simply the file at `path`."""

    def batches(self, progress: Progress) -> Batches:
        path = self.path
        with self.unpack() if self.unpack else path.open("rb") as stream:
            blocks = _blocks(path, stream, self.size, progress)
            text = _decode_block(path, next(blocks))
            rows, separator = _first_rows(path, text)
            yield RowBatch(rows, has_plain_decimals(text, separator))
            line = text.count("\n") + 1
            for data in blocks:
                line_count = _count_byte("\n", data)
                if line + line_count > 2 * limits.MAX_CASE_ROWS:
                    raise limits.case_file_too_large(path)
                yield _TextBlock(path, data, separator, line, line_count)
                line += line_count

    def read_whole(self) -> RowBatch:
        """In one piece, so that all of the text decides its encoding."""
        path, max_bytes = self.path, limits.MAX_MEGABYTES * 1_000_000
        if self.unpack:
            with self.unpack() as stream:
                if len(data := stream.read(max_bytes + 1)) > max_bytes:
                    raise limits.table_too_large(path)
        text, separator = sniff_separator(decode_text(path, data) if self.unpack else read_text(path))
        if text.count("\n") + (0 if separator == " " else text.count(separator)) > limits.MAX_CELLS:
            raise limits.table_too_large(path)
        return RowBatch(split_rows(path, text, separator), has_plain_decimals(text, separator))


@dataclass
class _TextBlock(TableBatch):
    """Whole lines of UTF-8."""

    path: Path
    data: bytes
    separator: str
    first_line: int
    line_count: int

    def rows(self) -> list[Row]:
        return split_rows(self.path, _decode_block(self.path, self.data), self.separator, self.first_line)

    def columns(self, width: int) -> ColumnBatch | None:
        """Through pandas, if each line is one full row."""
        import pandas as pd

        data, separator = self.data, self.separator
        if separator == " " or not separator.isascii() or b"\x00" in data or _PLACEHOLDER.encode() in data:
            return None
        # A first row of text keeps pandas from reading numbers by its own rules, which would turn 1.200 into 1.2.
        first_row = (separator.join(_PLACEHOLDER * width) + "\n").encode()
        quoted = b'"' in data
        try:
            options = {"na_filter": False, "skip_blank_lines": False, "skipinitialspace": quoted, "low_memory": False}
            table = pd.read_csv(io.BytesIO(first_row + data), sep=separator, header=None, dtype="category", **options)
        except ValueError:
            return None
        if table.shape != (self.line_count + 1, width):
            return None
        columns = [(np.asarray(each.categories).tolist(), each.codes[1:]) for each in (table[c].array for c in table)]
        separators = _count_byte(separator, data)
        for texts, codes in columns:
            texts[texts.index(_PLACEHOLDER)] = texts[codes[0]]
            if quoted:
                separators -= int(np.array([text.count(separator) for text in texts])[codes].sum())
        if separators != self.line_count * (width - 1):
            return None
        stripped = [
            list(map(str.strip, texts if "".join(texts).isascii() else map(normalise_text, texts)))
            for texts, _codes in columns
        ]
        return ColumnBatch(self.first_line, stripped, [codes for _texts, codes in columns])


def _count_byte(letter: str, data: bytes) -> int:
    """Several times as fast as `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(letter)))


def _blocks(path: Path, stream: IO[bytes], size: int, progress: Progress) -> Iterator[bytes]:
    """UTF-8 in whole lines. The first and last blocks of a large file are short."""
    data = stream.read(BLOCK_BYTES)
    if len(data) < BLOCK_BYTES:
        yield decode_text(path, data).encode()
        return
    encoding, decoder, rest, done = "", None, b"", 0
    while data:
        first, done = not done, done + len(data)
        if done > limits.MAX_CASE_MEGABYTES * 1_000_000 or len(rest) > 2 * BLOCK_BYTES:
            raise limits.case_file_too_large(path)
        if not encoding and (not data.isascii() or (first and b"\x00" in data[:400])):
            encoding = detect_encoding(data[: data.rfind(b"\n") + 1] or data)
            decoder = None if encoding == "utf-8" else codecs.getincrementaldecoder(encoding)()
        try:
            rest += decoder.decode(data).encode() if decoder else data
        except UnicodeError as error:
            raise not_text(path) from error
        if b"\n" not in rest or rest.find(b"\r", 0, 4096) not in (-1, rest.find(b"\r\n", 0, 4097)):
            rest = rest.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        for reach in (MARGIN_BYTES, len(rest) - MARGIN_BYTES) if first else (len(rest) - MARGIN_BYTES,):
            end = _line_end(rest, min(reach, len(rest) - MARGIN_BYTES))
            if end:
                yield rest[:end]
            rest = rest[end:]
        progress.report(min(1, done / max(size, 1)))
        data = stream.read(BLOCK_BYTES)
    yield rest


def _line_end(data: bytes, reach: int) -> int:
    """Just after a line near `reach` that does not end inside quotes."""
    end = nearest = data.rfind(b"\n", 0, max(reach, 0)) + 1
    quotes = data.count(b'"', 0, end) if b'"' in data else 0
    for _attempt in range(100):
        if quotes % 2 == 0:
            return end
        start = data.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - data.count(b'"', start, end), start
    return nearest


def _decode_block(path: Path, data: bytes) -> str:
    return decode_text(path, codecs.BOM_UTF8 + data)


def _first_rows(path: Path, text: str) -> tuple[list[Row], str]:
    """The rows of the first block, and the separator that they show."""
    if _MARKUP.match(text):
        message = _(
            "{file} is a web page or a document, not a table. Download or save the table as CSV.", file=path.name
        )
        raise input_error("table-not-text", (), message)
    text, separator = sniff_separator(text, is_number_or_date)
    lines = [line.strip(' "') for line in text[:5000].split("\n") if line]
    if separator == " " and 2 * sum(map(is_number_or_date, lines)) > len(lines):
        separator = "\t"  # a lone column of dates such as 3 March 2020
    if text.count("\n") + text.count(separator) > 4 * BLOCK_BYTES:
        raise limits.case_file_too_large(path)
    return split_rows(path, text, separator), separator


def pasted_table(text: str, name: str) -> DelimitedTable:
    data = codecs.BOM_UTF8 + text.encode(errors="replace")
    return DelimitedTable(Path(name), size=len(data), unpack=lambda: io.BytesIO(data))


def _read(path: Path, _progress: Progress) -> list[DelimitedTable]:
    return [DelimitedTable(path, size=path.stat().st_size)]


FORMAT = FileFormat((".csv", ".tsv", ".txt"), lambda _path, _start: True, _read)
