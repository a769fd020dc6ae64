"""Explicit steps: Euler's, and DOP853 with its dense output and a test for stiffness."""

import math

from episuite.engines.compartments.calls import derive
from episuite.engines.compartments.layout import (
    ACCEPTED,
    BAD_RATE,
    NOW,
    OVERDRAWN,
    REACHED,
    REJECTED,
    STEP,
    STIFF_STEPS,
    STOP,
    Array,
    Plan,
    Work,
)
from episuite.engines.compartments.products import copy, product, row_product
from episuite.engines.compartments.tableau import END, ERRORS, NODES, POWERS, STAGES, TERMS, WEIGHTS
from episuite.engines.kernel import inline, routine


@inline
def shortest_step(time: float) -> float:
    """A step this short is taken whatever its error: it can only be crossing a jump."""
    return 1e-14 * max(time, 1e-3)


@inline
def end_of_step(clock: Array, longest: float) -> float:
    length = min(max(clock[STEP], shortest_step(clock[NOW])), longest)
    return float(clock[STOP] if clock[NOW] + 1.01 * length >= clock[STOP] else clock[NOW] + length)


@inline
def retreat(clock: Array, length: float) -> int:
    """After a bad rate. The step may have strayed; if even a tiny one meets it, the model is at fault."""
    clock[STEP] = length / 4
    return BAD_RATE if length < 1e-10 * max(clock[NOW], 1.0) else REJECTED


@routine
def euler_step(plan: Plan, work: Work) -> int:
    """Steps keep to the multiples of their length, and are split at a change of schedule or measure."""
    clock, state, size = work.clock, work.state, len(work.state)
    end = (math.floor(clock[NOW] / plan.fixed_step + 1e-6) + 1) * plan.fixed_step
    clock[REACHED] = clock[STOP] if end > clock[STOP] - 1e-6 * plan.fixed_step else end
    copy(work.trial, state, size)
    if not derive(plan, work, clock[NOW], state, work.stages):
        return BAD_RATE
    slope, length, cells = work.curve[size:], clock[REACHED] - clock[NOW], len(plan.scale)
    for k in range(size):
        work.curve[k], slope[k] = state[k], length * work.stages[k]
        work.trial[k] = state[k] + slope[k]
    for k in range(plan.people):
        if work.trial[k] < 0:
            if work.trial[k] < -1e-9 * plan.scale[k % cells]:
                return OVERDRAWN
            work.trial[k] = 0
    return ACCEPTED


@inline
def _stage(plan: Plan, work: Work, stage: int, length: float, point: Array, count: int) -> bool:
    state, size = work.state, len(work.state)
    row_product((point, 0, 0), (WEIGHTS, stage * STAGES, 0), (work.stages, 0, size), 0, stage, count)
    for k in range(count):
        point[k] = state[k] + length * point[k]
    return derive(plan, work, work.clock[NOW] + NODES[stage] * length, point, work.stages[stage * size :])


@routine
def adaptive_step(plan: Plan, work: Work) -> int:
    """The first stage is already known. An accepted step leaves its end in `trial`, and the next first stage."""
    clock, state, trial, stages, size = work.clock, work.state, work.trial, work.stages, len(work.state)
    end = end_of_step(clock, plan.longest_step)
    length = end - clock[NOW]
    fifth, third, point = work.spare, work.spare[size:], work.spare[2 * size :]
    for stage in range(1, END):
        if not _stage(plan, work, stage, length, point, plan.active):
            copy(trial, point, size)
            return retreat(clock, length)
    if not _stage(plan, work, END, length, trial, size):
        return retreat(clock, length)
    product((work.spare, 0, size), (ERRORS, 0, STAGES), (stages, 0, size), 2, END, size)
    high = low = 0.0
    for k in range(size):
        weight = 1 / (plan.absolute + plan.relative * max(abs(state[k]), abs(trial[k])))
        high += (fifth[k] * weight) ** 2
        low += (third[k] * weight) ** 2
    error = length * high / math.sqrt((high + 0.01 * low) * size + 1e-300)
    if not error < 1e300:
        return retreat(clock, length)
    growth = min(6.0, max(0.2, 0.85 / math.sqrt(math.sqrt(math.sqrt(error + 1e-30)))))
    if error > 1 and length > 2 * shortest_step(end):
        clock[STEP] = length * growth
        return REJECTED
    # The last two stages are at the same time, so their difference measures the fastest rate.
    before, after, slopes, states = stages[(END - 1) * size :], stages[END * size :], 0.0, 0.0
    for k in range(plan.people):
        slopes += (after[k] - before[k]) ** 2
        states += (trial[k] - point[k]) ** 2
    work.tally[STIFF_STEPS] = max(0, work.tally[STIFF_STEPS] + (2 if length**2 * slopes > 4 * states else -1))
    for stage in range(END + 1, STAGES):
        if not _stage(plan, work, stage, length, point, plan.active):
            copy(trial, point, size)
            return retreat(clock, length)
    powers = work.curve[size:]
    product((powers, 0, size), (POWERS, 0, STAGES), (stages, 0, size), TERMS - 1, STAGES, size)
    for k in range(len(powers)):
        powers[k] *= length
    copy(work.curve, state, size)
    copy(stages, after, size)
    # A step cut short by a stop says little about the length that the next one can have.
    clock[STEP] = max(length * growth, clock[STEP]) if end == clock[STOP] and growth > 1 else length * growth
    clock[REACHED] = end
    return ACCEPTED
