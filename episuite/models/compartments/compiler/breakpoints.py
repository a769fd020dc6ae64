"""Breakpoints: the times of discontinuity at which a solver must restart, and the tables of what changes there."""

from collections.abc import Mapping

import numpy as np

from episuite.core.arrays import Array
from episuite.document.evaluation import evaluate
from episuite.document.expressions import COMPARISONS, Node, parse
from episuite.models.compartments.compiler.symbol_table import SymbolTable
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.resolution.schedules import ResolvedSchedule
from episuite.models.compartments.resolution.semantic_checks import rates_in
from episuite.models.compartments.runtime.layout import Controls

DISCONTINUOUS_OPS = (*COMPARISONS, "floor", "ceil")
SCAN_POINTS_PER_DAY = 16
MAX_SCAN_POINTS = 200_000


def report_times(days: float, every: float) -> Array:
    """The multiples of `every`, free of rounding noise, and the last day."""
    times = np.round(np.arange(np.floor(days / every) + 1) * every, min(11 - int(np.floor(np.log10(days))), 300))
    return np.append(times[times < days * (1 - 1e-10)], days)


def _expressions(resolved: ResolvedModel) -> list[Node]:
    formulas = [value for value in resolved.parameters.values() if isinstance(value, Node)]
    conditions = [parse(event.when) for event in resolved.spec.events]
    return formulas + conditions + [parse(text) for _path, text in rates_in(resolved.spec)]


def max_step(resolved: ResolvedModel) -> float:
    """A formula in t can hide a pulse in a quiet stretch, so no step may then be longer than a day."""

    def varies_smoothly(node: Node) -> bool:
        simple = node.op in COMPARISONS and all(
            arg.name == "t" or evaluate(arg, resolved.constants) is not None for arg in node.args
        )
        return node.name == "t" or (not simple and any(map(varies_smoothly, node.args)))

    return 1.0 if any(map(varies_smoothly, _expressions(resolved))) else np.inf


def _values_at(resolved: ResolvedModel, times: Array) -> Mapping[str, Array]:
    values = dict(resolved.constants) | {"t": times[:, None, None]}
    for name, value in resolved.parameters.items():
        if name not in values and isinstance(value, Node) and (result := evaluate(value, values)) is not None:
            values[name] = result
    return values


def _switching_times(resolved: ResolvedModel, comparison: Node, days: float) -> Array:
    """Root finding, by a scan and then bisection: when a comparison that depends only on t changes its value."""
    sample = evaluate(comparison, _values_at(resolved, np.zeros(1)))
    if sample is None or sample.ndim < 3:
        return np.zeros(0)

    def outcomes(times: Array) -> Array:
        return np.asarray(evaluate(comparison, _values_at(resolved, times))).reshape(len(times), -1)

    if comparison.op in COMPARISONS and any(arg.name == "t" for arg in comparison.args):
        for arg in comparison.args:
            if (limit := evaluate(arg, resolved.constants)) is not None:
                return limit.ravel()

    width = max(value.size for value in _values_at(resolved, np.zeros(1)).values())
    grid = np.linspace(0, days, 2 + int(min(days * SCAN_POINTS_PER_DAY, MAX_SCAN_POINTS, 10 * MAX_SCAN_POINTS / width)))
    on_grid = outcomes(grid)
    changed = np.flatnonzero((on_grid[1:] != on_grid[:-1]).any(axis=1))
    low, high = grid[changed], grid[changed + 1]
    for _ in range(60 if len(changed) else 0):
        middle = (low + high) / 2
        same = (outcomes(middle) == on_grid[changed]).all(axis=1)
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    rounded = np.round(high, 9)
    return np.where(np.abs(rounded - high) < 1e-14 * np.maximum(high, 1), rounded, high)


def breakpoint_times(resolved: ResolvedModel, days: float, at_day_zero: bool = False) -> Array:
    """In the scenario's order, which stays the same when its numbers change."""
    knots = [value.days for value in resolved.parameters.values() if isinstance(value, ResolvedSchedule)]
    edges = [edge for measure in resolved.measures for edge in (measure.start, measure.end)]
    jumps = (
        node
        for tree in ([] if at_day_zero else _expressions(resolved))
        for node in tree.walk()
        if node.op in DISCONTINUOUS_OPS
    )
    return np.concatenate([*knots, edges, *(_switching_times(resolved, jump, days) for jump in dict.fromkeys(jumps))])


def controls_of(symbols: SymbolTable, days: float, at_day_zero: bool, first_condition: int) -> Controls:
    resolved = symbols.resolved
    measures, position = [], first_condition
    for measure, switch in zip(resolved.measures, symbols.switches, strict=True):
        measures.append([switch.slot, measure.start, measure.end, position if measure.when else -1])
        position += 2 * bool(measure.when)
    schedules, knots = [], np.zeros((0, 2))
    for name, value in resolved.parameters.items():
        if isinstance(value, ResolvedSchedule):
            schedules.append([symbols.inputs[name].slot, len(knots), len(knots) + len(value.days), value.linear])
            knots = np.vstack([knots, np.column_stack([value.days, value.values])])
    breakpoints = breakpoint_times(resolved, days, at_day_zero)
    return Controls(
        np.append(np.unique(breakpoints[(breakpoints > 0) & (breakpoints < days)]), days),
        np.array(measures, float).reshape(-1, 4),
        np.array(schedules, np.int64).reshape(-1, 4),
        knots,
    )
