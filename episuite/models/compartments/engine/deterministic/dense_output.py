"""Reading a step's polynomial: reported values, true peaks, and time over capacity."""

import math

from episuite.core.arrays import Array
from episuite.models.compartments.runtime.calls import call
from episuite.models.compartments.runtime.layout import NOW, REACHED, REPORTED, SAMPLES, STEP, TERMS, Plan, Report, Work
from episuite.models.compartments.runtime.products import add, sum_of
from episuite.native.kernel import inline, routine
from episuite.native.vectors import LANES, load, store

_GOLDEN = (math.sqrt(5) - 1) / 2


@routine
def summarise(curve: Array, margins: Array, totals: Array, rows: int, groups: int, regions: int, terms: int) -> None:
    """Sum the first `terms` coefficients over the cells: into `totals`, and into `margins` if frames hold those."""
    for power in range(terms):
        for row in range(rows):
            values = curve[power * (len(curve) // TERMS) + row * groups * regions :][: groups * regions]
            if len(margins):
                own = margins[power * (len(margins) // TERMS) + row * (groups + regions) :][: groups + regions]
                own[:] = 0.0
                for group in range(groups):
                    own[group] = sum_of(values[group * regions : (group + 1) * regions])
                    add(own[groups:], values[group * regions :], regions)
                values = own[:groups]
            totals[power * (len(totals) // TERMS) + row] = sum_of(values)


@inline
def evaluate(curve: Array, clock: Array, time: float, out: Array, start: int, terms: int) -> None:
    """Writes whole vectors, so up to three numbers past the state's end."""
    share, width = (time - clock[REACHED]) / clock[STEP], len(curve) // TERMS
    for k in range(0, width, LANES):
        value = load(curve, (terms - 1) * width + k)
        for power in range(terms - 2, -1, -1):
            value = value * share + load(curve, power * width + k)
        store(out, start + k, value)


@inline
def observe(plan: Plan, work: Work, report: Report, time: float, terms: int, seen: Array) -> None:
    evaluate(report.totals, work.clock, time, report.point, 0, terms)
    call(plan.observe, time, report.point, seen, work.memory)


@inline
def record(plan: Plan, work: Work, report: Report, before: float, terms: int) -> None:
    """Write the frames of the reported times that come before `before`."""
    position, curve = work.tally[REPORTED], report.margins if len(report.margins) else work.curve
    while position < len(plan.times) and plan.times[position] < before:
        evaluate(curve, work.clock, plan.times[position], report.frames, position * plan.frame, terms)
        if plan.outputs:
            observe(plan, work, report, plan.times[position], terms, report.seen[0])
            for k in range(plan.outputs):
                report.outputs[position, k] = report.seen[0, plan.first_output + k]
        position += 1
    work.tally[REPORTED] = position


@inline
def _value(plan: Plan, work: Work, report: Report, time: float, column: int) -> float:
    seen = report.seen[len(SAMPLES)]
    observe(plan, work, report, time, TERMS, seen)
    return float(seen[column])


@routine
def _climb(plan: Plan, work: Work, report: Report, low: float, high: float, column: int) -> float:
    """Golden-section search for the time of a maximum."""
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = _value(plan, work, report, left, column), _value(plan, work, report, right, column)
    for _ in range(32):
        if at_left < at_right:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = _value(plan, work, report, right, column)
        else:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = _value(plan, work, report, left, column)
    return right if at_left < at_right else left


@routine
def _crossing(plan: Plan, work: Work, report: Report, over: float, under: float, column: int) -> float:
    for _ in range(36):
        middle = (over + under) / 2
        over, under = (middle, under) if _value(plan, work, report, middle, column) > 0 else (over, middle)
    return over


@inline
def track(plan: Plan, work: Work, report: Report, end: float) -> None:
    """Update the peaks and the time over capacity with the last step, as far as `end`."""
    start, seen, last = work.clock[NOW], report.seen, len(SAMPLES) - 1
    span = end - start
    for k in range(last + 1):
        observe(plan, work, report, start + SAMPLES[k] * span, TERMS, seen[k])
    for column in range(plan.columns):
        peak = report.peaks[column]
        for k in range(last + 1):
            time, value = start + SAMPLES[k] * span, seen[k, column]
            if 0 < k < last and seen[k - 1, column] < value >= seen[k + 1, column]:
                reach = 2 * value - min(seen[k - 1, column], seen[k + 1, column])
                if reach > peak[0] + 1e-11 * abs(value):
                    top = _climb(
                        plan, work, report, start + SAMPLES[k - 1] * span, start + SAMPLES[k + 1] * span, column
                    )
                    found = _value(plan, work, report, top, column)
                    if found > value:
                        time, value = top, found
            if value > peak[0] + 1e-13 * abs(value):
                peak[0], peak[1] = value, time
    for capacity in range(plan.capacities):
        column, overload = plan.first_excess + capacity, report.overload[capacity]
        for k in range(last):
            low, high = start + SAMPLES[k] * span, start + SAMPLES[k + 1] * span
            before, after = seen[k, column] > 0, seen[k + 1, column] > 0
            if before and not after:
                high = _crossing(plan, work, report, low, high, column)
            elif after and not before:
                low = _crossing(plan, work, report, high, low, column)
            if before or after:
                overload[0], overload[1] = overload[0] + high - low, min(overload[1], low)
