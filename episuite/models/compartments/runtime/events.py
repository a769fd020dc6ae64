"""Events: sudden changes, at the instant that a condition turns true."""

import math

from episuite.core.arrays import Array
from episuite.models.compartments.runtime.calls import call
from episuite.models.compartments.runtime.layout import Events
from episuite.models.compartments.runtime.products import sum_of
from episuite.native.kernel import inline, routine

QUIET = -1
LONGEST_CHAIN = 1000


@inline
def reset_events(events: Events) -> None:
    for event in range(len(events.held)):
        events.held[event] = not events.at_start[event]


@inline
def any_turned(events: Events, seen: Array) -> bool:
    turned = False
    for event in range(len(events.held)):
        turned |= (seen[events.first + event] != 0) != events.held[event]
    return turned


@routine
def fire(events: Events, observe: int, time: float, state: Array, memory: Array, totals: Array, seen: Array) -> int:
    """Test the conditions and act, until nothing more happens. Returns QUIET, or the assignment that went wrong."""
    cells, last = events.cells, QUIET
    for _round in range(LONGEST_CHAIN):
        for row in range(events.rows):
            totals[row] = sum_of(state[row * cells : (row + 1) * cells])
        call(observe, time, totals, seen, memory)
        computed = False
        for position in range(len(events.targets)):
            event, start, stages, signed = events.targets[position]
            if seen[events.first + event] == 0 or events.held[event]:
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
                    people = math.floor(values[cell] + 0.5) if events.whole and not signed else values[cell]
                    state[(start + stage) * cells + cell] = 0 if stage else people
        for event in range(len(events.held)):
            events.held[event] = seen[events.first + event] != 0
        if not computed:
            return QUIET
    return last
