"""Filling merged cells down, and pivoting wide tables (periods as columns) to long format."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.data.cases.frame import CaseFrame, Column
from episuite.data.cases.numeric_columns import is_numeric
from episuite.data.cases.options import Note, abbreviate_list
from episuite.data.cases.time_columns import DATES, DAY_NUMBERS, YEARS, time_columns
from episuite.data.names import fold
from episuite.data.tables.dates import Unit, cell_period, heading_unit, parse_integer
from episuite.data.tables.labels import is_total
from episuite.data.tables.rows import excerpt

_HEADINGS = {"week": "week", "month": "month", "quarter": "quarter", "year": "year", "count": "day"}


def _header_unit(frame: CaseFrame) -> Unit | None:
    """What bare numbers in the header count, if the corner or a title says."""
    words = fold(" ".join([*frame.titles, frame.columns[0].heading])).replace("/", " ").split()
    units = {heading_unit(word) for word in words if len(word) > 2}
    units -= {None, "year", heading_unit(frame.columns[0].heading)}
    return units.pop() if len(units) == 1 else None


def _period_columns(frame: CaseFrame) -> tuple[list[Column], str]:
    """The columns that are periods, and a heading for those periods."""
    unit = _header_unit(frame)
    found = {column: each for column in frame.columns if (each := cell_period(column.heading, unit))}
    resolutions = [resolution for column, resolution in time_columns(frame).items() if column not in found]
    numbers = [column for column in frame.columns if parse_integer(column.heading) is not None]
    if unit == "day" and len(numbers) > max(2, len(found)):
        return numbers, "day"
    if not found:
        return [], ""
    form = list(found.values())[len(found) // 2].form
    days = form in ("day", "either")
    # Codes of towns can look like serials or weeks, but they do not follow one another in even steps.
    values = [parse_integer(column.heading) or 0 for column in found]
    close = sum(abs(b - a) <= 31 for a, b in pairwise(values)) >= 0.7 * (len(values) - 1) or form == "year"
    has_days = any(resolution in (DATES, DAY_NUMBERS) for resolution in resolutions)
    has_periods = any(resolution != YEARS for resolution in resolutions) and form != "year"
    if not close or ((has_days or has_periods) and (not days or any(values) or len(found) == 1)):
        return [], ""
    if len(found) == 1 and (form == "count" or not is_numeric(next(iter(found)))):
        return [], ""
    return list(found), "week" if form == "year-and" and unit == "week" else _HEADINGS.get(form, "date")


def fill_down(frame: CaseFrame) -> CaseFrame:
    """Spreadsheets give a place or a year once, in a merged cell, for the several rows that it spans."""
    first = frame.columns[0]
    if "" not in first.texts or not first[0] or len(frame.columns) < 3:
        return frame
    named = first.where(bool)
    heads = np.flatnonzero(named)
    spans = np.diff(heads, append=len(frame))
    spanning = (
        len(heads) == len(first.texts) - 1 > 1 and (spans[:-1] > 1).all() and np.ptp(spans[:-1]) <= spans.max() / 2
    )
    if not spanning or fold(first.heading).startswith("province"):  # there, an empty cell is the whole country
        return frame
    text = _("Empty cells of “{column}” were read as the one above them, as merged cells are.", column=first.heading)
    filled = replace(first, codes=np.repeat(first.codes[heads], spans))
    note = frame.note("merged", text, np.flatnonzero(~named))
    return replace(frame, columns=(filled, *frame.columns[1:]), notes=(*frame.notes, note))


def pivot_longer(frame: CaseFrame) -> CaseFrame:
    """The frame itself, unless periods head its columns."""
    across, heading = _period_columns(frame) if frame.header_line else ([], "")
    if not across:
        return frame
    first, last, periods = frame.columns.index(across[0]), frame.columns.index(across[-1]), set(across)
    others = [column for column in frame.columns if column not in periods and not is_total(column.heading)]
    for column in frame.columns[first:last]:
        if column in others:
            text = _(
                "{file}, line {line}: the heading “{value}” stands among dates but is not one. "
                "Correct it, or remove its column.",
                file=frame.file,
                line=frame.header_line,
                value=excerpt(column.heading),
            )
            raise input_error("table-not-a-date", (), text)
    notes = list(frame.notes)
    undated = [
        column.heading
        for column in others
        if is_numeric(column)
        and (frame.columns.index(column) > last or fold(column.heading).startswith(("ign", "em branco")))
    ]
    if undated:
        text = _("These columns are not dates, and are not counted: {names}.", names=abbreviate_list(undated))
        notes.append(Note("undated-columns", text))
    count, known = len(across), dict[str, int]()
    codes = np.empty((len(frame), count), np.int32)
    for position, column in enumerate(across):
        codes[:, position] = np.array([known.setdefault(text, len(known)) for text in column.texts])[column.codes]
    taken = {fold(column.heading) for column in others}
    return replace(
        frame,
        columns=(
            *(Column(column.heading, column.texts, np.repeat(column.codes, count)) for column in others),
            Column(
                f"{heading}_" if heading in taken else heading,
                [column.heading for column in across],
                np.tile(np.arange(count, dtype=np.int16), len(frame)),
            ),
            Column("value", list(known), codes.ravel()),
        ),
        lines=np.repeat(frame.lines, count),
        parts=tuple((row * count, name) for row, name in frame.parts),
        notes=tuple(notes),
        wide=True,
        margins=tuple(column for column in frame.columns if is_total(column.heading) or column.heading in undated),
    )
