"""Steps of variable length and order: Adams's formulas, or backward differentiation once a model proves stiff.

Both extend the last polynomial over the step, then correct it until its slope at the end is the model's. Adams
needs two evaluations a step at any order, about half as many as a Runge-Kutta method of the same accuracy.
"""

import math

from episuite.core.arrays import Array
from episuite.models.compartments.engine.deterministic.jacobian import differentiate, factor, solve
from episuite.models.compartments.engine.deterministic.nordsieck import (
    BINOMIALS,
    CORRECTORS,
    ERRORS,
    FACTORIALS,
    HIGHEST_ORDER,
    LEADING,
)
from episuite.models.compartments.runtime.calls import derive
from episuite.models.compartments.runtime.layout import (
    ACCEPTED,
    BAD_RATE,
    EQUAL_STEPS,
    ERROR,
    FACTORED,
    FAILURES,
    FRESH,
    IMPLICIT,
    JACOBIAN_AGE,
    LARGEST,
    METHOD,
    NOW,
    ORDER,
    REACHED,
    REJECTED,
    RUNAWAY,
    STEP,
    STIFF_STEPS,
    STOP,
    TERMS,
    UNBOUNDED,
    Plan,
    Work,
)
from episuite.models.compartments.runtime.products import sum_of
from episuite.native.kernel import inline, routine
from episuite.native.vectors import LANES, load, magnitude, spread, store, total

UNKNOWN = 10**6
SAFETY = 0.8
DEEPEST_TROUGH = 1e-130
"""Weights are squared, so a lower floor could overflow."""
STRAYED, DIVERGED = -1.0, -2.0


@inline
def _shortest(time: float) -> float:
    """A step this short is taken whatever its error: it can only be crossing a jump."""
    return 1e-14 * max(time, 1e-3)


@routine
def _norm(values: Array, weights: Array) -> float:
    squares = spread(0.0)
    for k in range(0, len(weights), LANES):
        scaled = load(values, k) * load(weights, k)
        squares += scaled * scaled
    return math.sqrt(total(squares))


@routine
def _add_multiple(target: Array, source: Array, multiple: float, count: int) -> None:
    for k in range(0, count, LANES):
        store(target, k, load(target, k) + multiple * load(source, k))


@routine
def _resize(curve: Array, clock: Array, length: float) -> None:
    size, ratio, power_of_ratio = len(curve) // TERMS, length / clock[STEP], 1.0
    for start in range(size, TERMS * size, size):
        power_of_ratio *= ratio
        for k in range(start, start + size, LANES):
            store(curve, k, load(curve, k) * power_of_ratio)
    clock[STEP] = length


@inline
def _predict(plan: Plan, work: Work) -> None:
    """The state at the step's end, its slope there times the step, and the weight of each entry's error."""
    size, unit = len(work.trial), 1 / math.sqrt(len(plan.initial))
    if work.tally[METHOD] == IMPLICIT:  # its errors have one sign for long stretches, and add up
        unit *= min(30.0, plan.relative / 1e-13)
    for k in range(0, size, LANES):
        value = rise = spread(0.0)
        for power in range(TERMS - 1, 0, -1):
            term = load(work.curve, power * size + k)
            value, rise = value + term, rise + power * term
        value += load(work.curve, k)
        store(work.trial, k, value)
        store(work.rise, k, rise)
        store(work.weights, k, unit / (load(work.floors, k) + plan.relative * magnitude(value)))


@inline
def start(plan: Plan, work: Work) -> None:
    """Begin again at first order, from the derivative in `slope`."""
    clock, size = work.clock, len(work.trial)
    work.curve[size:] = 0.0
    _predict(plan, work)
    guess = 0.5 / (math.sqrt(plan.relative) * _norm(work.slope, work.weights) + 1e-3)
    clock[STEP] = max(min(clock[STEP] if work.tally[FAILURES] else 1.0, guess), _shortest(clock[NOW]))
    _add_multiple(work.curve[size:], work.slope, clock[STEP], size)
    work.tally[ORDER], work.tally[EQUAL_STEPS], work.tally[FAILURES], work.tally[JACOBIAN_AGE] = 1, 0, 0, UNKNOWN


@inline
def _correct(plan: Plan, work: Work, end: float, lead: float) -> float:
    """Adams's two evaluations. Returns the norm of the correction, or what went wrong."""
    trial, length = work.trial, work.clock[STEP]
    if not derive(plan, work, end, trial, work.slope):
        return STRAYED
    for k in range(0, len(trial), LANES):
        missed = length * load(work.slope, k) - load(work.rise, k)
        store(work.correction, k, missed)
        store(trial, k, load(trial, k) + lead * missed)
    fine = derive(plan, work, end, trial, work.slope)
    first = second = spread(0.0)
    for k in range(0, len(trial), LANES):
        missed, weight = length * load(work.slope, k) - load(work.rise, k), load(work.weights, k)
        whole, change = missed * weight, (missed - load(work.correction, k)) * weight
        first, second = first + whole * whole, second + change * change
        store(work.correction, k, missed)
    # The second evaluation's change, over the first's, is the fastest rate times the step, times `lead`.
    stiff = total(second) > (0.2 * lead) ** 2 * total(first)
    work.tally[STIFF_STEPS] = max(0, work.tally[STIFF_STEPS] + (2 if stiff else -1))
    return math.sqrt(total(first) + 10 * total(second)) if fine else STRAYED


@routine
def _iterate(plan: Plan, work: Work, end: float, lead: float) -> float:
    """Newton's iteration, in place of `_correct`."""
    change, length, size = work.slope, work.clock[STEP], len(work.trial)
    if work.tally[JACOBIAN_AGE] > 50:
        differentiate(plan, work, end)
    if work.clock[FACTORED] != lead * length:
        work.clock[FACTORED] = lead * length
        for block in range(len(work.pivots)):
            factor(work.jacobian[block], lead * length, work.factors[block], work.pivots[block])
    work.correction[:], previous = 0.0, 0.0
    for iteration in range(5):
        if not derive(plan, work, end, work.trial, change):
            return STRAYED
        for k in range(0, size, LANES):
            store(change, k, length * load(change, k) - load(work.rise, k) - load(work.correction, k))
        solve(work.factors, work.pivots, change, work.spare)
        _add_multiple(work.correction, change, 1.0, size)
        _add_multiple(work.trial, change, lead, size)
        norm = lead * _norm(change, work.weights)
        if norm < 1e-4 or (norm < previous and norm * norm < 0.03 * (previous - norm)):
            return _norm(work.correction, work.weights)
        if iteration > 0 and not norm < previous:
            break
        previous = norm
    return DIVERGED


@inline
def _reject(work: Work, length: float, share: float) -> int:
    """Repeated failures mean that the polynomial describes a past that no longer holds."""
    _resize(work.curve, work.clock, length * share)
    work.tally[FAILURES] += 1
    work.tally[EQUAL_STEPS], work.tally[FRESH] = 0, work.tally[FAILURES] > 2
    return REJECTED


@inline
def adaptive_step(plan: Plan, work: Work) -> int:
    clock, tally, curve, size = work.clock, work.tally, work.curve, len(work.trial)
    method, order = tally[METHOD], tally[ORDER]
    length = min(max(clock[STEP], _shortest(clock[NOW])), plan.longest_step)
    end = clock[STOP] if clock[NOW] + 1.01 * length >= clock[STOP] else clock[NOW] + length
    length = end - clock[NOW]
    if abs(length - clock[STEP]) > 3e-16 * end:
        _resize(curve, clock, length)
    _predict(plan, work)
    lead = CORRECTORS[method, order, 0]
    norm = _iterate(plan, work, end, lead) if method == IMPLICIT else _correct(plan, work, end, lead)
    if norm == DIVERGED and tally[JACOBIAN_AGE] > 0:
        tally[JACOBIAN_AGE] = UNKNOWN
        return REJECTED
    if norm == STRAYED or not norm < 1e300:
        # The step may have strayed; if even a tiny one meets a bad rate, the model is at fault.
        return BAD_RATE if length < 1e-10 * max(end, 1.0) else _reject(work, length, 0.25)
    error = clock[ERROR] = ERRORS[method, order] * FACTORIALS[order] * CORRECTORS[method, order, order] * norm
    if (norm == DIVERGED or error > 1) and length > 2 * _shortest(end):
        return _reject(work, length, 0.25 if norm == DIVERGED else max(0.1, SAFETY * error ** (-1 / (order + 1))))
    if (norm == DIVERGED or error > 1) and sum_of(curve[: plan.people]) > RUNAWAY * max(1.0, sum_of(plan.scale)):
        return UNBOUNDED  # not a jump but a pole, beyond which the solution would come back from below
    everyone = spread(0.0)
    for k in range(0, size, LANES):
        correction = load(work.correction, k)
        for power in range(1, TERMS):
            term = CORRECTORS[method, order, power] * correction
            for higher in range(TERMS - 1, power - 1, -1):
                term += BINOMIALS[power, higher] * load(curve, higher * size + k)
            store(curve, power * size + k, term)
        store(curve, k, load(work.trial, k))
        everyone += magnitude(load(work.trial, k))
    clock[REACHED], tally[FAILURES] = end, 0
    tally[EQUAL_STEPS] += 1
    tally[JACOBIAN_AGE] += 1
    return ACCEPTED if total(everyone) < LARGEST else UNBOUNDED


@routine
def _follow_troughs(plan: Plan, work: Work) -> None:
    """The depth of a trough decides when the next wave comes, so the error allowed in the infected falls with them.

    It never falls in an entry that is rising, since no step is short enough for a relative error on a rise from 0.
    """
    cells, size, share = len(plan.scale), len(work.trial), min(100 * plan.relative, 1e-3)
    for row in plan.infected:
        for k in range(row * cells, (row + 1) * cells):
            wanted = min(plan.absolute, share * abs(work.curve[k]) + DEEPEST_TROUGH)
            if work.curve[size + k] < 0 < work.curve[k] or wanted > work.floors[k]:
                work.floors[k] = wanted


@inline
def adapt(plan: Plan, work: Work) -> None:
    """After enough equal steps, move to the neighbouring order that allows the longest one."""
    curve, size, method, order = work.curve, len(work.trial), work.tally[METHOD], work.tally[ORDER]
    if work.tally[EQUAL_STEPS] == order:
        for k in range(0, size, LANES):
            store(work.previous, k, load(work.correction, k))
    if work.tally[EQUAL_STEPS] <= order:
        return
    _follow_troughs(plan, work)
    top, unit = curve[order * size :], FACTORIALS[order] * CORRECTORS[method, order, order]
    best, change = -math.log(work.clock[ERROR] + 1e-30) / (order + 1), 0
    if order > 1:
        lower = -math.log(ERRORS[method, order - 1] * FACTORIALS[order] * _norm(top, work.weights) + 1e-30) / order
        best, change = (lower, -1) if lower > best else (best, change)
    if order < HIGHEST_ORDER[method]:
        _add_multiple(work.previous, work.correction, -1.0, size)
        higher = -math.log(ERRORS[method, order + 1] * unit * _norm(work.previous, work.weights) + 1e-30) / (order + 2)
        best, change = (higher, 1) if higher > best else (best, change)
    for power in range(1, order + 1 if change < 0 else 0):
        _add_multiple(curve[power * size :], top, -LEADING[method, order, power], size)
    for power in range(1, order + 2 if change > 0 else 0):
        multiple = LEADING[method, order + 1, power] * unit / FACTORIALS[order + 1]
        _add_multiple(curve[power * size :], work.correction, multiple, size)
    work.tally[ORDER], work.tally[EQUAL_STEPS] = order + change, 0
    _resize(curve, work.clock, work.clock[STEP] * min(10.0, SAFETY * math.exp(best)))
