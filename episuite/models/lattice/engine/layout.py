"""The data layout that the lattice's kernels and their callers share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

SUSCEPTIBLE, INFECTED, RECOVERED, EXPOSED, VACCINATED, EMPTY = range(6)
"""A person's states, and the value shown for a cell where nobody lives."""

# The columns of a step's record: the five counts after it, its transitions, the person-rounds, the sum of the groups'
# sizes, and the histogram of group sizes (whose last column stands for that size or more).
NEW_CASES, CURED, DIED, ONSETS, RETURNED, WANED, PROTECTED, PERSON_ROUNDS, GROUP_MEMBERS, GROUPS = range(5, 15)
MAX_GROUP_SIZE = 64
RECORD_WIDTH = GROUPS + MAX_GROUP_SIZE

MOVEMENT, AVOIDANCE, TRANSITION, INFECTION, PAIRING = range(5)
"""Purposes: each has an RNG key of its own."""
BLOCK = 1024
OTHERS = 2
"""The third of a band's lists, after those of the susceptible and the infected."""
SHIFT, TABLE, AWAY_TABLE, MOVES = range(4)
"""Columns of `MovementTables.zones`."""

Bytes = NDArray[np.uint8]
UInt32s = NDArray[np.uint32]
Counts = NDArray[np.int64]


class Rules(NamedTuple):
    """Probabilities are 31-bit thresholds, so that 1 fits in 32 bits too."""

    rounds: int
    infected_move: bool
    avoidance: np.uint32
    k: float
    infection: UInt32s
    """By the number of exposures, which are meetings with someone infected."""
    state_on_infection: np.uint8
    state_on_cure: np.uint8
    onset: np.uint32
    cure: np.uint32
    cure_or_death: np.uint32
    immunity_loss: np.uint32
    """From R back to S, which includes replacement after a natural death. So does `waning`, from V."""
    waning: np.uint32


class Torus(NamedTuple):
    """A periodic lattice with one resident to a cell, and the alias table of their moves."""

    size: int
    radius: int
    shift: int
    cutoffs: UInt32s
    jumps: UInt32s


class ThreadBuffers(NamedTuple):
    """One thread's working arrays for a band of rows.

    Grids are flat, with a border of ghost cells as wide as the radius, so that a move is one addition. Their counters
    are bytes: each cell expects one visitor, so 255 has a probability below 10**-500.
    """

    infectious: Bytes
    present: Bytes
    people: UInt32s
    """Three lists of cells."""
    lengths: Counts
    exposures: NDArray[np.uint16]
    """Parallel to the list of the susceptible."""
    distances: Counts
    """From each row to the nearest with someone infected."""
    bits: UInt32s
    positions: Bytes
    """Of the set bits of each byte, eight to a row."""


class MovementTables(NamedTuple):
    """The moves on any lattice. Each zone has an alias table, and a second one that never stays home."""

    size: int
    periodic: bool
    zone_of: Bytes
    zones: Counts
    cutoffs: UInt32s
    jumps: UInt32s
    """Rows times 65536, plus columns."""


class Adjacency(NamedTuple):
    """A network in compressed sparse row (CSR) form: node n's neighbours are `indices[indptr[n] : indptr[n + 1]]`."""

    indptr: UInt32s
    indices: UInt32s
