"""Reading a step's polynomial: reported values, true peaks, and time over capacity."""

import math

from episuite.engines.compartments.calls import call
from episuite.engines.compartments.layout import (
    NOW,
    REACHED,
    REPORT_BATCH,
    REPORTED,
    SAMPLES,
    Array,
    Plan,
    Report,
    Work,
)
from episuite.engines.compartments.products import add, product, sum_of
from episuite.engines.compartments.tableau import TERMS
from episuite.engines.kernel import inline, routine

_GOLDEN = (math.sqrt(5) - 1) / 2


@routine
def summarise(plan: Plan, work: Work, report: Report, terms: int) -> None:
    """Sum the first `terms` coefficients over the cells: into `totals`, and into `margins` if frames hold those."""
    groups, regions, rows = plan.groups, plan.regions, len(report.point)
    for row in range(terms * rows):
        values = work.curve[row * groups * regions : (row + 1) * groups * regions]
        if len(report.margins):
            margins = report.margins[row * (groups + regions) : (row + 1) * (groups + regions)]
            margins[:] = 0.0
            for group in range(groups):
                margins[group] = sum_of(values[group * regions : (group + 1) * regions])
                add(margins[groups:], values[group * regions :], regions)
            values = margins[:groups]
        report.totals[row] = sum_of(values)


@inline
def evaluate(curve: Array, share: float, out: Array, terms: int) -> None:
    out[:] = 0.0
    for power in range(terms - 1, -1, -1):
        coefficients = curve[power * len(out) :]
        for k in range(len(out)):
            out[k] = out[k] * share + coefficients[k]


@routine
def observe(plan: Plan, work: Work, report: Report, time: float, terms: int, seen: Array) -> None:
    clock = work.clock
    evaluate(report.totals, (time - clock[NOW]) / (clock[REACHED] - clock[NOW]), report.point, terms)
    call(plan.observe, time, report.point, seen, work.memory)


@routine
def record(plan: Plan, work: Work, report: Report, before: float, terms: int) -> None:
    """Write the frames of the reported times that come before `before`."""
    clock, first, width = work.clock, work.tally[REPORTED], len(report.frames) // len(plan.times)
    curve = report.margins if len(report.margins) else work.curve
    while True:
        count = 0
        while count < REPORT_BATCH and first + count < len(plan.times) and plan.times[first + count] < before:
            time = plan.times[first + count]
            share, power = (time - clock[NOW]) / (clock[REACHED] - clock[NOW]), 1.0
            for k in range(terms):
                report.powers[count * TERMS + k] = power
                power *= share
            if plan.outputs:
                observe(plan, work, report, time, terms, report.seen[0])
                for k in range(plan.outputs):
                    report.outputs[first + count, k] = report.seen[0, plan.columns - plan.outputs + k]
            count += 1
        product(
            (report.frames, first * width, width), (report.powers, 0, TERMS), (curve, 0, width), count, terms, width
        )
        first += count
        if count < REPORT_BATCH:
            break
    work.tally[REPORTED] = first


@routine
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


@routine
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
        column, overload = plan.columns + capacity, report.overload[capacity]
        for k in range(last):
            low, high = start + SAMPLES[k] * span, start + SAMPLES[k + 1] * span
            before, after = seen[k, column] > 0, seen[k + 1, column] > 0
            if before and not after:
                high = _crossing(plan, work, report, low, high, column)
            elif after and not before:
                low = _crossing(plan, work, report, high, low, column)
            if before or after:
                overload[0], overload[1] = overload[0] + high - low, min(overload[1], low)
