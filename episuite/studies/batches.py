"""Running a batch of a study's runs, on whatever thread or machine it was given to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.document.draft import Draft
from episuite.simulation.kind import kind_of
from episuite.simulation.running import run_one
from episuite.simulation.scenario import validate
from episuite.studies.plan import StudyPlan, settings


@dataclass(frozen=True, eq=False)
class BatchResult:
    first: int
    names: list[str]
    figures: Array
    """A row for each name, and a column for each run."""
    curves: Array
    errors: dict[int, str]
    """By run."""


def is_batched(plan: StudyPlan) -> bool:
    return plan.batch_runner() is not None


def batch_size(plan: StudyPlan) -> int:
    """It follows from the study alone, so that a resumed one has the same batches."""
    if runner := plan.batch_runner():
        return max(16, min(runner.size, plan.runs // 16))
    return min(8, 1 + plan.runs // 500)


def values_of(plan: StudyPlan, run: int, held: Array) -> dict[str, Any]:
    seed = {"run.seed": plan.seed_of(run)} if plan.base.is_stochastic or "run.engine" in plan.keys else {}
    return seed | settings(plan.base.draft, plan.values(held.tolist()))


class StudyRunner:
    def __init__(self, plan: StudyPlan, localise: Callable[[Draft], Draft] = lambda draft: draft) -> None:
        """`localise` points a draft to this machine's copies of its files."""
        self._plan, self._localise, self._batch_runner = plan, localise, plan.batch_runner()

    def _alone(self, run: int, held: Array, curves: Array, progress: Progress) -> Mapping[str, float]:
        plan = self._plan
        scenario = validate(self._localise(plan.base.draft.with_values(values_of(plan, run, held))))
        result = run_one(scenario, progress, 1)
        for curve, name in zip(curves, plan.curves, strict=True):
            if name in result.series:
                curve[:] = np.interp(plan.time, result.time, result[name], right=np.nan)
        return ({} if result.seed is None or not scenario.is_stochastic else {"seed": result.seed}) | kind_of(
            result
        ).study_metrics(result)

    def __call__(self, first: int, held: Array, progress: Progress) -> BatchResult:
        """What the batched solver cannot finish is run alone, which also gives the reason."""
        plan, count, errors = self._plan, len(held), {}
        figures: dict[str, Array] = {}
        curves: Array = np.empty((count, len(plan.curves), len(plan.time)))
        sound = np.zeros(count, bool)
        if self._batch_runner:
            figures, together, sound = self._batch_runner(held, progress.span(0, 0.9))
            figures = {name: np.where(sound, column, np.nan) for name, column in figures.items()}
            curves = together if plan.curves else curves
        curves[~sound] = np.nan
        for k in np.flatnonzero(~sound).tolist():
            try:
                found = self._alone(first + k, held[k], curves[k], progress.span(k / count, (k + 1) / count))
            except ScenarioError as error:
                errors[first + k] = " ".join(str(error.problems[0]).split())
            except MemoryError:
                errors[first + k] = _("There is not enough memory for this scenario. Make it smaller.")
            else:
                for name, value in found.items():
                    figures.setdefault(name, np.full(count, np.nan))[k] = value
        table = np.array(list(figures.values()), float).reshape(len(figures), count)
        return BatchResult(first, list(figures), np.where(np.isfinite(table), table, np.nan), curves, errors)
