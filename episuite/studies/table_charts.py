"""A study's table as lines, a coloured scatter or a heat map. Each point or cell carries its run."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.output.charts.chart import Chart
from episuite.output.charts.maps import HeatMap
from episuite.output.charts.marks import Line, Mark, Points
from episuite.output.charts.palette import GREY, TEXT_COLOUR, nth_colour
from episuite.output.charts.scales import Scale
from episuite.simulation.sweep_schema import ChartSpec
from episuite.studies.chart_data import MAX_LINES, MAX_POINTS, column, scale_of, selected_runs, subsample
from episuite.studies.presentation import label_of, value_text
from episuite.studies.study import Study

MAX_CELLS = 60


def _bins(scale: Scale, all_values: Array, values: Array, max_bins: int) -> tuple[Array, np.ndarray]:
    """Their centres as fractions of the scale, and the bin of each value. Few distinct values get a bin each."""
    centres = scale.normalise(np.unique(all_values[np.isfinite(all_values)]))
    if not len(centres):
        centres = np.full(1, 0.5)
    elif len(centres) > MAX_CELLS * 2 or len(centres) > max(max_bins, len(all_values) // 2):
        centres = centres[0] + (centres[-1] - centres[0]) * (np.arange(max_bins) + 0.5) / max_bins
    return centres, np.searchsorted((centres[1:] + centres[:-1]) / 2, np.nan_to_num(scale.normalise(values)))


def _bin_means(bins: np.ndarray, values: Array, count: int) -> Array:
    finite = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.bincount(bins[finite], values[finite], count) / np.bincount(bins[finite], minlength=count)


def _first_runs(bins: np.ndarray, runs: np.ndarray, count: int) -> np.ndarray:
    """The run that stands for each bin, or -1."""
    first_runs, (filled, firsts) = np.full(count, -1), np.unique(bins, return_index=True)
    first_runs[filled] = runs[firsts]
    return first_runs


def scatter_chart(study: Study, spec: ChartSpec) -> Chart:
    # Shuffled, so that no colour lies on top of all the others.
    runs = np.random.default_rng(0).permutation(subsample(selected_runs(study, spec), MAX_POINTS))
    x, y, size = column(study, spec.x)[runs], column(study, spec.y)[runs], 7 if len(runs) < 600 else 4
    colour, colour_by = nth_colour(0), None
    if spec.colour:
        values = column(study, spec.colour)[runs]
        colour, colour_by = GREY, (values, scale_of(study, spec.colour, values, 0))
    points = Points("runs", "", x, y, colour, size, colour_by=colour_by, ids=runs)
    return Chart.on_scales(spec.title, scale_of(study, spec.x, x), scale_of(study, spec.y, y), [points])


def _colour_groups(study: Study, name: str, runs: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Their labels, and the group of each run. Many distinct values are cut into quintiles."""
    values, label = column(study, name), label_of(study.plan.base, name)
    levels = np.unique(values[np.isfinite(values)])
    labels = [f"{label} = {value_text(study.axis(name), level)}" for level in levels[:MAX_LINES].tolist()]
    if len(levels) > MAX_LINES:
        edges = np.quantile(levels, np.linspace(0, 1, 6))
        levels, labels = edges[:-1], [f"{label}: {number(low, 3)} – {number(high, 3)}" for low, high in pairwise(edges)]
    return labels, np.where(np.isfinite(values[runs]), np.searchsorted(levels, values[runs], "right") - 1, -1)


def line_chart(study: Study, spec: ChartSpec) -> Chart:
    """Means over the replicates, and over whatever else was varied."""
    runs, all_x = selected_runs(study, spec), column(study, spec.x)
    x_scale = scale_of(study, spec.x, all_x[runs])
    centres, bins = _bins(x_scale, all_x, all_x[runs], 2 * MAX_CELLS if study.plan.design == "grid" else 20)
    x = x_scale.denormalise(centres)
    labels, groups = [label_of(study.plan.base, spec.y) if spec.beside else ""], np.zeros(len(runs), int)
    if spec.colour:
        labels, groups = _colour_groups(study, spec.colour, runs)
    marks: list[Mark] = []
    for group, label in enumerate(labels):
        group_bins, group_runs, colour = bins[groups == group], runs[groups == group], nth_colour(group)
        y = _bin_means(group_bins, column(study, spec.y)[group_runs], len(x))
        marks.append(Line(label, label, x[np.isfinite(y)], y[np.isfinite(y)], colour))
        if spec.beside:
            beside = _bin_means(group_bins, column(study, spec.beside)[group_runs], len(x))
            marks.append(Line("beside", "", x[np.isfinite(beside)], beside[np.isfinite(beside)], colour, "dashed"))
        marks.append(Points(label, "", x, y, colour, 7, ids=_first_runs(group_bins, group_runs, len(x))))
    if spec.beside:  # one entry in the legend for the dashed lines of all colours
        gap = np.full(1, np.nan)
        marks.append(Line("beside", label_of(study.plan.base, spec.beside), gap, gap, TEXT_COLOUR, "dashed"))
    y_scale = scale_of(study, spec.y, np.concatenate([[], *(mark.y for mark in marks)]))
    return Chart.on_scales(spec.title, x_scale, y_scale, marks)


def _heat_axis(study: Study, name: str, runs: np.ndarray) -> tuple[Scale, Array, np.ndarray]:
    """A scale with room for half a cell at each end, and its bins."""
    values = column(study, name)
    max_bins, distinct = int(np.clip(np.sqrt(len(values) / 5), 4, MAX_CELLS // 2)), len(np.unique(values))
    if study.plan.design != "grid" and distinct > max_bins:
        scale = scale_of(study, name, values[runs], 0)
        bins = np.clip(np.nan_to_num(scale.normalise(values[runs])) * max_bins, 0, max_bins - 1).astype(int)
        return scale, (np.arange(max_bins) + 0.5) / max_bins, bins
    scale = scale_of(study, name, values[runs], 0.5 / max(1, min(distinct, 2 * MAX_CELLS) - 1))
    return scale, *_bins(scale, values, values[runs], MAX_CELLS)


def _edges(scale: Scale, centres: Array) -> Array:
    return scale.denormalise(np.concatenate([[0], (centres[1:] + centres[:-1]) / 2, [1]]))


def heat_chart(study: Study, spec: ChartSpec) -> Chart:
    """Each cell is the mean of the runs in it. Where there is an R0, a contour follows R0 = 1."""
    runs = selected_runs(study, spec)
    (x, columns, x_bins), (y, rows, y_bins) = _heat_axis(study, spec.x, runs), _heat_axis(study, spec.y, runs)
    cells, count, shape = y_bins * len(columns) + x_bins, len(rows) * len(columns), (len(rows), len(columns))
    means = _bin_means(cells, column(study, spec.colour)[runs], count)
    scale, ids = scale_of(study, spec.colour, means, 0), _first_runs(cells, runs, count).reshape(shape)
    if len(cells) > len(np.unique(cells)):
        scale = replace(scale, label=_("{name}, mean of the runs in each cell", name=scale.label))
    marks = []
    if (r0 := next((name for name in ("r0", "effective_mean") if name in study.metrics), None)) and min(shape) > 1:
        from contourpy import contour_generator

        heights = np.ma.masked_invalid(_bin_means(cells, study.metrics[r0][runs], count).reshape(shape))
        for path in map(np.asarray, contour_generator(columns, rows, heights).lines(1)):
            contour = x.denormalise(path[:, 0]), y.denormalise(path[:, 1])
            marks += [Line("r0", "", *contour, "#FFFFFF"), Line("r0", _("R0 = 1"), *contour, "#E8402A", "dashed")]
    heat = HeatMap(_edges(x, columns), _edges(y, rows), means.reshape(shape), scale, ids)
    return Chart.on_scales(spec.title, x, y, marks, heat)
