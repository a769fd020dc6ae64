"""Rows gathered into a frame, within the limits on size."""

import io
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from episuite.core.i18n import _, number
from episuite.core.problems import ScenarioError, input_error
from episuite.data.cases.choices import Note, listed
from episuite.data.cases.frame import CaseFrame, Column, Indices
from episuite.data.cases.table_bounds import TableHead, is_number_or_date
from episuite.data.tables import reading
from episuite.data.tables.decoding import tidy
from episuite.data.tables.reading import Row, excerpt

MAX_MEGABYTES = 2000
MAX_ROWS = 20_000_000
MAX_CELLS = 400_000_000
MAX_COLUMNS = 20_000
MAX_TEXTS = 20_000_000
"""Distinct cells, each of which takes about 100 bytes."""
_PLACEHOLDER = "\x01"


def too_large(file: str) -> ScenarioError:
    text = _(
        "{file} is too large: a case file may have up to {megabytes} MB once unpacked, {rows} rows, {columns} columns "
        "and {cells} cells, of which {texts} may differ. Download fewer places or dates.",
        file=file,
        megabytes=number(MAX_MEGABYTES),
        rows=number(MAX_ROWS),
        columns=number(MAX_COLUMNS),
        cells=number(MAX_CELLS),
        texts=number(MAX_TEXTS),
    )
    return input_error("table-too-large", (), text)


def count_byte(letter: str, data: bytes) -> int:
    """Several times as fast as `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(letter)))


class FrameBuilder:
    """Gathers the rows of one table, from one file or from the parts of an archive."""

    def __init__(self, path: Path, head: TableHead) -> None:
        self.path, self.head, self.count = path, head, 0
        if len(head.headings) > MAX_COLUMNS:
            raise too_large(path.name)
        self.dictionaries: list[dict[str, int]] = [{} for _heading in head.headings]
        self.codes: list[list[Indices]] = [[] for _heading in head.headings]
        self.lines: list[Indices] = []
        self.parts: list[tuple[int, str]] = []
        self.notes: list[Note] = []
        self.plain_decimals = False

    def _grow(self, lines: Indices) -> None:
        self.lines.append(lines)
        self.count += len(lines)
        if (
            self.count > MAX_ROWS
            or self.count * len(self.dictionaries) > MAX_CELLS
            or sum(map(len, self.dictionaries)) > MAX_TEXTS
        ):
            raise too_large(self.path.name)

    def _encode(self, column: int, cells: Iterable[str]) -> Indices:
        known = self.dictionaries[column]
        codes = [known.setdefault(cell, len(known)) for cell in cells]
        return np.array(codes, np.min_scalar_type(len(known)))

    def add_rows(self, rows: Sequence[Row]) -> None:
        header, width = self.head.header, len(self.dictionaries)
        named = max(c for c, heading in enumerate(self.head.headings) if heading) + 1
        kept, short = [], []
        for row in rows:
            if (header and row.cells == header.cells) or (
                reading.starts_as_note(row) and not any(map(is_number_or_date, row.cells[1:]))
            ):
                continue
            if any(row.cells[width:]):
                text = _(
                    "{file}, line {line}: “{value}” is beyond the last column. If a name or a number holds the "
                    "separator, put it in quotes.",
                    file=self.path.name,
                    line=row.line,
                    value=excerpt(next(filter(None, row.cells[width:]))),
                )
                raise input_error("table-shape", (), text)
            if len(row.cells) < named and any(map(is_number_or_date, row.cells)):
                short.append(row.line)
            kept.append(row)
        if short:
            text = _(
                "These lines have fewer cells than the header, and may be cut or shifted: {lines}.", lines=listed(short)
            )
            self.notes.append(Note("short-rows", text, tuple(short), serious=True))
        self._grow(np.array([row.line for row in kept], np.int32))
        padded = (row.cells if len(row.cells) == width else (row.cells + ("",) * width)[:width] for row in kept)
        for column, cells in enumerate(zip(*padded, strict=True)):
            self.codes[column].append(self._encode(column, cells))

    def add_block(self, data: bytes, separator: str, line: int, count: int) -> bool:
        """The fast way, for `count` lines of UTF-8 that are each one full row. Otherwise it adds nothing."""
        import pandas as pd

        width, header = len(self.dictionaries), self.head.header
        if separator == " " or not separator.isascii() or b"\x00" in data or _PLACEHOLDER.encode() in data:
            return False
        # A first row of words keeps pandas from reading numbers by its own rules, which would turn 1.200 into 1.2.
        words = (separator.join(_PLACEHOLDER * width) + "\n").encode()
        quoted = b'"' in data
        try:
            options = {"na_filter": False, "skip_blank_lines": False, "skipinitialspace": quoted, "low_memory": False}
            table = pd.read_csv(io.BytesIO(words + data), sep=separator, header=None, dtype="category", **options)
        except ValueError:
            return False
        if table.shape != (count + 1, width):
            return False
        columns = [(np.asarray(each.categories).tolist(), each.codes[1:]) for each in (table[c].array for c in table)]
        for texts, codes in columns:
            texts[texts.index(_PLACEHOLDER)] = texts[codes[0]]
        marks = count_byte(separator, data)
        if quoted:
            marks -= sum(
                int(np.array([text.count(separator) for text in texts])[codes].sum()) for texts, codes in columns
            )
        if marks != count * (width - 1) or (header and header.cells[-1] and header.cells[-1] in columns[-1][0]):
            return False
        for column, (texts, codes) in enumerate(columns):
            self.codes[column].append(
                self._encode(column, map(str.strip, texts if "".join(texts).isascii() else map(tidy, texts))).take(
                    codes
                )
            )
        self._grow(np.arange(line, line + count, dtype=np.int32))
        return True

    def frame(self) -> CaseFrame:
        if not self.count:
            raise input_error(
                "table-empty", (), _("{file} has headings only. Add the rows below them.", file=self.path.name)
            )
        header, columns = self.head.header, []
        for place, (heading, known, codes) in enumerate(
            zip(self.head.headings, self.dictionaries, self.codes, strict=True), 1
        ):
            if any(known) or (heading and header):
                columns.append(Column(heading or str(place), list(known), np.concatenate(codes)))
            codes.clear()
        return CaseFrame(
            self.path.name,
            tuple(columns),
            np.concatenate(self.lines),
            self.head.titles,
            header.line if header else 0,
            self.plain_decimals,
            tuple(self.notes),
            parts=tuple(self.parts) if len(self.parts) > 1 else (),
        )
