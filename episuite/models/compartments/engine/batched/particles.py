"""Many copies of one model, each carried on from a state of its own, with no Python between them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from episuite.core.arrays import Array
from episuite.models.compartments.engine.deterministic.driver import advance
from episuite.models.compartments.runtime.calls import call
from episuite.models.compartments.runtime.layout import (
    ATTEMPTS,
    CHECKED,
    DONE,
    NOW,
    STARTED,
    TESTED,
    Integers,
    Plan,
    Report,
    Work,
)
from episuite.native.kernel import kernel


class ParticleStates(NamedTuple):
    """Each has a row for each copy."""

    states: Array
    values: Array
    """The numbers in memory that differ between copies."""
    held: NDArray[np.bool_]
    """Whether each event's condition held when it was last tested."""


@kernel
def carry_each(
    plan: Plan,
    work: Work,
    report: Report,
    slots: Integers,
    copies: ParticleStates,
    status: Integers,
    start: float,
    first: int,
    attempts: int,
) -> int:
    """Solve in place from `start` to the plan's last time, until about `attempts` steps were tried.

    Returns the next copy. One that failed is left as it was.
    """
    spent = 0
    for copy in range(first, len(status)):
        state, values, held = copies.states[copy], copies.values[copy], copies.held[copy]
        work.tally[STARTED] = 0
        advance(plan, work, report, 0)
        for k in range(len(state)):
            work.curve[k] = state[k]
        for k in range(len(slots)):
            work.memory[slots[k]] = values[k]
        for k in range(len(held)):
            plan.events.held[k] = held[k]
        work.clock[NOW] = work.clock[CHECKED] = start
        work.clock[TESTED] = math.floor(start) if start > 0 else -1
        status[copy] = advance(plan, work, report, attempts)
        if status[copy] == DONE:
            for k in range(len(state)):
                state[k] = work.curve[k]
            for k in range(len(slots)):
                values[k] = work.memory[slots[k]]
            for k in range(len(held)):
                held[k] = plan.events.held[k]
        spent += work.tally[ATTEMPTS] + 1
        if spent >= attempts:
            return copy + 1
    return len(status)


@kernel
def look_at_each(
    address: int, time: float, memory: Array, slots: Integers, values: Array, states: Array, out: Array
) -> None:
    """A generated function for each copy, at each of that copy's states."""
    for copy in range(len(values)):
        for k in range(len(slots)):
            memory[slots[k]] = values[copy, k]
        for k in range(states.shape[1]):
            call(address, time, states[copy, k], out[copy, k], memory)
