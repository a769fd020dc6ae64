"""Whole people in fixed steps. All rates are those of the step's start, and nobody moves twice in one step."""

import math

from episuite.models.compartments.engine.stochastic.layout import (
    COUNTER,
    EARLIEST,
    END_OF_CHANGES,
    FIRST_CHANGE,
    MOVEMENT,
    NONE,
    NOW,
    QUOTA,
    RUN_KEY,
    SOURCE,
    Plan,
    Work,
)
from episuite.models.compartments.engine.stochastic.samplers import binomial, leavers, poisson
from episuite.models.compartments.engine.stochastic.travel import send
from episuite.models.compartments.runtime.calls import call
from episuite.models.compartments.runtime.layout import ACCEPTED, BAD_RATE
from episuite.native.kernel import inline, routine
from episuite.native.random_streams import branch


@inline
def _leave(plan: Plan, work: Work, first: int, end: int, length: float) -> bool:
    """The channels from `first` to `end` share a source, and all or none are quotas. False for an infinite rate."""
    routes, rates, cells = plan.routes, work.rates, plan.groups * plan.regions
    source, known, chance = routes.channels[first, SOURCE] * cells, 0.0, 0.0
    quota = routes.channels[first, QUOTA]
    for cell in range(cells):
        people, total, last = work.state[source + cell], 0.0, first
        for channel in range(first, end if people else first):
            if rates[channel * cells + cell] > 0:
                total, last = total + rates[channel * cells + cell], channel
        if not total:
            continue
        if total == math.inf:
            return False
        if quota:
            left = binomial(work.stream, people, min(1.0, total * length / people))
        else:
            if total != known:
                known, chance = total, -math.expm1(-total * length)
            left = leavers(work.stream, people, chance, total * length)
        work.state[source + cell] -= left
        for channel in range(first, last + 1):
            index = channel * cells + cell
            if left and rates[index] > 0:
                count = (
                    left if channel == last else binomial(work.stream, left, rates[index] / max(total, rates[index]))
                )
                left, total = left - count, total - rates[index]
                work.arriving[routes.entries[index, 1]] += count
                work.arriving[routes.entries[index, 2]] += count
                if count and routes.entries[index, 3]:
                    is_open, movement = rates[len(routes.entries) :], routes.channels[channel, MOVEMENT]
                    send(routes, movement, cell, count, is_open, work.stream, work.arriving[source:])
    return True


@inline
def _arise(plan: Plan, work: Work, channel: int, length: float) -> bool:
    """A channel with no source happens a Poisson number of times, as far as what it takes is still there."""
    routes, cells = plan.routes, plan.groups * plan.regions
    changes = routes.changes[routes.channels[channel, FIRST_CHANGE] : routes.channels[channel, END_OF_CHANGES]]
    for cell in range(cells):
        index = channel * cells + cell
        if not work.rates[index] * length < 1e30:
            return False
        count = poisson(work.stream, work.rates[index] * length)
        for change in changes:
            if change[1] < 0 and not change[2]:
                count = min(count, work.state[int(change[0]) * cells + cell] // -change[1])
        for change in changes:
            (work.state if change[1] < 0 else work.arriving)[int(change[0]) * cells + cell] += count * change[1]
        work.arriving[routes.entries[index, 1]] += count
        work.arriving[routes.entries[index, 2]] += count
    return True


@routine
def binomial_step(plan: Plan, work: Work, length: float) -> int:
    channels, now = plan.routes.channels, work.clock[NOW]
    if call(plan.rates, max(now, work.clock[EARLIEST]), work.state, work.rates, work.memory):
        return BAD_RATE
    # A stream for each step and source keeps variants close even after they have parted.
    key, first, fine = branch(work.stream[RUN_KEY], int(now / plan.step * 1024 + 0.5)), 0, True
    while first < len(channels):
        source, end = channels[first, SOURCE], first + 1
        if first == 0 or channels[first - 1, SOURCE] != source:
            work.stream[COUNTER] = branch(key, source + 1)
        while source != NONE and end < len(channels) and channels[end, SOURCE] == source:
            if channels[end, QUOTA] != channels[first, QUOTA]:
                break
            end += 1
        fine &= _arise(plan, work, first, length) if source == NONE else _leave(plan, work, first, end, length)
        first = end
    for k in range(len(work.state)):
        work.state[k] += work.arriving[k]
        work.arriving[k] = 0
    return ACCEPTED if fine else BAD_RATE
