"""Many solves, or many evaluations of the equations, with no Python between them."""

import math
from typing import NamedTuple

from episuite.core.arrays import Array
from episuite.models.compartments.engine.deterministic.driver import advance
from episuite.models.compartments.runtime.calls import call
from episuite.models.compartments.runtime.layout import (
    ATTEMPTS,
    DONE,
    STARTED,
    UNFINISHED,
    Integers,
    ReportBuffers,
    SolverPlan,
    SolverWorkspace,
)
from episuite.models.compartments.runtime.switching import set_time
from episuite.native.kernel import inline, kernel

MAX_ATTEMPTS = 200_000
"""A fit rejects values that need more steps than this."""


class BatchInputs(NamedTuple):
    memory: Array
    """What each run starts from."""
    slots: Integers
    values: Array
    """A row for each run, and a column for each slot."""


class BatchOutputs(NamedTuple):
    """Each has a row for each run."""

    status: Integers
    states: Array
    outputs: Array
    peaks: Array
    overload: Array
    curves: Array


@inline
def _load(inputs: BatchInputs, run: int, memory: Array) -> None:
    for k in range(len(inputs.memory)):
        memory[k] = inputs.memory[k]
    for k in range(len(inputs.slots)):
        memory[inputs.slots[k]] = inputs.values[run, k]


@inline
def _store_outputs(plan: SolverPlan, report: ReportBuffers, sources: Integers, out: BatchOutputs, run: int) -> None:
    last = len(plan.times) - 1
    for k in range(plan.frame):
        out.states[run, k] = report.frames[last * plan.frame + k]
    for k in range(out.outputs.shape[1]):
        out.outputs[run, k] = report.outputs[last, k]
    for side in range(3):
        for k in range(plan.columns):
            out.peaks[run, k, side] = report.peaks[k, side]
        for k in range(plan.capacities if side < 2 else 0):
            out.overload[run, k, side] = report.overload[k, side]
    for curve in range(len(sources)):
        start, end = sources[curve, 0], sources[curve, 1]
        for time in range(last + 1):
            total = report.outputs[time, start] if end < 0 else 0.0
            for k in range(start, end):
                total += report.frames[time * plan.frame + k]
            out.curves[run, curve, time] = total


@kernel
def solve_each(
    plan: SolverPlan,
    work: SolverWorkspace,
    report: ReportBuffers,
    inputs: BatchInputs,
    sources: Integers,
    out: BatchOutputs,
    first: int,
    attempts: int,
) -> int:
    """Solve from run `first` until about `attempts` steps were tried, and return the next run.

    A source is the slice of the state that a curve sums, or an output's position and -1.
    """
    spent = 0
    for run in range(first, len(inputs.values)):
        _load(inputs, run, work.memory)
        work.counters[STARTED] = 0
        out.status[run] = advance(plan, work, report, attempts)
        _store_outputs(plan, report, sources, out, run)
        spent += work.counters[ATTEMPTS] + 1
        if spent >= attempts:
            return run + 1
    return len(inputs.values)


@kernel
def evaluate_runs(address: int, inputs: BatchInputs, memory: Array, states: Array, out: Array) -> None:
    """A generated function at day 0, for each run and each state."""
    for run in range(len(inputs.values)):
        _load(inputs, run, memory)
        for k in range(len(states)):
            call(address, 0.0, states[k], out[run, k], memory)


@inline
def _observe_series(
    plan: SolverPlan, work: SolverWorkspace, report: ReportBuffers, weights: Array, first_column: int, out: Array
) -> None:
    width, observed = weights.shape[1], report.observed[0]
    for time in range(len(plan.times)):
        set_time(plan.controls, work.memory, plan.times[time])
        for series in range(len(weights)):
            for row in range(plan.rows):
                start, total = time * plan.frame + row * width, 0.0
                for k in range(width):
                    total += weights[series, k] * report.frames[start + k]
                report.point[row] = total
            call(plan.observe, plan.times[time], report.point, observed, work.memory)
            out[series, time] = observed[first_column + series]


@kernel
def observe_each(
    plan: SolverPlan,
    work: SolverWorkspace,
    report: ReportBuffers,
    inputs: BatchInputs,
    numbers: Array,
    weights: Array,
    out: Array,
    first: int,
    attempts: int,
) -> int:
    """The last outputs, each on its own weighted sums of a frame; NaN for a run that fails.

    The model's memory and the plan's arrays are parts of `numbers`. Returns the run to go on with, perhaps half done.
    """
    spent = 0
    for run in range(first, len(inputs.values)):
        if not work.counters[STARTED]:
            _load(inputs, run, numbers)
        status = advance(plan, work, report, attempts)
        if status == UNFINISHED and work.counters[ATTEMPTS] < MAX_ATTEMPTS:
            return run
        if status == DONE:
            _observe_series(plan, work, report, weights, plan.columns - len(weights), out[run])
        else:
            out[run] = math.nan
        work.counters[STARTED] = 0
        spent += work.counters[ATTEMPTS] + 1
        if spent >= attempts:
            return run + 1
    return len(inputs.values)
