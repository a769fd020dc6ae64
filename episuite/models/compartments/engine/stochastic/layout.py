"""What the kernels that count whole people and their callers agree on. States are laid out as for the solvers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from episuite.core.arrays import Array
from episuite.models.compartments.runtime.layout import Controls, Events, Integers

# Work.clock: the time; the next change of schedule or measure; the stretch of time that rates may be asked about;
# the last day whose conditions were tested; how much hazard is still to pass before the next event; where a burst
# must end; the next draw. Pairs of a uniform and an exponential follow.
NOW, STOP, EARLIEST, LATEST, TESTED, HAZARD, END, DRAW = range(8)
CLOCK_WIDTH, DRAWS = 8, 128
MARGIN = 1 - 1e-11
"""On the uniform draw, so that rounding cannot carry the choice past the last rate above zero."""
# Work.tally: the run, within the batch; whether it has started; its next frame; work left in this call; the
# assignment that went wrong.
RUN, STARTED, REPORTED, BUDGET, ASSIGNMENT = range(5)
# Work.stream.
COUNTER, RUN_KEY, SEED_KEY = range(3)

# The columns of Routes.channels. The first three are rows, or NONE. A quota's rate is in people, not per person.
SOURCE, TARGET, TOTAL, MOVEMENT, FIRST_CHANGE, END_OF_CHANGES, QUOTA = range(7)
NONE = -1


class Routes(NamedTuple):
    channels: Integers
    """Sorted by source, with those that have none last, and a source's quotas after its other exits."""
    entries: NDArray[np.uint32]
    """For each channel and cell, where in the state its source, target and total are; then whether it does more."""
    changes: Array
    """A row for each: a row of the state, what is added to it, and whether it may be negative."""
    movements: Integers
    """A row for each: where its shares start; its number of places; how far apart their cells are; if it can close."""
    shares: Array
    """For each movement and origin, the running sum of the destinations' weights."""


class Plan(NamedTuple):
    rates: int
    """The address of a generated function: a row for each channel, then one that says which regions are open."""
    burst: int
    """0 where the model has none."""
    observe: int
    step: float
    """0 for the exact engine."""
    varies: bool
    """Whether rates change between events."""
    conditional: bool
    rows: int
    groups: int
    regions: int
    initial: Array
    memory: Array
    times: Array
    controls: Controls
    events: Events
    routes: Routes


class Work(NamedTuple):
    memory: Array
    clock: Array
    tally: Integers
    stream: NDArray[np.uint64]
    state: Array
    """With one more entry, which takes what has no source, target or total."""
    arriving: Array
    rates: Array
    totals: Array
    seen: Array
    curves: Array
    """By run, column and time."""
    by_group: Array
    """By time: the sum over the runs, the least and the most; each by row and group."""
    by_region: Array
    states: Array
    """Sums over the runs, by time. Each is empty where it is not wanted, or would say nothing new."""
    switches: NDArray[np.uint8]
    """Of the batch's first run."""
    spare_switches: NDArray[np.uint8]
