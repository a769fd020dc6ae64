"""The main loop of the engines that count whole people: runs, the intervals between breakpoints, and output."""

import math
from typing import Any

from episuite.models.compartments.engine.stochastic.chain_binomial import binomial_step
from episuite.models.compartments.engine.stochastic.gillespie import homogeneous_events, inhomogeneous_event
from episuite.models.compartments.engine.stochastic.layout import (
    ASSIGNMENT,
    BREAKPOINT,
    BUDGET,
    COUNTER,
    EARLIEST,
    HAZARD,
    LATEST,
    NEXT_VARIATE,
    NOW,
    REPORTED,
    RUN,
    RUN_KEY,
    SEED_KEY,
    STARTED,
    TESTED_DAY,
    VARIATES,
    StochasticPlan,
    StochasticWorkspace,
)
from episuite.models.compartments.engine.stochastic.samplers import exponential
from episuite.models.compartments.engine.stochastic.tallying import sum_rows, tally
from episuite.models.compartments.runtime.calls import call
from episuite.models.compartments.runtime.events import EVENTS_OK, fire_events, reset_events
from episuite.models.compartments.runtime.layout import ACCEPTED, BAD_EVENT, DONE, STEP_LENGTH, UNBOUNDED, UNFINISHED
from episuite.models.compartments.runtime.products import add, copy, sum_of
from episuite.models.compartments.runtime.switching import any_would_switch, bisect_right, set_time, switch
from episuite.native.kernel import inline, kernel, routine
from episuite.native.random_streams import mix64, substream, to_uniform

MAX_PEOPLE = 2.0**53


@inline
def _reset(plan: StochasticPlan, work: StochasticWorkspace, run: int) -> None:
    copy(work.state, plan.initial, len(plan.initial))
    copy(work.memory, plan.memory, len(plan.memory))
    copy(work.totals[len(work.totals) - len(plan.initial_tallies) :], plan.initial_tallies, len(plan.initial_tallies))
    reset_events(plan.events)
    work.rng[RUN_KEY] = work.rng[COUNTER] = substream(work.rng[SEED_KEY], run)
    work.clock[NOW], work.clock[BREAKPOINT], work.clock[TESTED_DAY], work.clock[NEXT_VARIATE] = 0, 0, -1, VARIATES
    work.clock[HAZARD] = exponential(mix64(work.rng[COUNTER]))
    work.counters[STARTED], work.counters[REPORTED] = 1, 0


@inline
def _observe(plan: StochasticPlan, work: StochasticWorkspace, time: float) -> None:
    sum_rows(plan, work)
    call(plan.observe, time, work.totals, work.observed, work.memory)


@inline
def _record(plan: StochasticPlan, work: StochasticWorkspace, before: float) -> None:
    groups, regions = plan.groups, plan.regions
    while work.counters[REPORTED] < len(plan.times) and plan.times[work.counters[REPORTED]] < before:
        frame = work.counters[REPORTED]
        _observe(plan, work, plan.times[frame])
        for column in range(work.curves.shape[1]):
            work.curves[work.counters[RUN], column, frame] = work.observed[column]
        if len(work.by_group):
            sums, low, high = work.by_group[frame, 0], work.by_group[frame, 1], work.by_group[frame, 2]
            for k in range(len(sums)):
                people = work.state[k] if regions == 1 else sum_of(work.state[k * regions : (k + 1) * regions])
                sums[k], low[k], high[k] = sums[k] + people, min(low[k], people), max(high[k], people)
        for k in range(plan.rows * groups if len(work.by_region) else 0):
            add(work.by_region[frame, k // groups * regions :], work.state[k * regions :], regions)
        if len(work.states):
            add(work.states[frame], work.state, len(plan.initial))
        work.counters[REPORTED] += 1
        work.counters[BUDGET] -= 1


@routine
def _fire(plan: StochasticPlan, work: StochasticWorkspace, time: float) -> bool:
    draw = to_uniform(substream(work.rng[RUN_KEY], -1 - int(time * 2.0**40)))  # it leaves the run's stream alone
    work.counters[ASSIGNMENT] = fire_events(
        plan.events, plan.observe, time, work.state, work.memory, work.totals, work.observed, draw
    )
    return bool(work.counters[ASSIGNMENT] == EVENTS_OK)


@inline
def _begin_interval(plan: StochasticPlan, work: StochasticWorkspace) -> int:
    """Apply the breakpoint, events and measures that are due, and report the present state."""
    clock, controls, now = work.clock, plan.controls, work.clock[NOW]
    at_breakpoint = now >= clock[BREAKPOINT]
    if at_breakpoint:
        set_time(controls, work.memory, now)
        end = clock[BREAKPOINT] = controls.breakpoints[
            bisect_right(controls.breakpoints, 0, len(controls.breakpoints) - 1, now)
        ]
        margin = min(1e-12 * max(end, 1.0), (end - now) / 2)
        clock[EARLIEST], clock[LATEST] = now + min(1e-12 * max(now, 1.0), margin), end - margin
    if len(plan.events.triggered) and not _fire(plan, work, now):
        return BAD_EVENT
    if plan.conditional and now * (1 + 1e-15) >= clock[TESTED_DAY] + 1:
        clock[TESTED_DAY] += 1
        _observe(plan, work, clock[TESTED_DAY])
        switched: Any = work.spare_switches if work.counters[RUN] else work.switches[int(clock[TESTED_DAY])]
        switch(controls, work.memory, work.observed, switched)
    _record(plan, work, now * (1 + 1e-15) + 1e-300)
    if (
        at_breakpoint and len(plan.events.triggered) and not _fire(plan, work, clock[EARLIEST])
    ):  # for t > 25, not t >= 25
        return BAD_EVENT
    return DONE if now >= plan.times[-1] else ACCEPTED


@inline
def _fixed_step(plan: StochasticPlan, work: StochasticWorkspace) -> int:
    """Steps keep to the multiples of their size, and are split where a schedule or a measure changes."""
    clock = work.clock
    end = (math.floor(clock[NOW] / plan.step + 1e-6) + 1) * plan.step
    end = clock[BREAKPOINT] if end > clock[BREAKPOINT] - 1e-6 * plan.step else end
    while plan.conditional and clock[TESTED_DAY] + 1 < end * (1 - 1e-15):
        _observe(plan, work, clock[TESTED_DAY] + 1)
        if any_would_switch(plan.controls, work.memory, work.observed):
            end = clock[TESTED_DAY] + 1
        else:
            clock[TESTED_DAY] += 1
    _record(plan, work, end * (1 - 1e-15))
    sum_rows(plan, work)
    work.memory[STEP_LENGTH] = end - clock[NOW]
    status = binomial_step(plan, work, end - clock[NOW])
    tally(plan, work, clock[NOW], end)
    work.counters[BUDGET] -= 4
    if status == ACCEPTED:
        clock[NOW] = end
    return status if sum_of(work.state[: len(plan.initial)]) < 1e3 * MAX_PEOPLE else UNBOUNDED


@kernel
def advance(plan: StochasticPlan, work: StochasticWorkspace, first: int, count: int, budget: int) -> int:
    """Go on with the `count` runs from number `first`, for about `budget` evaluations of the propensities."""
    clock, counters = work.clock, work.counters
    counters[BUDGET] = budget
    while counters[BUDGET] > 0 and counters[RUN] < count:
        if not counters[STARTED]:
            _reset(plan, work, first + counters[RUN])
        status = _begin_interval(plan, work)
        if status == DONE:
            sum_rows(plan, work)
            tally(plan, work, clock[NOW], clock[NOW])
            copy(work.tallies[counters[RUN]], work.next_tallies, len(work.next_tallies))
            counters[RUN], counters[STARTED] = counters[RUN] + 1, 0
            continue
        if status == ACCEPTED and plan.step:
            status = _fixed_step(plan, work)
        elif status == ACCEPTED:
            end = min(
                clock[BREAKPOINT],
                plan.times[counters[REPORTED]],
                clock[TESTED_DAY] + 1 if plan.conditional else math.inf,
            )
            if plan.time_varying:
                status = inhomogeneous_event(plan, work, end)
            else:
                status = homogeneous_events(plan, work, end, 1 if len(plan.events.triggered) else budget)
        if status != ACCEPTED:
            return status
    return DONE if counters[RUN] == count else UNFINISHED
