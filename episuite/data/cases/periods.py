"""The period that each figure covers, from its date, the heading and the spacing of the dates."""

from dataclasses import replace

import numpy as np

from episuite.core.arrays import Floats, frozen
from episuite.core.i18n import _
from episuite.data.cases.options import Note
from episuite.data.cases.row_dates import RowTimes
from episuite.data.cases.series import CaseSeries, add_months, month_numbers, month_starts, period_ends, time_text
from episuite.data.tables.dates import MONTHS_IN, Unit

_SATURDAY = 6


def calendar(days: Floats, unit: Unit) -> Floats:
    """Every period from the first of these days to the last."""
    if unit not in MONTHS_IN:
        return days if (days % 1).any() else np.arange(days[0], days[-1] + 1, 7 if unit == "week" else 1)
    first, last = month_numbers(days[[0, -1]])
    return month_starts(np.arange(first, last + 1, MONTHS_IN[unit]))


def _spacing(days: Floats, times: RowTimes) -> Unit:
    """The unit of the periods that begin on these days. Fewer than three dates show it only with a heading's help."""
    steps, named = np.diff(days), times.named_unit
    if len(days) < 3 and not named:
        return "day"
    if times.dated and (days == add_months(days, 0)).all() and (len(days) > 2 or named in MONTHS_IN):
        if len(days) < 3 and named:
            return named
        months = month_numbers(days)
        return "year" if not (months % 12).any() else "month" if (np.diff(months) % 3).any() else "quarter"
    if named == "week" and not (steps % 7).any():
        return "week"
    return "week" if len(days) > 2 and (steps % 7 == 0).mean() >= 0.8 and np.median(steps) == 7 else "day"


def with_bounds(series: CaseSeries, starts: Floats, ends: Floats) -> CaseSeries:
    """The periods are spelt out only if the dates and the unit do not give them."""
    regular = np.array_equal([starts, ends], [series.days, period_ends(series.days, series.unit, series.dated)])
    return replace(series, periods=None if regular else (frozen(starts), frozen(ends)))


def _from_ranges(series: CaseSeries, ends: Floats, notes: list[Note]) -> CaseSeries:
    days = series.days
    if len(days) > 1 and (ends[:-1] == days[1:] + 1).mean() > 0.8:  # each range ends on the next one's first day
        ends = ends - 1
    if (overlapping := ends[:-1] > days[1:]).any():
        text = _(
            "Periods overlap, first on {date}, so cases may be counted twice. Keep periods of one length.",
            date=time_text(days[overlapping.argmax() + 1], True),
        )
        notes.append(Note("periods", text, serious=True))
    units: tuple[Unit, ...] = ("week", *MONTHS_IN)
    unit: Unit = next((unit for unit in units if (period_ends(days, unit) == ends).mean() > 0.5), "day")
    return with_bounds(replace(series, unit=unit), days, ends)


def _from_last_days(series: CaseSeries, unit: Unit, running_total: bool, notes: list[Note]) -> CaseSeries:
    """New cases are dated by their period's first day. A running total keeps the date that it describes."""
    ends = series.days + 1
    if unit == "day":
        steps = np.diff(ends)
        return with_bounds(series, ends - np.append(np.median(steps), steps), ends)
    starts = add_months(ends, -MONTHS_IN[unit]) if unit in MONTHS_IN else ends - 7
    if running_total:
        return with_bounds(replace(series, unit=unit, on_date=True), starts, ends)
    if unit == "week":
        text = _(
            "Each date was read as the last day of its week. Weeks are shown by their first day: {last} as {first}.",
            last=time_text(series.days[0], True),
            first=time_text(starts[0], True),
        )
        notes.append(Note("weeks", text))
    return replace(series, days=frozen(starts), unit=unit)


def _after_gaps(series: CaseSeries, notes: list[Note]) -> CaseSeries:
    """Where days such as weekends have no row, the figures that follow show whether they hold those days' cases."""
    days, values = series.days, series.values
    lengths = np.diff(days, prepend=days[0] - 1)
    after = np.flatnonzero((lengths[1:-1] > 1) & (lengths[1:-1] < 6) & (lengths[:-2] == 1) & (lengths[2:] == 1)) + 1
    usual = (values[after - 1] + values[after + 1]) / 2
    if len(after) < 3 or not usual.sum() >= 20 or values[after].sum() < (usual * (1 + lengths[after]) / 2).sum():
        return series
    text = _("The figures that follow days with no row are large enough to hold those days too, and are read so.")
    notes.append(Note("periods", text))
    return with_bounds(series, days + 1 - np.where(lengths < 6, lengths, 1), days + 1)


def with_periods(
    series: CaseSeries, times: RowTimes, ends: Floats | None, running_total: bool, notes: list[Note]
) -> CaseSeries:
    """`series` is dated as in the file. `ends` are those of its ranges, if it has any."""
    days = series.days
    if times.unit != "day":
        return series
    if ends is not None:
        return _from_ranges(series, ends, notes)
    if times.dated:
        unit = _spacing(days + 1, times)
        if unit in MONTHS_IN or (
            times.edge == "ending" and (unit == "week" or (len(days) > 2 and np.diff(days).min() > 1))
        ):
            return _from_last_days(series, unit, running_total, notes)
    if (unit := _spacing(days, times)) == "day":
        return series if running_total else _after_gaps(series, notes)
    if unit == "week" and times.dated and not (times.edge or running_total):
        text = _(
            "Each date was read as the first day of its week. Say under Weeks whether it is the first or the last "
            "(--weeks starting, --weeks ending)."
        )
        notes.append(Note("weeks", text, serious=bool(days[0] % 7 == _SATURDAY)))
    return replace(series, unit=unit, on_date=times.edge != "starting")


def absent_periods(series: CaseSeries) -> Floats:
    """The first days of the periods that have no row."""
    if series.periods:
        return series.ends[:-1][series.ends[:-1] < series.starts[1:]]
    return np.setdiff1d(calendar(series.days, series.unit), series.days)
