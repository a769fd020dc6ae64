"""The growth rate and doubling time of the early curve, with diagnostics."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from episuite.core.i18n import _, number
from episuite.core.problem_collector import at_key
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.core.version import VERSION
from episuite.data.cases.day_axis import DAYS_IN, Cases, time_columns
from episuite.data.cases.options import Note
from episuite.document.fields import day_of
from episuite.output.json_files import as_json
from episuite.surveillance.growth.random_walk import with_random_walk
from episuite.surveillance.growth.regression import MIN_POINTS, Trend, exponential_phase, fit_trend, rates_at_ends
from episuite.surveillance.growth.settings import GrowthSettings
from episuite.surveillance.incidence import looks_like_totals, reader_notes, require_usable
from episuite.surveillance.presenting import notes_as_data


@dataclass(frozen=True, eq=False)
class GrowthEstimate:
    summary: dict[str, Any]
    """The same as growth.json."""
    table: dict[str, Any] = field(repr=False)
    """The columns of growth.csv: a row for each count that was used."""
    cases: Cases = field(repr=False)
    """All those in the range."""
    trend: Trend = field(repr=False)
    notes: tuple[Note, ...] = field(repr=False)


def _as_incidence(totals: Cases) -> Cases:
    """For each period, on average, where dates are missing."""
    periods = np.maximum(1, np.round(np.diff(totals.days) / DAYS_IN[totals.period]))
    later = totals.select(np.arange(1, len(totals)))
    return replace(later, shows="incidence", values=np.diff(totals.values) / periods)


def _per_usual_period(cases: Cases, notes: list[Note]) -> Cases:
    """A count that covers several periods stands at the middle one."""
    lengths = cases.ends - cases.days
    if cases.shows != "incidence" or np.allclose(lengths, cases.step):
        return cases
    notes.append(Note("periods", _("The figures cover periods of unequal length, and were scaled to the usual one.")))
    shift = (np.round(lengths / cases.step).clip(1) - 1) * cases.step / 2
    return replace(cases, days=cases.days + shift, values=cases.values * cases.step / lengths)


def _select_phase(cases: Cases, keep_first: bool, keep_last: bool) -> Cases:
    guide = _as_incidence(cases) if cases.shows == "cumulative" else cases
    guide = guide.select(guide.values >= 0)
    if (keep_first and keep_last) or len(guide) <= MIN_POINTS:
        return cases
    fitted = cases.values[np.isin(cases.days, guide.days)]
    first, last = exponential_phase(guide.days, guide.values, fitted, cases.period == "day", keep_first, keep_last)
    return cases.select(
        (keep_first | (cases.days >= guide.days[first])) & (keep_last | (cases.days <= guide.days[last]))
    )


def _early_curve(cases: Cases, settings: GrowthSettings, notes: list[Note]) -> tuple[Cases, bool]:
    """The counts to use, and whether an end of their range was chosen automatically."""
    first = -math.inf if settings.first is None else at_key("first", day_of, settings.first, cases.start)
    last = math.inf if settings.last is None else at_key("last", day_of, settings.last, cases.start)
    if last < first:
        raise input_error("range", ("last",), _("The range of dates ends before it starts. Give a later end."))
    cases = cases.between(first, last)
    require_usable(cases, MIN_POINTS)
    cases = _select_phase(cases, math.isfinite(first), math.isfinite(last))
    if (negative := cases.values < 0).any():
        text = _("Negative figures were left out: {count}.", count=negative.sum())
        notes.append(Note("negative", text, serious=True))
    # A running total of zero only says that the outbreak had not begun.
    return cases.select(cases.values > 0 if cases.shows == "cumulative" else ~negative), math.isinf(last - first)


def _trend(cases: Cases) -> Trend:
    return with_random_walk(fit_trend(cases.days, cases.values), cases.days, cases.values)


def _diagnostics(used: Cases, trend: Trend) -> list[Note]:
    texts = {}
    if ends := rates_at_ends(used.days, used.values):
        texts["not-exponential"] = _(
            "The curve is not exponential here: its rate goes from {early} to {late} a day. Choose a shorter stretch.",
            early=number(ends[0], 2),
            late=number(ends[1], 2),
        )
    if used.shows == "cumulative":
        texts["totals"] = _("Each running total repeats the one before, so the intervals are too narrow.")
        new = _as_incidence(used)
        if ((new := new.select(new.values >= 0)).values > 0).sum() >= MIN_POINTS:
            rate, low, high = (number(value, 3) for value in _trend(new).rate)
            other = _("The new cases give a rate of {rate} ({low} to {high}).", rate=rate, low=low, high=high)
            texts["totals"] += " " + other
    elif used.shows == "prevalence":
        texts["states"] = _("The same people are counted in several figures, so the intervals may be too narrow.")
    if trend.rate[1] <= 0 <= trend.rate[2]:
        texts["flat"] = _("These figures cannot tell growth from decline.")
    if used.values.max() < 10:
        texts["few-cases"] = _("Every figure is below 10, so chance and imported cases may explain the curve.")
    return [Note(code, text, serious=True) for code, text in texts.items()]


def with_interval(values: Sequence[float]) -> dict[str, float]:
    """A decline too fast for the model leaves the interval open below. A parameter may fall as the rate rises."""
    estimate, low, high = values
    low, high = (high, low) if low > estimate or high < estimate else (low, high)
    return {"estimate": estimate, "low": low, "high": high}


def _doubling_time(rate: float, slowest: float, fastest: float) -> dict[str, float] | None:
    if rate <= 0:
        return None
    return with_interval([math.log(2) / value if value > 0 else math.inf for value in (rate, fastest, slowest)])


def estimate_growth(cases: Cases, settings: GrowthSettings, _progress: Progress) -> GrowthEstimate:
    notes = reader_notes(cases) + looks_like_totals(cases)
    require_usable(cases, MIN_POINTS)
    cases = _per_usual_period(cases, notes)
    if settings.differences and cases.shows == "cumulative":
        cases = _as_incidence(cases)
    used, automatic = _early_curve(cases, settings, notes)
    trend = _trend(used)
    rate, low, high = trend.rate
    notes += _diagnostics(used, trend)
    when = dict(sorted(time_columns(cases.start, used.days).items()))  # the date comes first
    summary = {
        "version": VERSION,
        "series": cases.name,
        "shows": cases.shows,
        "method": trend.method,
        **{f"{end}_{key}": values[at] for end, at in (("first", 0), ("last", -1)) for key, values in when.items()},
        "automatic": automatic,
        "points": len(used),
        "growth_rate": with_interval(trend.rate),
        "doubling_time": _doubling_time(rate, low, high),
        "halving_time": _doubling_time(-rate, -high, -low),
        "notes": notes_as_data(notes),
    }
    table = when | {"observed": used.values} | dict(zip(("fitted", "low", "high"), trend.at(used.days), strict=True))
    return GrowthEstimate(as_json(summary), table, cases, trend, tuple(notes))
