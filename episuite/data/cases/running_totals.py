"""Running totals: adding them over places that skip dates, finding where they restart, and converting them."""

import re
from dataclasses import dataclass, replace

import numpy as np

from episuite.core.arrays import Floats, frozen
from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.data.cases.frame import CaseFrame, Column, Indices, Mask, group_keys
from episuite.data.cases.numeric_columns import is_numeric
from episuite.data.cases.options import Note, abbreviate_list
from episuite.data.cases.periods import absent_periods, with_bounds
from episuite.data.cases.row_selection import varying_labels
from episuite.data.cases.series import CaseSeries, add_months, month_numbers, month_starts, time_text
from episuite.data.names import fold
from episuite.data.tables.dates import MONTHS_IN

_CUMULATIVE = re.compile(r"acumul|[ck]umul|^cum|^total|last_available|to[ _-]?date|ytd")
_YEAR_TO_DATE = re.compile(r"year[ _-]?to[ _-]?date|ytd|acumulad\w*[ _](n[oe]l?|d[oe]l?|en el)[ _]ani?o")
_FEW_ROWS = 100_000


def is_cumulative(column: Column, values: Floats) -> bool:
    steps = np.diff(values)
    rising = len(steps) >= 10 and (steps >= 0).mean() >= 0.9 and values[-1] >= 0.9 * values.max() > values[0]
    return bool(rising or is_named_cumulative(column, steps))


def is_named_cumulative(column: Column, steps: Floats) -> bool:
    name = fold(column.heading)
    return bool(_YEAR_TO_DATE.search(name) or (_CUMULATIVE.search(name) and (steps >= 0).sum() >= 0.8 * len(steps)))


@dataclass(frozen=True, eq=False)
class Reports:
    """Figures in order of place and then of date, each with the place's one before it."""

    rows: Indices
    dates: Indices
    values: Floats
    follows: Mask
    """False for a place's first."""

    @classmethod
    def of(cls, rows: Indices, places: Indices, dates: Indices, values: Floats) -> "Reports":
        order = np.argsort(group_keys([places, dates], len(rows)), kind="stable")
        return cls(rows[order], dates[order], values[order], np.diff(places[order], prepend=-1) == 0)

    @classmethod
    def of_sums(cls, sums: Floats) -> "Reports":
        dates = np.arange(len(sums))
        return cls(dates, dates, sums, dates > 0)

    @property
    def previous(self) -> Floats:
        return np.where(self.follows, np.roll(self.values, 1), 0)

    @property
    def steps(self) -> Floats:
        return (self.values - self.previous)[self.follows]

    @property
    def repeats_dates(self) -> bool:
        return bool((self.follows & (self.dates == np.roll(self.dates, 1))).any())

    def crossing(self, date: int) -> Mask:
        """Each place's first figure on or after this date, if it has one before it."""
        return self.follows & (self.dates >= date) & (np.roll(self.dates, 1) < date)


def reports_by_place(
    frame: CaseFrame, column: Column, rows: Indices, dates: Indices, values: Floats, declared: bool
) -> Reports | None:
    """None unless these are running totals, and some places lack some dates. `declared` is the user's word for it."""
    counts = np.bincount(dates)
    named = declared or _CUMULATIVE.search(fold(column.heading))
    if len(rows) > _FEW_ROWS and (not named or not np.ptp(counts)):
        return None
    if not (labels := sorted(varying_labels(frame, rows), key=lambda label: (is_numeric(label), len(label.texts)))):
        return None
    codes = [label.folded[label.codes[rows]] for label in labels]
    _keys, examples, places = np.unique(group_keys(codes, len(rows)), return_index=True, return_inverse=True)
    if len(examples) * len(counts) == len(rows) or (reports := Reports.of(rows, places, dates, values)).repeats_dates:
        return None
    # A label such as "is_last" changes over time. It names no place if the totals run on across its changes.
    codes = [each[examples] for each in codes]
    for tried in list(codes):
        others = [each for each in codes if each is not tried]
        merged = np.unique(group_keys(others, len(examples)), return_inverse=True)[1]
        if (joins := int(merged.max()) + 1 - int((~reports.follows).sum())) == 0:
            codes = others
        elif np.bincount(merged, np.bincount(places)).max() <= len(counts):
            joined = Reports.of(rows, merged[places], dates, values)
            if not joined.repeats_dates and (joined.steps < 0).sum() - (reports.steps < 0).sum() <= -0.5 * joins:
                codes, reports = others, joined
    steps = reports.steps
    rising = (steps > 0).sum() >= 10 and (steps < 0).sum() <= 0.02 * (steps > 0).sum()
    is_total = declared or rising or (len(steps) > 0 and is_named_cumulative(column, steps))
    return reports if is_total and (~reports.follows).sum() * len(counts) > len(rows) else None


def find_restarts(reports: Reports, series: CaseSeries, column: Column, notes: list[Note]) -> list[int]:
    """The positions of the dates from which the totals count from zero again."""
    if not series.dated or len(series) < 2:
        return []
    years = _new_year((series.starts + series.ends - 1) / 2)  # a week belongs to the year of its middle
    new_year = np.diff(years, prepend=years[0]) > 0
    previous, count = reports.previous, len(series)
    now = np.bincount(reports.dates, reports.values * reports.follows, count)
    before = np.bincount(reports.dates, previous, count)
    collapsed = now < 0.5 * before
    within_year = (years[reports.dates] == years[np.roll(reports.dates, 1)])[reports.follows]
    if (reports.steps[within_year] < 0).sum() > max(0.34 * within_year.sum(), 1):
        return []
    restarts, used = list[int](), np.zeros(len(previous), bool)
    for date in np.flatnonzero(collapsed | new_year).tolist():
        crossing = reports.crossing(date) & ~used
        after, until = reports.values[crossing].sum(), previous[crossing].sum()
        lasting = np.roll(crossing, 1) & reports.follows
        later, earlier = reports.values[lasting].sum(), np.roll(previous, 1)[lasting].sum()
        in_january = bool(new_year[max(date - 1, 0) : date + 2].any())
        if new_year[date] and _YEAR_TO_DATE.search(fold(column.heading)) and not collapsed[date + 1 : date + 2].any():
            restarted = not restarts or restarts[-1] < date - 1
        elif (used & reports.crossing(date)).any() or not collapsed[date]:
            restarted = False
        elif in_january:
            restarted = after < 0.5 * until
        else:
            restarted = until >= 20 and after < 0.25 * until and after < later < 0.75 * earlier
        if restarted:
            restarts.append(date)
            used |= crossing
            text = _("The running total starts again from zero on {date}.", date=time_text(series.days[date], True))
            notes.append(Note("restart", text, serious=not in_january))
    return restarts


def carry_forward(frame: CaseFrame, reports: Reports, restarts: list[int], count: int, notes: list[Note]) -> Floats:
    """The sum on each date, in which a place with no row keeps its last total until the totals restart."""
    rounds = np.searchsorted(restarts, reports.dates, "right")
    continues = reports.follows & (rounds == np.roll(rounds, 1))
    increments = np.bincount(reports.dates, reports.values - reports.previous * continues, count)
    last = ~np.roll(reports.follows, -1)
    skipping = (reports.follows & (reports.dates > np.roll(reports.dates, 1) + 1)) | (
        last & (reports.dates < count - 1)
    )
    if skipping.any():
        text = _("Where a place has no row for a date, its last running total was kept.")
        notes.append(frame.note("carried", text, reports.rows[skipping]))
    sums = np.concatenate([np.cumsum(part) for part in np.split(increments, restarts)])
    # A place that enters with more than any place ever adds at once brings its earlier cases with it.
    late = ~reports.follows & (reports.dates > 0) & (reports.values > max(20, 2 * reports.steps.max(initial=0)))
    if late.any():
        text = _("Some places enter late with a large total, which looks like new cases on that date. Keep one place.")
        notes.append(frame.note("late-places", text, reports.rows[late], serious=True))
    return sums


def fall_notes(
    frame: CaseFrame, series: CaseSeries, rows: Indices, dates: Indices, restarts: list[int], cumulative: bool
) -> list[Note]:
    known = np.flatnonzero(~np.isnan(series.values))
    steps = np.diff(series.values[known], prepend=-np.inf)
    if not (falling := (steps < 0) & ~np.isin(known, restarts)).any():
        return []
    falls = known[falling]
    listed = abbreviate_list([time_text(day, series.dated) for day in series.days[falls[:5]]], len(falls), 5)
    large = (-steps[falling] > np.maximum(10, 0.25 * series.values[falls])).any()
    serious = bool(large or (not cumulative and len(falls) > 0.2 * len(known)))
    return [
        frame.note(
            "negative", _("The running total falls on: {dates}.", dates=listed), rows[np.isin(dates, falls)], serious
        )
    ]


def to_running_totals(series: CaseSeries, notes: list[Note]) -> CaseSeries:
    if len(absent_periods(series)):
        text = _("The running total lacks the cases of the dates with no figure.")
        notes.append(Note("converted", text, serious=True))
    columns = {name: frozen(np.nancumsum(values)) for name, values in series.columns.items()}
    censored = {
        name: (frozen(np.cumsum(low)), frozen(np.cumsum(high))) for name, (low, high) in series.censored.items()
    }
    return replace(series, columns=columns, censored=censored, on_date=False)


def to_new_cases(series: CaseSeries, column: Column, restarts: list[int], notes: list[Note]) -> CaseSeries:
    """Each difference covers the days since the total before it."""
    ((name, totals),) = series.columns.items()
    known = np.flatnonzero(~np.isnan(totals))
    totals, days = totals[known], series.days[known]
    ends = (series.days + 1 if series.on_date else series.ends)[known]
    length = 7 if series.unit == "week" else 1
    first = add_months(ends[:1] - 1, 1 - MONTHS_IN[series.unit]) if series.unit in MONTHS_IN else ends[:1] - length
    starts, new = np.append(first, ends[:-1]), np.diff(totals, prepend=0)
    again = np.flatnonzero(np.diff(np.searchsorted(restarts, known, "right"), prepend=0))
    new[again] = totals[again]
    if len(absent_periods(series)) or len(known) < len(series):
        notes.append(Note("converted", _("A figure after a gap holds the new cases of the whole gap.")))
    opens_year = False
    if series.dated and len(known):
        opens_year = (
            bool(_YEAR_TO_DATE.search(fold(column.heading))) and abs(starts[0] - _new_year(starts[:1] + 4)[0]) <= 3
        )
        new_years = _new_year(ends[again] - 1)
        starts[again] = np.where(new_years - starts[again] > 6, new_years, starts[again])
    kept = slice(0 if len(known) and (totals[0] == 0 or opens_year) else 1, None)
    if not len(days[kept]):
        raise input_error("table-no-rows", (), _("New cases need running totals on at least two dates."))
    if kept.start:
        notes.append(Note("converted", _("The first date is left out: its running total includes earlier cases.")))
    converted = replace(series, days=frozen(days[kept]), columns={name: frozen(new[kept])}, censored={})
    return with_bounds(converted, starts[kept], ends[kept])


def _new_year(days: Floats) -> Floats:
    """The 1 January before each date."""
    return month_starts(month_numbers(days) // 12 * 12)
