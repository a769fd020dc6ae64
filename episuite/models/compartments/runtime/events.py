"""Discrete events: assignments made at the instant that a trigger condition turns true."""

import math

import numpy as np

from episuite.core.arrays import Array
from episuite.models.compartments.runtime.calls import call
from episuite.models.compartments.runtime.layout import Events
from episuite.models.compartments.runtime.products import sum_of
from episuite.native.kernel import deferred, inline, routine

EVENTS_OK = -1
MAX_CASCADE = 1000


@inline
def reset_events(events: Events) -> None:
    for event in range(len(events.triggered)):
        events.triggered[event] = not events.at_start[event]


@inline
def any_trigger_changed(events: Events, observed: Array) -> bool:
    changed = False
    for event in range(len(events.triggered)):
        changed |= (observed[events.first + event] != 0) != events.triggered[event]
    return changed


@inline
def _is_firing(events: Events, event: int, observed: Array) -> bool:
    return bool(observed[events.first + event] != 0 and not events.triggered[event])


@routine
def _round_to_people(events: Events, observed: Array, carry: float) -> None:
    """Systematic rounding of the values to be assigned: fractions add up, from a uniform `carry`, into whole people.

    Each value keeps its mean, and a whole total stays the same, in each cell and over all of them.
    """
    for cell in range(events.cells):
        for position in range(len(events.targets)):
            event, _start, stages, signed = events.targets[position]
            index = position * events.cells + cell
            if stages and not signed and _is_firing(events, event, observed) and -1e-9 < events.values[index] < np.inf:
                whole = np.floor(events.values[index] + 1e-9)
                carry += events.values[index] - whole
                events.values[index], carry = (whole + 1, carry - 1) if carry >= 1 else (whole, carry)


@deferred
def fire_events(
    events: Events, observe: int, time: float, state: Array, memory: Array, totals: Array, observed: Array, draw: float
) -> int:
    """Test the triggers and assign, until the cascade ends. Returns `EVENTS_OK`, or the assignment that failed.

    `draw` is uniform between 0 and 1, for the engines that count whole people.
    """
    cells, last = events.cells, EVENTS_OK
    for _round in range(MAX_CASCADE):
        for row in range(events.rows):
            totals[row] = sum_of(state[row * cells : (row + 1) * cells])
        call(observe, time, totals, observed, memory)
        computed = False
        for position in range(len(events.targets)):
            event, start, stages, signed = events.targets[position]
            if not _is_firing(events, event, observed):
                continue
            if not computed:
                call(events.assign, time, state, events.values, memory)
                if events.discrete:
                    _round_to_people(events, observed, draw)
            computed, last, values = True, position, events.values[position * cells : (position + 1) * cells]
            for cell in range(cells if stages else 1):
                if not (math.isfinite(values[cell]) and (signed or values[cell] > -1e-9)):
                    return position
                if not stages:
                    memory[start] = values[cell]
                for stage in range(stages):
                    state[(start + stage) * cells + cell] = 0 if stage else values[cell]
        for event in range(len(events.triggered)):
            events.triggered[event] = observed[events.first + event] != 0
        if not computed:
            return EVENTS_OK
    return last
