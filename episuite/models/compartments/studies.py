"""A compartment model in a study: what to vary, what to measure, and when its runs can be solved in batches."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.document.expressions import COMPARISONS, Node, parse
from episuite.models.compartments.compiler.time_dependence import TimeDependence
from episuite.models.compartments.resolution.resolved_model import ResolvedModel, resolved_model, stages_of
from episuite.models.compartments.resolution.semantic_checks import expressions_in
from episuite.models.compartments.schema import roles
from episuite.models.compartments.schema.spec import CompartmentSpec
from episuite.models.compartments.schema.values import FromR0
from episuite.simulation.result import Result
from episuite.simulation.result_summary import flat_metrics
from episuite.simulation.sweep_axes import SweepAxis
from episuite.simulation.sweep_schema import RESTRICTION_DAYS

MAX_INFECTED, MAX_CELLS = 64, 64
"""Larger models gain nothing from batches."""


def _range_around(value: float) -> dict[str, Any]:
    ends = sorted((value / 2, value * 1.5)) if value else (0, 1)
    return {"uniform": [float(f"{end:.4g}") for end in ends]}


def suggested_axes(resolved: ResolvedModel) -> Iterator[tuple[str, Any]]:
    spec = resolved.spec
    for name, value in spec.parameters.items():
        if isinstance(value, FromR0):
            yield f"parameters.{name}.r0", _range_around(value.r0)
        elif isinstance(value, int | float):
            yield f"parameters.{name}", _range_around(value)
    days = max(2, int(spec.run.days))
    for position, measure in enumerate(spec.interventions, 1):
        prefix = f"interventions.{position if '.' in measure.name else measure.name}"
        if not measure.when:
            yield f"{prefix}.start", {"integers": [0, days // 3]}
            yield f"{prefix}.length", {"integers": [1, days // 2]}
        yield from ((f"{prefix}.multiply.{name}", {"uniform": [0.2, 1]}) for name in measure.multiply)
    groups = list(resolved.strata.groups)
    for transition in spec.transitions:
        if transition.people and len(groups) > 1:
            orders = {"orders": groups} if len(groups) <= 6 else [groups, groups[::-1]]
            yield f"transitions.{transition.name}.order", orders
    for name, people in spec.compartments.items():
        if isinstance(people, int | float) and people:
            yield f"compartments.{name}", _range_around(people)
    yield from ((f"capacity.{name}.beds", _range_around(capacity.beds)) for name, capacity in spec.capacity.items())


def _days_covered(periods: Iterable[Iterable[float]], days: float) -> float:
    total = covered_until = 0.0
    for start, end in sorted(map(tuple, periods)):
        total += max(0, min(end, days) - max(start, covered_until))
        covered_until = max(covered_until, end)
    return total


def study_metrics(result: Result) -> dict[str, float]:
    """Without the breakdowns of a single group or region, which repeat the total."""
    resolved = resolved_model(result.scenario)
    tables = zip(("final_by_group", "final_by_region"), resolved.strata.shape, strict=True)
    metrics = flat_metrics(result.summary, ["measures", *(table for table, parts in tables if parts == 1)])
    if resolved.measures:
        periods = [period for active in result.summary["measures"].values() for period in active]
        metrics[RESTRICTION_DAYS] = _days_covered(periods, resolved.spec.run.days)
    return metrics


def leading_metrics(spec: CompartmentSpec) -> list[str]:
    names = (roles.role_columns(spec).get("deaths"), *roles.case_transitions(spec), *spec.outputs, *spec.columns)
    return [f"final.{name}" for name in names if name]


def offered_metrics(spec: CompartmentSpec) -> list[str]:
    names = [RESTRICTION_DAYS] if spec.interventions else []
    names += [f"final.{name}" for name in spec.columns]
    return names + [f"peak.{name}.value" for name in (*spec.compartments, *spec.outputs)]


def _compile_time_names(resolved: ResolvedModel) -> set[str]:
    """The names whose values are used before compiling: at day 0, for travel, or to locate a jump or a pulse."""
    names = TimeDependence(resolved, outputs=True).timing_parameters
    for path, text in expressions_in(resolved.spec):
        tree = parse(text)
        is_fixed = path[0] in ("compartments", "mobility", "flows", "events")
        nodes = [tree] if is_fixed else [node for node in tree.walk() if node.op in (*COMPARISONS, "floor", "ceil")]
        names.update(*(node.names for node in nodes))
    texts = [*resolved.spec.compartments.values(), resolved.spec.mobility.kernel]
    names.update(*(parse(text).names for text in texts if isinstance(text, str)))
    for name, value in reversed(list(resolved.parameters.items())):
        if name in names and isinstance(value, Node):
            names.update(value.names)
    return names


def can_batch(resolved: ResolvedModel, axes: Sequence[SweepAxis]) -> bool:
    """Whether the runs differ only in scalar inputs of a small compiled model."""
    if resolved.spec.run.engine != "ode" or any(measure.when for measure in resolved.measures):
        return False
    stages, cells = stages_of(resolved.spec), resolved.strata.size.size
    infected_rows = sum(stages[name] for name in roles.infected_compartments(resolved.spec)[0])
    if cells > MAX_CELLS or cells * infected_rows > MAX_INFECTED:
        return False
    fixed = _compile_time_names(resolved)
    free = {name: value for name, value in resolved.parameters.items() if name not in fixed}
    if any(isinstance(value, FromR0) and name not in free for name, value in resolved.parameters.items()):
        return False
    keys = {f"parameters.{name}" for name, value in free.items() if isinstance(value, np.ndarray) and value.size == 1}
    keys |= {f"parameters.{name}.r0" for name, value in free.items() if isinstance(value, FromR0)}
    return all(axis.is_numeric and axis.key in keys for axis in axes)


class OdeBatchRunner:
    """Each thread has a solver of its own, made when it is first needed."""

    engine: str | None = "sweeps"

    def __init__(self, resolved: ResolvedModel, axes: Sequence[SweepAxis], curves: Sequence[str]) -> None:
        self._resolved, self._curves = resolved, curves
        self._keys = [axis.key for axis in axes]
        self._thread = threading.local()
        self.size = 2048 // resolved.strata.size.size**2

    def __call__(self, points: Array, progress: Progress) -> tuple[dict[str, Array], Array, np.ndarray]:
        from episuite.models.compartments.simulate.batched import BatchSolver

        resolved, columns = self._resolved, list(zip(self._keys, points.T, strict=True))
        if not hasattr(self._thread, "solver"):
            self._thread.solver = BatchSolver(resolved, self._curves)
        values = {key.split(".")[1]: column for key, column in columns if key.count(".") == 1}
        r0_targets = {key.split(".")[1]: column for key, column in columns if key.count(".") == 2}
        metrics, curves, solved = self._thread.solver.solve(values, r0_targets, len(points), progress)
        if resolved.measures:
            periods = [(measure.start, measure.end) for measure in resolved.measures]
            metrics[RESTRICTION_DAYS] = np.full(len(points), _days_covered(periods, resolved.spec.run.days))
        return metrics, curves, solved
