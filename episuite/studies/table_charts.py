"""A study's table as lines, a coloured scatter or a heat map."""

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.document.fields import is_number
from episuite.output.charts.chart import nth_colour
from episuite.simulation.sweep_schema import ChartSpec
from episuite.studies.labels import label_of, value_text
from episuite.studies.plot import RAMP, Box, Mark, Plot, Scale, key
from episuite.studies.study import Study

PLACE = ("sweep", "charts")
MAX_DOTS, MAX_LINES, MAX_CELLS = 10_000, 12, 60


def chosen_runs(study: Study, view: ChartSpec) -> np.ndarray:
    wanted = study.sound.copy()
    for name, given in view.where.items():
        values, axis, allowed = (
            study.numbers(name, *PLACE),
            study.axis(name),
            given if isinstance(given, list) else [given],
        )
        if axis and not axis.is_numeric:
            allowed = [position for position, value in enumerate(axis.given) if value in allowed]
        wanted &= np.isclose(values[:, None], list(filter(is_number, allowed)), rtol=1e-6, atol=0).any(axis=1)
    return np.flatnonzero(wanted)


def thinned(runs: np.ndarray, most: int) -> np.ndarray:
    """At random, since every nth point of a grid makes stripes."""
    return runs if len(runs) <= most else np.sort(np.random.default_rng(0).choice(runs, most, replace=False))


def scale_of(study: Study, name: str, values: Array, margin: float = 0.04) -> Scale:
    """A varied key has its whole range from the start, so that the picture holds still as it fills."""
    axis, label = study.axis(name), label_of(study.plan.base, name)
    if axis and not axis.is_numeric:
        return Scale(label, -0.5, len(axis.given) - 0.5, names=[value_text(axis, k) for k in range(len(axis.given))])
    return Scale.around(label, study.numbers(name) if axis else values, bool(axis and axis.is_logarithmic), margin)


def _bins(scale: Scale, every: Array, values: Array, most: int) -> tuple[Array, np.ndarray]:
    """Their centres in the unit square, and the bin of each value. Few different values get a bin each."""
    centres, shares = scale(np.unique(every[np.isfinite(every)])), scale(values)
    if not len(centres):
        centres = np.full(1, 0.5)
    elif len(centres) > MAX_CELLS * 2 or len(centres) > max(most, len(every) // 2):
        centres = centres[0] + (centres[-1] - centres[0]) * (np.arange(most) + 0.5) / most
    return centres, np.searchsorted((centres[1:] + centres[:-1]) / 2, np.nan_to_num(shares))


def _means(bins: np.ndarray, values: Array, count: int) -> Array:
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.bincount(bins[known], values[known], count) / np.bincount(bins[known], minlength=count)


def scatter(study: Study, view: ChartSpec) -> Plot:
    runs = thinned(chosen_runs(study, view), MAX_DOTS)
    across, up = (study.numbers(name, *PLACE)[runs] for name in (view.x, view.y))
    plot = Plot(view.title, scale_of(study, view.x, across), scale_of(study, view.y, up))
    x, y, size = plot.x(across), plot.y(up), 7 if len(runs) < 600 else 4
    if view.colour:
        values = study.numbers(view.colour, *PLACE)[runs]
        plot.colour = scale_of(study, view.colour, values, 0)
        levels = plot.colour.levels(values)
        # In several passes, so that no colour lies on top of all the others.
        for part in np.array_split(np.arange(len(runs)), 1 + len(runs) // 1500):
            for level, colour in enumerate(RAMP):
                if len(own := part[levels[part] == level]):
                    plot.marks.append(Mark(x[own], y[own], colour, size))
    else:
        plot.marks.append(Mark(x, y, nth_colour(0), size))
    plot.targets = np.column_stack([x, y, runs])
    return plot


def lines(study: Study, view: ChartSpec) -> Plot:
    """Means over the replicates, and over whatever else was varied."""
    runs = chosen_runs(study, view)
    across, up = (study.numbers(name, *PLACE) for name in (view.x, view.y))
    x = scale_of(study, view.x, across[runs])
    centres, bins = _bins(x, across, across[runs], 2 * MAX_CELLS if study.plan.design == "grid" else 20)
    groups, names = np.zeros(len(runs), int), [label_of(study.plan.base, view.y) * bool(view.beside)]
    if view.colour:
        every = study.numbers(view.colour, *PLACE)
        levels, label = np.unique(every[np.isfinite(every)]), label_of(study.plan.base, view.colour)
        names = [f"{label} = {value_text(study.axis(view.colour), level)}" for level in levels[:MAX_LINES].tolist()]
        if len(levels) > MAX_LINES:
            *starts, end = np.quantile(levels, np.linspace(0, 1, 6)).tolist()
            levels, ends = np.array(starts), [*starts[1:], end]
            names = [f"{label}: {number(low, 3)} – {number(high, 3)}" for low, high in zip(starts, ends, strict=True)]
        groups = np.where(np.isfinite(every[runs]), np.searchsorted(levels, every[runs], "right") - 1, -1)
    sides = [up, study.numbers(view.beside, *PLACE)] if view.beside else [up]
    means = [
        [_means(bins[groups == k], side[runs][groups == k], len(centres)) for side in sides] for k in range(len(names))
    ]
    plot = Plot(view.title, x, scale_of(study, view.y, np.ravel(means)))
    for k, (name, own) in enumerate(zip(names, means, strict=True)):
        for side, values in enumerate(own):
            known = np.isfinite(values)
            plot.marks.append(Mark(centres[known], plot.y(values[known]), nth_colour(k), dashed=bool(side)))
        plot.marks.append(Mark(centres, plot.y(own[0]), nth_colour(k), 7))
        plot.legend += [(name, key(nth_colour(k)))] * bool(name)
        places, firsts = np.unique(bins[groups == k], return_index=True)
        found = np.column_stack([centres[places], plot.y(own[0][places]), runs[groups == k][firsts]])
        plot.targets = np.vstack([plot.targets, found])
    if view.beside:
        plot.legend.append((label_of(study.plan.base, view.beside), key(dashed=True)))
    return plot


def _side(study: Study, name: str, runs: np.ndarray) -> tuple[Scale, Array, np.ndarray]:
    """With room for half a cell at each end."""
    every = study.numbers(name, *PLACE)
    most = int(np.clip(np.sqrt(len(every) / 5), 4, MAX_CELLS // 2))
    count = len(np.unique(every))
    if study.plan.design != "grid" and count > most:
        scale = scale_of(study, name, every[runs], 0)
        centres = (np.arange(most) + 0.5) / most
        return scale, centres, np.clip(np.nan_to_num(scale(every[runs])) * most, 0, most - 1).astype(int)
    scale = scale_of(study, name, every[runs], 0.5 / max(1, min(count, 2 * MAX_CELLS) - 1))
    return scale, *_bins(scale, every, every[runs], MAX_CELLS)


def heat(study: Study, view: ChartSpec) -> Plot:
    """Each cell is the mean of the runs in it. Where there is an R0, a line follows R0 = 1."""
    runs = chosen_runs(study, view)
    (x, columns, across), (y, rows, up) = _side(study, view.x, runs), _side(study, view.y, runs)
    cells, count = up * len(columns) + across, len(rows) * len(columns)
    means = _means(cells, study.numbers(view.colour, *PLACE)[runs], count)
    colour = scale_of(study, view.colour, means, 0)
    plot = Plot(view.title, x, y, colour)
    sides, floors = (np.concatenate([[0], (mid[1:] + mid[:-1]) / 2, [1]]).tolist() for mid in (columns, rows))
    for cell, level in enumerate(colour.levels(means).tolist()):
        row, column = divmod(cell, len(columns))
        if level >= 0:
            plot.boxes.append(Box(sides[column], floors[row], sides[column + 1], floors[row + 1], RAMP[level]))
    filled, firsts = np.unique(cells, return_index=True)
    plot.targets = np.column_stack([columns[filled % len(columns)], rows[filled // len(columns)], runs[firsts]])
    threshold = next((name for name in ("r0", "effective_mean") if name in study.figures), None)
    if threshold and min(len(rows), len(columns)) > 1:
        from contourpy import contour_generator

        heights = _means(cells, study.figures[threshold][runs], count).reshape(len(rows), len(columns))
        paths = [np.asarray(path) for path in contour_generator(columns, rows, np.ma.masked_invalid(heights)).lines(1)]
        for path in paths:
            plot.marks += [Mark(path[:, 0], path[:, 1], "#FFFFFF"), Mark(path[:, 0], path[:, 1], "#E8402A", 0, True)]
        plot.legend += [(_("R0 = 1"), key("#E8402A", dashed=True))] * bool(paths)
    return plot
