"""From a file of any size, or from pasted text, to a frame."""

import codecs
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO

from episuite.core.i18n import _
from episuite.core.problems import input_error, suggestion
from episuite.core.progress import Progress
from episuite.data.cases.choices import Note, Question, listed
from episuite.data.cases.frame import CaseFrame
from episuite.data.cases.frame_builder import MAX_COLUMNS, MAX_MEGABYTES, MAX_ROWS, FrameBuilder, count_byte, too_large
from episuite.data.cases.table_bounds import TableHead, find_end, find_head, is_number_or_date
from episuite.data.names import fold
from episuite.data.tables import containers, reading
from episuite.data.tables.decoding import decode_text, detect_encoding, not_text
from episuite.data.tables.reading import Row, excerpt

BLOCK = 1 << 23
MARGIN = 1 << 17
"""Titles and notes are looked for within this many bytes of the ends of a large file."""
_MARKUP = re.compile(r"\s*(<(!doctype|html|\?xml|table|head)|%pdf|\[?\s*\{\s*\")", re.IGNORECASE)


def _blocks(path: Path, stream: IO[bytes], size: int, progress: Progress) -> Iterator[tuple[bytes, bool]]:
    """UTF-8 in whole lines, each with whether it is the last. The first and last blocks of a large file are short."""
    data = stream.read(BLOCK)
    if len(data) < BLOCK:
        yield decode_text(path, data).encode(), True
        return
    encoding, decoder, rest, done = "", None, b"", 0
    while data:
        first, done = not done, done + len(data)
        if done > MAX_MEGABYTES * 1_000_000 or len(rest) > 2 * BLOCK:
            raise too_large(path.name)
        if not encoding and (not data.isascii() or (first and b"\x00" in data[:400])):
            encoding = detect_encoding(data[: data.rfind(b"\n") + 1] or data)
            decoder = None if encoding == "utf-8" else codecs.getincrementaldecoder(encoding)()
        try:
            rest += decoder.decode(data).encode() if decoder else data
        except UnicodeError as error:
            raise not_text(path) from error
        if b"\n" not in rest or rest.find(b"\r", 0, 4096) not in (-1, rest.find(b"\r\n", 0, 4097)):
            rest = rest.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        for reach in (MARGIN, len(rest) - MARGIN) if first else (len(rest) - MARGIN,):
            end = _line_end(rest, min(reach, len(rest) - MARGIN))
            if end:
                yield rest[:end], False
            rest = rest[end:]
        progress.report(min(1, done / max(size, 1)))
        data = stream.read(BLOCK)
    yield rest, True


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


def _utf8(path: Path, data: bytes) -> str:
    return decode_text(path, codecs.BOM_UTF8 + data)


def _start(path: Path, text: str) -> tuple[list[Row], str]:
    if _MARKUP.match(text):
        message = _(
            "{file} is a web page or a document, not a table. Download or save the table as CSV.", file=path.name
        )
        raise input_error("table-not-text", (), message)
    text, separator = reading.separated(text, is_number_or_date)
    lines = [line.strip(' "') for line in text[:5000].split("\n") if line]
    if separator == " " and 2 * sum(map(is_number_or_date, lines)) > len(lines):
        separator = "\t"  # a lone column of dates such as 3 March 2020
    if text.count("\n") + text.count(separator) > 4 * BLOCK:
        raise too_large(path.name)
    return reading.split(path, text, separator), separator


def _top(path: Path, rows: Sequence[Row]) -> TableHead:
    if not rows:
        raise reading.no_table(path)
    if max(len(row.cells) for row in rows[:300]) > MAX_COLUMNS:
        raise too_large(path.name)
    return find_head(rows)


def _add_stream(
    path: Path, blocks: Iterator[tuple[bytes, bool]], builder: FrameBuilder | None, name: str
) -> FrameBuilder | None:
    """None if this is not the table that `builder` has begun."""
    head, whole = next(blocks)
    text = _utf8(path, head)
    rows, separator = _start(path, text)
    top = _top(path, rows)
    if builder and list(map(fold, top.headings)) != list(map(fold, builder.top.headings)):
        return None
    builder = builder or FrameBuilder(path, top)
    builder.parts.append((builder.count, name))
    builder.plain = reading.is_plain(text, separator)
    rows, line = rows[top.start :], text.count("\n") + 1
    for data, last in [(b"", True)] if whole else blocks:
        count = count_byte("\n", data)
        if last:
            rows += reading.split(path, _utf8(path, data), separator, line)
            builder.add_rows(rows[: find_end(rows, top.body)])
            break
        builder.add_rows(rows)
        rows = []
        if line + count > 2 * MAX_ROWS:
            raise too_large(path.name)
        if not builder.add_block(data, separator, line, count):
            rows = reading.split(path, _utf8(path, data), separator, line)
        line += count
    return builder


def _named(path: Path, wanted: str, names: Sequence[str]) -> str:
    for name in names:
        if fold(wanted) in (fold(name), fold(Path(name).name)):
            return name
    text = _("{file} has no sheet or file “{name}”.", file=path.name, name=excerpt(wanted))
    raise input_error("table-sheet", (), f"{text} {suggestion(wanted, filter(None, names))}")


def _load_workbook(path: Path, sheet: str | None, progress: Progress) -> CaseFrame:
    book = containers.Workbook(path, progress.span(0, 0.8))
    rows: list[Row] = []
    name = ""
    for candidate in [_named(path, sheet, book.sheets)] if sheet else book.sheets:
        found = [Row(*row) for row in book.rows(candidate)]
        is_table = sum(any(map(is_number_or_date, row.cells[:60])) for row in found[:300]) > 1
        if is_table or len(found) > len(rows):
            rows, name = found, candidate
        if is_table:
            break
    top = _top(path, rows)
    builder, rows = FrameBuilder(path, top), rows[top.start :]
    end = find_end(rows, top.body)
    for start in range(0, end, 20_000):
        progress.report(0.8 + 0.2 * start / end)
        builder.add_rows(rows[start : min(end, start + 20_000)])
    if len(book.sheets) > 1 and not sheet:
        text = _("The sheet “{name}” was read. The workbook has: {names}.", name=name, names=listed(book.sheets))
        builder.notes.append(Note("sheet", text))
    return replace(builder.frame(), sheets=tuple(book.sheets), sheet=name)


def load(path: Path, sheet: str | None, progress: Progress) -> CaseFrame:
    """The files of an archive follow one another if they have the same header, as the Ministry's parts do."""
    kind = containers.kind_of(path)
    if kind == "workbook":
        return _load_workbook(path, sheet, progress)
    sizes = containers.members(path, kind)
    names = [_named(path, sheet, list(sizes))] if sheet and kind == "zip" else list(sizes)
    total, done, builder = sum(sizes[name] for name in names), 0, None
    if total > MAX_MEGABYTES * 1_000_000:
        raise too_large(path.name)
    for name in names:
        part = progress.span(done / max(total, 1), (done + sizes[name]) / max(total, 1))
        with containers.opened(path, kind, name) as stream:
            builder = _add_stream(path, _blocks(path, stream, sizes[name], part), builder, Path(name).name)
        if builder is None:
            raise Question("sheet", _("{file} holds different tables.", file=path.name), [(n, n) for n in names])
        done += sizes[name]
        part.report(1)
    assert builder is not None
    if len(names) > 1:
        text = _("These files were read as one table: {names}.", names=listed(names))
        builder.notes.append(Note("parts", text))
    return replace(builder.frame(), sheets=tuple(filter(None, sizes)), sheet=names[0] if len(names) == 1 else "")


def load_text(text: str, name: str, progress: Progress) -> CaseFrame:
    """A table that was pasted."""
    path, data = Path(name), codecs.BOM_UTF8 + text.encode(errors="replace")
    builder = _add_stream(path, _blocks(path, io.BytesIO(data), len(data), progress), None, "")
    assert builder is not None
    return builder.frame()
