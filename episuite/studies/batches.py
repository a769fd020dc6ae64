"""Running a batch of a study's runs, on whatever thread or machine it was given to."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.document.draft import Draft
from episuite.document.expressions import Node, parse
from episuite.models.compartments.compiler.breakpoints import JUMPS
from episuite.models.compartments.resolution.resolved_model import ResolvedModel, stages_of
from episuite.models.compartments.resolution.semantic_checks import expressions_in
from episuite.models.compartments.schema import roles
from episuite.models.compartments.schema.values import FromR0
from episuite.simulation.result import Result
from episuite.simulation.running import run_one
from episuite.simulation.scenario import validate
from episuite.studies.plan import StudyPlan, settings

if TYPE_CHECKING:
    from episuite.models.compartments.simulate.batched import BatchSolver

RESTRICTION = "restriction_days"
MAX_INFECTED, MAX_CELLS = 64, 64


@dataclass(frozen=True, eq=False)
class BatchResult:
    first: int
    names: list[str]
    figures: Array
    """A row for each name, and a column for each run."""
    curves: Array
    errors: dict[int, str]
    """By run."""


def _numbers(value: Any, key: str) -> Iterator[tuple[str, float]]:
    if isinstance(value, dict | list):
        for part, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _numbers(item, f"{key}.{part}")
    elif not isinstance(value, str):
        yield key, math.nan if value is None else float(value)


def _days_covered(periods: Iterable[Iterable[float]], days: float) -> float:
    total = reached = 0.0
    for start, end in sorted(map(tuple, periods)):
        total += max(0, min(end, days) - max(start, reached))
        reached = max(reached, end)
    return total


def metrics_of(result: Result) -> dict[str, float]:
    """The summary's numbers by their dotted keys, less those that only repeat a total."""
    left_out, resolved = {"seed", "measures"}, result.scenario.resolved
    if resolved:
        tables = zip(("final_by_group", "final_by_region"), resolved.strata.shape, strict=True)
        left_out |= {table for table, parts in tables if parts == 1}
    found = dict(pair for key, value in result.summary.items() if key not in left_out for pair in _numbers(value, key))
    if resolved and resolved.measures:
        periods = [period for own in result.summary["measures"].values() for period in own]
        found[RESTRICTION] = _days_covered(periods, resolved.spec.run.days)
    return found


def _built_in(resolved: ResolvedModel) -> set[str]:
    """The names whose values are used before the model is compiled: at day 0, for travel, or to place a jump."""
    names: set[str] = set()
    for place, text in expressions_in(resolved.spec):
        tree = parse(text)
        fixed = [tree] if place[0] in ("compartments", "mobility", "flows", "events") else []
        names.update(*(node.names for node in [*fixed, *(node for node in tree.walk() if node.op in JUMPS)]))
    texts = [*resolved.spec.compartments.values(), resolved.spec.mobility.kernel]
    names.update(*(parse(text).names for text in texts if isinstance(text, str)))
    for name, value in reversed(list(resolved.parameters.items())):
        if name in names and isinstance(value, Node):
            names.update(value.names)
    return names


def is_batched(plan: StudyPlan) -> bool:
    """Whether the runs differ only in numbers that a small compiled model can be handed."""
    resolved = plan.base.resolved
    if resolved is None or resolved.spec.run.engine != "ode" or any(measure.when for measure in resolved.measures):
        return False
    stages, cells = stages_of(resolved.spec), resolved.strata.size.size
    if cells > MAX_CELLS or cells * sum(stages[name] for name in roles.infected(resolved.spec)[0]) > MAX_INFECTED:
        return False
    fixed = _built_in(resolved)
    free = {name: value for name, value in resolved.parameters.items() if name not in fixed}
    if any(isinstance(value, FromR0) and name not in free for name, value in resolved.parameters.items()):
        return False
    keys = {f"parameters.{name}" for name, value in free.items() if isinstance(value, np.ndarray) and value.size == 1}
    keys |= {f"parameters.{name}.r0" for name, value in free.items() if isinstance(value, FromR0)}
    return all(axis.is_numeric and axis.key in keys for axis in plan.axes)


def batch_size(plan: StudyPlan) -> int:
    """It follows from the study alone, so that a resumed one has the same batches."""
    if plan.base.resolved and is_batched(plan):
        return max(16, min(2048 // plan.base.resolved.strata.size.size**2, plan.runs // 16))
    return min(8, 1 + plan.runs // 500)


def values_of(plan: StudyPlan, run: int, held: Array) -> dict[str, Any]:
    seed = {"run.seed": plan.seed_of(run)} if plan.base.is_stochastic or "run.engine" in plan.keys else {}
    return seed | settings(plan.base.draft, plan.values(held.tolist()))


class BatchRunner:
    def __init__(self, plan: StudyPlan, localise: Callable[[Draft], Draft] = lambda draft: draft) -> None:
        """`localise` points a draft to this machine's copies of its files."""
        self._plan, self._localise, self._batched, self._own = plan, localise, is_batched(plan), threading.local()

    def _solver(self, resolved: ResolvedModel) -> "BatchSolver":
        from episuite.models.compartments.simulate.batched import BatchSolver

        if not hasattr(self._own, "solver"):
            self._own.solver = BatchSolver(resolved, self._plan.curves)
        solver: BatchSolver = self._own.solver
        return solver

    def _together(self, held: Array, progress: Progress) -> tuple[dict[str, Array], Array, np.ndarray]:
        resolved, columns = self._plan.base.resolved, list(zip(self._plan.keys, held.T, strict=True))
        assert resolved is not None
        values = {key.split(".")[1]: column for key, column in columns if key.count(".") == 1}
        targets = {key.split(".")[1]: column for key, column in columns if key.count(".") == 2}
        figures, curves, sound = self._solver(resolved).solve(values, targets, len(held), progress)
        if resolved.measures:
            days = _days_covered(
                [(measure.start, measure.end) for measure in resolved.measures], resolved.spec.run.days
            )
            figures[RESTRICTION] = np.full(len(held), days)
        return {name: np.where(sound, column, np.nan) for name, column in figures.items()}, curves, sound

    def _alone(self, run: int, held: Array, curves: Array, progress: Progress) -> Mapping[str, float]:
        plan = self._plan
        scenario = validate(self._localise(plan.base.draft.with_values(values_of(plan, run, held))))
        result = run_one(scenario, progress, 1)
        for curve, name in zip(curves, plan.curves, strict=True):
            if name in result.series:
                curve[:] = np.interp(plan.time, result.time, result[name], right=np.nan)
        return ({} if result.seed is None or not scenario.is_stochastic else {"seed": result.seed}) | metrics_of(result)

    def __call__(self, first: int, held: Array, progress: Progress) -> BatchResult:
        """What the batched solver cannot finish is run alone, which also gives the reason."""
        plan, count, errors = self._plan, len(held), {}
        figures: dict[str, Array] = {}
        curves: Array = np.empty((count, len(plan.curves), len(plan.time)))
        sound = np.zeros(count, bool)
        if self._batched:
            figures, together, sound = self._together(held, progress.span(0, 0.9))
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
