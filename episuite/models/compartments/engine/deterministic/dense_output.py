"""Dense output: interpolating within a step, for reported values, true peaks, and time over capacity."""

import math

from episuite.core.arrays import Array
from episuite.models.compartments.runtime.calls import call
from episuite.models.compartments.runtime.layout import (
    EULER,
    NOW,
    QUADRATURE,
    REPORTED,
    SAMPLES,
    STEP,
    STEP_END,
    TERMS,
    ReportBuffers,
    SolverPlan,
    SolverWorkspace,
)
from episuite.models.compartments.runtime.products import add, sum_of
from episuite.native.kernel import inline, routine
from episuite.native.simd import LANES, load, store

_INVERSE_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


@routine
def sum_over_cells(
    nordsieck: Array, marginals: Array, totals: Array, rows: int, groups: int, regions: int, terms: int
) -> None:
    """Sum the first `terms` coefficients over the cells: into `totals`, and `marginals` if frames hold those."""
    for power in range(terms):
        for row in range(rows):
            values = nordsieck[power * (len(nordsieck) // TERMS) + row * groups * regions :][: groups * regions]
            if len(marginals):
                own = marginals[power * (len(marginals) // TERMS) + row * (groups + regions) :][: groups + regions]
                own[:] = 0.0
                for group in range(groups):
                    own[group] = sum_of(values[group * regions : (group + 1) * regions])
                    add(own[groups:], values[group * regions :], regions)
                values = own[:groups]
            totals[power * (len(totals) // TERMS) + row] = sum_of(values)


@inline
def interpolate(nordsieck: Array, clock: Array, time: float, out: Array, start: int, terms: int) -> None:
    """Horner's rule on the history. It writes whole SIMD vectors, so up to three numbers past the state's end."""
    theta, width = (time - clock[STEP_END]) / clock[STEP], len(nordsieck) // TERMS
    for k in range(0, width, LANES):
        value = load(nordsieck, (terms - 1) * width + k)
        for power in range(terms - 2, -1, -1):
            value = value * theta + load(nordsieck, power * width + k)
        store(out, start + k, value)


@inline
def observe(
    plan: SolverPlan, work: SolverWorkspace, report: ReportBuffers, time: float, terms: int, observed: Array
) -> None:
    interpolate(report.totals, work.clock, time, report.point, 0, terms)
    call(plan.observe, time, report.point, observed, work.memory)


@inline
def record(plan: SolverPlan, work: SolverWorkspace, report: ReportBuffers, before: float, terms: int) -> None:
    """Write the frames of the reported times that come before `before`."""
    position, nordsieck = work.counters[REPORTED], report.marginals if len(report.marginals) else work.nordsieck
    while position < len(plan.times) and plan.times[position] < before:
        interpolate(nordsieck, work.clock, plan.times[position], report.frames, position * plan.frame, terms)
        if plan.outputs:
            observe(plan, work, report, plan.times[position], terms, report.observed[0])
            for k in range(plan.outputs):
                report.outputs[position, k] = report.observed[0, plan.first_output + k]
        position += 1
    work.counters[REPORTED] = position


@inline
def _observe_column(plan: SolverPlan, work: SolverWorkspace, report: ReportBuffers, time: float, column: int) -> float:
    observed = report.observed[len(SAMPLES)]
    observe(plan, work, report, time, TERMS, observed)
    return float(observed[column])


@routine
def _golden_section(
    plan: SolverPlan, work: SolverWorkspace, report: ReportBuffers, low: float, high: float, column: int
) -> float:
    """Golden-section search for the time of a maximum."""
    left, right = high - _INVERSE_GOLDEN_RATIO * (high - low), low + _INVERSE_GOLDEN_RATIO * (high - low)
    at_left, at_right = (
        _observe_column(plan, work, report, left, column),
        _observe_column(plan, work, report, right, column),
    )
    for _ in range(32):
        if at_left < at_right:
            low, left, at_left = left, right, at_right
            right = low + _INVERSE_GOLDEN_RATIO * (high - low)
            at_right = _observe_column(plan, work, report, right, column)
        else:
            high, right, at_right = right, left, at_left
            left = high - _INVERSE_GOLDEN_RATIO * (high - low)
            at_left = _observe_column(plan, work, report, left, column)
    return right if at_left < at_right else left


@routine
def _bisect_root(
    plan: SolverPlan, work: SolverWorkspace, report: ReportBuffers, over: float, under: float, column: int
) -> float:
    for _ in range(36):
        middle = (over + under) / 2
        over, under = (middle, under) if _observe_column(plan, work, report, middle, column) > 0 else (over, middle)
    return over


@inline
def track_peaks(plan: SolverPlan, work: SolverWorkspace, report: ReportBuffers, end: float) -> None:
    """Update the peaks, integrals and time over capacity with the last step, as far as `end`.

    An Euler step is a straight line, so its two ends are its only samples.
    """
    start, observed, straight = work.clock[NOW], report.observed, plan.method == EULER
    span, last, stride = end - start, 1 if straight else len(SAMPLES) - 1, len(SAMPLES) - 1 if straight else 1
    for k in range(last + 1):
        observe(plan, work, report, start + SAMPLES[k * stride] * span, 2 if straight else TERMS, observed[k])
    for column in range(plan.columns):
        peak, mean = report.peaks[column], 0.0
        for k in range(last + 1):
            time, value = start + SAMPLES[k * stride] * span, observed[k, column]
            mean += value * (0.5 if straight else QUADRATURE[k])
            if 0 < k < last and observed[k - 1, column] < value >= observed[k + 1, column]:
                upper_bound = 2 * value - min(observed[k - 1, column], observed[k + 1, column])
                if upper_bound > peak[0] + 1e-11 * abs(value):
                    peak_time = _golden_section(
                        plan, work, report, start + SAMPLES[k - 1] * span, start + SAMPLES[k + 1] * span, column
                    )
                    refined = _observe_column(plan, work, report, peak_time, column)
                    if refined > value:
                        time, value = peak_time, refined
            if value > peak[0] + 1e-13 * abs(value):
                peak[0], peak[1] = value, time
        peak[2] += mean * span
    for capacity in range(plan.capacities):
        column, overload = plan.first_excess + capacity, report.overload[capacity]
        for k in range(last):
            low, high = start + SAMPLES[k * stride] * span, start + SAMPLES[(k + 1) * stride] * span
            before, after = observed[k, column] > 0, observed[k + 1, column] > 0
            if before and not after:
                high = _bisect_root(plan, work, report, low, high, column)
            elif after and not before:
                low = _bisect_root(plan, work, report, high, low, column)
            if before or after:
                overload[0], overload[1] = overload[0] + high - low, min(overload[1], low)
