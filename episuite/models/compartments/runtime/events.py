"""Discrete events: assignments made at the instant that a trigger condition turns true."""

import math

from episuite.core.arrays import Array
from episuite.models.compartments.runtime.calls import call
from episuite.models.compartments.runtime.layout import Events
from episuite.models.compartments.runtime.products import sum_of
from episuite.native.kernel import inline, routine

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


@routine
def fire_events(
    events: Events, observe: int, time: float, state: Array, memory: Array, totals: Array, observed: Array
) -> int:
    """Test the triggers and assign, until the cascade ends. Returns `EVENTS_OK`, or the assignment that failed."""
    cells, last = events.cells, EVENTS_OK
    for _round in range(MAX_CASCADE):
        for row in range(events.rows):
            totals[row] = sum_of(state[row * cells : (row + 1) * cells])
        call(observe, time, totals, observed, memory)
        computed = False
        for position in range(len(events.targets)):
            event, start, stages, signed = events.targets[position]
            if observed[events.first + event] == 0 or events.triggered[event]:
                continue
            if not computed:
                call(events.assign, time, state, events.values, memory)
            computed, last, values = True, position, events.values[position * cells : (position + 1) * cells]
            for cell in range(cells if stages else 1):
                if not (math.isfinite(values[cell]) and (signed or values[cell] > -1e-9)):
                    return position
                if not stages:
                    memory[start] = values[cell]
                for stage in range(stages):
                    people = math.floor(values[cell] + 0.5) if events.discrete and not signed else values[cell]
                    state[(start + stage) * cells + cell] = 0 if stage else people
        for event in range(len(events.triggered)):
            events.triggered[event] = observed[events.first + event] != 0
        if not computed:
            return EVENTS_OK
    return last
