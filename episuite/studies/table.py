"""The table of a study's runs, finished or not: what its analyses read."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from episuite.core.arrays import Array
from episuite.core.problem_collector import unknown_name
from episuite.simulation.kind import kind_of
from episuite.simulation.sweep_axes import SweepAxis
from episuite.studies.plan import StudyPlan


@dataclass(frozen=True, eq=False, repr=False)
class StudyTable:
    """A metric is NaN where a run failed or does not have it."""

    plan: StudyPlan
    inputs: Array
    """A row for each run, with the value of each varied key, or its position in a non-numeric list."""
    metrics: Mapping[str, Array]
    curves: Mapping[str, Array]
    """By run and `time`."""
    errors: Mapping[int, str]
    """By run, from 0."""
    done: np.ndarray
    resumed: int = 0
    """How many runs came from an earlier attempt."""
    lost: int = 0
    """How many of the `errors` are for lack of memory or of a worker. Running the study again retries them."""

    def __len__(self) -> int:
        return len(self.inputs)

    def __getitem__(self, name: str) -> np.ndarray:
        if (axis := self.axis(name)) and not axis.is_numeric:
            return np.array([axis.text(code) for code in self.numeric_column(name).tolist()])
        return self.numeric_column(name)

    @property
    def time(self) -> Array:
        return self.plan.time

    @cached_property
    def succeeded(self) -> np.ndarray:
        """Which runs have finished without failing."""
        succeeded = self.done.copy()
        succeeded[list(self.errors)] = False
        return succeeded

    def axis(self, name: str) -> SweepAxis | None:
        return next((axis for axis in self.plan.axes if axis.key == name), None)

    def numeric_column(self, name: str, *place: str | int) -> Array:
        """`place` is where the user asked for it."""
        if name in self.plan.keys:
            return self.inputs[:, self.plan.keys.index(name)]
        if name not in self.metrics:
            raise unknown_name(name, [*self.plan.keys, *self.metrics], *place)
        return self.metrics[name]

    def by_point(self, name: str, *place: str | int) -> Array:
        """Means over the replicates."""
        means: Array = self.numeric_column(name, *place).reshape(-1, self.plan.sweep.replicates).mean(axis=1)
        return means

    @property
    def default_metric(self) -> str:
        """The metric that is shown, or minimised, until the user names another."""
        preferred = kind_of(self.plan.base).leading_metrics(self.plan.base, self.plan.sweep.goal)
        return next((name for name in (*preferred, *self.metrics) if name in self.metrics), "")
