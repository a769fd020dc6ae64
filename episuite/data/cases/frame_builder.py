"""Batches of rows or columns gathered into a frame, within the limits on size."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.data.cases.frame import CaseFrame, Column, Indices
from episuite.data.cases.options import Note, abbreviate_list
from episuite.data.cases.table_bounds import TableHead
from episuite.data.tables import limits
from episuite.data.tables.dates import is_number_or_date
from episuite.data.tables.formats.interface import ColumnBatch
from episuite.data.tables.rows import Row, excerpt, starts_as_note

_ROWS_PER_REPORT = 20_000


class FrameBuilder:
    """Gathers the rows of one table, from one file or from the parts of an archive."""

    def __init__(self, path: Path, head: TableHead) -> None:
        self.path, self.head, self.count = path, head, 0
        limits.check_case_shape(path, 0, len(head.headings))
        self.dictionaries: list[dict[str, int]] = [{} for _heading in head.headings]
        self.codes: list[list[Indices]] = [[] for _heading in head.headings]
        self.lines: list[Indices] = []
        self.parts: list[tuple[int, str]] = []
        self.notes: list[Note] = []
        self.plain_decimals = False
        if units := head.units:
            text = _(
                "Line {line} was read as the units or tags of the headings: {cells}.",
                line=units.line,
                cells=excerpt(", ".join(filter(None, units.cells))),
            )
            self.notes.append(Note("units", text, (units.line,)))

    def _grow(self, lines: Indices) -> None:
        self.lines.append(lines)
        self.count += len(lines)
        limits.check_case_shape(self.path, self.count, len(self.dictionaries))
        if sum(map(len, self.dictionaries)) > limits.MAX_DISTINCT_CELLS:
            raise limits.case_file_too_large(self.path)

    def _encode(self, column: int, cells: Iterable[str]) -> Indices:
        known = self.dictionaries[column]
        codes = [known.setdefault(cell, len(known)) for cell in cells]
        return np.array(codes, np.min_scalar_type(len(known)))

    def add_rows(self, rows: Sequence[Row], progress: Progress) -> None:
        """Rows as people write them: notes and repeated headers are dropped, and short rows are reported."""
        header = self.head.header
        named = max(c for c, heading in enumerate(self.head.headings) if heading) + 1
        short = []
        for start in range(0, len(rows), _ROWS_PER_REPORT):
            progress.report(start / len(rows))
            kept = [
                row
                for row in rows[start : start + _ROWS_PER_REPORT]
                if not (header and row.cells == header.cells)
                and not (starts_as_note(row) and not any(map(is_number_or_date, row.cells[1:])))
            ]
            short += [row.line for row in kept if len(row.cells) < named and any(map(is_number_or_date, row.cells))]
            self.add_records(kept)
        if short:
            text = _(
                "These lines have fewer cells than the header, and may be cut or shifted: {lines}.",
                lines=abbreviate_list(short),
            )
            self.notes.append(Note("short-rows", text, tuple(short), serious=True))

    def add_records(self, rows: Sequence[Row]) -> None:
        """Rows that are all data."""
        width = len(self.dictionaries)
        if overflowing := next((row for row in rows if any(row.cells[width:])), None):
            text = _(
                "{file}, line {line}: “{value}” is beyond the last column. If a name or a number holds the "
                "separator, put it in quotes.",
                file=self.path.name,
                line=overflowing.line,
                value=excerpt(next(filter(None, overflowing.cells[width:]))),
            )
            raise input_error("table-shape", (), text)
        self._grow(np.array([row.line for row in rows], np.int32))
        padded = (row.cells if len(row.cells) == width else (row.cells + ("",) * width)[:width] for row in rows)
        for column, cells in enumerate(zip(*padded, strict=True)):
            self.codes[column].append(self._encode(column, cells))

    def add_columns(self, batch: ColumnBatch) -> None:
        for column, (texts, codes) in enumerate(zip(batch.texts, batch.codes, strict=True)):
            self.codes[column].append(self._encode(column, texts).take(codes))
        self._grow(np.arange(batch.first_line, batch.first_line + len(batch.codes[0]), dtype=np.int32))

    def frame(self) -> CaseFrame:
        if not self.count:
            text = _("{file} has headings only. Add the rows below them.", file=self.path.name)
            raise input_error("table-empty", (), text)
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
            aliases=self.head.aliases,
        )
