"""Rt straight from new cases and a serial interval (Cori et al. 2013)."""

import datetime
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problem_collector import ProblemCollector, at_key, unknown_name
from episuite.core.problems import ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.core.version import VERSION
from episuite.data.cases.choices import Note
from episuite.data.cases.series import CaseSeries
from episuite.document.draft import plain
from episuite.document.schema_validation import validate_schema
from episuite.inference.cases import Cases, cases_named, chosen_days, resolved_of, series_names
from episuite.inference.rt_interval import Interval, from_model, given_interval
from episuite.output.json_files import as_json
from episuite.simulation.cases import DAYS_IN
from episuite.simulation.scenario import Scenario
from episuite.surveillance.incidence import Counts, by_day, iso_dates, new_cases, reader_notes, require_usable
from episuite.surveillance.settings import Rt

UNSEEN_START = 12
"""A series that lacks more infectious cases than this did not start with its outbreak."""
IMPLAUSIBLE = 10
MEDIAN_CHI_SQUARED = 0.455


@dataclass(frozen=True, eq=False)
class RtEstimate:
    summary: dict[str, Any]
    """The same as rt.json."""
    table: dict[str, Any] = field(repr=False)
    """The columns of rt.csv: a row for each window, with NaN where Rt is withheld."""
    counts: Counts = field(repr=False)
    interval: Interval = field(repr=False)
    start: datetime.date | None = field(repr=False)
    notes: tuple[Note, ...] = field(repr=False)


def _infectiousness(counts: Counts, daily: Array, weights: Array) -> Array:
    """For each period, the cases that these daily cases would cause in it if Rt were 1."""
    return np.add.reduceat(np.convolve(daily, weights)[: len(daily)], np.cumsum(counts.lengths) - counts.lengths)


def _too_early(counts: Counts, daily: Array, interval: Interval, width: int, pressure: Array) -> Any:
    """For each window: whether those who infected its cases may be missing from the series."""
    first_case = int((counts.values > 0).argmax())
    soon = counts.edges[width:] - counts.edges[first_case] <= interval.mean
    # As if each day before the series had been like its first ones.
    tail = np.pad(1 - np.cumsum(interval.weights), (0, len(daily)))[: len(daily)]
    unseen = _sums(_infectiousness(counts, daily[: counts.lengths[:3].sum()].mean() * tail, np.ones(1)), width)
    return soon | (np.arange(len(soon)) <= first_case) | (unseen > np.maximum(UNSEEN_START, 0.05 * pressure))


def _sums(values: Array, width: int) -> Array:
    return np.convolve(values, np.ones(width), "valid")


def _dispersion(counts: Counts, pressure: Array) -> float | None:
    """The variance of the counts as a multiple of Poisson's. A fourth difference removes smooth changes in Rt."""
    if len(counts) < 14:
        return None
    usable, pressure = counts.known & (pressure >= 5), np.maximum(pressure, 1)
    level = _sums(counts.values, 5) / _sums(pressure, 5)
    if (kept := (_sums(usable * 1.0, 5) == 5) & (level > 0)).sum() < 10:
        return None
    variance = level * np.convolve(1 / pressure, [1, 16, 36, 16, 1], "valid")
    return float(np.median(np.diff(counts.values / pressure, 4)[kept] ** 2 / variance[kept]) / MEDIAN_CHI_SQUARED)


def _width(cases: Cases, keys: Rt, interval: Interval, notes: list[Note]) -> int:
    """The window, in periods."""
    step = DAYS_IN[cases.period]
    if step > max(7, 3 * interval.mean):
        text = _(
            "Figures {days} days apart cannot show Rt with a serial interval of {mean} days. Use daily or weekly ones.",
            days=round(step),
            mean=number(interval.mean, 3),
        )
        raise input_error("too-coarse", (), text)
    if step > 1:
        notes.append(Note("by-day", _("Each figure was spread over its days along a smooth curve.")))
    if step > interval.mean and step > 1:
        text = _(
            "Each figure covers more than a serial interval, so a sudden change in Rt is blurred into its neighbours."
        )
        notes.append(Note("coarse", text))
    return max(1, round(keys.window / step))


def _require_new_cases(cases: Cases) -> None:
    if cases.shows == "prevalence":
        text = _(
            "“{name}” is marked as people in a state, and Rt needs new cases or running totals. "
            "Choose another series, or correct what its figures are.",
            name=cases.name,
        )
        raise input_error("choice", ("series",), text)


def _doubts(rt: Array, dispersion: float | None) -> list[Note]:
    notes = []
    if dispersion and dispersion > 4:
        text = _(
            "The counts jump about more than chance explains, so the intervals are too narrow, perhaps {times} times.",
            times=number(dispersion**0.5, 2),
        )
        notes.append(Note("overdispersed", text, serious=True))
    if (rt > IMPLAUSIBLE).any():
        text = _(
            "An Rt above {most} usually means a backlog of reports, imported cases or superspreading.", most=IMPLAUSIBLE
        )
        notes.append(Note("implausible", text, serious=True))
    return notes


def rt_of(cases: Cases, keys: Rt, interval: Interval, start: datetime.date | None) -> RtEstimate:
    from scipy.special import gammaincc, gammaincinv

    notes = [*reader_notes(cases), *interval.notes]
    width = _width(cases, keys, interval, notes)
    require_usable(cases, 2)
    counts = new_cases(cases)
    if len(counts) <= width:
        text = _(
            "A window takes {width} of the {count} figures of new cases, and at least one must come before it. "
            "Use more dates, or a shorter window.",
            width=width,
            count=len(counts),
        )
        raise input_error("too-few", ("window",), text)
    daily = by_day(counts)
    each = _infectiousness(counts, daily, interval.weights)
    guessed = _infectiousness(counts, daily * np.repeat(~counts.known, counts.lengths), interval.weights)
    seen, pressure = _sums(counts.values * counts.known, width), _sums(each * counts.known, width)
    reasons = {
        "gap": (_sums(counts.known * 1.0, width) < width / 2) | (_sums(guessed * counts.known, width) > pressure / 2),
        "few-cases": seen < keys.least_cases,
        "too-early": _too_early(counts, daily, interval, width, pressure),
        "few-sources": pressure <= max(keys.least_cases / 2, 1e-6),
    }
    withheld = np.select(list(reasons.values()), list(reasons), "")[1:]
    shape = np.where(withheld == "", (keys.prior_mean / keys.prior_sd) ** 2 + seen[1:], np.nan)
    rate = keys.prior_mean / keys.prior_sd**2 + pressure[1:]
    days = {"first_day": counts.edges[1:-width], "last_day": counts.edges[width + 1 :] - 1}
    table: dict[str, Any] = {
        **({key.replace("day", "date"): iso_dates(start, values) for key, values in days.items()} if start else {}),
        **days,
        "cases": seen[1:],
        "rt": shape / rate,
        "sd": np.sqrt(shape) / rate,
        **{key: gammaincinv(shape, share) / rate for key, share in (("low", 0.025), ("median", 0.5), ("high", 0.975))},
        "above_one": gammaincc(shape, rate),
        "withheld": withheld.tolist(),
    }
    dispersion = _dispersion(counts, each)
    notes += [*counts.notes, *_doubts(table["rt"], dispersion)]
    shown = np.flatnonzero(withheld == "")
    latest = {key: values[shown[-1]] for key, values in table.items() if key != "withheld"} if len(shown) else None
    summary = {
        "version": VERSION,
        "series": cases.name,
        "period": cases.period,
        "window": round(width * DAYS_IN[cases.period]),
        "least_cases": keys.least_cases,
        "prior": {"mean": keys.prior_mean, "sd": keys.prior_sd},
        "interval": {"source": interval.source, "mean": interval.mean, "sd": interval.sd},
        "estimated": len(shown),
        "withheld": {reason: (withheld == reason).sum() for reason in reasons},
        "latest": latest,
        "dispersion": dispersion,
        "notes": notes_as_data(notes),
    }
    return RtEstimate(as_json(summary), table, counts, interval, start, tuple(notes))


def notes_as_data(notes: Sequence[Note]) -> list[dict[str, Any]]:
    return [{"code": note.code, "text": note.text, "serious": note.serious} for note in notes]


def in_range(scenario: Scenario, cases: Cases) -> Cases:
    first, last = chosen_days(resolved_of(scenario))
    return cases.only((cases.days >= first) & (cases.days <= last))


def _suitable(scenario: Scenario, name: str | None, progress: Progress) -> Cases:
    """Unless one is named, the first series that is not of people in a state."""
    place = ("fit", "rt", "series")
    cases = first = cases_named(scenario, name, place, progress)
    for other in [] if name else series_names(scenario)[1:]:
        if cases.shows == "prevalence":
            cases = cases_named(scenario, other, place, progress.part(None))
    return first if cases.shows == "prevalence" else cases


def run_rt(scenario: Scenario, progress: Progress) -> RtEstimate:
    resolved = resolved_of(scenario)
    keys = resolved.spec.fit.rt or Rt()
    cases = in_range(scenario, _suitable(scenario, keys.series, progress.span(0, 0.7)))

    def estimate() -> RtEstimate:
        _require_new_cases(cases)
        interval = given_interval(keys, scenario.draft.folder) or from_model(resolved, progress)
        return rt_of(cases, keys, interval, resolved.spec.run.start)

    return at_key("fit", at_key, "rt", estimate)


def _as_series(counts: Any, period: str) -> CaseSeries:
    if period not in ("day", "week"):
        raise unknown_name(str(period), ("day", "week"), "period")
    try:
        values = np.array(counts, float)
    except (TypeError, ValueError):
        values = np.zeros(())
    if values.ndim != 1:
        raise input_error("shape", (), _("Give a list of counts, or a series from read_cases."))
    days = 1.0 + DAYS_IN[period] * np.arange(len(values))
    return CaseSeries(days, {"cases": values}, "week" if period == "week" else "day", dated=False)


def estimate_rt(
    cases: CaseSeries | Sequence[float | None] | Array,
    *,
    mean: float | None = None,
    sd: float | None = None,
    interval: Sequence[float] | Array | str | os.PathLike[str] | None = None,
    window: int = 7,
    least_cases: int = 12,
    prior_mean: float = 5,
    prior_sd: float = 5,
    totals: bool = False,
    period: Literal["day", "week"] = "day",
) -> RtEstimate:
    """Rt from the last column of a series, or from counts by `period` that start on day 1, with None for a gap.

    The serial interval is a `mean` and an `sd` in days, or an `interval`: probabilities from day 0, or their file.
    With `totals`, the figures are running totals. A mistake raises `ScenarioError`.
    """
    way = "interval_file" if isinstance(interval, str | os.PathLike) else "interval"
    given = {"mean": mean, "sd": sd, way: interval, "window": window, "least_cases": least_cases}
    collector = ProblemCollector()
    keys = validate_schema(Rt, plain({**given, "prior_mean": prior_mean, "prior_sd": prior_sd}), collector)
    if keys is None or collector.problems:
        raise ScenarioError(collector.problems)
    if (serial := given_interval(keys, Path())) is None:
        text = _("Give the serial interval: its mean and standard deviation, or its probabilities.")
        raise input_error("missing", ("mean",), text)
    series = cases if isinstance(cases, CaseSeries) else _as_series(cases, period)
    name, values = list(series.columns.items())[-1]
    start = datetime.date.fromordinal(int(series.days[0])) if series.dated and len(series) else None
    days = series.days - (start.toordinal() if start else 0)
    warnings = tuple(note.text for note in series.notes if note.serious)
    ends = days + round(DAYS_IN[series.unit])
    whole = Cases(name, "cumulative" if totals else "incidence", series.unit, days, ends, values, warnings)
    return rt_of(whole.only(~np.isnan(values)), keys, serial, start)
