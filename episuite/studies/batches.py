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
from episuite.studies.plan import StudyPlan, lengths_to_ends


@dataclass(frozen=True, eq=False)
class BatchResult:
    first: int
    names: list[str]
    metrics: Array
    """A row for each name, and a column for each run."""
    curves: Array
    errors: dict[int, str]
    """By run."""
    lost: int = 0
    """How many of the errors are the machine's, not the scenario's. A batch with any is not saved."""


def batch_size(plan: StudyPlan) -> int:
    """It depends only on the plan, so that a resumed one has the same batches."""
    if runner := plan.batch_runner():
        return max(16, min(runner.size, plan.runs // 16))
    return min(8, 1 + plan.runs // 500)


def run_values(plan: StudyPlan, run: int, inputs: Array) -> dict[str, Any]:
    seed = {"run.seed": plan.seed_of(run)} if plan.base.is_stochastic or "run.engine" in plan.keys else {}
    return seed | lengths_to_ends(plan.base.draft, plan.values(inputs.tolist()))


class StudyRunner:
    def __init__(self, plan: StudyPlan, localise: Callable[[Draft], Draft] = lambda draft: draft) -> None:
        """`localise` points a draft to this machine's copies of its files."""
        self._plan, self._localise, self._batch_runner = plan, localise, plan.batch_runner()

    def _run_single(self, run: int, inputs: Array, curves: Array, progress: Progress) -> Mapping[str, float]:
        plan = self._plan
        scenario = validate(self._localise(plan.base.draft.with_values(run_values(plan, run, inputs))))
        result = run_one(scenario, progress, 1)
        for curve, name in zip(curves, plan.curves, strict=True):
            if name in result.series:
                curve[:] = np.interp(plan.time, result.time, result[name], right=np.nan)
        seed = {"seed": result.seed} if scenario.is_stochastic and result.seed is not None else {}
        return seed | kind_of(result).study_metrics(result)

    def __call__(self, first: int, inputs: Array, progress: Progress) -> BatchResult:
        """What the batched solver cannot finish is run alone, which also gives the reason."""
        plan, count, errors, lost = self._plan, len(inputs), {}, 0
        metrics: dict[str, Array] = {}
        curves: Array = np.empty((count, len(plan.curves), len(plan.time)))
        solved = np.zeros(count, bool)
        if self._batch_runner:
            metrics, batch_curves, solved = self._batch_runner(inputs, progress.span(0, 0.9))
            metrics = {name: np.where(solved, column, np.nan) for name, column in metrics.items()}
            curves = batch_curves if plan.curves else curves
        curves[~solved] = np.nan
        for k in np.flatnonzero(~solved).tolist():
            try:
                part = progress.span(k / count, (k + 1) / count)
                run_metrics = self._run_single(first + k, inputs[k], curves[k], part)
            except ScenarioError as error:
                errors[first + k] = " ".join(str(error.problems[0]).split())
            except MemoryError:
                errors[first + k] = _("There is not enough memory for this scenario. Make it smaller.")
                lost += 1
            else:
                for name, value in run_metrics.items():
                    metrics.setdefault(name, np.full(count, np.nan))[k] = value
        table = np.array(list(metrics.values()), float).reshape(len(metrics), count)
        return BatchResult(first, list(metrics), np.where(np.isfinite(table), table, np.nan), curves, errors, lost)
