"""The chain-binomial (Euler-multinomial) step: a tau-leap of fixed size that cannot overdraw a compartment.

All rates are those of the step's start, and nobody moves twice in one step.
"""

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
    StochasticPlan,
    StochasticWorkspace,
)
from episuite.models.compartments.engine.stochastic.samplers import binomial, binomial_from_hazard, poisson
from episuite.models.compartments.engine.stochastic.travel import distribute_travellers
from episuite.models.compartments.runtime.calls import call
from episuite.models.compartments.runtime.layout import ACCEPTED, BAD_RATE
from episuite.native.kernel import inline, routine
from episuite.native.random_streams import substream


@inline
def _sample_exits(plan: StochasticPlan, work: StochasticWorkspace, first: int, end: int, length: float) -> bool:
    """Competing risks: a binomial number leave, and are split multinomially among channels `first` to `end`.

    These share a source, and all or none are quotas. Returns False for an infinite rate.
    """
    tables, propensities, cells = plan.tables, work.propensities, plan.groups * plan.regions
    source, cached_total, probability = tables.channels[first, SOURCE] * cells, 0.0, 0.0
    quota = tables.channels[first, QUOTA]
    for cell in range(cells):
        people, total, last = work.state[source + cell], 0.0, first
        for channel in range(first, end if people else first):
            if propensities[channel * cells + cell] > 0:
                total, last = total + propensities[channel * cells + cell], channel
        if not total:
            continue
        if total == math.inf:
            return False
        if quota:
            leaving = binomial(work.rng, people, min(1.0, total * length / people))
        else:
            if total != cached_total:
                cached_total, probability = total, -math.expm1(-total * length)
            leaving = binomial_from_hazard(work.rng, people, probability, total * length)
        work.state[source + cell] -= leaving
        for channel in range(first, last + 1):
            index = channel * cells + cell
            if leaving and propensities[index] > 0:
                count = (
                    leaving
                    if channel == last
                    else binomial(work.rng, leaving, propensities[index] / max(total, propensities[index]))
                )
                leaving, total = leaving - count, total - propensities[index]
                work.arriving[tables.entries[index, 1]] += count
                work.arriving[tables.entries[index, 2]] += count
                if count and tables.entries[index, 3]:
                    is_open, movement = propensities[len(tables.entries) :], tables.channels[channel, MOVEMENT]
                    distribute_travellers(tables, movement, cell, count, is_open, work.rng, work.arriving[source:])
    return True


@inline
def _sample_poisson_channel(plan: StochasticPlan, work: StochasticWorkspace, channel: int, length: float) -> bool:
    """A channel with no source happens a Poisson number of times, as far as what it takes is still there."""
    tables, cells = plan.tables, plan.groups * plan.regions
    changes = tables.changes[tables.channels[channel, FIRST_CHANGE] : tables.channels[channel, END_OF_CHANGES]]
    for cell in range(cells):
        index = channel * cells + cell
        if not work.propensities[index] * length < 1e30:
            return False
        count = poisson(work.rng, work.propensities[index] * length)
        for change in changes:
            if change[1] < 0 and not change[2]:
                count = min(count, work.state[int(change[0]) * cells + cell] // -change[1])
        for change in changes:
            (work.state if change[1] < 0 else work.arriving)[int(change[0]) * cells + cell] += count * change[1]
        work.arriving[tables.entries[index, 1]] += count
        work.arriving[tables.entries[index, 2]] += count
    return True


@routine
def binomial_step(plan: StochasticPlan, work: StochasticWorkspace, length: float) -> int:
    channels, now = plan.tables.channels, work.clock[NOW]
    if call(plan.propensities, max(now, work.clock[EARLIEST]), work.state, work.propensities, work.memory):
        return BAD_RATE
    # Common random numbers: a substream for each step and source keeps variants close even after they have parted.
    key, first, valid = substream(work.rng[RUN_KEY], int(now / plan.step * 1024 + 0.5)), 0, True
    if length < plan.step / 512:  # several such steps may have the same key
        key = substream(key, int(now % plan.step / plan.step * 2.0**52))
    while first < len(channels):
        source, end = channels[first, SOURCE], first + 1
        if first == 0 or channels[first - 1, SOURCE] != source:
            work.rng[COUNTER] = substream(key, source + 1)
        while source != NONE and end < len(channels) and channels[end, SOURCE] == source:
            if channels[end, QUOTA] != channels[first, QUOTA]:
                break
            end += 1
        valid &= (
            _sample_poisson_channel(plan, work, first, length)
            if source == NONE
            else _sample_exits(plan, work, first, end, length)
        )
        first = end
    for k in range(len(work.state)):
        work.state[k] += work.arriving[k]
        work.arriving[k] = 0
    return ACCEPTED if valid else BAD_RATE
