"""Propagating the particles of a filter, each from a state of its own, with no Python between them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from episuite.core.arrays import Array
from episuite.models.compartments.engine.deterministic.driver import advance
from episuite.models.compartments.runtime.calls import call
from episuite.models.compartments.runtime.layout import (
    ATTEMPTS,
    DONE,
    NOW,
    STALL_CHECK,
    STARTED,
    TESTED_DAY,
    Integers,
    ReportBuffers,
    SolverPlan,
    SolverWorkspace,
)
from episuite.native.kernel import kernel


class ParticleStates(NamedTuple):
    """Each has a row for each particle."""

    states: Array
    values: Array
    """The numbers in memory that differ between particles."""
    triggered: NDArray[np.bool_]
    """Whether each event's condition held when it was last tested."""


@kernel
def propagate_particles(
    plan: SolverPlan,
    work: SolverWorkspace,
    report: ReportBuffers,
    slots: Integers,
    particles: ParticleStates,
    status: Integers,
    start: float,
    first: int,
    attempts: int,
) -> int:
    """Integrate in place from `start` to the plan's last time, until about `attempts` steps were tried.

    Returns the next particle. One that failed is left as it was.
    """
    spent = 0
    for particle in range(first, len(status)):
        state, values, triggered = particles.states[particle], particles.values[particle], particles.triggered[particle]
        work.counters[STARTED] = 0
        advance(plan, work, report, 0)
        for k in range(len(state)):
            work.nordsieck[k] = state[k]
        for k in range(len(slots)):
            work.memory[slots[k]] = values[k]
        for k in range(len(triggered)):
            plan.events.triggered[k] = triggered[k]
        work.clock[NOW] = work.clock[STALL_CHECK] = start
        work.clock[TESTED_DAY] = math.floor(start) if start > 0 else -1
        status[particle] = advance(plan, work, report, attempts)
        if status[particle] == DONE:
            for k in range(len(state)):
                state[k] = work.nordsieck[k]
            for k in range(len(slots)):
                values[k] = work.memory[slots[k]]
            for k in range(len(triggered)):
                triggered[k] = plan.events.triggered[k]
        spent += work.counters[ATTEMPTS] + 1
        if spent >= attempts:
            return particle + 1
    return len(status)


@kernel
def evaluate_particles(
    address: int, time: float, memory: Array, slots: Integers, values: Array, states: Array, out: Array
) -> None:
    """A generated function for each particle, at each of that particle's states."""
    for particle in range(len(values)):
        for k in range(len(slots)):
            memory[slots[k]] = values[particle, k]
        for k in range(states.shape[1]):
            call(address, time, states[particle, k], out[particle, k], memory)
