"""Aggregating a frame's rows by date into one series."""

import datetime
import re
from dataclasses import replace

import numpy as np

from episuite.core.arrays import Floats, frozen
from episuite.core.i18n import _, number
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.data.cases import running_totals
from episuite.data.cases.frame import CaseFrame, Column, Indices, Mask, group_keys
from episuite.data.cases.layouts import looks_like_line_list, value_columns
from episuite.data.cases.numeric_columns import is_numeric, read_numbers, suppressed_bounds
from episuite.data.cases.options import AmbiguityError, Note, ReadOptions, abbreviate_list
from episuite.data.cases.periods import absent_periods, calendar, with_periods
from episuite.data.cases.row_dates import RowTimes, read_times
from episuite.data.cases.row_selection import aggregation_notes, filter_rows
from episuite.data.cases.series import CaseSeries, time_text
from episuite.data.cases.time_columns import DATES, WEEKS, choose_time_column, end_column, time_columns, title_year
from episuite.data.cases.totals import exclude_totals, margin_notes, total_rows
from episuite.data.names import fold
from episuite.data.tables.dates import heading_unit, is_date_heading

_RATE = re.compile(r"100k|per_|rate|taxa|percent|%")


def _index_dates(days: Floats) -> tuple[Floats, Indices]:
    distinct = np.unique(days)
    return distinct, np.searchsorted(distinct, days)


def _range_ends(
    frame: CaseFrame, rows: Indices, date_index: Indices, ends: Floats | None, notes: list[Note]
) -> Floats | None:
    """The end of each date's range, if every row has one."""
    if ends is None or np.isnan(ends).any():
        return None
    latest = np.zeros(int(date_index.max()) + 1)
    np.maximum.at(latest, date_index, ends)
    if (shorter := ends < latest[date_index]).any():
        text = _("Periods of different lengths that begin on the same date were added. Keep periods of one length.")
        notes.append(frame.note("periods", text, rows[shorter], serious=True))
    return latest


def _gap_notes(frame: CaseFrame, rows: Indices, date_index: Indices, series: CaseSeries) -> list[Note]:
    if not len(absent := absent_periods(series)):
        return []
    text = _(
        "These dates have no figure, and are left out rather than taken as zero: {dates}. "
        "See the rows that follow them.",
        dates=abbreviate_list([time_text(day, series.dated) for day in absent[:5]], len(absent), 5),
    )
    return [frame.note("gaps", text, rows[np.isin(date_index, np.searchsorted(series.days, absent))])]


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


def _counts_up(column: Column) -> bool:
    """Whether its distinct numbers come in order, as days do and counts of cases do not."""
    try:
        steps = np.diff([float(text.replace(",", ".")) for text in column.sample])
    except ValueError:
        return False
    return bool((steps > 0).all() or (steps < 0).all())


def _row_times(frame: CaseFrame, column: Column, rows: Indices, needed: Indices, options: ReadOptions) -> RowTimes:
    if time := choose_time_column(frame, options, column):
        times = read_times(frame, time, rows, options, needed)
        if times.unit == "day" and times.dated and (end := end_column(frame, time)):
            return replace(times, ends=read_times(frame, end, rows, options, needed[:0]).days + 1)
        return times
    year = options.year or title_year(frame)
    names_a_period = any(is_date_heading(name) or heading_unit(name) for name in frame.headings)
    if year is None or not frame.header_line or names_a_period:
        text = _(
            "{file} has no column that reads as dates. Name the one that tells the time, if it has one.",
            file=frame.file,
        )
        # Only numbers that could count time are offered: no other column would give a series.
        offered = [other.heading for other in frame.columns if other is not column and _counts_up(other)]
        raise AmbiguityError("time", text, [(name, name) for name in offered])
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
    series = CaseSeries(
        frozen(days), {options.name or "value": frozen(np.bincount(date_index))}, times.unit, times.dated
    )
    if times.ends is not None or (times.named_unit and times.named_unit != "day"):
        ends = _range_ends(frame, rows, date_index, None if times.ends is None else times.ends[known], notes)
        series = with_periods(series, times, ends, False, notes)
    if not series.periods:
        filled = np.union1d(calendar(series.days, series.unit), series.days)
        values = np.bincount(np.searchsorted(filled, series.days), series.values, len(filled))
        series = replace(series, days=frozen(filled), columns=dict.fromkeys(series.columns, frozen(values)))
    if options.convert == "total":
        series = running_totals.to_running_totals(series, notes)
    return replace(series, notes=tuple(notes))


def counts_rows(frame: CaseFrame, column: Column) -> bool:
    """Whether choosing this column means counting the rows by its dates, as for a line list."""
    resolution = time_columns(frame).get(column)
    if resolution == WEEKS and all(len(text) == 6 for text in column.sample):
        return True
    return resolution is not None and (
        not is_numeric(column) or (resolution == DATES and is_date_heading(column.heading))
    )


def _missing_notes(frame: CaseFrame, rows: Indices, days: Floats, values: Floats, given: Mask) -> list[Note]:
    notes, dated = [], ~np.isnan(days)
    if (lost := given & ~dated & (values != 0)).any():
        notes.append(frame.note("undated", _("Figures with no date are left out."), rows[lost], serious=True))
    if (blank := dated & ~given).any():
        partial = bool(np.isin(days[blank], days[given]).any())
        text = (
            _("Some figures are missing, so the sums of their dates are incomplete.")
            if partial
            else _("Some figures are missing, and their dates are left out.")
        )
        notes.append(frame.note("missing", text, rows[blank], serious=partial))
    return notes


def _censor(
    frame: CaseFrame,
    column: Column,
    series: CaseSeries,
    rows: Indices,
    date_index: Indices,
    hidden: Mask,
    notes: list[Note],
) -> CaseSeries:
    """With the bounds that the `hidden` rows set. A date that has no other row has no value."""
    ((name, sums),) = series.columns.items()
    bounds = suppressed_bounds(column, rows[hidden])
    low, high = (frozen(sums + np.bincount(date_index[hidden], each, len(sums))) for each in bounds.T)
    values = np.where(np.bincount(date_index[~hidden], minlength=len(sums)) > 0, sums, np.nan)
    least, most = bounds.sum(axis=0).tolist()
    text = _(
        "Suppressed counts, such as “{value}”, are censored: they are in no sum, and are not zero.",
        value=column[rows[hidden][0]],
    )
    if most < np.inf:
        text += " " + _("Together they hide from {least} to {most} cases.", least=number(least), most=number(most))
    notes.append(frame.note("censored", text, rows[hidden], serious=True))
    return replace(series, columns={name: frozen(values)}, censored={name: (low, high)})


def _sum_by_date(
    frame: CaseFrame,
    column: Column,
    rows: Indices,
    values: Floats,
    times: RowTimes,
    options: ReadOptions,
    notes: list[Note],
) -> CaseSeries:
    """Each of the rows has a date, and a figure that is NaN only if it is suppressed."""
    (days, date_index), hidden, to_new = _index_dates(times.days), np.isnan(values), options.convert == "new"
    name, sums = options.name or "value", np.bincount(date_index, np.nan_to_num(values)).astype(float)
    notes += aggregation_notes(frame, rows, date_index, values)
    notes += _outlier_notes(frame, rows, date_index, days, times.dated)
    if len(rows) > len(days) and _RATE.search(fold(column.heading)):
        text = _("This column seems to hold rates, which cannot be added. Keep one place.")
        notes.append(Note("rates", text, serious=True))
    if (values < 0).any():
        text = _("Negative figures, which are usually corrections, are kept.")
        notes.append(frame.note("negative", text, rows[values < 0]))
    exact = ~hidden if hidden.any() else slice(None)
    by_place = running_totals.reports_by_place(frame, column, rows[exact], date_index[exact], values[exact], to_new)
    reports = by_place or running_totals.Reports.of_sums(sums)
    is_total = bool(by_place) or running_totals.is_named_cumulative(column, reports.steps)
    series = CaseSeries(frozen(days), {name: frozen(sums)}, times.unit, times.dated)
    ends = _range_ends(frame, rows, date_index, times.ends, notes)
    series = with_periods(series, times, ends, is_total or to_new, notes)
    notes += _gap_notes(frame, rows, date_index, series)
    cumulative = is_total or running_totals.is_cumulative(column, sums)
    restarts = running_totals.find_restarts(reports, series, column, notes) if cumulative or to_new else []
    if by_place:
        sums = running_totals.carry_forward(frame, by_place, restarts, len(days), notes)
        series = replace(series, columns={name: frozen(sums)})
        notes[:] = [note for note in notes if not (note.code == "missing" and note.serious)]  # those are carried too
    if hidden.any():
        series = _censor(frame, column, series, rows, date_index, hidden, notes)
    if cumulative or to_new:
        notes += running_totals.fall_notes(frame, series, rows, date_index, restarts, cumulative)
    if to_new:
        return running_totals.to_new_cases(series, column, restarts, notes)
    if restarts:
        text = _("These totals restart, so they are not one running total. Convert them to new cases (--convert new).")
        notes.append(Note("restart", text, serious=True))
    if cumulative and options.convert == "total":
        notes.append(Note("converted", _("This column seems to be a running total already."), serious=True))
    return running_totals.to_running_totals(series, notes) if options.convert == "total" else series


def aggregate_series(frame: CaseFrame, options: ReadOptions, progress: Progress) -> CaseSeries:
    column, rows = _value_column(frame, options), filter_rows(frame, options.where)
    if counts_rows(frame, column) or (options.time and column is frame.column(options.time)):
        return _count_line_list(frame, column, rows, options)
    progress.report(0.1)
    notes, values = list(frame.notes), read_numbers(frame, column, rows, options.decimal)
    given, labelled = ~np.isnan(values), total_rows(frame, rows)
    given[~given] = ~np.isnan(suppressed_bounds(column, rows[~given])[:, 0])
    progress.report(0.3)
    # A table of weeks by years has a cell for week 53 even in the years that have none.
    needed = given & (values != 0) if frame.wide else given
    times = _row_times(
        frame, column, rows, rows[np.logical_and.reduce([needed, *map(np.invert, labelled.values())])], options
    )
    kept = exclude_totals(frame, rows, labelled, values, times.days, notes)
    notes += times.notes + margin_notes(frame, rows[kept], values[kept], options.decimal)
    notes += _missing_notes(frame, rows[kept], times.days[kept], values[kept], given[kept])
    if not (kept := kept & given & ~np.isnan(times.days)).any() or np.isnan(values[kept]).all():
        text = _("None of these rows has both a date and a figure in “{column}”.", column=column.heading)
        raise input_error("table-no-rows", (), text)
    progress.report(0.5)
    times = replace(times, days=times.days[kept], ends=None if times.ends is None else times.ends[kept])
    series = _sum_by_date(frame, column, rows[kept], values[kept], times, options, notes)
    return replace(series, notes=tuple(sorted(notes, key=lambda note: not note.serious)))
