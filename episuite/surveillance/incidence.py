"""Regular incidence, with no gap, from incidence or cumulative counts as they are reported."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problems import input_error
from episuite.data.cases.day_axis import Cases
from episuite.data.cases.options import Note

MAX_DAYS = 40_000
MAX_COUNT = 1e15
MAX_SHARES = 7
"""A count that is spread over more periods than this says too little of each, which is taken as filled in."""


@dataclass(frozen=True, eq=False)
class Incidence:
    edges: Array
    """The first day of each period, then the day after the last."""
    values: Array
    known: NDArray[np.bool_]
    """The other values are filled in from their neighbours, within the bounds of a suppressed count."""
    spread: NDArray[np.bool_]
    """Which values are shares of a count that covers several periods."""
    notes: tuple[Note, ...]

    def __len__(self) -> int:
        return len(self.values)

    @property
    def lengths(self) -> NDArray[np.int64]:
        return np.diff(self.edges).round().astype(np.int64)


def reader_notes(cases: Cases) -> list[Note]:
    return [Note("reading", text, serious=True) for text in cases.notes]


def require_usable(cases: Cases, minimum: int) -> None:
    if len(cases) < minimum:
        text = _(
            "This needs at least {least} figures, and “{name}” has {count} in these dates. Use more dates.",
            least=minimum,
            name=cases.name,
            count=len(cases),
        )
        raise input_error("too-few", (), text)
    if (np.diff(cases.days) == 0).any():
        raise input_error("duplicate", (), _("“{name}” has two figures for one date. Keep one.", name=cases.name))
    if cases.days[-1] - cases.days[0] > MAX_DAYS or np.abs(cases.values).max() > MAX_COUNT:
        text = _(
            "“{name}” may span {days} days, with figures of up to {most}. Look for a mistyped date or figure.",
            name=cases.name,
            days=number(MAX_DAYS),
            most=number(MAX_COUNT),
        )
        raise input_error("too-large", (), text)


def _difference_totals(totals: Cases, notes: list[Note]) -> Cases:
    """A total includes the day that it describes. The first says nothing of its own period, unless it is 0."""
    notes.append(Note("totals", _("The running totals were turned into new cases.")))
    ends = totals.ends + 1
    starts = np.append(ends[0] - round(totals.step), ends[:-1])
    new = replace(totals, shows="incidence", days=starts, ends=ends, values=np.diff(totals.values, prepend=0))
    return new.select(np.arange(int(totals.values[0] != 0), len(new)))


def _even_periods(cases: Cases, step: float) -> tuple[Array, Array, NDArray[np.int64]]:
    """Their edges, their values with NaN in a gap, and among how many of them each one's count was shared.

    A period lasts until the next count unless another fits between them, so a week 53 may be short.
    """
    starts, nexts = cases.days, np.append(cases.days[1:], cases.ends[-1])
    if np.abs(nexts - starts - (nexts - starts).round())[:-1].max(initial=0) > 1e-6 and step < 28:
        text = _("The figures of “{name}” are not whole days apart. Give one for each day or week.", name=cases.name)
        raise input_error("shape", (), text)
    missing = np.round((nexts - cases.ends) / step).clip(0)
    ends = np.where(missing > 0, cases.ends, nexts)
    shares = np.round((ends - starts) / step).clip(1)
    repeats = np.column_stack([shares, missing]).ravel().astype(np.int64)  # each count, then the gap after it
    knots = np.append(np.column_stack([starts, ends]), nexts[-1]) - starts[0]
    edges = starts[0] + np.interp(np.arange(repeats.sum() + 1), np.append(0, repeats.cumsum()), knots).round()
    values = np.column_stack([cases.values / shares, np.full(len(cases), np.nan)]).ravel()
    return edges, np.repeat(values, repeats), np.repeat(repeats, repeats)


def _without_corrections(values: Array, notes: list[Note]) -> Array:
    """Taking a correction from the latest days would dig a false trough, and it hides its own day's cases."""
    values, negative = values.copy(), np.flatnonzero(values < 0)
    for at in negative:
        if at and values[at - 1] >= -values[at] >= values[at - 1] / 2:
            values[at - 1 : at + 1] = values[at - 1 : at + 1].mean()
        else:
            values[at] = np.nan
    if len(negative):
        text = _(
            "Negative corrections: {count}. Each was joined to the figure before, if it undoes that, or else left out.",
            count=len(negative),
        )
        notes.append(Note("negative", text, serious=True))
    return values


def _gap_bounds(cases: Cases, edges: Array, values: Array, notes: list[Note]) -> tuple[Array, Array]:
    """The least and the most that each period may be filled in with. A gap is a suppressed count or a missing one."""
    low, high = np.zeros(len(values)), np.full(len(values), np.inf)
    suppressed, middles = np.zeros(len(values), bool), (edges[:-1] + edges[1:]) / 2
    for day, bounds in cases.censored.items():
        if edges[0] <= day < middles[-1] and np.isnan(values[at := int(np.searchsorted(middles, day))]):
            suppressed[at], (low[at], high[at]) = True, bounds
    if suppressed.any():
        text = _(
            "Suppressed counts between other figures: {count}. They were filled in, within any bounds that are known, "
            "but only as sources of later cases.",
            count=int(suppressed.sum()),
        )
        notes.append(Note("censored", text))
    if missing := int((np.isnan(values) & ~suppressed).sum()):
        text = _(
            "Dates with no figure: {count}. They are taken as unknown. If they had no case, write 0.", count=missing
        )
        notes.append(Note("gaps", text, serious=True))
    return low, high


def looks_like_totals(cases: Cases) -> list[Note]:
    """New cases that never fall are plausible only while they grow exponentially."""
    values = cases.values[cases.values > 0]
    if cases.shows != "incidence" or len(values) < 20 or (np.diff(values) < 0).mean() > 0.02:
        return []
    early, late = np.diff(np.log(values[[0, len(values) // 2, -1]]))
    if not 0 <= late < early / 2:
        return []
    text = _("These figures hardly ever fall, as running totals do. If they are running totals, mark them as such.")
    return [Note("like-totals", text, serious=True)]


def regular_incidence(cases: Cases) -> Incidence:
    """From new cases or running totals, of which there must be at least two."""
    notes = looks_like_totals(cases)
    if (cases.values % 1).any():
        notes.append(Note("fractions", _("Some figures are not whole. If they are rates or averages, use counts.")))
    new = _difference_totals(cases, notes) if cases.shows == "cumulative" else cases
    edges, values, shares = _even_periods(new, cases.step)
    spread = np.isfinite(values) & (shares > 1)
    if spread.any():
        text = _("Some figures cover several periods, and their cases were spread evenly over them.")
        notes.append(Note("gaps", text, serious=cases.shows == "cumulative" or shares[spread].max() > MAX_SHARES))
    low, high = _gap_bounds(new, edges, values, notes)
    values = _without_corrections(values, notes)
    known, lengths = np.isfinite(values), np.diff(edges)
    if not (values[known] > 0).any():
        raise input_error("no-data", (), _("“{name}” has no new case in these dates. Choose others.", name=cases.name))
    filled = np.clip(lengths * np.interp(edges[:-1], edges[:-1][known], (values / lengths)[known]), low, high)
    return Incidence(edges, np.where(known, values, filled), known & (shares <= MAX_SHARES), spread, tuple(notes))


def daily_incidence(counts: Incidence) -> Array:
    """Daily cases that add up to each period's: an exponential curve from each period's middle to the next.

    The aim is that of Nash et al. (2023), but the curve does not depend on the serial interval.
    """
    lengths = counts.lengths
    period = np.repeat(np.arange(len(counts)), lengths)
    if len(period) == len(counts) or len(counts) == 1:
        return np.asarray((counts.values / lengths)[period])
    middles, days = np.cumsum(lengths) - lengths / 2, np.arange(len(period)) + 0.5
    before = np.clip(np.searchsorted(middles, days) - 1, 0, len(counts) - 2)
    along = (days - middles[before]) / np.diff(middles)[before]
    aims = np.log(counts.values + 0.5)
    heights = aims - np.log(lengths)
    for _round in range(12):
        shape = np.exp(heights[before] + along * np.diff(heights)[before])
        sums = np.bincount(period, shape)
        heights += aims - np.log(sums)
    return np.asarray(shape * (counts.values / sums)[period])
