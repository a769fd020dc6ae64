"""Gillespie's direct method (1977), in the form that carries the remaining integrated hazard across breakpoints.

An event takes two draws of the RNG whatever the breakpoints in between, so variants stay in step until they differ.
"""

import math

from episuite.models.compartments.engine.stochastic.layout import (
    BUDGET,
    CLOCK_WIDTH,
    COUNTER,
    EARLIEST,
    END,
    END_OF_CHANGES,
    FIRST_CHANGE,
    HAZARD,
    LATEST,
    MOVEMENT,
    NEXT_VARIATE,
    NONE,
    NOW,
    ROUNDING_MARGIN,
    SOURCE,
    VARIATES,
    StochasticPlan,
    StochasticWorkspace,
)
from episuite.models.compartments.engine.stochastic.samplers import exponential
from episuite.models.compartments.engine.stochastic.tallying import sum_rows, tally
from episuite.models.compartments.engine.stochastic.travel import distribute_travellers
from episuite.models.compartments.runtime.calls import call
from episuite.models.compartments.runtime.layout import ACCEPTED, BAD_RATE
from episuite.models.compartments.runtime.products import sum_of
from episuite.native.kernel import inline, routine
from episuite.native.random_streams import GOLDEN_GAMMA, mix64, to_uniform

HAZARD_TOLERANCE = 1e-5
"""How much hazard may lie between a piece's chord and its parabola. The parabola's own error is far smaller."""
MAX_PIECE_DAYS = 0.2377
"""No simple fraction of a day, so that a rate with a short period cannot be sampled always in the same phase."""


@routine
def _apply_general_change(plan: StochasticPlan, work: StochasticWorkspace, index: int) -> None:
    cells, tables = plan.groups * plan.regions, plan.tables
    channel, cell = tables.channels[index // cells], index % cells
    for change in range(channel[FIRST_CHANGE], channel[END_OF_CHANGES]):
        work.state[int(tables.changes[change, 0]) * cells + cell] += tables.changes[change, 1]
    if channel[MOVEMENT] != NONE:
        is_open = work.propensities[len(tables.entries) :]
        distribute_travellers(
            tables, channel[MOVEMENT], cell, 1.0, is_open, work.rng, work.state[channel[SOURCE] * cells :]
        )


@inline
def _refill_variates(work: StochasticWorkspace) -> None:
    if work.clock[NEXT_VARIATE] == VARIATES:
        counter = work.rng[COUNTER]
        for draw in range(CLOCK_WIDTH, CLOCK_WIDTH + VARIATES, 2):
            counter += GOLDEN_GAMMA
            work.clock[draw] = to_uniform(mix64(counter))
            counter += GOLDEN_GAMMA
            work.clock[draw + 1] = exponential(mix64(counter))
        work.rng[COUNTER], work.clock[NEXT_VARIATE] = counter, 0


@inline
def _fire_channel(plan: StochasticPlan, work: StochasticWorkspace, total: float) -> None:
    """Fire one channel, chosen by linear search in proportion to the propensities; then draw the next hazard."""
    propensities, entries, state = work.propensities, plan.tables.entries, work.state
    _refill_variates(work)
    draw = CLOCK_WIDTH + int(work.clock[NEXT_VARIATE])
    remainder, index, work.clock[HAZARD] = work.clock[draw] * ROUNDING_MARGIN * total, 0, work.clock[draw + 1]
    work.clock[NEXT_VARIATE] += 2
    while remainder >= propensities[index] and index < len(entries) - 1:
        remainder -= propensities[index]
        index += 1
    state[entries[index, 0]] -= 1
    state[entries[index, 1]] += 1
    state[entries[index, 2]] += 1
    if entries[index, 3]:
        _apply_general_change(plan, work, index)


@inline
def _total_propensity(plan: StochasticPlan, work: StochasticWorkspace, time: float) -> float:
    """It leaves each one in `work.propensities`. NaN if one is negative or undefined."""
    a, count = work.propensities, len(plan.tables.entries)
    if call(plan.propensities, time, work.state, a, work.memory):
        return math.nan
    if count > 8:
        return sum_of(a[:count])
    return float(((a[0] + a[1]) + (a[2] + a[3])) + ((a[4] + a[5]) + (a[6] + a[7])))


@inline
def _hold_until(plan: StochasticPlan, work: StochasticWorkspace, time: float) -> None:
    sum_rows(plan, work)
    tally(plan, work, min(max(time, work.clock[EARLIEST]), work.clock[LATEST]), time)


@inline
def homogeneous_events(plan: StochasticPlan, work: StochasticWorkspace, end: float, max_events: int) -> int:
    """Up to `max_events` events before `end`, for propensities that change only with the state."""
    clock = work.clock
    time, rate_time = clock[NOW], min(max(clock[NOW], clock[EARLIEST]), clock[LATEST])
    while plan.inner_loop and max_events > VARIATES:
        _refill_variates(work)
        clock[END], first = end, clock[NEXT_VARIATE]
        call(plan.inner_loop, rate_time, work.state, clock, work.memory)
        time, used = min(clock[NOW], end), int(clock[NEXT_VARIATE] - first) // 2
        max_events -= used
        work.counters[BUDGET] -= used
        if clock[NEXT_VARIATE] < VARIATES:
            break
    for done in range(max_events):
        total = _total_propensity(plan, work, rate_time)
        if not total < math.inf:
            clock[NOW] = time
            return BAD_RATE
        if total * (end - time) <= clock[HAZARD]:
            clock[HAZARD] -= total * (end - time)
            time, max_events = end, done + 1
            _hold_until(plan, work, time)
            break
        time = min(end, time + clock[HAZARD] / total)
        _hold_until(plan, work, time)
        _fire_channel(plan, work, total)
    clock[NOW] = time
    work.counters[BUDGET] -= max_events
    return ACCEPTED


@routine
def inhomogeneous_event(plan: StochasticPlan, work: StochasticWorkspace, end: float) -> int:
    """One piece of the way to the next event, for propensities that change with time.

    The total is integrated by Simpson's rule, and safeguarded Newton iteration finds where the hazard runs out.
    """
    clock, start = work.clock, work.clock[NOW]
    earliest, latest = clock[EARLIEST], clock[LATEST]
    first = _total_propensity(plan, work, min(max(start, earliest), latest))
    length = min(end - start, MAX_PIECE_DAYS, 1.5 * clock[HAZARD] / first if first > 0 else math.inf)
    length = max(length, min(end - start, 1e-14 * start))
    last = _total_propensity(plan, work, min(max(start + length, earliest), latest))
    while True:
        middle = _total_propensity(plan, work, min(max(start + length / 2, earliest), latest))
        work.counters[BUDGET] -= 4
        if not first + middle + last < math.inf:
            clock[NOW] = (
                start if not first < math.inf else start + length / 2 if not middle < math.inf else start + length
            )
            return BAD_RATE
        if abs(first - 2 * middle + last) * length <= HAZARD_TOLERANCE or length < 1e-13 * max(start, 1.0):
            break
        length, last = length / 2, middle
    linear, quadratic = 4 * middle - 3 * first - last, 2 * (first - 2 * middle + last)
    integral = length * (first + 4 * middle + last) / 6
    if integral <= clock[HAZARD]:
        clock[HAZARD] -= integral
        clock[NOW] = end if length == end - start else start + length
        _hold_until(plan, work, clock[NOW])
        return ACCEPTED
    low, high, share = 0.0, 1.0, clock[HAZARD] / integral
    for _iteration in range(60):
        residual = share * (first + share * (linear / 2 + share * quadratic / 3)) * length - clock[HAZARD]
        if abs(residual) < 1e-12:
            break
        low, high = (low, share) if residual > 0 else (share, high)
        share -= residual / (length * (first + share * (linear + share * quadratic)))
        share = share if low < share < high else (low + high) / 2
    clock[NOW] = min(end, start + share * length)
    total = _total_propensity(plan, work, min(max(clock[NOW], earliest), latest))
    if not total < math.inf:
        return BAD_RATE
    _hold_until(plan, work, clock[NOW])
    if total > 0:
        _fire_channel(plan, work, total)
    return ACCEPTED
