"""The data layout that the stochastic kernels and their callers share. States are laid out as for the solvers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from episuite.core.arrays import Array
from episuite.models.compartments.runtime.layout import Controls, Events, Integers

# StochasticWorkspace.clock: the time; the next breakpoint; the interval in which rates may be evaluated; the last day
# whose conditions were tested; the integrated hazard left before the next event; where the inner loop must end; the
# next variate. A buffer of variates follows, in pairs of a uniform and an exponential, and then `totals`.
NOW, BREAKPOINT, EARLIEST, LATEST, TESTED_DAY, HAZARD, END, NEXT_VARIATE = range(8)
CLOCK_WIDTH, VARIATES = 8, 128
TOTALS = CLOCK_WIDTH + VARIATES
ROUNDING_MARGIN = 1 - 1e-11
"""On the uniform draw, so that rounding cannot carry the choice past the last positive propensity."""
# StochasticWorkspace.counters: the run, within the batch; whether it has started; its next frame; work left in this
# call; the assignment that failed.
RUN, STARTED, REPORTED, BUDGET, ASSIGNMENT = range(5)
# StochasticWorkspace.rng.
COUNTER, RUN_KEY, SEED_KEY = range(3)

# Columns of ChannelTables.channels. The first three are rows, or NONE. A quota's rate is in people, not per person.
SOURCE, TARGET, TOTAL, MOVEMENT, FIRST_CHANGE, END_OF_CHANGES, QUOTA = range(7)
NONE = -1


class ChannelTables(NamedTuple):
    channels: Integers
    """Sorted by source, with those that have none last, and a source's quotas after its other exits."""
    entries: NDArray[np.uint32]
    """For each channel and cell, where in the state its source, target and total are; then whether it does more."""
    changes: Array
    """A row for each: a row of the state, what is added to it, and whether it may be negative."""
    movements: Integers
    """A row for each: where its weights start; its number of places; the stride of their cells; if it can close."""
    cumulative_weights: Array
    """For each movement and origin, the running sum of the destinations' weights."""


class StochasticPlan(NamedTuple):
    propensities: int
    """The address of a generated function: a row for each channel, one that says which regions are open if any can
    close, and one for each supply's shortfall."""
    inner_loop: int
    """0 where the model has none."""
    observe: int
    tally: int
    """The address of a generated function from `totals` to the next tallies."""
    first_shortfall: int
    """Where the shortfalls start among the propensities."""
    initial_tallies: Array
    step: float
    """0 for the exact engine."""
    time_varying: bool
    """Whether propensities change between events."""
    conditional: bool
    rows: int
    groups: int
    regions: int
    initial: Array
    memory: Array
    times: Array
    controls: Controls
    events: Events
    tables: ChannelTables


class StochasticWorkspace(NamedTuple):
    memory: Array
    clock: Array
    counters: Integers
    rng: NDArray[np.uint64]
    state: Array
    """With one more entry, which takes what has no source, target or total."""
    arriving: Array
    propensities: Array
    totals: Array
    """The vector of `TallyTerms`, which starts with each row's total."""
    next_tallies: Array
    tallies: Array
    """By run."""
    observed: Array
    curves: Array
    """By run, column and time."""
    by_group: Array
    """By time: the sum over the runs, the minimum and the maximum; each by row and group."""
    by_region: Array
    states: Array
    """Sums over the runs, by time. Each is empty where it is not wanted, or would say nothing new."""
    switches: NDArray[np.uint8]
    """Of the batch's first run."""
    spare_switches: NDArray[np.uint8]
