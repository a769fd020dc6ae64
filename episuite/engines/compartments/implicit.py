"""Steps for stiff models: backward differentiation of orders 1 to 5, in Nordsieck's form (Gear 1971).

`history` holds the solution as a polynomial in x = (t - now) / step, then the last correction. The Jacobian is
whole for small models. For large ones it is a block for each cell, since what is fast happens inside a cell;
Newton's iteration makes up for the rest.
"""

import math

import numpy as np
from numpy.polynomial import polynomial

from episuite.engines.compartments.calls import derive
from episuite.engines.compartments.explicit import end_of_step, retreat, shortest_step
from episuite.engines.compartments.layout import (
    ACCEPTED,
    COUPLED,
    EQUAL_STEPS,
    FACTORED,
    HIGHEST_ORDER,
    JACOBIAN_AGE,
    NOW,
    ORDER,
    REACHED,
    REJECTED,
    STEP,
    Array,
    Integers,
    Plan,
    Work,
)
from episuite.engines.compartments.products import add, copy
from episuite.engines.kernel import inline, routine

_TERMS = HIGHEST_ORDER + 1
# Row q: the coefficients of (x + 1) ... (x + q), which vanishes at the q earlier points.
_RISING = np.array(
    [np.pad(polynomial.polyfromroots(-np.arange(1.0, q + 1)), (0, _TERMS - 1 - q)) for q in range(_TERMS)]
)
_CAUTION = 0.1
"""Errors of this method add up over many more steps than those of the explicit one."""
UNKNOWN = 10**6


@inline
def _add_multiple(target: Array, source: Array, factor: float, count: int) -> None:
    for k in range(count):
        target[k] += factor * source[k]


@routine
def _norm(plan: Plan, values: Array, state: Array) -> float:
    total = 0.0
    for k in range(len(state)):
        total += (values[k] / (plan.absolute + plan.relative * abs(state[k]))) ** 2
    return math.sqrt(total / len(state)) / max(_CAUTION, 1e-13 / plan.relative)


@routine
def _differentiate(plan: Plan, work: Work, time: float) -> None:
    """At `trial`. Variable i of block b is entry i * blocks + b, so one evaluation serves all blocks."""
    point, size = work.trial, len(work.state)
    blocks, width = work.pivots.shape
    base, moved, kept = work.stages, work.stages[size:], work.stages[2 * size :]
    work.memory[COUPLED] = blocks == 1
    derive(plan, work, time, point, base)
    work.jacobian[:] = 0.0
    for column in range(plan.active // blocks):
        values = point[column * blocks :]
        for block in range(blocks):
            kept[block] = values[block]
            values[block] += 1e-10 * max(plan.scale[(column * blocks + block) % len(plan.scale)], abs(values[block]))
        derive(plan, work, time, point, moved)
        for block in range(blocks):
            change, values[block] = values[block] - kept[block], kept[block]
            for row in range(width):
                work.jacobian[block, row, column] = (moved[row * blocks + block] - base[row * blocks + block]) / change
    work.memory[COUPLED] = 1
    work.tally[JACOBIAN_AGE], work.clock[FACTORED] = 0, 0


@routine
def _factor(jacobian: Array, step: float, matrix: Array, pivots: Integers) -> None:
    """LU factors of 1 - step * jacobian, with partial pivoting."""
    width = len(pivots)
    for row in range(width):
        for column in range(width):
            matrix[row, column] = (row == column) - step * jacobian[row, column]
    for k in range(width):
        best = k
        for row in range(k + 1, width):
            if abs(matrix[row, k]) > abs(matrix[best, k]):
                best = row
        pivots[k] = best
        for column in range(width if best != k else 0):
            matrix[k, column], matrix[best, column] = matrix[best, column], matrix[k, column]
        for row in range(k + 1, width):
            if matrix[row, k] != 0:
                matrix[row, k] /= matrix[k, k]
                _add_multiple(matrix[row, k + 1 :], matrix[k, k + 1 :], -matrix[row, k], width - k - 1)


@routine
def _solve(factors: Array, pivots: Integers, values: Array, own: Array) -> None:
    blocks, width = pivots.shape
    for block in range(blocks):
        matrix = factors[block]
        for row in range(width):
            own[row] = values[row * blocks + block]
        for row in range(width):
            own[row], own[pivots[block, row]] = own[pivots[block, row]], own[row]
        for row in range(width):
            total = own[row]
            for column in range(row):
                total -= matrix[row, column] * own[column]
            own[row] = total
        for row in range(width - 1, -1, -1):
            total = own[row]
            for column in range(row + 1, width):
                total -= matrix[row, column] * own[column]
            own[row] = values[row * blocks + block] = total / matrix[row, row]


@routine
def _resize(work: Work, length: float) -> None:
    size, ratio = len(work.state), length / work.clock[STEP]
    for power in range(1, work.tally[ORDER] + 1):
        terms, factor = work.history[power * size :], ratio**power
        for k in range(size):
            terms[k] *= factor
    work.clock[STEP], work.tally[EQUAL_STEPS] = length, 0


@routine
def start_implicit(plan: Plan, work: Work) -> None:
    """Begin again at first order, from the derivative in `stages`."""
    size = len(work.state)
    work.clock[STEP] = max(
        min(work.clock[STEP], 1 / _norm(plan, work.stages, work.state)), shortest_step(work.clock[NOW])
    )
    work.history[:] = 0.0
    copy(work.history, work.state, size)
    _add_multiple(work.history[size:], work.stages, work.clock[STEP], size)
    work.tally[ORDER], work.tally[EQUAL_STEPS], work.tally[JACOBIAN_AGE] = 1, 0, UNKNOWN


@routine
def _correct(plan: Plan, work: Work, end: float, predicted: Array, correction: Array) -> int:
    """Newton's iteration. Returns 1 if it converged, 0 if not, and -1 after a bad rate."""
    trial, size, order = work.trial, len(work.state), work.tally[ORDER]
    lead = _RISING[order, 1] / _RISING[order, 0]
    step = work.clock[STEP] / lead
    copy(trial, predicted, size)
    if work.tally[JACOBIAN_AGE] > 50:
        _differentiate(plan, work, end)
    if work.clock[FACTORED] != step:
        for block in range(len(work.pivots)):
            _factor(work.jacobian[block], step, work.factors[block], work.pivots[block])
        work.clock[FACTORED] = step
    correction[:size] = 0.0
    change, previous = work.stages[:size], 0.0
    for iteration in range(5):
        if not derive(plan, work, end, trial, change):
            return -1
        for k in range(size):
            change[k] = step * change[k] - predicted[size + k] / lead - correction[k]
        _solve(work.factors, work.pivots, change, work.stages[size:])
        add(correction, change, size)
        add(trial, change, size)
        norm = _norm(plan, change, trial)
        if norm < 1e-4 or (iteration > 0 and norm < previous and norm * norm < 0.03 * (previous - norm)):
            return 1
        if iteration > 0 and not norm < previous:
            break
        previous = norm
    return 0


@routine
def _adapt(plan: Plan, work: Work, correction: Array, error: float) -> None:
    """Move to the neighbouring order that allows the longest step."""
    history, size, order = work.history, len(work.state), work.tally[ORDER]
    top, last = history[order * size :], history[_TERMS * size :]
    best, change = (error + 1e-30) ** (-1 / (order + 1)), 0
    if order > 1:
        lower = (_norm(plan, top, work.trial) * _RISING[order - 1, 0] + 1e-30) ** (-1 / order)
        best, change = (lower, -1) if lower > best else (best, change)
    if order < HIGHEST_ORDER:
        _add_multiple(last, correction, -1.0, size)
        higher = (_norm(plan, last, work.trial) / (order + 2) + 1e-30) ** (-1 / (order + 2))
        best, change = (higher, 1) if higher > best else (best, change)
    for power in range(1, order + 1 if change < 0 else 0):
        _add_multiple(history[power * size :], top, -_RISING[order - 1, power - 1], size)
    for power in range(1, order + 2 if change > 0 else 0):
        _add_multiple(history[power * size :], correction, _RISING[order, power - 1] / _RISING[order + 1, 0], size)
    work.tally[ORDER] += change
    _resize(work, work.clock[STEP] * min(10.0, 0.85 * best))


@routine
def implicit_step(plan: Plan, work: Work) -> int:
    clock, tally, size, order = work.clock, work.tally, len(work.state), work.tally[ORDER]
    end = end_of_step(clock, plan.longest_step)
    length = end - clock[NOW]
    if abs(length - clock[STEP]) > 3e-16 * end:
        _resize(work, length)
    predicted, correction = work.curve, work.spare
    copy(predicted, work.history, _TERMS * size)
    for first in range(order):
        for power in range(order - 1, first - 1, -1):
            add(predicted[power * size :], predicted[(power + 1) * size :], size)
    outcome = _correct(plan, work, end, predicted, correction)
    error = _norm(plan, correction, work.trial) / (order + 1)
    if outcome == 0 and tally[JACOBIAN_AGE] > 0:
        tally[JACOBIAN_AGE] = UNKNOWN
        return REJECTED
    if outcome < 0 or not error < 1e300:
        _resize(work, length / 4)
        return retreat(clock, length)
    if (outcome == 0 or error > 1) and length > 2 * shortest_step(end):
        _resize(work, length * (max(0.2, 0.85 * error ** (-1 / (order + 1))) if outcome else 0.25))
        tally[JACOBIAN_AGE] += outcome == 0
        return REJECTED
    for power in range(order + 1):
        _add_multiple(predicted[power * size :], correction, _RISING[order, power] / _RISING[order, 0], size)
    copy(work.history, predicted, _TERMS * size)
    for first in range(order):  # back to a polynomial that starts where the step did
        for power in range(order - 1, first - 1, -1):
            _add_multiple(work.curve[power * size :], work.curve[(power + 1) * size :], -1.0, size)
    work.curve[_TERMS * size :] = 0.0
    clock[REACHED] = end
    tally[EQUAL_STEPS] += 1
    tally[JACOBIAN_AGE] += 1
    if tally[EQUAL_STEPS] > order:
        _adapt(plan, work, correction, error)
    copy(work.history[_TERMS * size :], correction, size)
    return ACCEPTED
