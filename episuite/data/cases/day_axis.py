"""One series of cases on an axis of days, with the period that each count covers."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from episuite.core.arrays import Array
from episuite.core.i18n import N_, _, number
from episuite.data.cases.series import CaseSeries, add_months, period_ends
from episuite.data.tables.dates import Unit

DAYS_IN = {"day": 1, "week": 7, "month": 30.4375, "quarter": 91.3125, "year": 365.25}
SeriesType = Literal["incidence", "prevalence", "cumulative"]
SERIES_TYPES = (
    ("incidence", N_("New in each period")),
    ("prevalence", N_("People in a state")),
    ("cumulative", N_("Running totals")),
)


@dataclass(frozen=True, eq=False)
class Cases:
    name: str
    shows: SeriesType
    period: Unit
    days: Array
    """The date of each count, in order. Incidence runs from then until `ends`."""
    ends: Array
    """When each count is complete: for prevalence or a cumulative count, the moment that it describes."""
    values: Array
    notes: tuple[str, ...] = ()
    """The reader's serious warnings."""
    start: datetime.date | None = None
    """The date of day 0, if the days are dated."""
    censored: Mapping[float, tuple[float, float]] = field(default_factory=dict)
    """By day, the least and the most that each suppressed count may be."""

    def __len__(self) -> int:
        return len(self.days)

    @property
    def step(self) -> float:
        """The usual length of a period, in days."""
        if self.shows == "incidence" and self.period == "day" and len(self) and (self.ends - self.days).min() > 1:
            return float(np.median(self.ends - self.days))
        return DAYS_IN[self.period]

    @property
    def is_daily_or_weekly(self) -> bool:
        """A count may cover several periods, as Monday's does where there is no report at weekends."""
        return self.period in ("day", "week") and self.step == DAYS_IN[self.period]

    def select(self, kept: NDArray[Any]) -> "Cases":
        return replace(self, days=self.days[kept], ends=self.ends[kept], values=self.values[kept])

    def between(self, first: float, last: float) -> "Cases":
        return self.select((self.days >= first) & (self.days <= last))


def _period_lengths(days: Array, period: Unit, start: datetime.date | None) -> Array:
    if period in ("day", "week") or start is None:
        return np.full(len(days), float(DAYS_IN[period]))
    ordinals = np.asarray(days + start.toordinal(), np.float64)
    return np.asarray(period_ends(ordinals, period) - add_months(ordinals, 0))


def _with_period_ends(cases: Cases, on_date: bool, from_totals: bool) -> Cases:
    """Fill in `ends`. Incidence that was differenced from totals runs from one total to the next."""
    days, start = cases.days, cases.start
    lengths = _period_lengths(days, cases.period, start)
    if cases.shows != "incidence":
        return replace(cases, ends=days if on_date else days + lengths - 1)
    if from_totals and len(days):
        ends = days + (1 if on_date else lengths)
        first = ends[:1] - _period_lengths(days[:1] - 1, cases.period, start) if on_date else days[:1]
        return replace(cases, days=np.append(first, ends[:-1]), ends=ends)
    if cases.period == "day" and len(days) > 2 and (gaps := np.diff(days)).min() > 0 and 1 not in gaps:
        if start and all((start + datetime.timedelta(day + 1)).day == 1 for day in days.tolist()):  # months' last days
            return replace(cases, period="month", days=days + 1 - _period_lengths(days, "month", start), ends=days + 1)
        text = _("No two figures are a day apart, so each is taken as the new cases from its date until the next.")
        return replace(cases, ends=np.append(days[1:], days[-1] + np.median(gaps)), notes=(*cases.notes, text))
    return replace(cases, ends=days + lengths)


def with_periods(cases: Cases, periods: tuple[Array, Array] | None, on_date: bool, from_totals: bool) -> Cases:
    """In order, with the `periods` that the file gave for its incidence, or else with those that its dates imply."""
    if periods and cases.shows == "incidence":
        return replace(cases, days=periods[0], ends=periods[1]).select(np.argsort(periods[0], kind="stable"))
    return _with_period_ends(cases.select(np.argsort(cases.days, kind="stable")), on_date, from_totals)


def censored_bounds(series: CaseSeries) -> dict[float, tuple[float, float]]:
    """By day, the least and the most of the last column's counts that are wholly or partly suppressed."""
    low, high = series.bounds(list(series.columns)[-1])
    return {float(series.days[at]): (float(low[at]), float(high[at])) for at in np.flatnonzero(low < high)}


def without_censored(
    cases: Cases, is_censored: NDArray[np.bool_], bounds: Mapping[float, tuple[float, float]]
) -> Cases:
    """`bounds` also has the counts that are wholly suppressed, and so are not among the cases."""
    notes, total = [], len(bounds)
    if is_censored.sum() > len(cases) / 2:
        notes.append(_("Most figures lack a suppressed part, so they are too low. They were used as they stand."))
        total -= int(is_censored.sum())
    else:
        cases = cases.select(~is_censored)
    if total:
        text = _(
            "Suppressed counts were left out: {count}. They are the small ones, so the rest overstate quiet times."
        )
        notes.append(text.format(count=number(total)))
    return replace(cases, notes=(*cases.notes, *notes), censored=bounds)


def series_as_cases(
    series: CaseSeries, name: str, shows: SeriesType, origin: float, start: datetime.date | None, from_totals: bool
) -> Cases:
    """The last column's counts that can be used. `origin` is the series' own number for day 0."""
    values = list(series.columns.values())[-1]
    known, censored = ~np.isnan(values), censored_bounds(series)
    days, notes = series.days[known] - origin, tuple(note.text for note in series.notes if note.serious)
    periods = (series.starts[known] - origin, series.ends[known] - origin) if series.periods else None
    cases = Cases(name, shows, series.unit, days, days, values[known], notes, start)
    cases = with_periods(cases, periods, series.on_date, from_totals)
    bounds = {day - origin: ends for day, ends in censored.items()}
    return without_censored(cases, np.isin(series.days[known], list(censored)), bounds)


def time_columns(start: datetime.date | None, days: Array) -> dict[str, Any]:
    """For a table: `day`, and the ISO `date` if there are dates."""
    if start is None:
        return {"day": days}
    return {"day": days, "date": list(map(str, np.datetime64(start) + np.floor(days + 1e-9).astype("timedelta64[D]")))}
