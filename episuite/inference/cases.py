"""A scenario's real cases on the model's days, from its own figures or from the file that its fit names."""

import datetime
import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problem_collector import at_key, unknown_name
from episuite.core.problems import KeyPath, ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.data.cases.choices import Choices, Question
from episuite.data.cases.periods import Unit
from episuite.data.cases.series import CaseSeries
from episuite.document.draft import plain
from episuite.document.fields import day_of
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.simulation.cases import DAYS_IN, read_again
from episuite.simulation.cases_schema import MAX_POINTS, SeriesType
from episuite.simulation.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Cases:
    name: str
    shows: SeriesType
    period: Unit
    days: Array
    """The date of each figure, in order. New cases are those from then until `ends`."""
    ends: Array
    """When each figure is complete: for a state or a running total, the moment that it describes."""
    values: Array
    notes: tuple[str, ...] = ()
    """The reader's serious warnings."""

    def __len__(self) -> int:
        return len(self.days)

    @property
    def is_daily_or_weekly(self) -> bool:
        lengths = self.ends - self.days if self.shows == "incidence" else DAYS_IN[self.period]
        return self.period in ("day", "week") and np.allclose(lengths, DAYS_IN[self.period])

    def only(self, kept: NDArray[Any]) -> "Cases":
        return replace(self, days=self.days[kept], ends=self.ends[kept], values=self.values[kept])


def resolved_of(scenario: Scenario) -> ResolvedModel:
    if not isinstance(scenario.resolved, ResolvedModel):
        raise input_error("choice", ("kind",), _("Only compartment models can be fitted. Open one of those."))
    return scenario.resolved


def series_names(scenario: Scenario) -> list[str]:
    spec = resolved_of(scenario).spec
    return list(dict.fromkeys([*(series.name for series in spec.data), *(spec.fit.observe if spec.fit.data else ())]))


def _lengths(days: Array, period: Unit, start: datetime.date | None) -> Array:
    if period in ("day", "week") or start is None:
        return np.full(len(days), float(DAYS_IN[period]))
    dates = np.datetime64(start) + days.astype("timedelta64[D]")
    whole = dates.astype("datetime64[M]" if period == "month" else "datetime64[Y]")
    return np.asarray(((whole + 1).astype("datetime64[D]") - whole.astype("datetime64[D]")).astype(float))


def _on_model_days(series: CaseSeries, start: datetime.date | None) -> tuple[Array, Array, tuple[str, ...]]:
    values = list(series.columns.values())[-1]
    origin = day_of(datetime.date.fromordinal(1), start) - 1 if series.dated else 0
    known = np.isfinite(values)
    if known.sum() > MAX_POINTS:
        raise input_error("too-large", (), _("This is too long. Its length may be at most {most}.", most=MAX_POINTS))
    return series.days[known] + origin, values[known], tuple(note.text for note in series.notes if note.serious)


def _from_file(scenario: Scenario, column: str, progress: Progress) -> CaseSeries:
    from episuite.data.cases.reading import open_file
    from episuite.data.cases.summing import series_of

    fit = resolved_of(scenario).spec.fit
    choices = Choices.from_dict(plain(fit.read) | {"column": column} | ({"time": fit.time} if fit.time else {}))
    try:
        frame = open_file(scenario.draft.folder / str(fit.data), choices, progress.span(0, 0.9))
        return series_of(frame, choices, progress.span(0.9, 1))
    except Question as question:
        values = [json.dumps(value, ensure_ascii=False) for value, _label in question.answers[:20]] or ["…"]
        key = "time" if question.key == "time" else f"read.{question.key}"
        remedy = _("Settle it with: {options}.", options=", ".join(f"fit.{key} = {value}" for value in values))
        raise input_error(question.problems[0].code, (), f"{question.text} {remedy}") from None


def _placed_in_time(cases: Cases, start: datetime.date | None, on_date: bool, from_totals: bool) -> Cases:
    """With the `ends` of its figures. New cases made from exactly dated totals run up to their date."""
    days, lengths = cases.days, _lengths(cases.days, cases.period, start)
    if cases.shows != "incidence":
        return replace(cases, ends=days if on_date else days + lengths - 1)
    if on_date and from_totals:
        return replace(cases, days=days + 1 - _lengths(days - 1, cases.period, start), ends=days + 1)
    if cases.period == "day" and len(days) > 2 and (gaps := np.diff(days)).min() > 0 and 1 not in gaps:
        if start and all((start + datetime.timedelta(day + 1)).day == 1 for day in days.tolist()):  # months' last days
            return replace(cases, period="month", days=days + 1 - _lengths(days, "month", start), ends=days + 1)
        text = _("No two figures are a day apart, so each is taken as the new cases from its date until the next.")
        return replace(cases, ends=np.append(days[1:], days[-1] + np.median(gaps)), notes=(*cases.notes, text))
    return replace(cases, ends=days + lengths)


def placed(error: ScenarioError, place: KeyPath) -> ScenarioError:
    return ScenarioError(replace(problem, place=place, line=None) for problem in error.problems)


def cases_named(scenario: Scenario, name: str | None, place: KeyPath, progress: Progress) -> Cases:
    """All of a series, or of the first one. `place` is the key that names it."""
    spec = resolved_of(scenario).spec
    names, start, own = series_names(scenario), spec.run.start, [series.name for series in spec.data]
    if not (names or (name and spec.fit.data)):
        raise input_error("no-data", ("data",), _("There are no real cases yet. Import a case file."))
    name = name or names[0]
    if name not in own and not spec.fit.data:
        raise unknown_name(name, names, *place)
    notes: tuple[str, ...] = ()
    given = spec.data[own.index(name)] if name in own else None
    if given and (given.values or not given.sources):
        days, values = np.array([day_of(time, start) for time in given.times], float), np.array(given.values, float)
        period, on_date = given.period, given.on_date
    else:
        try:
            read = (
                read_again(scenario.draft, own.index(name), progress) if given else _from_file(scenario, name, progress)
            )
            (days, values, notes), period, on_date = _on_model_days(read, start), read.unit, read.on_date
        except ScenarioError as error:
            raise placed(error, ("data", own.index(name)) if given else ("fit", "data")) from None
    match, order = spec.fit.observe.get(name), np.argsort(days, kind="stable")
    # A column of dates is a line list, whose rows are new cases.
    usual: SeriesType = given.shows if given else "incidence" if name == spec.fit.time else "prevalence"
    cases = Cases(name, (match and match.shows) or usual, period, days[order], days[order], values[order], notes)
    from_totals = any(source.get("convert") == "new" for source in (given.sources if given else [spec.fit.read]))
    return _placed_in_time(cases, start, on_date, from_totals)


def chosen_days(resolved: ResolvedModel) -> tuple[float, float]:
    """The range of dates that the fit uses."""
    fit, start = resolved.spec.fit, resolved.spec.run.start
    first = -np.inf if fit.first is None else at_key("fit", at_key, "first", day_of, fit.first, start)
    last = np.inf if fit.last is None else at_key("fit", at_key, "last", day_of, fit.last, start)
    if last < first:
        raise input_error("range", ("fit", "last"), _("The range of dates ends before it starts. Give a later end."))
    return first, last
