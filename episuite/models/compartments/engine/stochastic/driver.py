"""The main loop of the engines that count whole people: runs, the stretches in them, and what is reported."""

import math
from typing import Any

from episuite.models.compartments.engine.stochastic.binomial import binomial_step
from episuite.models.compartments.engine.stochastic.exact import steady_events, varying_event
from episuite.models.compartments.engine.stochastic.layout import (
    ASSIGNMENT,
    BUDGET,
    COUNTER,
    DRAW,
    DRAWS,
    EARLIEST,
    HAZARD,
    LATEST,
    NOW,
    REPORTED,
    RUN,
    RUN_KEY,
    SEED_KEY,
    STARTED,
    STOP,
    TESTED,
    Plan,
    Work,
)
from episuite.models.compartments.engine.stochastic.samplers import exponential
from episuite.models.compartments.runtime.calls import call
from episuite.models.compartments.runtime.events import QUIET, fire, reset_events
from episuite.models.compartments.runtime.layout import ACCEPTED, BAD_EVENT, DONE, UNBOUNDED, UNFINISHED
from episuite.models.compartments.runtime.products import add, copy, sum_of
from episuite.models.compartments.runtime.switching import any_would_switch, first_after, set_time, switch
from episuite.native.kernel import inline, kernel, routine
from episuite.native.random_streams import branch, hashed

MAX_PEOPLE = 2.0**53


@inline
def _reset(plan: Plan, work: Work, run: int) -> None:
    copy(work.state, plan.initial, len(plan.initial))
    copy(work.memory, plan.memory, len(plan.memory))
    reset_events(plan.events)
    work.stream[RUN_KEY] = work.stream[COUNTER] = branch(work.stream[SEED_KEY], run)
    work.clock[NOW], work.clock[STOP], work.clock[TESTED], work.clock[DRAW] = 0, 0, -1, DRAWS
    work.clock[HAZARD] = exponential(hashed(work.stream[COUNTER]))
    work.tally[STARTED], work.tally[REPORTED] = 1, 0


@inline
def _observe(plan: Plan, work: Work, time: float) -> None:
    cells = plan.groups * plan.regions
    for row in range(plan.rows):
        work.totals[row] = work.state[row] if cells == 1 else sum_of(work.state[row * cells : (row + 1) * cells])
    call(plan.observe, time, work.totals, work.seen, work.memory)


@inline
def _record(plan: Plan, work: Work, before: float) -> None:
    groups, regions = plan.groups, plan.regions
    while work.tally[REPORTED] < len(plan.times) and plan.times[work.tally[REPORTED]] < before:
        frame = work.tally[REPORTED]
        _observe(plan, work, plan.times[frame])
        for column in range(work.curves.shape[1]):
            work.curves[work.tally[RUN], column, frame] = work.seen[column]
        if len(work.by_group):
            sums, least, most = work.by_group[frame, 0], work.by_group[frame, 1], work.by_group[frame, 2]
            for k in range(len(sums)):
                people = work.state[k] if regions == 1 else sum_of(work.state[k * regions : (k + 1) * regions])
                sums[k], least[k], most[k] = sums[k] + people, min(least[k], people), max(most[k], people)
        for k in range(plan.rows * groups if len(work.by_region) else 0):
            add(work.by_region[frame, k // groups * regions :], work.state[k * regions :], regions)
        if len(work.states):
            add(work.states[frame], work.state, len(plan.initial))
        work.tally[REPORTED] += 1
        work.tally[BUDGET] -= 1


@routine
def _fire(plan: Plan, work: Work, time: float) -> bool:
    work.tally[ASSIGNMENT] = fire(plan.events, plan.observe, time, work.state, work.memory, work.totals, work.seen)
    return bool(work.tally[ASSIGNMENT] == QUIET)


@inline
def _arrive(plan: Plan, work: Work) -> int:
    """Bring everything up to the present, and report it."""
    clock, controls, now = work.clock, plan.controls, work.clock[NOW]
    at_stop = now >= clock[STOP]
    if at_stop:
        set_time(controls, work.memory, now)
        stop = clock[STOP] = controls.stops[first_after(controls.stops, 0, len(controls.stops) - 1, now)]
        margin = min(1e-12 * max(stop, 1.0), (stop - now) / 2)
        clock[EARLIEST], clock[LATEST] = now + min(1e-12 * max(now, 1.0), margin), stop - margin
    if len(plan.events.held) and not _fire(plan, work, now):
        return BAD_EVENT
    if plan.conditional and now * (1 + 1e-15) >= clock[TESTED] + 1:
        clock[TESTED] += 1
        _observe(plan, work, clock[TESTED])
        switched: Any = work.spare_switches if work.tally[RUN] else work.switches[int(clock[TESTED])]
        switch(controls, work.memory, work.seen, switched)
    _record(plan, work, now * (1 + 1e-15) + 1e-300)
    if at_stop and len(plan.events.held) and not _fire(plan, work, clock[EARLIEST]):  # for t > 25, not t >= 25
        return BAD_EVENT
    return DONE if now >= plan.times[-1] else ACCEPTED


@inline
def _step(plan: Plan, work: Work) -> int:
    """Steps keep to the multiples of their length, and are split where a schedule or a measure changes."""
    clock = work.clock
    end = (math.floor(clock[NOW] / plan.step + 1e-6) + 1) * plan.step
    end = clock[STOP] if end > clock[STOP] - 1e-6 * plan.step else end
    while plan.conditional and clock[TESTED] + 1 < end * (1 - 1e-15):
        _observe(plan, work, clock[TESTED] + 1)
        if any_would_switch(plan.controls, work.memory, work.seen):
            end = clock[TESTED] + 1
        else:
            clock[TESTED] += 1
    _record(plan, work, end * (1 - 1e-15))
    status = binomial_step(plan, work, end - clock[NOW])
    work.tally[BUDGET] -= 4
    if status == ACCEPTED:
        clock[NOW] = end
    return status if sum_of(work.state[: len(plan.initial)]) < 1e3 * MAX_PEOPLE else UNBOUNDED


@kernel
def advance(plan: Plan, work: Work, first: int, count: int, budget: int) -> int:
    """Go on with the `count` runs from number `first`, for about `budget` evaluations of the rates."""
    clock, tally = work.clock, work.tally
    tally[BUDGET] = budget
    while tally[BUDGET] > 0 and tally[RUN] < count:
        if not tally[STARTED]:
            _reset(plan, work, first + tally[RUN])
        status = _arrive(plan, work)
        if status == DONE:
            tally[RUN], tally[STARTED] = tally[RUN] + 1, 0
            continue
        if status == ACCEPTED and plan.step:
            status = _step(plan, work)
        elif status == ACCEPTED:
            end = min(clock[STOP], plan.times[tally[REPORTED]], clock[TESTED] + 1 if plan.conditional else math.inf)
            if plan.varies:
                status = varying_event(plan, work, end)
            else:
                status = steady_events(plan, work, end, 1 if len(plan.events.held) else budget)
        if status != ACCEPTED:
            return status
    return DONE if tally[RUN] == count else UNFINISHED
