"""What the Data and fit tab computes on worker threads, where SciPy is loaded too."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.data.cases.day_axis import Cases
from episuite.inference.estimators import FIT, estimators
from episuite.output.charts.chart import Chart
from episuite.output.presentation import Presentation
from episuite.simulation.scenario import Scenario, validate
from episuite.surveillance.methods import METHODS


@dataclass(frozen=True)
class DataPreview:
    """The cases, with the model as it stands if it can be set beside them."""

    chart: Chart | None = None
    ends: tuple[float, float] = (0, 0)
    problem: ScenarioError | None = None


def _series_used(name: str, scenario: Scenario, progress: Progress) -> list[Cases]:
    """All the counts of the series that an estimate reads."""
    from episuite.inference.cases import cases_named, fittable_model, series_names
    from episuite.inference.rt import incidence_series

    fit, names, found = fittable_model(scenario).spec.fit, series_names(scenario), []
    chosen = getattr(getattr(fit, name, None), "series", None)
    if name == "rt":
        return [incidence_series(scenario, chosen, progress)]
    if name in METHODS:
        return [cases_named(scenario, chosen, ("fit", name, "series"), progress)]
    if estimators()[name].settings_key == "forecast":
        names = [*fit.observe] or names[:1]
    for each in names:
        with contextlib.suppress(ScenarioError):
            found.append(cases_named(scenario, each, (), progress))
    return found


def preview_data(name: str, scenario: Scenario, progress: Progress) -> DataPreview:
    """Grey marks what this estimate does not use. Only the fit is confined to the simulation's dates."""
    from episuite.inference.cases import cases_named, fit_range, fittable_model, series_names
    from episuite.inference.fitting.charts import cases_chart, prediction_chart
    from episuite.inference.fitting.estimation import predict_cases

    resolved, ends, series, problem = fittable_model(scenario), (-1e9, 1e9), [], None
    try:
        ends = fit_range(resolved)
        if name == FIT and (not resolved.spec.fit.two_stage or resolved.spec.fit.observe):
            return DataPreview(prediction_chart(predict_cases(scenario, progress), with_unused=True), ends)
        if not series_names(scenario):
            cases_named(scenario, None, (), progress)  # which asks for a case file
    except ScenarioError as error:
        problem = error
    with contextlib.suppress(ScenarioError):
        series = _series_used(name, scenario, progress)
    first = max(ends[0], 0) if estimators()[name].settings_key == "forecast" else ends[0]
    return DataPreview(cases_chart(resolved, series, first, ends[1]) if series else None, ends, problem)


def run_and_present(name: str, scenario: Scenario, progress: Progress) -> tuple[Any, Presentation]:
    from episuite.inference.estimates import run_estimate

    if estimators()[name].uses_variants or scenario.draft.get(("fit", "compare")):
        scenario = validate(scenario.draft)  # with its variants
    result = run_estimate(name, scenario, progress)
    return result, present(name, result)


def present(name: str, result: Any) -> Presentation:
    """A fit's chart also has the counts that were not used, so that the range can be dragged over them."""
    from episuite.inference.estimates import presentation_of
    from episuite.inference.fitting.charts import fitted_chart

    presentation = presentation_of(name, result)
    if name == FIT:
        presentation = replace(presentation, charts=(fitted_chart(result, with_unused=True), *presentation.charts[1:]))
    return presentation


def progress_chart(partial_result: object) -> Chart | None:
    """Of a fit under way."""
    from episuite.inference.fitting.charts import prediction_chart
    from episuite.inference.fitting.estimation import Prediction

    if not isinstance(partial_result, Prediction):
        return None
    return replace(prediction_chart(partial_result, with_unused=True), title=_("Fitting…"))
