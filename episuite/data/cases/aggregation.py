"""Aggregating a frame's rows by date into one series."""

import datetime
import re

import numpy as np

from episuite.core.arrays import Floats, frozen
from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.data.cases.frame import CaseFrame, Column, Indices, group_keys
from episuite.data.cases.layouts import looks_like_line_list, value_columns
from episuite.data.cases.numeric_columns import is_numeric, read_numbers
from episuite.data.cases.options import AmbiguityError, Note, ReadOptions, abbreviate_list
from episuite.data.cases.row_dates import RowTimes, read_times
from episuite.data.cases.row_selection import aggregation_notes, exclude_totals, filter_rows
from episuite.data.cases.series import CaseSeries, time_text
from episuite.data.cases.time_columns import DATES, WEEKS, choose_time_column, time_columns, title_year
from episuite.data.names import fold
from episuite.data.tables.dates import Unit, heading_unit, is_date_heading

_CUMULATIVE = re.compile(r"acumul|cumul|^cum|^total|last_available")
_RATE = re.compile(r"100k|per_|rate|taxa|percent|%")


def _infer_unit(days: Floats, times: RowTimes) -> Unit:
    """Dates may stand for weeks, months or years."""
    if times.unit != "day" or len(days) < 3:
        return times.unit
    if times.dated and np.diff(days).min() >= 28:
        dates = [datetime.date.fromordinal(int(day)) for day in days]
        if all(date.day == 1 for date in dates):
            return "year" if all(date.month == 1 for date in dates) else "month"
    return "week" if (np.diff(days) % 7 == 0).mean() >= 0.8 and np.median(np.diff(days)) == 7 else "day"


def _calendar(days: Floats, unit: Unit) -> Floats:
    """Every period from the first of these days to the last."""
    if unit in ("day", "week"):
        return days if (days % 1).any() else np.arange(days[0], days[-1] + 1, 7 if unit == "week" else 1)
    first, last = (datetime.date.fromordinal(int(day)) for day in (days[0], days[-1]))
    months = range(12 * first.year + first.month - 1, 12 * last.year + last.month, 12 if unit == "year" else 1)
    return np.array([datetime.date(month // 12, month % 12 + 1, 1).toordinal() for month in months], float)


def _index_dates(days: Floats) -> tuple[Floats, Indices]:
    distinct = np.unique(days)
    return distinct, np.searchsorted(distinct, days)


def _gap_notes(
    frame: CaseFrame, rows: Indices, date_index: Indices, days: Floats, unit: Unit, dated: bool
) -> list[Note]:
    absent = np.setdiff1d(_calendar(days, unit), days)
    if not len(absent):
        return []
    text = _(
        "These dates have no figure, and are left out rather than taken as zero: {dates}. "
        "See the rows that follow them.",
        dates=abbreviate_list([time_text(day, dated) for day in absent[:5]], len(absent), 5),
    )
    return [frame.note("gaps", text, rows[np.isin(date_index, np.searchsorted(days, absent))])]


def _outlier_notes(frame: CaseFrame, rows: Indices, date_index: Indices, days: Floats, dated: bool) -> list[Note]:
    """A mistyped year leaves a date far from all the others."""
    if len(days) < 5 or not dated:
        return []
    steps = np.diff(days)
    widest = int(steps.argmax())
    few = date_index <= widest if widest < len(days) / 2 else date_index > widest
    if steps[widest] < max(300, 20 * np.median(steps)) or min(widest + 1, len(steps) - widest) > 2:
        return []
    text = _("Some dates are far from all the others. Check their years.")
    return [frame.note("far-dates", text, rows[few], serious=True)]


def _is_cumulative(column: Column, values: Floats) -> bool:
    steps = np.diff(values)
    rising = len(steps) >= 10 and (steps >= 0).mean() >= 0.9 and values[-1] >= 0.9 * values.max() > values[0]
    return bool(rising or (_CUMULATIVE.search(fold(column.heading)) and (steps >= 0).sum() >= 0.8 * len(steps)))


def _convert(days: Floats, values: Floats, unit: Unit, how: str | None, notes: list[Note]) -> tuple[Floats, Floats]:
    calendar = _calendar(days, unit)
    after_gap = np.diff(np.searchsorted(calendar, days)) > 1
    if how == "total":
        if after_gap.any():
            text = _("The running total lacks the cases of the dates with no figure.")
            notes.append(Note("converted", text, serious=True))
        return days, np.cumsum(values)
    if how != "new":
        return days, values
    if after_gap.any():
        notes.append(Note("converted", _("A figure after a gap holds the new cases of the whole gap."), serious=True))
    if values[0] == 0:
        return days, np.diff(values, prepend=0)
    if len(days) == 1:
        raise input_error("table-no-rows", (), _("New cases need running totals on at least two dates."))
    notes.append(Note("converted", _("The first date is left out: its running total includes earlier cases.")))
    return days[1:], np.diff(values)


def _row_times(frame: CaseFrame, column: Column, rows: Indices, needed: Indices, options: ReadOptions) -> RowTimes:
    if time := choose_time_column(frame, options, column):
        return read_times(frame, time, rows, options, needed)
    year = options.year or title_year(frame)
    names_a_period = any(is_date_heading(name) or heading_unit(name) for name in frame.headings)
    if year is None or not frame.header_line or names_a_period:
        text = _(
            "{file} has no column that reads as dates. Name the one that tells the time, if it has one.",
            file=frame.file,
        )
        raise AmbiguityError("time", text, [(name, name) for name in frame.headings if name != column.heading])
    text = _("The table has no dates. Its figures are dated by the year {year}.", year=year)
    return RowTimes(
        np.full(len(rows), float(datetime.date(year, 1, 1).toordinal())), "year", notes=[Note("year", text)]
    )


def _value_column(frame: CaseFrame, options: ReadOptions) -> Column:
    if options.column is not None:
        return frame.column(options.column)
    found = [column for column in value_columns(frame) if column is not (options.time and frame.column(options.time))]
    if options.time and (not found or looks_like_line_list(frame)):
        return frame.column(options.time)
    if len(found := found or list(time_columns(frame))) == 1:
        return found[0]
    text = _("{file} has several columns. Which one holds the figures?", file=frame.file)
    raise AmbiguityError("column", text, [(column.heading, column.heading) for column in found or frame.columns])


def _count_line_list(frame: CaseFrame, column: Column, rows: Indices, options: ReadOptions) -> CaseSeries:
    """A line list has a row for each case, so here a date with no row is a true zero."""
    times = read_times(frame, column, rows, options)
    notes, known = [*frame.notes, *times.notes], ~np.isnan(times.days)
    if not known.any():
        raise input_error("table-no-rows", (), _("None of these rows has a date in “{column}”.", column=column.heading))
    if not known.all():
        text = _("Rows with no date are not counted: {count}.", count=int((~known).sum()))
        notes.append(frame.note("undated", text, rows[~known]))
    rows, (days, date_index) = rows[known], _index_dates(times.days[known])
    notes += _outlier_notes(frame, rows, date_index, days, times.dated)
    # Without something that tells people apart, equal rows are only alike cases.
    if any(len(other.texts) > 0.9 * len(frame) for other in frame.columns if other is not column):
        keys = group_keys((other.codes[rows] for other in frame.columns), len(rows))
        inverse, counts = np.unique(keys, return_inverse=True, return_counts=True)[1:]
        if (repeated := counts[inverse] > 1).any():
            text = _("Identical rows were each counted as a case.")
            notes.append(frame.note("duplicates", text, rows[repeated], serious=True))
    calendar = np.union1d(_calendar(days, times.unit), days)
    values = np.bincount(np.searchsorted(calendar, days)[date_index], minlength=len(calendar)).astype(float)
    if options.convert == "total":
        values = np.cumsum(values)
    return CaseSeries(
        frozen(calendar), {options.name or "value": frozen(values)}, times.unit, times.dated, tuple(notes)
    )


def counts_rows(frame: CaseFrame, column: Column) -> bool:
    """Whether choosing this column means counting the rows by its dates, as for a line list."""
    resolution = time_columns(frame).get(column)
    if resolution == WEEKS and all(len(text) == 6 for text in column.sample):
        return True
    return resolution is not None and (
        not is_numeric(column) or (resolution == DATES and is_date_heading(column.heading))
    )


def aggregate_series(frame: CaseFrame, options: ReadOptions, progress: Progress) -> CaseSeries:
    column, rows = _value_column(frame, options), filter_rows(frame, options.where)
    if counts_rows(frame, column) or (options.time and column is frame.column(options.time)):
        return _count_line_list(frame, column, rows, options)
    progress.report(0.1)
    notes, values = list(frame.notes), read_numbers(frame, column, rows, options.decimal)
    kept = exclude_totals(frame, rows, values, notes)
    rows, values = rows[kept], values[kept]
    progress.report(0.3)
    # A table of weeks by years has a cell for week 53 even in the years that have none.
    given = ~np.isnan(values)
    times = _row_times(frame, column, rows, rows[given & (values != 0) if frame.wide else given], options)
    notes += times.notes
    dated = ~np.isnan(times.days)
    if (lost := given & ~dated & (values != 0)).any():
        notes.append(frame.note("undated", _("Figures with no date are left out."), rows[lost], serious=True))
    if not (given & dated).any():
        text = _("None of these rows has both a date and a figure in “{column}”.", column=column.heading)
        raise input_error("table-no-rows", (), text)
    if (blank := dated & ~given).any():
        partial = bool(np.isin(times.days[blank], times.days[given]).any())
        text = (
            _("Some figures are missing, so the sums of their dates are incomplete.")
            if partial
            else _("Some figures are missing, and their dates are left out.")
        )
        notes.append(frame.note("missing", text, rows[blank], serious=partial))
    rows, values = rows[given & dated], values[given & dated]
    days, date_index = _index_dates(times.days[given & dated])
    progress.report(0.5)
    sums, unit = np.bincount(date_index, values).astype(float), _infer_unit(days, times)
    notes += aggregation_notes(frame, rows, date_index, values)
    progress.report(0.9)
    notes += _gap_notes(frame, rows, date_index, days, unit, times.dated)
    notes += _outlier_notes(frame, rows, date_index, days, times.dated)
    if len(rows) > len(days) and _RATE.search(fold(column.heading)):
        text = _("This column seems to hold rates, which cannot be added. Keep one place.")
        notes.append(Note("rates", text, serious=True))
    if (values < 0).any():
        text = _("Negative figures, which are usually corrections, are kept.")
        notes.append(frame.note("negative", text, rows[values < 0]))
    cumulative, falls = _is_cumulative(column, sums), np.flatnonzero(np.diff(sums) < 0) + 1
    if len(falls) and (cumulative or options.convert == "new"):
        dates = abbreviate_list([time_text(day, times.dated) for day in days[falls[:5]]], len(falls), 5)
        text = _("The running total falls on: {dates}.", dates=dates)
        serious = not cumulative and len(falls) > 0.2 * len(days)
        notes.append(frame.note("negative", text, rows[np.isin(date_index, falls)], serious))
    if cumulative and options.convert == "total":
        notes.append(Note("converted", _("This column seems to be a running total already."), serious=True))
    days, sums = _convert(days, sums, unit, options.convert, notes)
    notes.sort(key=lambda note: not note.serious)
    on_date = unit != times.unit and options.convert != "total"
    return CaseSeries(frozen(days), {options.name or "value": frozen(sums)}, unit, times.dated, tuple(notes), on_date)
