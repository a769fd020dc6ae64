"""Which charts a study has, and the function that describes each kind of chart."""

from collections.abc import Callable

from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.output.charts.chart import Chart
from episuite.simulation.kind import kind_of
from episuite.simulation.study_charts import CHARTS_KEY
from episuite.simulation.sweep_schema import CHART_KINDS, ChartSpec
from episuite.studies import curve_charts, goal_charts, table_charts
from episuite.studies.chart_data import RunSelection, selected_runs
from episuite.studies.study import Study

_CHARTS: dict[str, Callable[[Study, ChartSpec], Chart]] = {
    "lines": table_charts.line_chart,
    "scatter": table_charts.scatter_chart,
    "heat": table_charts.heat_chart,
    "curves": curve_charts.curves_chart,
    "bands": curve_charts.bands_chart,
    "tornado": goal_charts.tornado_chart,
    "correlation": goal_charts.indices_chart,
    "sobol": goal_charts.indices_chart,
    "trade-off": goal_charts.trade_off_chart,
}


def available_kinds(study: Study) -> list[str]:
    goal, of_model = study.plan.sweep.goal, kind_of(study.plan.base).study_charts
    applies = {
        "tornado": goal == "sensitivity",
        "sobol": goal == "sensitivity",
        "trade-off": goal == "policy",
        "bands": bool(study.curves),
        "curves": bool(study.curves),
        "heat": len(study.plan.axes) > 1,
    }
    return [kind for kind, _label in CHART_KINDS if applies.get(kind, kind in _CHARTS or kind in of_model)]


def with_defaults(study: Study, spec: ChartSpec) -> ChartSpec:
    keys, metric = study.plan.keys, study.default_metric
    second = keys[1] if keys[1:] else ""
    curve = "I" if "I" in study.curves else next(iter(study.curves), "")
    defaults = {
        "lines": {"x": keys[0], "y": metric, "colour": "" if spec.x else second},
        "scatter": {"x": keys[0], "y": metric, "colour": "" if spec.x else second},
        "heat": {"x": keys[0], "y": second or keys[0], "colour": metric},
        "curves": {"y": curve},
        "bands": {"y": curve},
    }.get(spec.kind, {"y": metric}) | {"title": _(dict(CHART_KINDS)[spec.kind])}
    return spec.model_copy(update={name: value for name, value in defaults.items() if not getattr(spec, name)})


def default_spec(study: Study, kind: str) -> ChartSpec:
    return with_defaults(study, ChartSpec.model_validate({"kind": kind}))


def chart_specs(study: Study) -> list[ChartSpec]:
    """The file's own, or else those that answer the study's question."""
    plan = study.plan
    if plan.sweep.charts:
        return [with_defaults(study, spec) for spec in plan.sweep.charts]
    kinds = ["lines", "curves"] if plan.curves else ["lines"]
    if len(plan.axes) > 1:
        kinds.insert(0, "heat" if plan.design == "grid" else "scatter")
    by_goal = {"bands": ["bands"], "sensitivity": ["sobol", "tornado", "correlation"], "policy": ["trade-off"]}
    return [default_spec(study, kind) for kind in by_goal.get(plan.sweep.goal, kinds)]


def study_chart(study: Study, spec: ChartSpec, progress: Progress) -> Chart:
    if not study.succeeded.any():
        raise input_error("missing", CHARTS_KEY, _("No run has given a result to draw."))
    spec = with_defaults(study, spec)
    if describe := kind_of(study.plan.base).study_charts.get(spec.kind):
        return describe(RunSelection(study, selected_runs(study, spec)), spec, progress)
    if spec.kind not in _CHARTS:
        raise input_error("choice", CHARTS_KEY, _("This kind of model has no such chart. Choose another."))
    return _CHARTS[spec.kind](study, spec)
