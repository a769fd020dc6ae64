"""The charts of a sensitivity analysis and of a policy search."""

from dataclasses import replace

import numpy as np

from episuite.core.i18n import _
from episuite.output.charts.chart import Chart
from episuite.output.charts.marks import Bars, Line, Mark, Points
from episuite.output.charts.palette import GREY, TEXT_COLOUR, nth_colour
from episuite.output.charts.scales import Scale
from episuite.simulation.sweep_schema import ChartSpec
from episuite.studies import policy
from episuite.studies.chart_data import MAX_POINTS, drawable, subsample
from episuite.studies.presentation import label_of
from episuite.studies.sensitivity import require_sensitivity_design
from episuite.studies.study import Study

BLUE, ORANGE = nth_colour(0), nth_colour(2)


def _key_rows(study: Study, keys: list[str]) -> tuple[Scale, np.ndarray, float]:
    """A row for each key, the first at the top: the y scale, the rows' positions, and the thickness of a bar."""
    scale = Scale.categorical("", tuple(label_of(study.plan.base, key) for key in reversed(keys)))
    return scale, np.arange(len(keys), dtype=float)[::-1], 0.64 * min(1, len(keys) / 4)


def tornado_chart(study: Study, spec: ChartSpec) -> Chart:
    require_sensitivity_design(study)
    analysis = study.sensitivity(spec.y)
    ends = {key: drawable(np.array(each["tornado"]["gives"], float)) for key, each in analysis["keys"].items()}
    keys = sorted(ends, key=lambda key: -np.nan_to_num(np.ptp(ends[key])))
    (low, high), centre = np.array([ends[key] for key in keys]).T, drawable(np.full(2, analysis["centre"], float))
    y, rows, thickness = _key_rows(study, keys)
    low_bars = Bars("low", _("At its low end"), low, rows, BLUE, centre[0], True, thickness, opacity=1)
    high_bars = replace(low_bars, key="high", label=_("At its high end"), x=high, colour=ORANGE)
    # Where both point the same way, the shorter bar goes in front.
    in_front = replace(low_bars, label="", x=np.where(abs(low - centre[0]) < abs(high - centre[0]), low, np.nan))
    median = Line("centre", _("All at their medians"), centre, np.array([y.low, y.high]), TEXT_COLOUR)
    x = Scale.around(label_of(study.plan.base, spec.y), np.concatenate([low, high, centre]))
    return Chart.on_scales(spec.title, x, y, [low_bars, high_bars, in_front, median])


def indices_chart(study: Study, spec: ChartSpec) -> Chart:
    """Partial rank correlations or Sobol indices, with their intervals."""
    output, indices = label_of(study.plan.base, spec.y), {"correlation": _("Partial rank correlation")}
    x = Scale(_("Correlation with: {name}", name=output), -1.03, 1.03)
    if spec.kind == "sobol":
        require_sensitivity_design(study)
        indices = {"total": _("With its interactions (total)"), "first_order": _("Alone (first order)")}
        x = Scale(_("Share of the variance of: {name}", name=output), -0.08, 1.08)
    by_key = study.sensitivity(spec.y)["keys"]
    keys = sorted(by_key, key=lambda key: -abs(by_key[key][next(iter(indices))]["value"] or 0))
    y, rows, thickness = _key_rows(study, keys)
    thickness /= len(indices)
    bars, intervals = [], []
    for position, (index, label) in enumerate(indices.items()):
        value, low, high = np.array([list(by_key[key][index].values()) for key in keys], float).T
        shifted = rows + thickness * ((len(indices) - 1) / 2 - position)
        bars.append(Bars(index, label, value, shifted, (BLUE, ORANGE)[position], 0, True, thickness, opacity=1))
        intervals.append(bars[-1].error_bars("interval", _("95% interval"), low, high))
    return Chart.on_scales(spec.title, x, y, [*bars, *intervals])


def trade_off_chart(study: Study, spec: ChartSpec) -> Chart:
    scores, base = policy.score_policies(study), study.plan.base
    tried, front = subsample(np.flatnonzero(np.isfinite(scores.violation)), MAX_POINTS), scores.pareto_front()
    x, y, replicates = drawable(scores.secondary), drawable(scores.cost), study.plan.sweep.replicates

    def points(key: str, label: str, chosen: np.ndarray, colour: str, size: float) -> Mark:
        return Points(key, label, x[chosen], y[chosen], colour, size, ids=chosen * replicates)

    marks = [
        points("over", _("Over a limit"), tried[scores.violation[tried] > 0], GREY, 4),
        points("within", _("Within the limits"), tried[scores.violation[tried] == 0], BLUE, 6),
        Line("front", _("Best trade-offs"), x[front], y[front], ORANGE, ids=front * replicates),
        points("best", _("Best"), front[-1:], ORANGE, 14),
    ]
    shown = np.append(front, tried)
    x_scale = Scale.around(label_of(base, scores.against), x[shown])
    y_scale = Scale.around(label_of(base, scores.minimise), y[shown])
    return Chart.on_scales(spec.title, x_scale, y_scale, [mark for mark in marks if len(mark.x)])
