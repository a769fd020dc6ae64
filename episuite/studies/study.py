"""The table of a study, finished or not."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problem_collector import unknown_name
from episuite.core.problems import input_error
from episuite.document.draft import Draft
from episuite.simulation.kind import kind_of
from episuite.simulation.scenario import Scenario, validate
from episuite.simulation.sweep_axes import SweepAxis
from episuite.studies.batches import BatchResult, values_of
from episuite.studies.plan import StudyPlan

MAX_NUMBERS = 150_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """`study["r0"]` is a column of runs.csv. A figure is NaN where a run failed or does not have it."""

    plan: StudyPlan
    held: Array
    """A row for each run, with the value of each varied key, or its position in a list of other things."""
    figures: Mapping[str, Array]
    curves: Mapping[str, Array]
    """By run and `time`."""
    errors: Mapping[int, str]
    """By run, from 0."""
    done: np.ndarray
    resumed: int = 0
    """How many runs came from an earlier attempt."""

    def __repr__(self) -> str:
        return f"<Study of {self.plan.base.name!r}: {len(self)} runs>"

    def __len__(self) -> int:
        return len(self.held)

    def __getitem__(self, name: str) -> np.ndarray:
        if (axis := self.axis(name)) and not axis.is_numeric:
            return np.array([axis.text(held) for held in self.numbers(name).tolist()])
        return self.numbers(name)

    @property
    def time(self) -> Array:
        return self.plan.time

    @cached_property
    def sound(self) -> np.ndarray:
        """Which runs have finished without failing."""
        sound = self.done.copy()
        sound[list(self.errors)] = False
        return sound

    def axis(self, name: str) -> SweepAxis | None:
        return next((axis for axis in self.plan.axes if axis.key == name), None)

    def numbers(self, name: str, *place: str | int) -> Array:
        """`place` is where the user asked for it."""
        if name in self.plan.keys:
            return self.held[:, self.plan.keys.index(name)]
        if name not in self.figures:
            raise unknown_name(name, [*self.plan.keys, *self.figures], *place)
        return self.figures[name]

    def by_point(self, name: str, *place: str | int) -> Array:
        """Means over the replicates."""
        means: Array = self.numbers(name, *place).reshape(-1, self.plan.sweep.replicates).mean(axis=1)
        return means

    @property
    def leading(self) -> str:
        """The figure that is shown, or made least, until the user names another."""
        wanted = kind_of(self.plan.base).leading_metrics(self.plan.base, self.plan.sweep.goal)
        return next((name for name in (*wanted, *self.figures) if name in self.figures), "")

    def draft(self, run: int) -> Draft:
        return self.plan.base.draft.with_values(values_of(self.plan, run, self.held[run]))

    def scenario(self, run: int) -> Scenario:
        """The scenario of a row, from 0, with its seed."""
        return validate(self.draft(run))

    def sensitivity(self, figure: str | None = None) -> dict[str, Any]:
        """For each varied key: its tornado bar, partial rank correlation and Sobol indices, with 95% intervals."""
        from episuite.studies.sensitivity import sensitivity

        return sensitivity(self, figure or self.leading)

    def policy(self) -> dict[str, Any]:
        """The best policy, if any is feasible, and the trade-off."""
        from episuite.studies.policy import verdict

        return verdict(self)

    def bands(self, curve: str) -> dict[str, Array]:
        """Quantiles over the runs, at each time."""
        if curve not in self.curves:
            raise unknown_name(curve, self.curves, "sweep", "curves")
        levels = {"q025": 0.025, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q975": 0.975}
        runs = self.curves[curve][self.sound]
        known, found = np.isfinite(runs).any(axis=0), np.full((len(levels), len(self.time)), np.nan)
        if known.any():
            quantile = np.quantile if np.isfinite(runs).all() else np.nanquantile
            with np.errstate(invalid="ignore"):
                found[:, known] = quantile(runs[:, known], list(levels.values()), axis=0)
        return dict(zip(levels, found, strict=True))

    def to_pandas(self) -> Any:
        """A data frame like runs.csv. It needs pandas."""
        import pandas

        columns = {name: self[name] for name in (*self.plan.keys, *self.figures)}
        errors = [self.errors.get(run, "") for run in range(len(self))]
        return pandas.DataFrame({"run": np.arange(1, len(self) + 1), **columns, "error": errors})


class StudyAccumulator:
    """Takes batches in any order, and gives the same table."""

    def __init__(self, plan: StudyPlan, points: Array) -> None:
        self.plan, self.held = plan, np.repeat(points, plan.sweep.replicates, axis=0)
        self.done, self.resumed = np.zeros(plan.runs, bool), 0
        self._figures: dict[str, Array] = {}
        self._ranks: dict[str, tuple[int, int]] = {}
        self._errors: dict[int, str] = {}
        self._curves = np.full((len(plan.curves), plan.runs, len(plan.time)), np.nan)

    def add(self, batch: BatchResult) -> None:
        rows = slice(batch.first, batch.first + len(batch.curves))
        if len(self._figures.keys() | batch.names) * len(self.done) > MAX_NUMBERS:
            text = _("The table would hold over {most} numbers. Use fewer runs.", most=number(MAX_NUMBERS))
            raise input_error("too-large", ("sweep",), text)
        for position, (name, values) in enumerate(zip(batch.names, batch.figures, strict=True)):
            if name not in self._figures:
                self._figures[name] = np.full(len(self.done), np.nan)
            self._figures[name][rows] = values
            self._ranks[name] = min(self._ranks.get(name, (len(self.done), 0)), (batch.first, position))
        self._curves[:, rows], self.done[rows] = batch.curves.swapaxes(0, 1), True
        self._errors |= batch.errors

    def study(self) -> Study:
        """It shares the arrays, in which only rows that are not done will change."""
        # A table that one run lacks, such as an endemic state, is no figure.
        tables = {name.rpartition(".")[0] for name in self._figures}
        names = sorted(self._figures.keys() - tables - set(self.plan.keys), key=self._ranks.__getitem__)
        curves = dict(zip(self.plan.curves, self._curves, strict=True))
        figures, errors = {name: self._figures[name] for name in names}, dict(sorted(self._errors.items()))
        return Study(self.plan, self.held, figures, curves, errors, self.done.copy(), self.resumed)
