"""A scenario's real cases on the model's days, from its own counts or from the file that its fit names."""

import datetime
import json
from dataclasses import replace
from typing import Any

import numpy as np

from episuite.core.i18n import _
from episuite.core.problem_collector import at_key, unknown_name
from episuite.core.problems import KeyPath, ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.data.cases.day_axis import Cases, SeriesType, series_as_cases
from episuite.data.cases.options import AmbiguityError, ReadOptions
from episuite.data.cases.series import CaseSeries
from episuite.document.draft import to_toml_types
from episuite.document.fields import day_of
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.simulation.cases import is_from_totals, reread_series, saved_cases
from episuite.simulation.cases_schema import MAX_POINTS
from episuite.simulation.scenario import Scenario
from episuite.surveillance.methods import METHODS


def fittable_model(scenario: Scenario) -> ResolvedModel:
    if not isinstance(scenario.resolved, ResolvedModel):
        raise input_error("choice", ("kind",), _("Only compartment models can be fitted. Open one of those."))
    resolved: ResolvedModel = scenario.resolved
    return resolved


def series_names(scenario: Scenario) -> list[str]:
    """Those that the fit uses come first, so that no estimate takes by default a series that was unticked."""
    spec = fittable_model(scenario).spec
    names = dict.fromkeys([*(series.name for series in spec.data), *(spec.fit.observe if spec.fit.data else ())])
    return sorted(names, key=lambda name: name not in spec.fit.observe)


def _on_model_days(
    series: CaseSeries, name: str, shows: SeriesType, start: datetime.date | None, from_totals: bool
) -> Cases:
    origin = 1 - day_of(datetime.date.fromordinal(1), start) if series.dated else 0
    cases = series_as_cases(series, name, shows, origin, start, from_totals)
    if len(cases) > MAX_POINTS:
        raise input_error("too-large", (), _("This is too long. Its length may be at most {most}.", most=MAX_POINTS))
    return cases


def _from_file(scenario: Scenario, column: str, progress: Progress) -> CaseSeries:
    from episuite.data.cases.aggregation import aggregate_series
    from episuite.data.cases.reading import open_file

    fit = fittable_model(scenario).spec.fit
    choices = ReadOptions.from_dict(
        to_toml_types(fit.read) | {"column": column} | ({"time": fit.time} if fit.time else {})
    )
    try:
        frame = open_file(scenario.draft.folder / str(fit.data), choices, progress.span(0, 0.9))
        return aggregate_series(frame, choices, progress.span(0.9, 1))
    except AmbiguityError as question:
        values = [json.dumps(value, ensure_ascii=False) for value, _label in question.answers[:20]] or ["…"]
        key = "time" if question.key == "time" else f"read.{question.key}"
        remedy = _("Settle it with: {options}.", options=", ".join(f"fit.{key} = {value}" for value in values))
        raise input_error(question.problems[0].code, (), f"{question.text} {remedy}") from None


def error_at(error: ScenarioError, place: KeyPath) -> ScenarioError:
    return ScenarioError(replace(problem, place=place, line=None) for problem in error.problems)


def cases_named(scenario: Scenario, name: str | None, place: KeyPath, progress: Progress) -> Cases:
    """All of a series, or of the first one. `place` is the key that names it."""
    spec = fittable_model(scenario).spec
    names, start, own = series_names(scenario), spec.run.start, [series.name for series in spec.data]
    if not (names or (name and spec.fit.data)):
        raise input_error("no-data", ("data",), _("There are no real cases yet. Import a case file."))
    name = name or names[0]
    if name not in own and not spec.fit.data:
        raise unknown_name(name, names, *place)
    given, match = spec.data[own.index(name)] if name in own else None, spec.fit.observe.get(name)
    # A column of dates is a line list, whose rows are new cases.
    usual: SeriesType = given.shows if given else "incidence" if name == spec.fit.time else "prevalence"
    shows = (match and match.shows) or usual
    if given and (given.values or not given.sources):
        return saved_cases(given, shows, start)
    try:
        read = (
            reread_series(scenario.draft, own.index(name), progress) if given else _from_file(scenario, name, progress)
        )
        return _on_model_days(read, name, shows, start, is_from_totals(given.sources if given else [spec.fit.read]))
    except ScenarioError as error:
        raise error_at(error, ("data", own.index(name)) if given else ("fit", "data")) from None


def fit_range(resolved: ResolvedModel) -> tuple[float, float]:
    """The range of dates that the fit uses."""
    fit, start = resolved.spec.fit, resolved.spec.run.start
    first = -np.inf if fit.first is None else at_key(("fit", "first"), day_of, fit.first, start)
    last = np.inf if fit.last is None else at_key(("fit", "last"), day_of, fit.last, start)
    if last < first:
        raise input_error("range", ("fit", "last"), _("The range of dates ends before it starts. Give a later end."))
    return first, last


def in_fit_range(scenario: Scenario, cases: Cases) -> Cases:
    return cases.between(*fit_range(fittable_model(scenario)))


def has_cases(scenario: Scenario) -> bool:
    """Whether there are cases, and a model that can be fitted to them."""
    if not isinstance(scenario.resolved, ResolvedModel):
        return False
    spec = fittable_model(scenario).spec
    return bool(spec.data or spec.fit.data)


def run_method(name: str, scenario: Scenario, progress: Progress) -> Any:
    """One of the `METHODS` that need no model, on the scenario's cases."""
    method = METHODS[name]
    settings = getattr(fittable_model(scenario).spec.fit, name, None) or method.settings()
    cases = cases_named(scenario, settings.series, ("fit", name, "series"), progress.span(0, 0.5))
    return at_key(("fit", name), method.run, in_fit_range(scenario, cases), settings, progress.span(0.5, 1))
