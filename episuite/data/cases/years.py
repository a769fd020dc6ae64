"""The year of each row whose week, month or day has none: from a column of years or seasons, the title or the user."""

import re
from collections.abc import Mapping

import numpy as np

from episuite.core.arrays import Floats
from episuite.core.i18n import _
from episuite.data.cases.frame import CaseFrame, Column, Indices, group_keys
from episuite.data.cases.layouts import label_columns, looks_like_line_list
from episuite.data.cases.options import AmbiguityError, Note, ReadOptions
from episuite.data.cases.time_columns import (
    YEARS,
    companion_column,
    holds_seasons,
    is_season_heading,
    is_undated,
    title_year,
    year_in,
)
from episuite.data.tables.dates import Period, heading_unit, season_start
from episuite.data.tables.rows import excerpt

_PARTS_OF_YEAR = {"week": 53, "quarter": 4}
_SHORT_YEAR = re.compile(r"(fy|ay|yr?|year|ano|')[ _]?[0-9]{1,2}", re.IGNORECASE)


def row_years(
    frame: CaseFrame,
    column: Column,
    periods: Mapping[int, Period],
    rows: Indices,
    options: ReadOptions,
    notes: list[Note],
) -> Indices:
    """`periods` are the column's, by code. A year is 0 where it cannot be read, and -1 where the row is undated."""
    fractions = np.full(len(column.texts), np.nan)
    for code, each in periods.items():
        if each.year is None:
            fractions[code] = (each.first - 1 + each.second / 32) / _PARTS_OF_YEAR.get(each.form, 12)
    if np.isnan(fractions).all():
        return np.zeros(len(rows), np.int64)
    years = companion_column(frame, column, YEARS)
    # One number under an unknown heading may be a year only by chance.
    doubtful = years is not None and len(years.sample) == 1 and not _names_years(years)
    if years is None or (doubtful and (options.year or title_year(frame))):
        year = _given_year(frame, column, int(np.argmax(~np.isnan(fractions)[column.codes])), options, notes)
        turns = _years_passed(frame, column, fractions, rows)
        if unread := next((label for label in label_columns(frame) if _may_tell_years(label, rows)), None):
            text = _(
                "“{column}” seems to tell years apart, but all its rows were read from {year}, so years may have been "
                "added together. Write its years in full, as in 2022 or 2022-2023, or keep one of them.",
                column=excerpt(unread.heading),
                year=year,
            )
            notes.append(Note("year", text, serious=True))
        if turns.any():
            text = _(
                "The dates run through New Year, and were read as {year} to {last}.",
                year=year,
                last=year + int(turns.max()),
            )
            notes.append(Note("new-year", text, serious=True))
        return year + turns
    if heading_unit(years.heading) != "year" or options.year:
        text = _("The years were taken from the column “{column}”.", column=excerpt(years.heading))
        notes.append(Note("year", text, serious=doubtful))
    by_code = np.array([-1 if is_undated(cell) else year_in(cell) or 0 for cell in years.texts])
    found: Indices = by_code[years.codes[rows]]
    if holds_seasons(years) or is_season_heading(years.heading):
        start = _season_start(years, fractions[column.codes], column, notes)
        found = found + ((fractions[column.codes[rows]] < start) & (found > 0))
    return found


def _names_years(column: Column) -> bool:
    return heading_unit(column.heading) == "year" or is_season_heading(column.heading) or holds_seasons(column)


def _may_tell_years(label: Column, rows: Indices) -> bool:
    cells = [cell for code in label.codes_in(rows) if not is_undated(cell := label.texts[code])]
    return len(cells) > 1 and (
        _names_years(label)
        or all(season_start(cell) or _SHORT_YEAR.fullmatch(cell) or (len(cell) > 4 and year_in(cell)) for cell in cells)
    )


def _given_year(frame: CaseFrame, column: Column, row: int, options: ReadOptions, notes: list[Note]) -> int:
    if (year := options.year or title_year(frame)) is None:
        text = _(
            "{place}: “{value}” has no year, and the file gives no single one.",
            place=frame.location(row, column),
            value=excerpt(column[row]),
        )
        raise AmbiguityError("year", text)
    if not options.year:
        notes.append(Note("year", _("The year {year} was taken from the title.", year=year)))
    elif (titled := title_year(frame)) not in (None, year):
        text = _("The year {year} was used, but the title says {other}.", year=year, other=titled)
        notes.append(Note("year", text, serious=True))
    return year


def _forwards(fractions: Floats) -> slice:
    """Some files put the newest row first."""
    steps = (np.diff(fractions) + 0.5) % 1 - 0.5
    return slice(None, None, -1 if (steps < 0).sum() > (steps > 0).sum() else 1)


def _in_order_of_appearance(fractions: Floats) -> Floats:
    known = fractions[~np.isnan(fractions)]
    distinct = known[np.sort(np.unique(known, return_index=True)[1])]
    return distinct[_forwards(distinct)]


def _years_passed(frame: CaseFrame, column: Column, fractions: Floats, rows: Indices) -> Indices:
    """A list that runs through New Year goes on into the next, however many times it does."""
    own = fractions[column.codes[rows]]
    turns, known = np.zeros(len(rows), np.int64), np.flatnonzero(~np.isnan(own))
    places = group_keys((label.codes[rows[known]] for label in label_columns(frame)), len(known))
    repeats = len(np.unique(group_keys([places, column.codes[rows[known]]], len(known)))) < len(known)
    if repeats and not frame.wide and not looks_like_line_list(frame):
        order = np.argsort(places, kind="stable")
        for listed in np.split(known[order], np.flatnonzero(np.diff(places[order])) + 1):
            listed = listed[_forwards(own[listed])]
            turns[listed[1:]] = np.cumsum(np.diff(own[listed]) < -0.7)
        return turns
    distinct = _in_order_of_appearance(fractions)
    falls = np.flatnonzero(np.diff(distinct) < 0)
    if len(falls) == 1 and np.diff(distinct)[falls[0]] < -0.7:
        turns[np.isin(own, distinct[falls[0] + 1 :])] = 1
    return turns


def _season_start(seasons: Column, fractions: Floats, column: Column, notes: list[Note]) -> float:
    """The fraction of the year at which seasons begin: by the order of the rows, or else by what they leave out."""
    starts = []
    for code in range(len(seasons.texts)):
        listed = _in_order_of_appearance(fractions[seasons.codes == code])
        if (np.diff(listed) < 0).sum() == 1 and listed[0] > listed[-1]:
            starts.append(float(listed[0]))
    two_years, distinct = holds_seasons(seasons), np.unique(fractions[~np.isnan(fractions)])
    if not two_years:
        if starts:
            text = _(
                "Each season was taken to begin in the year that names it. If it ends then, write it as 2022-2023."
            )
            notes.append(Note("seasons", text, serious=True))
        return min(starts, default=0)
    gaps = np.diff(distinct, prepend=distinct[-1] - 1)
    if gaps.argmax() and gaps.max() > max(0.1, 1.5 * gaps.min()):
        return float(distinct[gaps.argmax()])
    if starts:
        return min(starts)
    if distinct[0] < 0.49 <= distinct[-1]:
        text = _(
            "The file does not show when its seasons begin, so “{column}” was read as running from July to June. "
            "If it does not, add a column of calendar years.",
            column=excerpt(column.heading),
        )
        notes.append(Note("seasons", text, serious=True))
    return 0.49
