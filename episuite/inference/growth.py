"""A quick estimate from the early curve: its growth rate, turned into R0 and beta for the scenario's model."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problem_collector import at_key
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.core.version import VERSION
from episuite.data.cases.choices import Note
from episuite.document.draft import Draft
from episuite.document.fields import day_of
from episuite.inference.cases import Cases, cases_named, chosen_days, resolved_of
from episuite.inference.growth_model import Transmission, rounded, scaled, transmission_for
from episuite.inference.rt import in_range, notes_as_data
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.resolution.timetables import Timetable
from episuite.models.compartments.schema.values import FromR0
from episuite.output.json_files import as_json
from episuite.simulation.cases import DAYS_IN
from episuite.simulation.scenario import Scenario
from episuite.surveillance.growth_curve import FEWEST, Trend, bend, early_stretch, trend
from episuite.surveillance.incidence import iso_dates, looks_like_totals, reader_notes, require_usable
from episuite.surveillance.settings import Growth


@dataclass(frozen=True, eq=False)
class GrowthEstimate:
    summary: dict[str, Any]
    """The same as growth.json."""
    table: dict[str, Any] = field(repr=False)
    """The columns of growth.csv: a row for each figure that was used."""
    cases: Cases = field(repr=False)
    """All those in the range."""
    scenario: Scenario = field(repr=False)
    notes: tuple[Note, ...] = field(repr=False)

    def applied(self, draft: Draft) -> Draft:
        """With the parameter at its estimate."""
        if (found := self.summary["parameter"]) is None:
            raise input_error(
                "unreachable", ("fit", "growth"), _("No parameter was found, so there is nothing to apply.")
            )
        name, place = found["name"], ("parameters", found["name"])
        if isinstance(resolved_of(self.scenario).spec.parameters[name], FromR0):
            return draft.set((*place, "r0"), rounded(self.summary["r0"]["estimate"]))
        if found["is_factor"]:
            return draft.set(place, scaled(self.scenario.draft, name, rounded(found["estimate"])).get(place))
        return draft.set(place, rounded(found["estimate"]))


def _as_new_cases(totals: Cases) -> Cases:
    """For each period, on average, where dates are missing."""
    periods = np.maximum(1, np.round(np.diff(totals.days) / DAYS_IN[totals.period]))
    later = totals.only(np.arange(1, len(totals)))
    return replace(later, shows="incidence", values=np.diff(totals.values) / periods)


def _stretch(cases: Cases, keep_first: bool, keep_last: bool) -> Cases:
    guide = _as_new_cases(cases) if cases.shows == "cumulative" else cases
    guide = guide.only(guide.values >= 0)
    if (keep_first and keep_last) or len(guide) <= FEWEST:
        return cases
    fitted = cases.values[np.isin(cases.days, guide.days)]
    first, last = early_stretch(guide.days, guide.values, fitted, cases.period == "day", keep_first, keep_last)
    return cases.only((keep_first | (cases.days >= guide.days[first])) & (keep_last | (cases.days <= guide.days[last])))


def _chosen(cases: Cases, keys: Growth, resolved: ResolvedModel, notes: list[Note]) -> tuple[Cases, bool]:
    """The figures to use, and whether an end of their stretch was left to be chosen here."""
    start, (first, last) = resolved.spec.run.start, chosen_days(resolved)
    first = first if keys.first is None else at_key("first", day_of, keys.first, start)
    last = last if keys.last is None else at_key("last", day_of, keys.last, start)
    if last < first:
        raise input_error("range", ("last",), _("The range of dates ends before it starts. Give a later end."))
    cases = cases.only((cases.days >= first) & (cases.days <= last))
    require_usable(cases, FEWEST)
    cases = _stretch(cases, math.isfinite(first), math.isfinite(last))
    if (negative := cases.values < 0).any():
        notes.append(
            Note("negative", _("Negative figures were left out: {count}.", count=negative.sum()), serious=True)
        )
    # A running total of zero only says that the outbreak had not begun.
    return cases.only(cases.values > 0 if cases.shows == "cumulative" else ~negative), math.isinf(last - first)


def _doubts(used: Cases, line: Trend) -> list[Note]:
    texts = {}
    if ends := bend(used.days, used.values):
        texts["not-exponential"] = _(
            "The curve is not exponential here: its rate goes from {early} to {late} a day. Choose a shorter stretch.",
            early=number(ends[0], 2),
            late=number(ends[1], 2),
        )
    if used.shows == "cumulative":
        texts["totals"] = _("Each running total repeats the one before, so the intervals are too narrow.")
        new = _as_new_cases(used)
        if ((new := new.only(new.values >= 0)).values > 0).sum() >= FEWEST:
            rate, low, high = (number(value, 3) for value in trend(new.days, new.values).rate)
            other = _("The new cases give a rate of {rate} ({low} to {high}).", rate=rate, low=low, high=high)
            texts["totals"] += " " + other
    elif used.shows == "prevalence":
        texts["states"] = _("The same people are counted in several figures, so the intervals may be too narrow.")
    if line.rate[1] <= 0 <= line.rate[2]:
        texts["flat"] = _("These figures cannot tell growth from decline.")
    if used.values.max() < 10:
        texts["few-cases"] = _("Every figure is below 10, so chance and imported cases may explain the curve.")
    return [Note(code, text, serious=True) for code, text in texts.items()]


def _changes_before(value: object, day: float) -> bool:
    if not isinstance(value, Timetable):
        return False
    return len(set(value.values[: np.searchsorted(value.days, day) + value.linear])) > 1


def _model_doubts(resolved: ResolvedModel, used: Cases, found: Transmission) -> list[Note]:
    texts, first, last = {}, used.days[0], used.days[-1]
    if found.parameter is None and math.isnan(found.r0[0]):
        texts["no-r0"] = _(
            "This model has no R0 at this rate. It needs a transition marked as an infection, "
            "and its cases cannot fall faster than people stop being infected."
        )
    elif found.parameter is None:
        texts["no-parameter"] = _("No parameter alone gives this rate. R0 is that of all infections scaled alike.")
    changing = [each.name for each in resolved.measures if not each.when and each.start < last and each.end > first]
    changing += [name for name, value in resolved.parameters.items() if _changes_before(value, last)]
    if changing and "no-r0" not in texts:
        texts["changes"] = _(
            "The model is taken as on day 0, with no measures, but these act during the stretch: {names}.",
            names=", ".join(changing),
        )
    return [Note(code, text, serious=True) for code, text in texts.items()]


def _ranged(values: Sequence[float]) -> dict[str, float]:
    """A decline too fast for the model leaves the interval open below. A parameter may fall as the rate rises."""
    estimate, low, high = values
    low, high = (high, low) if low > estimate or high < estimate else (low, high)
    return {"estimate": estimate, "low": low, "high": high}


def _time_to_double(rate: float, slowest: float, fastest: float) -> dict[str, float] | None:
    if rate <= 0:
        return None
    return _ranged([math.log(2) / value if value > 0 else math.inf for value in (rate, fastest, slowest)])


def _when(start: datetime.date | None, days: Array) -> dict[str, Any]:
    return {**({"date": iso_dates(start, days)} if start else {}), "day": days}


def _estimate(scenario: Scenario, cases: Cases, keys: Growth, progress: Progress) -> GrowthEstimate:
    resolved, notes = resolved_of(scenario), reader_notes(cases) + looks_like_totals(cases)
    require_usable(cases, FEWEST)
    if keys.differences and cases.shows == "cumulative":
        cases = _as_new_cases(cases)
    used, automatic = _chosen(cases, keys, resolved, notes)
    line = trend(used.days, used.values)
    rate, low, high = line.rate
    found = transmission_for(scenario, keys.parameter, line.rate, progress)
    notes += _doubts(used, line) + _model_doubts(resolved, used, found)
    when = _when(resolved.spec.run.start, used.days)
    summary = {
        "version": VERSION,
        "series": cases.name,
        "shows": cases.shows,
        "method": line.method,
        **{f"{end}_{key}": values[at] for end, at in (("first", 0), ("last", -1)) for key, values in when.items()},
        "automatic": automatic,
        "points": len(used),
        "growth_rate": _ranged(line.rate),
        "doubling_time": _time_to_double(rate, low, high),
        "halving_time": _time_to_double(-rate, -high, -low),
        "r0": _ranged(found.r0) if math.isfinite(found.r0[0]) else None,
        "parameter": found.parameter
        and {"name": found.parameter, "is_factor": found.is_factor, **_ranged(found.values)},
        "notes": notes_as_data(notes),
    }
    table = when | {"observed": used.values} | dict(zip(("fitted", "low", "high"), line.at(used.days), strict=True))
    return GrowthEstimate(as_json(summary), table, cases, scenario, tuple(notes))


def run_growth(scenario: Scenario, progress: Progress) -> GrowthEstimate:
    keys = resolved_of(scenario).spec.fit.growth or Growth()
    cases = in_range(scenario, cases_named(scenario, keys.series, ("fit", "growth", "series"), progress.span(0, 0.5)))
    return at_key("fit", at_key, "growth", _estimate, scenario, cases, keys, progress.span(0.5, 1))
