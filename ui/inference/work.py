"""What the Data and fit tab computes on worker threads, where SciPy is loaded too."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.inference.estimators import FIT, estimators
from episuite.output.charts.chart import Chart
from episuite.output.presentation import Presentation
from episuite.simulation.scenario import Scenario, validate


@dataclass(frozen=True)
class DataPreview:
    """The cases, with the model as it stands if it can be set beside them."""

    chart: Chart | None = None
    ends: tuple[float, float] = (0, 0)
    problem: ScenarioError | None = None


def preview_data(scenario: Scenario, progress: Progress) -> DataPreview:
    from episuite.inference.cases import cases_named, fit_range, resolved_of, series_names
    from episuite.inference.fitting.charts import cases_chart, prediction_chart
    from episuite.inference.fitting.estimation import predict_cases

    resolved, ends, series = resolved_of(scenario), (-1e9, 1e9), []
    try:
        ends = fit_range(resolved)
        if not resolved.spec.fit.two_stage or resolved.spec.fit.observe:
            return DataPreview(prediction_chart(predict_cases(scenario, progress), with_unused=True), ends)
        problem = None
    except ScenarioError as error:
        problem = error
    for name in series_names(scenario):
        with contextlib.suppress(ScenarioError):
            series.append(cases_named(scenario, name, (), progress))
    return DataPreview(cases_chart(resolved, series) if series else None, ends, problem)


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
