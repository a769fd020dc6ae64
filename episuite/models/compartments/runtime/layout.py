"""The data layout that the solvers, the generated code and their callers share.

A state is a flat array of rows, each with one entry for every cell (group * regions + region). The rows are the
compartments' stages, then each transition's running total, then perhaps what each supply has left unused. `memory`
holds all other numbers that generated code reads: parameters, matrices, switches, and its own scratch space.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from episuite.core.arrays import Array

Integers = NDArray[np.int64]

COUPLED = 0
"""In memory. While it is 0 those who leave a cell arrive nowhere, which isolates each cell's own Jacobian."""
STEP_LENGTH = 1
"""In memory: the length of the fixed step being taken, which a breakpoint may cut short."""

# Operators along groups or regions. A packed matrix is stored in panels of columns.
SUM, DENSE, PACKED, SPARSE = range(4)
PANEL = 12

# Methods.
ADAMS, BDF, EULER = range(3)

# What a step or a call ends with.
ACCEPTED, REJECTED, UNFINISHED, DONE, NEEDS_JACOBIAN, BAD_RATE, UNBOUNDED, STALLED, OVERDRAWN, BAD_EVENT = range(10)

# SolverWorkspace.clock: the time; the step size; the end of the last step; the next breakpoint; the interval in which
# rates may be evaluated; the last day whose conditions were tested; the time at the last check for stalling; the time
# of the last evaluation; the step for which the Newton matrix was factored; the last step's error norm, where 1 is the
# tolerance.
NOW, STEP, STEP_END, BREAKPOINT, EARLIEST, LATEST, TESTED_DAY, STALL_CHECK, EVALUATED, FACTORED, ERROR = range(11)
CLOCK_WIDTH = 11

# SolverWorkspace.counters.
STARTED, RESTART, METHOD, REPORTED, ATTEMPTS, STIFF_STEPS, ORDER, EQUAL_STEPS, FAILURES, JACOBIAN_AGE = range(10)
ASSIGNMENT, COUNTERS_WIDTH = 10, 11

TERMS = 8
"""Rows of the Nordsieck history, which is one more than the highest order."""
SAMPLES = np.array([0, 1e-4, 1 / 3, 2 / 3, 1 - 1e-4, 1])
"""Where in each step peaks and roots are bracketed."""
_OUTER_WEIGHT = (1 / 12 - 1 / 36) / (2 * (0.5 - SAMPLES[1]) ** 2 - 2 / 36)
QUADRATURE = np.array([0, _OUTER_WEIGHT, 0.5 - _OUTER_WEIGHT, 0.5 - _OUTER_WEIGHT, _OUTER_WEIGHT, 0])
"""Weights on the samples, exact for a cubic. They leave out the step's ends, where a column may jump."""
OVERFLOW = 1e30
BLOW_UP = 1e6
"""A state this many times the population has blown up, whatever else went wrong then."""


class Controls(NamedTuple):
    """Breakpoints, and what changes at them. Slots are positions in memory."""

    breakpoints: Array
    measures: Array
    """A row for each: its switch's slot, its start and end, and the position of its two conditions or -1."""
    schedules: Integers
    """A row for each: the slot of its value, slope and origin; its first and last knot; whether it is linear."""
    knots: Array
    """A row for each: a day and a value."""


class Events(NamedTuple):
    assign: int
    """The address of a generated function that gives, in `values`, a row for each assignment."""
    first: int
    """Where their conditions start among what is observed."""
    rows: int
    cells: int
    discrete: bool
    at_start: NDArray[np.bool_]
    targets: Integers
    """A row for each assignment: its event; a row and its stages, or a slot and 0; whether it may be negative."""
    triggered: NDArray[np.bool_]
    """Whether each condition held when it was last tested."""
    values: Array


class Noise(NamedTuple):
    relative_sd: Array
    """The standard deviation of each entry of the contact matrix, over that entry."""
    slots: Integers
    matrices: Array
    travellers: Integers
    rng: NDArray[np.uint64]
    """The counter, and the run's key. Empty for the other engines."""


class SolverPlan(NamedTuple):
    derivative: int
    observe: int
    """Addresses of generated functions. `observe` turns the rows' totals into columns, excesses and conditions."""
    rows: int
    groups: int
    regions: int
    frame: int
    """How many numbers are reported at each time."""
    people: int
    """How many leading entries of the state are people, not running totals."""
    active: int
    """How many leading entries the rates depend on."""
    columns: int
    outputs: int
    """With the parameters that events set, which follow the columns."""
    first_output: int
    first_excess: int
    capacities: int
    method: int
    fixed_step: float
    max_step: float
    rtol: float
    atol: float
    tracks_peaks: bool
    initial: Array
    infected: Integers
    """The rows whose absolute tolerance tightens in a trough."""
    scale: Array
    """A positive size for each cell."""
    times: Array
    controls: Controls
    events: Events
    noise: Noise
    signed: NDArray[np.bool_]
    """For each row."""


class SolverWorkspace(NamedTuple):
    """States here are padded with zeros to whole SIMD vectors."""

    memory: Array
    clock: Array
    counters: Integers
    nordsieck: Array
    """The Nordsieck history: a state for each power of (time - STEP_END) / STEP. The first is the present state."""
    trial: Array
    """The predicted state, and then the corrector's iterate."""
    slope: Array
    predicted_slope: Array
    """Times the step size."""
    weights: Array
    """The error weights: the reciprocal of each entry's tolerance."""
    entry_atol: Array
    """The absolute tolerance of each entry."""
    correction: Array
    last_correction: Array
    scratch: Array
    jacobian: Array
    lu: Array
    pivots: Integers


class ReportBuffers(NamedTuple):
    frames: Array
    """For each time: the whole state, or each row's totals by group and then by region."""
    outputs: Array
    peaks: Array
    """A row for each column: its peak's value and time, and its integral over time."""
    overload: Array
    """A row for each capacity: the days over it, and the first of them."""
    switches: NDArray[np.uint8]
    """For each whole day, the measures that their conditions switched. Empty if no measure has a condition."""
    marginals: Array
    totals: Array
    point: Array
    observed: Array
