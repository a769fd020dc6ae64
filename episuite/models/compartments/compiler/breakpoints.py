"""Breakpoints: the times at which a solver must restart, and the tables of what changes there."""

import numpy as np

from episuite.core.arrays import Array
from episuite.models.compartments.compiler.pulses import MAX_SPANS, pulse_times
from episuite.models.compartments.compiler.symbol_table import SymbolTable
from episuite.models.compartments.compiler.time_dependence import TimeDependence, threshold_of
from episuite.models.compartments.resolution.schedules import ResolvedSchedule
from episuite.models.compartments.runtime.layout import Controls

STEPS_PER_SHORT_INTERVAL = 64


def report_times(days: float, every: float) -> Array:
    """The multiples of `every`, free of rounding noise, and the last day."""
    times = np.round(np.arange(np.floor(days / every) + 1) * every, min(11 - int(np.floor(np.log10(days))), 300))
    return np.append(times[times < days * (1 - 1e-10)], days)


def _divide_short_intervals(changes: Array, days: float, step: float) -> Array:
    """Times inside each interval between changes that is shorter than a fixed step."""
    times = np.unique(changes[(changes >= 0) & (changes <= days)])
    lengths = np.diff(times)
    short = np.flatnonzero(lengths < step * (1 - 1e-9))
    parts = min(STEPS_PER_SHORT_INTERVAL, 1 + MAX_SPANS // (len(short) + 1))
    return np.ravel(times[short, None] + lengths[short, None] * np.arange(1, parts) / parts)


def breakpoint_times(dependence: TimeDependence, step: float | None) -> Array:
    """In the scenario's order, which stays the same when its numbers change. `step` is that of a fixed-step engine."""
    resolved, days = dependence.resolved, dependence.resolved.spec.run.days
    schedules = [value for value in resolved.parameters.values() if isinstance(value, ResolvedSchedule)]
    edges = [edge for measure in resolved.measures for edge in (measure.start, measure.end)]
    thresholds = [limit.ravel() for limit in map(threshold_of, dependence.parts) if limit is not None]
    changes = np.concatenate([*(schedule.days for schedule in schedules), edges, *thresholds])
    divisions = _divide_short_intervals(changes, days, step) if step and dependence.varies else np.zeros(0)
    return np.concatenate([changes, divisions, pulse_times(dependence, changes, days, step)])


def controls_of(symbols: SymbolTable, breakpoints: Array, first_condition: int) -> Controls:
    resolved, days = symbols.resolved, symbols.resolved.spec.run.days
    measures, position = [], first_condition
    for measure, switch in zip(resolved.measures, symbols.switches, strict=True):
        measures.append([switch.slot, measure.start, measure.end, position if measure.when else -1])
        position += 2 * bool(measure.when)
    schedules, knots = [], np.zeros((0, 2))
    for name, value in resolved.parameters.items():
        if isinstance(value, ResolvedSchedule):
            schedules.append([symbols.inputs[name].slot, len(knots), len(knots) + len(value.days), value.linear])
            knots = np.vstack([knots, np.column_stack([value.days, value.values])])
    return Controls(
        np.append(np.unique(breakpoints[(breakpoints > 0) & (breakpoints < days)]), days),
        np.array(measures, float).reshape(-1, 4),
        np.array(schedules, np.int64).reshape(-1, 4),
        knots,
    )
