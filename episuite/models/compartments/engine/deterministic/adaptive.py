"""Variable-step, variable-order multistep methods: Adams-Moulton, or BDF once a model proves stiff.

Both are predictor-corrector methods on a Nordsieck history: they extrapolate its polynomial over the step, then correct
it until its slope at the end is the model's. Adams needs two evaluations a step at any order, about half as many as a
Runge-Kutta method of the same accuracy.
"""

import math

from episuite.core.arrays import Array
from episuite.models.compartments.engine.deterministic.jacobian import lu_factor, lu_solve, update_jacobian
from episuite.models.compartments.engine.deterministic.nordsieck import (
    BINOMIALS,
    CORRECTORS,
    ERROR_CONSTANTS,
    FACTORIALS,
    MAX_ORDER,
    ORDER_CHANGE,
)
from episuite.models.compartments.runtime.calls import evaluate_rhs
from episuite.models.compartments.runtime.layout import (
    ACCEPTED,
    BAD_RATE,
    BDF,
    BLOW_UP,
    BREAKPOINT,
    EQUAL_STEPS,
    ERROR,
    FACTORED,
    FAILURES,
    JACOBIAN_AGE,
    METHOD,
    NOW,
    ORDER,
    OVERFLOW,
    REJECTED,
    RESTART,
    STEP,
    STEP_END,
    STIFF_STEPS,
    TERMS,
    UNBOUNDED,
    SolverPlan,
    SolverWorkspace,
)
from episuite.models.compartments.runtime.products import sum_of
from episuite.native.kernel import deferred, inline, routine
from episuite.native.simd import LANES, fabs, lane_sum, load, splat, store

STALE = 10**6
SAFETY = 0.8
MIN_ATOL = 1e-130
"""Error weights are squared, so a lower tolerance could overflow."""
INVALID_RATE, DIVERGED = -1.0, -2.0


@inline
def _min_step(time: float) -> float:
    """A step this short is taken whatever its error: it can only be crossing a jump."""
    return 1e-14 * max(time, 1e-3)


@routine
def _error_norm(values: Array, weights: Array) -> float:
    """The weighted root-mean-square norm. The weights include the 1 / sqrt(n)."""
    squares = splat(0.0)
    for k in range(0, len(weights), LANES):
        scaled = load(values, k) * load(weights, k)
        squares += scaled * scaled
    return math.sqrt(lane_sum(squares))


@routine
def _axpy(target: Array, source: Array, multiple: float, count: int) -> None:
    for k in range(0, count, LANES):
        store(target, k, load(target, k) + multiple * load(source, k))


@routine
def _rescale_history(nordsieck: Array, clock: Array, length: float) -> None:
    size, ratio, power_of_ratio = len(nordsieck) // TERMS, length / clock[STEP], 1.0
    for start in range(size, TERMS * size, size):
        power_of_ratio *= ratio
        for k in range(start, start + size, LANES):
            store(nordsieck, k, load(nordsieck, k) * power_of_ratio)
    clock[STEP] = length


@inline
def _predict(plan: SolverPlan, work: SolverWorkspace) -> None:
    """The predictor: the state at the step's end, its slope there times the step, and the error weights."""
    size, unit = len(work.trial), 1 / math.sqrt(len(plan.initial))
    if work.counters[METHOD] == BDF:  # its errors have one sign for long stretches, and add up
        unit *= min(30.0, plan.rtol / 1e-13)
    for k in range(0, size, LANES):
        value = slope = splat(0.0)
        for power in range(TERMS - 1, 0, -1):
            term = load(work.nordsieck, power * size + k)
            value, slope = value + term, slope + power * term
        value += load(work.nordsieck, k)
        store(work.trial, k, value)
        store(work.predicted_slope, k, slope)
        store(work.weights, k, unit / (load(work.entry_atol, k) + plan.rtol * fabs(value)))


@inline
def restart(plan: SolverPlan, work: SolverWorkspace) -> None:
    """Restart at first order, from the derivative in `slope`, with an initial step size from its norm."""
    clock, size = work.clock, len(work.trial)
    work.nordsieck[size:] = 0.0
    _predict(plan, work)
    guess = 0.5 / (math.sqrt(plan.rtol) * _error_norm(work.slope, work.weights) + 1e-3)
    if plan.max_step < math.inf:  # a formula in t may be zero at both ends of the interval, and not inside
        guess = min(guess, 0.38 * (clock[BREAKPOINT] - clock[NOW]))
    clock[STEP] = max(min(clock[STEP] if work.counters[FAILURES] else 1.0, guess), _min_step(clock[NOW]))
    _axpy(work.nordsieck[size:], work.slope, clock[STEP], size)
    work.counters[ORDER], work.counters[EQUAL_STEPS], work.counters[FAILURES], work.counters[JACOBIAN_AGE] = (
        1,
        0,
        0,
        STALE,
    )


@inline
def _correct_adams(plan: SolverPlan, work: SolverWorkspace, end: float, l0: float) -> float:
    """The corrector: one functional iteration, and a second evaluation. Returns its norm, or `INVALID_RATE`."""
    trial, length = work.trial, work.clock[STEP]
    if not evaluate_rhs(plan, work, end, trial, work.slope):
        return INVALID_RATE
    for k in range(0, len(trial), LANES):
        residual = length * load(work.slope, k) - load(work.predicted_slope, k)
        store(work.correction, k, residual)
        store(trial, k, load(trial, k) + l0 * residual)
    valid = evaluate_rhs(plan, work, end, trial, work.slope)
    correction_sq = change_sq = splat(0.0)
    for k in range(0, len(trial), LANES):
        residual, weight = length * load(work.slope, k) - load(work.predicted_slope, k), load(work.weights, k)
        weighted, change = residual * weight, (residual - load(work.correction, k)) * weight
        correction_sq, change_sq = correction_sq + weighted * weighted, change_sq + change * change
        store(work.correction, k, residual)
    # Stiffness detection: the second residual's change, over the first, is the fastest rate times h times l0.
    stiff = lane_sum(change_sq) > (0.2 * l0) ** 2 * lane_sum(correction_sq)
    work.counters[STIFF_STEPS] = max(0, work.counters[STIFF_STEPS] + (2 if stiff else -1))
    return math.sqrt(lane_sum(correction_sq) + 10 * lane_sum(change_sq)) if valid else INVALID_RATE


@deferred
def _correct_bdf(plan: SolverPlan, work: SolverWorkspace, end: float, l0: float) -> float:
    """The corrector, by modified Newton iteration. Returns the norm of the correction, `INVALID_RATE` or `DIVERGED`."""
    change, length, size = work.slope, work.clock[STEP], len(work.trial)
    if work.counters[JACOBIAN_AGE] > 50:
        update_jacobian(plan, work, end)
    if work.clock[FACTORED] != l0 * length:
        work.clock[FACTORED] = l0 * length
        for block in range(len(work.pivots)):
            lu_factor(work.jacobian[block], l0 * length, work.lu[block], work.pivots[block])
    work.correction[:], previous = 0.0, 0.0
    for iteration in range(5):
        if not evaluate_rhs(plan, work, end, work.trial, change):
            return INVALID_RATE
        for k in range(0, size, LANES):
            store(change, k, length * load(change, k) - load(work.predicted_slope, k) - load(work.correction, k))
        lu_solve(work.lu, work.pivots, change, work.scratch)
        _axpy(work.correction, change, 1.0, size)
        _axpy(work.trial, change, l0, size)
        norm = l0 * _error_norm(change, work.weights)
        if norm < 1e-4 or (norm < previous and norm * norm < 0.03 * (previous - norm)):
            return _error_norm(work.correction, work.weights)
        if iteration > 0 and not norm < previous:
            break
        previous = norm
    return DIVERGED


@inline
def _reject(work: SolverWorkspace, length: float, ratio: float) -> int:
    """Retry with a shorter step. Repeated failures mean that the history no longer holds, and force a restart."""
    _rescale_history(work.nordsieck, work.clock, length * ratio)
    work.counters[FAILURES] += 1
    work.counters[EQUAL_STEPS], work.counters[RESTART] = 0, work.counters[FAILURES] > 2
    return REJECTED


@inline
def adaptive_step(plan: SolverPlan, work: SolverWorkspace) -> int:
    """Try one step: predict, correct, test the error norm, and if it passes, update the history."""
    clock, counters, nordsieck, size = work.clock, work.counters, work.nordsieck, len(work.trial)
    method, order = counters[METHOD], counters[ORDER]
    length = min(max(clock[STEP], _min_step(clock[NOW])), plan.max_step)
    end = clock[BREAKPOINT] if clock[NOW] + 1.01 * length >= clock[BREAKPOINT] else clock[NOW] + length
    length = end - clock[NOW]
    if abs(length - clock[STEP]) > 3e-16 * end:
        _rescale_history(nordsieck, clock, length)
    _predict(plan, work)
    l0 = CORRECTORS[method, order, 0]
    norm = _correct_bdf(plan, work, end, l0) if method == BDF else _correct_adams(plan, work, end, l0)
    if norm == DIVERGED and counters[JACOBIAN_AGE] > 0:
        counters[JACOBIAN_AGE] = STALE
        return REJECTED
    if norm == INVALID_RATE or not norm < 1e300:
        # The step may have left the model's domain; if even a tiny one meets a bad rate, the model is at fault.
        return BAD_RATE if length < 1e-10 * max(end, 1.0) else _reject(work, length, 0.25)
    error = clock[ERROR] = ERROR_CONSTANTS[method, order] * FACTORIALS[order] * CORRECTORS[method, order, order] * norm
    if (norm == DIVERGED or error > 1) and length > 2 * _min_step(end):
        return _reject(work, length, 0.25 if norm == DIVERGED else max(0.1, SAFETY * error ** (-1 / (order + 1))))
    if (norm == DIVERGED or error > 1) and sum_of(nordsieck[: plan.people]) > BLOW_UP * max(1.0, sum_of(plan.scale)):
        return UNBOUNDED  # not a jump but a pole, beyond which the solution would come back from below
    l1_norm = splat(0.0)
    for k in range(0, size, LANES):
        correction = load(work.correction, k)
        for power in range(1, TERMS):
            term = CORRECTORS[method, order, power] * correction
            for higher in range(TERMS - 1, power - 1, -1):
                term += BINOMIALS[power, higher] * load(nordsieck, higher * size + k)
            store(nordsieck, power * size + k, term)
        store(nordsieck, k, load(work.trial, k))
        l1_norm += fabs(load(work.trial, k))
    clock[STEP_END], counters[FAILURES] = end, 0
    counters[EQUAL_STEPS] += 1
    counters[JACOBIAN_AGE] += 1
    return ACCEPTED if lane_sum(l1_norm) < OVERFLOW else UNBOUNDED


@routine
def _tighten_atol(plan: SolverPlan, work: SolverWorkspace) -> None:
    """The depth of a trough decides when the next wave comes, so the absolute tolerance of the infected follows it.

    It never falls in an entry that is rising, since no step is short enough for a relative error on a rise from 0.
    """
    cells, size, relative_floor = len(plan.scale), len(work.trial), min(100 * plan.rtol, 1e-3)
    for row in plan.infected:
        for k in range(row * cells, (row + 1) * cells):
            wanted = min(plan.atol, relative_floor * abs(work.nordsieck[k]) + MIN_ATOL)
            if work.nordsieck[size + k] < 0 < work.nordsieck[k] or wanted > work.entry_atol[k]:
                work.entry_atol[k] = wanted


@inline
def select_order_and_step(plan: SolverPlan, work: SolverWorkspace) -> None:
    """Order and step-size control: after order + 1 equal steps, take the adjacent order with the longest step."""
    nordsieck, size, method, order = work.nordsieck, len(work.trial), work.counters[METHOD], work.counters[ORDER]
    if work.counters[EQUAL_STEPS] == order:
        for k in range(0, size, LANES):
            store(work.last_correction, k, load(work.correction, k))
    if work.counters[EQUAL_STEPS] <= order:
        return
    _tighten_atol(plan, work)
    top, unit = nordsieck[order * size :], FACTORIALS[order] * CORRECTORS[method, order, order]
    log_growth, change = -math.log(work.clock[ERROR] + 1e-30) / (order + 1), 0
    if order > 1:
        lower = (
            -math.log(ERROR_CONSTANTS[method, order - 1] * FACTORIALS[order] * _error_norm(top, work.weights) + 1e-30)
            / order
        )
        log_growth, change = (lower, -1) if lower > log_growth else (log_growth, change)
    if order < MAX_ORDER[method]:
        _axpy(work.last_correction, work.correction, -1.0, size)
        higher = -math.log(
            ERROR_CONSTANTS[method, order + 1] * unit * _error_norm(work.last_correction, work.weights) + 1e-30
        ) / (order + 2)
        log_growth, change = (higher, 1) if higher > log_growth else (log_growth, change)
    for power in range(1, order + 1 if change < 0 else 0):
        _axpy(nordsieck[power * size :], top, -ORDER_CHANGE[method, order, power], size)
    for power in range(1, order + 2 if change > 0 else 0):
        multiple = ORDER_CHANGE[method, order + 1, power] * unit / FACTORIALS[order + 1]
        _axpy(nordsieck[power * size :], work.correction, multiple, size)
    work.counters[ORDER], work.counters[EQUAL_STEPS] = order + change, 0
    _rescale_history(nordsieck, work.clock, work.clock[STEP] * min(10.0, SAFETY * math.exp(log_growth)))
