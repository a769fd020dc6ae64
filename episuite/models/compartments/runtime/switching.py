"""Updating schedules and measures at a breakpoint."""

import math

from episuite.core.arrays import Array
from episuite.models.compartments.runtime.layout import Controls
from episuite.native.kernel import inline, kernel, routine

SLOT, START, END, CONDITIONS = range(4)


@routine
def bisect_right(values: Array, low: int, high: int, time: float) -> int:
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if values[middle] > time else (middle + 1, high)
    return low


@kernel
def set_time(controls: Controls, memory: Array, time: float) -> None:
    """Set the schedules and the dated measures for the interval that starts at `time`."""
    for measure in controls.measures:
        if measure[CONDITIONS] < 0:
            memory[int(measure[SLOT])] = measure[START] <= time < measure[END]
    days, values = controls.knots[:, 0], controls.knots[:, 1]
    for schedule in controls.schedules:
        slot, first, end, linear = schedule[0], schedule[1], schedule[2], schedule[3]
        following = bisect_right(days, first, end, time)
        knot = max(following - 1, first)
        interpolated = linear and first < following < end
        memory[slot] = values[knot]
        memory[slot + 1] = (values[following] - values[knot]) / (days[following] - days[knot]) if interpolated else 0.0
        memory[slot + 2] = days[knot]


@inline
def would_switch(measure: Array, memory: Array, observed: Array) -> bool:
    """Whether `when` holds while the measure is off, or `until` while it is on."""
    if measure[CONDITIONS] < 0:
        return False
    truth = observed[int(measure[CONDITIONS] + memory[int(measure[SLOT])])]
    return bool(truth != 0 and not math.isnan(truth))


@routine
def any_would_switch(controls: Controls, memory: Array, observed: Array) -> bool:
    found = False
    for measure in controls.measures:
        found |= would_switch(measure, memory, observed)
    return found


@routine
def switch(controls: Controls, memory: Array, observed: Array, switched: Array) -> None:
    """Switch the measures whose conditions hold, and mark them in `switched`."""
    for k in range(len(controls.measures)):
        measure = controls.measures[k]
        if would_switch(measure, memory, observed):
            memory[int(measure[SLOT])] = 1 - memory[int(measure[SLOT])]
            switched[k] = 1
