"""From a frame and the user's choices to one series."""

import datetime
import re

import numpy as np

from episuite.core.arrays import Floats, frozen
from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.data.cases.choices import Choices, Note, Question, listed
from episuite.data.cases.dates import Times, read_times
from episuite.data.cases.frame import CaseFrame, Column, Indices, combined
from episuite.data.cases.layouts import figure_columns, looks_like_line_list
from episuite.data.cases.numbers import figures, is_numeric
from episuite.data.cases.periods import Unit, names_a_date, unit_of
from episuite.data.cases.rows import check_sum, kept_rows, without_totals
from episuite.data.cases.series import CaseSeries, time_text
from episuite.data.cases.timing import DATES, WEEKS, time_column, time_columns, title_year
from episuite.data.names import fold

_RUNNING = re.compile(r"acumul|cumul|^cum|^total|last_available")
_RATE = re.compile(r"100k|per_|rate|taxa|percent|%")


def _unit(days: Floats, times: Times) -> Unit:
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


def _slots(days: Floats) -> tuple[Floats, Indices]:
    distinct = np.unique(days)
    return distinct, np.searchsorted(distinct, days)


def _gaps(frame: CaseFrame, rows: Indices, slots: Indices, days: Floats, unit: Unit, dated: bool) -> list[Note]:
    absent = np.setdiff1d(_calendar(days, unit), days)
    if not len(absent):
        return []
    text = _(
        "These dates have no figure, and are left out rather than taken as zero: {dates}. "
        "See the rows that follow them.",
        dates=listed([time_text(day, dated) for day in absent[:5]], len(absent), 5),
    )
    return [frame.note("gaps", text, rows[np.isin(slots, np.searchsorted(days, absent))])]


def _outliers(frame: CaseFrame, rows: Indices, slots: Indices, days: Floats, dated: bool) -> list[Note]:
    """A mistyped year leaves a date far from all the others."""
    if len(days) < 5 or not dated:
        return []
    steps = np.diff(days)
    widest = int(steps.argmax())
    few = slots <= widest if widest < len(days) / 2 else slots > widest
    if steps[widest] < max(300, 20 * np.median(steps)) or min(widest + 1, len(steps) - widest) > 2:
        return []
    return [
        frame.note(
            "far-dates", _("Some dates are far from all the others. Check their years."), rows[few], serious=True
        )
    ]


def _is_running(column: Column, values: Floats) -> bool:
    steps = np.diff(values)
    rising = len(steps) >= 10 and (steps >= 0).mean() >= 0.9 and values[-1] >= 0.9 * values.max() > values[0]
    return bool(rising or (_RUNNING.search(fold(column.heading)) and (steps >= 0).sum() >= 0.8 * len(steps)))


def _converted(days: Floats, values: Floats, unit: Unit, how: str | None, notes: list[Note]) -> tuple[Floats, Floats]:
    whole = _calendar(days, unit)
    after_gap = np.diff(np.searchsorted(whole, days)) > 1
    if how == "total":
        if after_gap.any():
            notes.append(
                Note("converted", _("The running total lacks the cases of the dates with no figure."), serious=True)
            )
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


def _times(frame: CaseFrame, column: Column, rows: Indices, needed: Indices, choices: Choices) -> Times:
    if time := time_column(frame, choices, column):
        return read_times(frame, time, rows, choices, needed)
    year = choices.year or title_year(frame)
    if year is None or not frame.header_line or any(names_a_date(name) or unit_of(name) for name in frame.headings):
        text = _(
            "{file} has no column that reads as dates. Name the one that tells the time, if it has one.",
            file=frame.file,
        )
        raise Question("time", text, [(name, name) for name in frame.headings if name != column.heading])
    text = _("The table has no dates. Its figures are dated by the year {year}.", year=year)
    return Times(np.full(len(rows), float(datetime.date(year, 1, 1).toordinal())), "year", notes=[Note("year", text)])


def _value_column(frame: CaseFrame, choices: Choices) -> Column:
    if choices.column is not None:
        return frame.column(choices.column)
    found = [column for column in figure_columns(frame) if column is not (choices.time and frame.column(choices.time))]
    if choices.time and (not found or looks_like_line_list(frame)):
        return frame.column(choices.time)
    if len(found := found or list(time_columns(frame))) == 1:
        return found[0]
    text = _("{file} has several columns. Which one holds the figures?", file=frame.file)
    raise Question("column", text, [(column.heading, column.heading) for column in found or frame.columns])


def _counted(frame: CaseFrame, column: Column, rows: Indices, choices: Choices) -> CaseSeries:
    """A line list has a row for each case, so here a date with no row is a true zero."""
    times = read_times(frame, column, rows, choices)
    notes, known = [*frame.notes, *times.notes], ~np.isnan(times.days)
    if not known.any():
        raise input_error("table-no-rows", (), _("None of these rows has a date in “{column}”.", column=column.heading))
    if not known.all():
        text = _("Rows with no date are not counted: {count}.", count=int((~known).sum()))
        notes.append(frame.note("undated", text, rows[~known]))
    rows, (days, slots) = rows[known], _slots(times.days[known])
    notes += _outliers(frame, rows, slots, days, times.dated)
    # Without something that tells people apart, equal rows are only alike cases.
    if any(len(other.texts) > 0.9 * len(frame) for other in frame.columns if other is not column):
        keys = combined((other.codes[rows] for other in frame.columns), len(rows))
        inverse, counts = np.unique(keys, return_inverse=True, return_counts=True)[1:]
        if (repeated := counts[inverse] > 1).any():
            notes.append(
                frame.note("duplicates", _("Identical rows were each counted as a case."), rows[repeated], serious=True)
            )
    whole = np.union1d(_calendar(days, times.unit), days)
    values = np.bincount(np.searchsorted(whole, days)[slots], minlength=len(whole)).astype(float)
    if choices.convert == "total":
        values = np.cumsum(values)
    return CaseSeries(frozen(whole), {choices.name or "value": frozen(values)}, times.unit, times.dated, tuple(notes))


def is_counted_by(frame: CaseFrame, column: Column) -> bool:
    """Whether choosing this column means counting the rows by it."""
    rank = time_columns(frame).get(column)
    if rank == WEEKS and all(len(text) == 6 for text in column.sample):
        return True
    return rank is not None and (not is_numeric(column) or (rank == DATES and names_a_date(column.heading)))


def series_of(frame: CaseFrame, choices: Choices, progress: Progress) -> CaseSeries:
    column, rows = _value_column(frame, choices), kept_rows(frame, choices.where)
    if is_counted_by(frame, column) or (choices.time and column is frame.column(choices.time)):
        return _counted(frame, column, rows, choices)
    progress.report(0.1)
    notes, values = list(frame.notes), figures(frame, column, rows, choices.decimal)
    kept = without_totals(frame, rows, values, notes)
    rows, values = rows[kept], values[kept]
    progress.report(0.3)
    # A table of weeks by years has a cell for week 53 even in the years that have none.
    given = ~np.isnan(values)
    times = _times(frame, column, rows, rows[given & (values != 0) if frame.wide else given], choices)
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
    rows, values, (days, slots) = rows[given & dated], values[given & dated], _slots(times.days[given & dated])
    progress.report(0.5)
    sums, unit = np.bincount(slots, values).astype(float), _unit(days, times)
    notes += check_sum(frame, rows, slots, values)
    progress.report(0.9)
    notes += _gaps(frame, rows, slots, days, unit, times.dated) + _outliers(frame, rows, slots, days, times.dated)
    if len(rows) > len(days) and _RATE.search(fold(column.heading)):
        notes.append(
            Note("rates", _("This column seems to hold rates, which cannot be added. Keep one place."), serious=True)
        )
    if (values < 0).any():
        notes.append(
            frame.note("negative", _("Negative figures, which are usually corrections, are kept."), rows[values < 0])
        )
    running, falls = _is_running(column, sums), np.flatnonzero(np.diff(sums) < 0) + 1
    if len(falls) and (running or choices.convert == "new"):
        text = _(
            "The running total falls on: {dates}.",
            dates=listed([time_text(day, times.dated) for day in days[falls[:5]]], len(falls), 5),
        )
        notes.append(
            frame.note(
                "negative", text, rows[np.isin(slots, falls)], serious=not running and len(falls) > 0.2 * len(days)
            )
        )
    if running and choices.convert == "total":
        notes.append(Note("converted", _("This column seems to be a running total already."), serious=True))
    days, sums = _converted(days, sums, unit, choices.convert, notes)
    notes.sort(key=lambda note: not note.serious)
    on_date = unit != times.unit and choices.convert != "total"
    return CaseSeries(frozen(days), {choices.name or "value": frozen(sums)}, unit, times.dated, tuple(notes), on_date)
