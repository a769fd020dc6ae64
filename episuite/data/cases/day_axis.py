"""One series of cases on an axis of days, with the period that each count covers."""

import datetime
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from episuite.core.arrays import Array
from episuite.core.i18n import N_, _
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

    def __len__(self) -> int:
        return len(self.days)

    @property
    def is_daily_or_weekly(self) -> bool:
        lengths = self.ends - self.days if self.shows == "incidence" else DAYS_IN[self.period]
        return self.period in ("day", "week") and np.allclose(lengths, DAYS_IN[self.period])

    def select(self, kept: NDArray[Any]) -> "Cases":
        return replace(self, days=self.days[kept], ends=self.ends[kept], values=self.values[kept])

    def between(self, first: float, last: float) -> "Cases":
        return self.select((self.days >= first) & (self.days <= last))


def _period_lengths(days: Array, period: Unit, start: datetime.date | None) -> Array:
    if period in ("day", "week") or start is None:
        return np.full(len(days), float(DAYS_IN[period]))
    dates = np.datetime64(start) + days.astype("timedelta64[D]")
    whole = dates.astype("datetime64[M]" if period == "month" else "datetime64[Y]")
    return np.asarray(((whole + 1).astype("datetime64[D]") - whole.astype("datetime64[D]")).astype(float))


def with_period_ends(cases: Cases, on_date: bool, from_totals: bool) -> Cases:
    """Fill in `ends`. Incidence that was differenced from exactly dated totals runs up to its date."""
    days, start = cases.days, cases.start
    lengths = _period_lengths(days, cases.period, start)
    if cases.shows != "incidence":
        return replace(cases, ends=days if on_date else days + lengths - 1)
    if on_date and from_totals:
        return replace(cases, days=days + 1 - _period_lengths(days - 1, cases.period, start), ends=days + 1)
    if cases.period == "day" and len(days) > 2 and (gaps := np.diff(days)).min() > 0 and 1 not in gaps:
        if start and all((start + datetime.timedelta(day + 1)).day == 1 for day in days.tolist()):  # months' last days
            return replace(cases, period="month", days=days + 1 - _period_lengths(days, "month", start), ends=days + 1)
        text = _("No two figures are a day apart, so each is taken as the new cases from its date until the next.")
        return replace(cases, ends=np.append(days[1:], days[-1] + np.median(gaps)), notes=(*cases.notes, text))
    return replace(cases, ends=days + lengths)


def time_columns(start: datetime.date | None, days: Array) -> dict[str, Any]:
    """For a table: `day`, and the ISO `date` if there are dates."""
    if start is None:
        return {"day": days}
    return {"day": days, "date": list(map(str, np.datetime64(start) + np.floor(days + 1e-9).astype("timedelta64[D]")))}
