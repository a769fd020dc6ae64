"""The figures of a study: which ones it has, and each as a picture."""

from collections.abc import Callable

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problem_collector import unknown_name
from episuite.core.problems import ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.models.branching.presentation.charts import histogram_chart
from episuite.models.branching.result import BranchingResult, histogram
from episuite.output.charts.chart import GREY, Chart, Line, nth_colour
from episuite.simulation.running import run_one
from episuite.simulation.sweep_schema import CHART_KINDS, ChartSpec
from episuite.studies import policy, table_charts
from episuite.studies.labels import label_of, point_text
from episuite.studies.plot import RAMP, Box, Mark, Plot, Scale, key
from episuite.studies.sensitivity import require_design
from episuite.studies.study import Study
from episuite.studies.table_charts import MAX_DOTS, MAX_LINES, PLACE, chosen_runs, thinned

BLUE, ORANGE, MAX_CURVES = nth_colour(0), nth_colour(2), 60


def kinds_for(study: Study) -> list[str]:
    goal, kind, keys = study.plan.sweep.goal, study.plan.base.kind, len(study.plan.axes)
    wanted = {
        "tornado": goal == "sensitivity",
        "sobol": goal == "sensitivity",
        "trade-off": goal == "policy",
        "bands": bool(study.curves),
        "curves": bool(study.curves),
        "heat": keys > 1,
        "group-sizes": kind == "lattice",
        "histogram": kind == "branching",
    }
    return [name for name, _label in CHART_KINDS if wanted.get(name, True)]


def completed(study: Study, view: ChartSpec) -> ChartSpec:
    """With what it leaves empty filled in."""
    keys, figure = study.plan.keys, study.leading
    second = keys[1] if keys[1:] else ""
    curve = "I" if "I" in study.curves else next(iter(study.curves), "")
    usual = {
        "lines": {"x": keys[0], "y": figure, "colour": "" if view.x else second},
        "scatter": {"x": keys[0], "y": figure, "colour": "" if view.x else second},
        "heat": {"x": keys[0], "y": second or keys[0], "colour": figure},
        "curves": {"y": curve},
        "bands": {"y": curve},
    }.get(view.kind, {"y": figure}) | {"title": _(dict(CHART_KINDS)[view.kind])}
    return view.model_copy(update={name: value for name, value in usual.items() if not getattr(view, name)})


def views_of(study: Study) -> list[ChartSpec]:
    """The file's own, or else those that answer its question."""
    plan = study.plan
    sweep = ["heat" if plan.design == "grid" else "scatter"] * (len(plan.axes) > 1) + ["lines"]
    usual = {"bands": ["bands"], "sensitivity": ["sobol", "tornado", "correlation"], "policy": ["trade-off"]}
    kinds = usual.get(plan.sweep.goal, sweep + ["curves"] * bool(plan.curves))
    return [
        completed(study, view) for view in plan.sweep.charts or [ChartSpec.model_validate({"kind": k}) for k in kinds]
    ]


def _over_time(study: Study, view: ChartSpec, lines: list[Line], logarithmic: bool = False) -> Chart:
    base = study.plan.base
    start = base.resolved.spec.run.start if base.resolved else None
    across = {"compartments": _("Date") if start else _("Day"), "lattice": _("Step"), "branching": _("Generation")}
    up = label_of(base, view.y)
    return Chart(view.title, across[base.kind], up, tuple(lines), start=start, logarithmic=logarithmic)


def _bands(study: Study, view: ChartSpec) -> Chart:
    q = study.bands(view.y)
    bands = (q["q025"], q["q975"]), (q["q25"], q["q75"])
    label = _("Median, with the middle 50% and 95% of the runs")
    return _over_time(study, view, [Line("median", label, study.time, q["q50"], BLUE, bands=bands)])


def _curves(study: Study, view: ChartSpec) -> Chart:
    runs, lines = thinned(chosen_runs(study, view), MAX_CURVES).tolist(), []
    for name in (view.y, *[view.beside] * bool(view.beside)):
        if name not in study.curves:
            raise unknown_name(name, study.curves, "sweep", "curves")
    for position, run in enumerate(runs):
        few = len(runs) <= MAX_LINES
        colour = nth_colour(position) if few else RAMP[position * (len(RAMP) - 6) // len(runs)]
        named = few or position in (0, len(runs) - 1)
        own, label = (str(run), point_text(study, run)) if named else ("rest", _("The runs between"))
        lines.append(Line(own, label, study.time, study.curves[view.y][run], colour))
    for run in runs if view.beside else ():
        label = label_of(study.plan.base, view.beside)
        lines.append(Line("beside", label, study.time, study.curves[view.beside][run], GREY, "dashed"))
    steep = study.plan.base.kind == "branching" and not view.y.endswith("extinct")
    return _over_time(study, view, lines, steep)


def _group_sizes(study: Study, view: ChartSpec) -> Chart:
    names = [name for name in study.figures if name.startswith("group_sizes.")]
    if not names:
        raise input_error("choice", PLACE, _("Only a lattice has group sizes. Choose another chart."))
    runs, replicates, lines = chosen_runs(study, view), study.plan.sweep.replicates, []
    for position, point in enumerate(thinned(np.unique(runs // replicates), MAX_LINES).tolist()):
        own = runs[runs // replicates == point]
        shares = np.array([np.nan_to_num(study.figures[name][own]).mean() for name in names])
        sizes, label = np.flatnonzero(shares) + 1.0, point_text(study, own[0])
        lines.append(Line(str(point), label, sizes, shares[shares > 0], nth_colour(position)))
    return Chart(view.title, _("People in a group"), _("Share of the groups"), tuple(lines), logarithmic=True)


def _histogram(study: Study, view: ChartSpec, progress: Progress) -> Chart:
    """The table keeps no single outbreaks, so the first run that the view selects is repeated with its seed."""
    runs = chosen_runs(study, view)
    result = run_one(study.scenario(int(runs[0])), progress, 1) if len(runs) else None
    if not isinstance(result, BranchingResult) or view.generation > result.generations:
        raise input_error("choice", PLACE, _("A histogram needs a branching run that reaches its generation."))
    if (bars := histogram(result, view.generation, progress)) is None:
        raise input_error("too-large", PLACE, _("The counts are too large to draw. Choose an earlier generation."))
    none = float(result["simulated_extinct"][view.generation]), float(result["exact_extinct"][view.generation])
    return histogram_chart(view.title, _("Cases in generation {count}", count=view.generation), bars, none)


def _by_key(study: Study, view: ChartSpec, keys: list[str], across: Scale) -> tuple[Plot, Array, float]:
    """The first key is at the top. With the height of each key, and half the thickness of a bar."""
    names = [label_of(study.plan.base, name) for name in reversed(keys)]
    up = Scale("", -0.5, len(keys) - 0.5, names=names)
    return Plot(view.title, across, up), up(range(len(keys)))[::-1], 0.32 / max(len(keys), 4)


def _bar(plot: Plot, start: float, end: float, height: float, half: float, colour: str) -> None:
    left, right = sorted(plot.x([start, end]).tolist())
    if np.isfinite(left + right):
        plot.boxes.append(Box(left, height - half, right, height + half, colour))


def _tornado(study: Study, view: ChartSpec) -> Plot:
    require_design(study)
    found = study.sensitivity(view.y)
    ends = {name: np.array(own["tornado"]["gives"], float) for name, own in found["keys"].items()}
    keys, centre = sorted(ends, key=lambda name: -np.nan_to_num(np.ptp(ends[name]))), np.array([found["centre"]], float)
    across = Scale.around(label_of(study.plan.base, view.y), np.append(list(ends.values()), centre))
    plot, heights, half = _by_key(study, view, keys, across)
    for name, height in zip(keys, heights.tolist(), strict=True):
        # The longer bar first, in case both point the same way.
        for end, colour in sorted(zip(ends[name], (BLUE, ORANGE), strict=True), key=lambda e: -abs(e[0] - centre[0])):
            _bar(plot, centre[0], end, height, half, colour)
    plot.marks.append(Mark(np.repeat(across(centre), 2), np.array([0.0, 1.0])))
    plot.legend = [(_("At its low end"), key(BLUE, 11)), (_("At its high end"), key(ORANGE, 11))]
    plot.legend.append((_("All at their medians"), key()))
    return plot


def _indices(study: Study, view: ChartSpec) -> Plot:
    figure, measures = label_of(study.plan.base, view.y), {"correlation": _("Partial rank correlation")}
    across = Scale(_("Correlation with: {name}", name=figure), -1.03, 1.03)
    if view.kind == "sobol":
        require_design(study)
        measures = {"total": _("With its interactions (total)"), "first_order": _("Alone (first order)")}
        across = Scale(_("Share of the variance of: {name}", name=figure), -0.08, 1.08)
    found = study.sensitivity(view.y)["keys"]
    keys = sorted(found, key=lambda name: -abs(found[name][next(iter(measures))]["value"] or 0))
    plot, heights, half = _by_key(study, view, keys, across)
    half /= len(measures)
    for position, (measure, label) in enumerate(measures.items()):
        colour, shift = (BLUE, ORANGE)[position], half * (len(measures) - 1 - 2 * position)
        plot.legend.append((label, key(colour, 11)))
        for name, height in zip(keys, (heights + shift).tolist(), strict=True):
            value, *interval = np.clip(np.array(list(found[name][measure].values()), float), across.low, across.high)
            _bar(plot, 0, value, height, half, colour)
            plot.marks.append(Mark(across(interval), np.full(2, height)))
    plot.legend.append((_("95% interval"), key()))
    return plot


def _trade_off(study: Study, view: ChartSpec) -> Plot:
    found, base = policy.scores(study), study.plan.base
    tried, front = thinned(np.flatnonzero(np.isfinite(found.excess)), MAX_DOTS), found.front()
    shown = np.append(front, tried)
    across = Scale.around(label_of(base, found.against), found.other[shown])
    plot = Plot(view.title, across, Scale.around(label_of(base, found.minimise), found.cost[shown]))
    x, y = plot.x(found.other), plot.y(found.cost)
    for label, points, colour, size in (
        (_("Over a limit"), tried[found.excess[tried] > 0], GREY, 4),
        (_("Within the limits"), tried[found.excess[tried] == 0], BLUE, 6),
        (_("Best trade-offs"), front, ORANGE, 0),
        (_("Best"), front[-1:], ORANGE, 14),
    ):
        if len(points):
            plot.marks.append(Mark(x[points], y[points], colour, size))
            plot.legend.append((label, key(colour, size)))
    plot.targets = np.column_stack([x[shown], y[shown], shown * study.plan.sweep.replicates])
    return plot


_DRAWERS: dict[str, Callable[[Study, ChartSpec], Plot | Chart]] = {
    "lines": table_charts.lines,
    "scatter": table_charts.scatter,
    "heat": table_charts.heat,
    "curves": _curves,
    "bands": _bands,
    "tornado": _tornado,
    "correlation": _indices,
    "sobol": _indices,
    "trade-off": _trade_off,
    "group-sizes": _group_sizes,
}


def nothing_to_draw() -> ScenarioError:
    return input_error("missing", PLACE, _("No run has given a result to draw."))


def picture(study: Study, view: ChartSpec, progress: Progress) -> Plot | Chart:
    if not study.sound.any():
        raise nothing_to_draw()
    view = completed(study, view)
    return _histogram(study, view, progress) if view.kind == "histogram" else _DRAWERS[view.kind](study, view)
