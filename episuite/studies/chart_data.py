"""Which runs a study's chart shows, and on what scales."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.document.fields import is_number
from episuite.output.charts.scales import Scale
from episuite.simulation.result import Result
from episuite.simulation.running import run_one
from episuite.simulation.study_charts import CHARTS_KEY
from episuite.simulation.sweep_schema import ChartSpec
from episuite.studies.presentation import label_of, point_text, value_text
from episuite.studies.study import Study

MAX_POINTS, MAX_LINES = 10_000, 12


def column(study: Study, name: str) -> Array:
    """A varied key or an output, for each run."""
    return drawable(study.numeric_column(name, *CHARTS_KEY))


def drawable(values: Array) -> Array:
    """NaN in place of what would overflow on its way to the screen."""
    return np.where(np.abs(values) < 1e300, values, np.nan)


def selected_runs(study: Study, spec: ChartSpec) -> np.ndarray:
    """Those that succeeded and match the chart's `where`."""
    selected = study.succeeded.copy()
    for name, given in spec.where.items():
        values, axis = column(study, name), study.axis(name)
        allowed = given if isinstance(given, list) else [given]
        if axis and not axis.is_numeric:
            allowed = [position for position, value in enumerate(axis.arguments) if value in allowed]
        selected &= np.isclose(values[:, None], list(filter(is_number, allowed)), rtol=1e-6, atol=0).any(axis=1)
    return np.flatnonzero(selected)


def subsample(runs: np.ndarray, max_count: int) -> np.ndarray:
    """At random, since every nth point of a grid makes stripes."""
    if len(runs) <= max_count:
        return runs
    return np.sort(np.random.default_rng(0).choice(runs, max_count, replace=False))


class RunSelection(NamedTuple):
    """The `SelectedRuns` for a chart of a kind of model's own."""

    study: Study
    runs: np.ndarray

    def by_point(self) -> list[tuple[str, Mapping[str, Array]]]:
        points = self.runs // self.study.plan.sweep.replicates
        replicates = [self.runs[points == point] for point in subsample(np.unique(points), MAX_LINES)]
        return [
            (point_text(self.study, runs[0]), {name: values[runs] for name, values in self.study.metrics.items()})
            for runs in replicates
        ]

    def rerun_first(self, progress: Progress) -> Result | None:
        return run_one(self.study.scenario(int(self.runs[0])), progress, 1) if len(self.runs) else None


def scale_of(study: Study, name: str, values: Array, margin: float = 0.04) -> Scale:
    """A varied key has its whole range from the start, so that the chart holds still as it fills."""
    axis, label = study.axis(name), label_of(study.plan.base, name)
    if axis is None:
        return Scale.around(label, values, margin=margin)
    if axis.is_numeric:
        return Scale.around(label, column(study, name), axis.is_logarithmic, margin)
    return Scale.categorical(label, tuple(value_text(axis, k) for k in range(len(axis.arguments))))
