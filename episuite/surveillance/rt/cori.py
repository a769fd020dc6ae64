"""Rt straight from new cases and a serial interval (Cori et al. 2013), with intervals widened for overdispersion."""

import datetime
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, ngettext, number
from episuite.core.problems import input_error
from episuite.core.version import VERSION
from episuite.data.cases.day_axis import Cases, time_columns
from episuite.data.cases.options import Note
from episuite.output.json_files import as_json
from episuite.surveillance.incidence import Incidence, daily_incidence, reader_notes, regular_incidence, require_usable
from episuite.surveillance.presenting import notes_as_data
from episuite.surveillance.rt.dispersion import estimate_overdispersion, window_sums
from episuite.surveillance.rt.serial_interval import SerialInterval
from episuite.surveillance.rt.settings import RtSettings

MAX_MISSING_INFECTIOUSNESS = 12
"""A series that lacks more infectious cases than this did not start with its outbreak."""
MAX_PLAUSIBLE_RT = 10
MIN_DIFFERENCES = 5
"""With fewer, the dispersion owes more to its prior than to the counts."""


@dataclass(frozen=True, eq=False)
class RtEstimate:
    summary: dict[str, Any]
    """The same as rt.json."""
    table: dict[str, Any] = field(repr=False)
    """The columns of rt.csv: a row for each window, with NaN where Rt is withheld."""
    counts: Incidence = field(repr=False)
    interval: SerialInterval = field(repr=False)
    start: datetime.date | None = field(repr=False)
    notes: tuple[Note, ...] = field(repr=False)


def _infectiousness(counts: Incidence, daily: Array, weights: Array) -> Array:
    """For each period, the total infectiousness: the cases that these would cause in it if Rt were 1."""
    return np.add.reduceat(np.convolve(daily, weights)[: len(daily)], np.cumsum(counts.lengths) - counts.lengths)


def _unseen_infectiousness(counts: Incidence, daily: Array, interval: SerialInterval) -> Array:
    """For each period, that of the days before the series, if each had been like its first ones."""
    tail = np.pad(1 - np.cumsum(interval.weights), (0, len(daily)))[: len(daily)].clip(0)
    return _infectiousness(counts, daily[: counts.lengths[:3].sum()].mean() * tail, np.ones(1))


def _too_early(counts: Incidence, unseen: Array, interval: SerialInterval, width: int, infectiousness: Array) -> Any:
    """For each window: whether those who infected its cases may be missing from the series."""
    first_case = int((counts.values > 0).argmax())
    soon = counts.edges[width:] - counts.edges[first_case] <= interval.mean
    many_unseen = window_sums(unseen, width) > np.maximum(MAX_MISSING_INFECTIOUSNESS, 0.05 * infectiousness)
    return soon | (np.arange(len(soon)) <= first_case) | many_unseen


def _window_periods(cases: Cases, settings: RtSettings, interval: SerialInterval, notes: list[Note]) -> int:
    """The window, in periods."""
    step = cases.step
    if step > max(7, 3 * interval.mean):
        text = ngettext(
            "Figures {days} days apart cannot show Rt with a serial interval of {count} day. Use daily or weekly ones.",
            "Figures {days} days apart cannot show Rt with a serial interval of {count} days. Use daily or weekly "
            "ones.",
            interval.mean,
            count=number(interval.mean, 3),
            days=round(step),
        )
        raise input_error("too-coarse", (), text)
    if step > 1:
        notes.append(Note("by-day", _("Each figure was spread over its days along a smooth curve.")))
    if step > interval.mean and step > 1:
        text = _(
            "Each figure covers more than a serial interval, so a sudden change in Rt is blurred into its neighbours."
        )
        notes.append(Note("coarse", text))
    return max(1, round(settings.window / step))


def require_incidence(cases: Cases) -> None:
    if cases.shows == "prevalence":
        text = _(
            "“{name}” is marked as people in a state, and Rt needs new cases or running totals. "
            "Choose another series, or correct what its figures are.",
            name=cases.name,
        )
        raise input_error("choice", ("series",), text)


def _posterior(shape: Array, rate: Array, widening: Array | float) -> dict[str, Array]:
    """Cori's gamma distribution, stretched about its median on a logarithmic scale. `rt` is the gamma's mean."""
    from scipy.special import gammaincc, gammaincinv  # scipy.stats takes four times as long to import

    low, median, high = (gammaincinv(shape, share) / rate for share in (0.025, 0.5, 0.975))
    with np.errstate(all="ignore"):  # a vague prior and no case give a median of 0
        low, high = (np.where(median > 0, end * (end / median) ** (widening - 1), end) for end in (low, high))
    return {
        "rt": shape / rate,
        "sd": widening * np.sqrt(shape) / rate,
        "low": low,
        "median": median,
        "high": high,
        "above_one": gammaincc(shape, rate * median ** (1 - 1 / widening)),
    }


def _diagnostics(rt: Array, dispersion: float | None, poisson: bool) -> list[Note]:
    notes = []
    if dispersion is None and not poisson and np.isfinite(rt).any():
        text = _(
            "There are too few figures to measure their overdispersion, so the intervals are wide. Use more dates."
        )
        notes.append(Note("dispersion-unknown", text))
    elif dispersion and dispersion > 2:
        text = (
            _(
                "The counts are overdispersed, so these Poisson intervals are too narrow, perhaps {times} times. "
                "Turn off the Poisson option."
            )
            if poisson
            else _("The counts are overdispersed, so the intervals were made about {times} times as wide as Poisson's.")
        )
        notes.append(Note("overdispersed", text.format(times=number(dispersion**0.5, 2)), serious=poisson))
    if (rt > MAX_PLAUSIBLE_RT).any():
        text = _(
            "An Rt above {most} usually means a backlog of reports, imported cases or superspreading.",
            most=MAX_PLAUSIBLE_RT,
        )
        notes.append(Note("implausible", text, serious=True))
    return notes


def cori_rt(cases: Cases, settings: RtSettings, interval: SerialInterval) -> RtEstimate:
    start, notes = cases.start, [*reader_notes(cases), *interval.notes]
    width = _window_periods(cases, settings, interval, notes)
    require_usable(cases, 2)
    counts = regular_incidence(cases)
    if len(counts) <= width:
        text = ngettext(
            "A window takes {width} of the {count} figure of new cases, and at least one must come before it. "
            "Use more dates, or a shorter window.",
            "A window takes {width} of the {count} figures of new cases, and at least one must come before it. "
            "Use more dates, or a shorter window.",
            len(counts),
            width=width,
        )
        raise input_error("too-few", ("window",), text)
    daily = daily_incidence(counts)
    infectiousness = _infectiousness(counts, daily, interval.weights)
    unseen = _unseen_infectiousness(counts, daily, interval)
    imputed = _infectiousness(counts, daily * np.repeat(~counts.known, counts.lengths), interval.weights)
    window_cases = window_sums(counts.values * counts.known, width)
    total_infectiousness = window_sums(infectiousness * counts.known, width)
    reasons = {
        "gap": (window_sums(counts.known * 1.0, width) < width / 2)
        | (window_sums(imputed * counts.known, width) > total_infectiousness / 2),
        "few-cases": window_cases < settings.least_cases,
        "too-early": _too_early(counts, unseen, interval, width, total_infectiousness),
        "few-sources": total_infectiousness <= max(settings.least_cases / 2, 1e-6),
    }
    withheld = np.select(list(reasons.values()), list(reasons), "")[1:]
    shape = np.where(withheld == "", (settings.prior_mean / settings.prior_sd) ** 2 + window_cases[1:], np.nan)
    rate = settings.prior_mean / settings.prior_sd**2 + total_infectiousness[1:]
    overdispersion = estimate_overdispersion(counts, infectiousness + unseen, interval, width)
    widening = overdispersion.widening[1:]
    # The days before the series may have caused some of the first windows' cases.
    unseen_bias = np.log1p(window_sums(unseen, width) / (total_infectiousness + 1e-9))[1:] / 2
    days = {"first_day": counts.edges[1:-width], "last_day": counts.edges[width + 1 :] - 1}
    table: dict[str, Any] = {
        **{key.replace("day", "date"): time_columns(start, values)["date"] for key, values in days.items() if start},
        **days,
        "cases": window_cases[1:],
        **_posterior(shape, rate, 1 if settings.poisson else np.sqrt(widening**2 + shape * unseen_bias**2)),
        "withheld": withheld.tolist(),
    }
    shown = np.flatnonzero(withheld == "")
    is_measured = len(shown) and overdispersion.differences >= MIN_DIFFERENCES
    dispersion = float(np.median(widening[shown])) ** 2 if is_measured else None
    notes += [*counts.notes, *_diagnostics(table["rt"], dispersion, settings.poisson)]
    latest = {key: values[shown[-1]] for key, values in table.items() if key != "withheld"} if len(shown) else None
    summary = {
        "version": VERSION,
        "series": cases.name,
        "period": cases.period,
        "window": round(width * cases.step),
        "least_cases": settings.least_cases,
        "prior": {"mean": settings.prior_mean, "sd": settings.prior_sd},
        "interval": {"source": interval.source, "mean": interval.mean, "sd": interval.sd},
        "estimated": len(shown),
        "withheld": {reason: (withheld == reason).sum() for reason in reasons},
        "latest": latest,
        "poisson": settings.poisson,
        "dispersion": dispersion,
        "notes": notes_as_data(notes),
    }
    return RtEstimate(as_json(summary), table, counts, interval, start, tuple(notes))
