"""Gillespie's direct method (1977), in the form that carries the hazard still to pass from one stretch to the next.

An event takes two words of the stream whatever the stops in between, so variants stay in step until they differ.
"""

import math

from episuite.models.compartments.engine.stochastic.layout import (
    BUDGET,
    CLOCK_WIDTH,
    COUNTER,
    DRAW,
    DRAWS,
    EARLIEST,
    END,
    END_OF_CHANGES,
    FIRST_CHANGE,
    HAZARD,
    LATEST,
    MARGIN,
    MOVEMENT,
    NONE,
    NOW,
    SOURCE,
    Plan,
    Work,
)
from episuite.models.compartments.engine.stochastic.samplers import exponential
from episuite.models.compartments.engine.stochastic.travel import send
from episuite.models.compartments.runtime.calls import call
from episuite.models.compartments.runtime.layout import ACCEPTED, BAD_RATE
from episuite.models.compartments.runtime.products import sum_of
from episuite.native.kernel import inline, routine
from episuite.native.random_streams import GOLDEN, fraction, hashed

BEND = 1e-5
"""How much hazard may lie between a piece's chord and its parabola. The parabola's own error is far smaller."""


@routine
def _do_more(plan: Plan, work: Work, index: int) -> None:
    cells, routes = plan.groups * plan.regions, plan.routes
    channel, cell = routes.channels[index // cells], index % cells
    for change in range(channel[FIRST_CHANGE], channel[END_OF_CHANGES]):
        work.state[int(routes.changes[change, 0]) * cells + cell] += routes.changes[change, 1]
    if channel[MOVEMENT] != NONE:
        is_open = work.rates[len(routes.entries) :]
        send(routes, channel[MOVEMENT], cell, 1.0, is_open, work.stream, work.state[channel[SOURCE] * cells :])


@inline
def _stock_draws(work: Work) -> None:
    if work.clock[DRAW] == DRAWS:
        counter = work.stream[COUNTER]
        for draw in range(CLOCK_WIDTH, CLOCK_WIDTH + DRAWS, 2):
            counter += GOLDEN
            work.clock[draw] = fraction(hashed(counter))
            counter += GOLDEN
            work.clock[draw + 1] = exponential(hashed(counter))
        work.stream[COUNTER], work.clock[DRAW] = counter, 0


@inline
def _happen(plan: Plan, work: Work, total: float) -> None:
    """One event, chosen in proportion to the rates; then the hazard until the next."""
    rates, entries, state = work.rates, plan.routes.entries, work.state
    _stock_draws(work)
    draw = CLOCK_WIDTH + int(work.clock[DRAW])
    left, index, work.clock[HAZARD] = work.clock[draw] * MARGIN * total, 0, work.clock[draw + 1]
    work.clock[DRAW] += 2
    while left >= rates[index] and index < len(entries) - 1:
        left -= rates[index]
        index += 1
    state[entries[index, 0]] -= 1
    state[entries[index, 1]] += 1
    state[entries[index, 2]] += 1
    if entries[index, 3]:
        _do_more(plan, work, index)


@inline
def _total(plan: Plan, work: Work, time: float) -> float:
    """Of the rates, which it leaves in `work.rates`. NaN if one is negative or undefined."""
    rates, count = work.rates, len(plan.routes.entries)
    if call(plan.rates, time, work.state, rates, work.memory):
        return math.nan
    if count > 8:
        return sum_of(rates[:count])
    return float(((rates[0] + rates[1]) + (rates[2] + rates[3])) + ((rates[4] + rates[5]) + (rates[6] + rates[7])))


@inline
def steady_events(plan: Plan, work: Work, end: float, most: int) -> int:
    """Up to `most` events before `end`, for rates that change only with the state."""
    clock = work.clock
    time, asked = clock[NOW], min(max(clock[NOW], clock[EARLIEST]), clock[LATEST])
    while plan.burst and most > DRAWS:
        _stock_draws(work)
        clock[END], first = end, clock[DRAW]
        call(plan.burst, asked, work.state, clock, work.memory)
        time, used = min(clock[NOW], end), int(clock[DRAW] - first) // 2
        most -= used
        work.tally[BUDGET] -= used
        if clock[DRAW] < DRAWS:
            break
    for done in range(most):
        total = _total(plan, work, asked)
        if not total < math.inf:
            clock[NOW] = time
            return BAD_RATE
        if total * (end - time) <= clock[HAZARD]:
            clock[HAZARD] -= total * (end - time)
            time, most = end, done + 1
            break
        time = min(end, time + clock[HAZARD] / total)
        _happen(plan, work, total)
    clock[NOW] = time
    work.tally[BUDGET] -= most
    return ACCEPTED


@routine
def varying_event(plan: Plan, work: Work, end: float) -> int:
    """One piece of the way to the next event: the total rate is a parabola through three points, and is integrated."""
    clock, start = work.clock, work.clock[NOW]
    earliest, latest = clock[EARLIEST], clock[LATEST]
    first = _total(plan, work, min(max(start, earliest), latest))
    length = min(end - start, 0.25, 1.5 * clock[HAZARD] / first if first > 0 else math.inf)
    length = max(length, min(end - start, 1e-14 * start))
    last = _total(plan, work, min(max(start + length, earliest), latest))
    while True:
        middle = _total(plan, work, min(max(start + length / 2, earliest), latest))
        work.tally[BUDGET] -= 4
        if not first + middle + last < math.inf:
            clock[NOW] = (
                start if not first < math.inf else start + length / 2 if not middle < math.inf else start + length
            )
            return BAD_RATE
        if abs(first - 2 * middle + last) * length <= BEND or length < 1e-13 * max(start, 1.0):
            break
        length, last = length / 2, middle
    linear, square = 4 * middle - 3 * first - last, 2 * (first - 2 * middle + last)
    whole = length * (first + 4 * middle + last) / 6
    if whole <= clock[HAZARD]:
        clock[HAZARD] -= whole
        clock[NOW] = end if length == end - start else start + length
        return ACCEPTED
    low, high, share = 0.0, 1.0, clock[HAZARD] / whole
    for _iteration in range(60):
        miss = share * (first + share * (linear / 2 + share * square / 3)) * length - clock[HAZARD]
        if abs(miss) < 1e-12:
            break
        low, high = (low, share) if miss > 0 else (share, high)
        share -= miss / (length * (first + share * (linear + share * square)))
        share = share if low < share < high else (low + high) / 2
    clock[NOW] = min(end, start + share * length)
    total = _total(plan, work, min(max(clock[NOW], earliest), latest))
    if not total < math.inf:
        return BAD_RATE
    if total > 0:
        _happen(plan, work, total)
    return ACCEPTED
