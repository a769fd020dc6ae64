"""A whole table with ISO dates and plain numbers, for when no one column is asked for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from episuite.core.arrays import Floats
from episuite.core.i18n import _
from episuite.data.cases.aggregation import counts_rows
from episuite.data.cases.frame import CaseFrame, Column, Indices
from episuite.data.cases.numeric_columns import is_numeric, read_numbers
from episuite.data.cases.options import AmbiguityError, Note, ReadOptions
from episuite.data.cases.row_dates import read_times
from episuite.data.cases.row_selection import filter_rows
from episuite.data.cases.series import number_text, time_text
from episuite.data.cases.time_columns import DATES, choose_time_column, time_columns
from episuite.data.tables.labels import is_total
from episuite.data.tables.notation import is_annotated_number, is_missing, suppressed_range


@dataclass(frozen=True, eq=False)
class CleanTable:
    columns: list[Column]
    notes: list[Note]

    def rows(self) -> Iterator[tuple[str, ...]]:
        texts = [np.array(column.texts, object) for column in self.columns]
        for start in range(0, len(self.columns[0].codes), 10_000):
            cells = (
                each[column.codes[start : start + 10_000]] for each, column in zip(texts, self.columns, strict=True)
            )
            yield from zip(*cells, strict=True)


def _holds_numbers(column: Column, rows: Indices) -> bool:
    """Codes with leading zeros, and bands such as 84+, stay as they are."""
    cells = (column.texts[code] for code in column.codes_in(rows))
    return is_numeric(column) and all(
        is_missing(cell)
        or (is_annotated_number(cell) and not (cell.isdigit() and (len(cell) > 15 or cell != str(int(cell)))))
        for cell in cells
    )


def _column_numbers(
    frame: CaseFrame, column: Column, rows: Indices, options: ReadOptions, notes: list[Note]
) -> Floats | None:
    """In a table of many columns, an ambiguous decimal mark in one does not hold up the rest."""
    wanted = frame.wide and column is frame.columns[-1]
    if wanted and any(map(suppressed_range, column.texts)):
        return None
    try:
        return read_numbers(frame, column, rows, options.decimal) if wanted or _holds_numbers(column, rows) else None
    except AmbiguityError as question:
        if wanted or len(frame.columns) < 8:
            raise
        notes.append(Note("ambiguous", f"{question} {_('The column is left as it was written.')}", serious=True))
        return None


def _without_totals(frame: CaseFrame, rows: Indices, notes: list[Note]) -> Indices:
    """Totals at the foot of the table or in place of a date. Those with dates of their own are rows like any other."""
    totals = frame.columns[0].where(is_total) & (frame.lines == frame.lines[-1])
    for column in time_columns(frame):
        totals |= column.where(is_total)
    if frame.subtotals is not None:
        totals |= frame.subtotals
    if totals[rows].all() or not totals[rows].any():
        return rows
    notes.append(frame.note("totals", _("Total rows were left out, as their parts are counted."), rows[totals[rows]]))
    return np.compress(~totals[rows], rows)


def _ranges(starts: Floats, ends: Floats) -> tuple[list[str], Indices]:
    """As ISO 8601 writes them."""
    pairs, codes = np.unique(np.nan_to_num([starts, ends - 1]), axis=1, return_inverse=True)
    return [f"{time_text(a, True)}/{time_text(b, True)}" if a else "" for a, b in pairs.T.tolist()], codes


def clean_table(frame: CaseFrame, options: ReadOptions, escape: Callable[[str], str]) -> CleanTable:
    """`escape` is applied to the cells that stay text."""
    notes = list(frame.notes)
    rows = _without_totals(frame, filter_rows(frame, options.where), notes)
    try:
        time = choose_time_column(frame, options)
    except AmbiguityError:
        time = None  # a line list keeps its order
    columns, order = [], np.arange(len(rows))
    codes: Indices
    for column in frame.columns:
        heading = column.heading
        if column is time or (time_columns(frame).get(column) == DATES and counts_rows(frame, column)):
            needed = (
                rows[frame.columns[-1].where(lambda text: text not in ("", "-", "0"))[rows]] if frame.wide else rows
            )
            times = read_times(frame, column, rows, options, needed)
            distinct, codes = np.unique(times.days, return_inverse=True)
            texts = [time_text(day, times.dated) for day in distinct.tolist()]
            if column is time:
                order, heading = np.argsort(codes, kind="stable"), "date" if frame.wide else heading
                notes += times.notes
            if times.ends is not None:
                texts, codes = _ranges(times.days, times.ends)
        elif (values := _column_numbers(frame, column, rows, options, notes)) is not None:
            distinct, codes = np.unique(values, return_inverse=True)
            texts = list(map(number_text, distinct.tolist()))
        else:
            columns.append(Column(escape(heading), list(map(escape, column.texts)), column.codes[rows]))
            continue
        columns.append(Column(escape(heading), texts, codes.astype(np.min_scalar_type(len(texts)))))
    return CleanTable([replace(column, codes=column.codes[order]) for column in columns], notes)
