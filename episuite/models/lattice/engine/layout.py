"""What the lattice's kernels and their callers agree on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

SUSCEPTIBLE, INFECTED, RECOVERED, EXPOSED, VACCINATED, EMPTY = range(6)
"""A person's states, and the picture of a cell where nobody lives."""

# A record has a row for each step: the five counts after it, what happened in it, the people times the rounds, the
# sum of the groups' sizes, and how many groups of each size met (the last column stands for that size or more).
NEW_CASES, CURED, DIED, ONSETS, RETURNED, WANED, PROTECTED, TURNS, GATHERED, GROUPS = range(5, 15)
LARGEST_GROUP = 64
RECORD_WIDTH = GROUPS + LARGEST_GROUP

MOVING, AVOIDING, CHANGING, CATCHING, PARTNERING = range(5)
"""Each purpose has random words of its own."""
BLOCK = 1024
OTHERS = 2
"""The third of a band's lists, after those of the susceptible and the infected."""
SHIFT, USUAL, AWAY, OUTINGS = range(4)
"""Columns of `Routes.zones`."""

Bytes = NDArray[np.uint8]
Words = NDArray[np.uint32]
Counts = NDArray[np.int64]


class Rules(NamedTuple):
    """Chances are thresholds on 31 bits, so that certainty fits in a word too."""

    rounds: int
    infected_move: bool
    avoidance: np.uint32
    k: float
    infection: Words
    """By the number of meetings with the infected."""
    caught_state: np.uint8
    cured_state: np.uint8
    onset: np.uint32
    cure: np.uint32
    cure_or_death: np.uint32
    returning: np.uint32
    waning: np.uint32


class Torus(NamedTuple):
    """A periodic lattice with one resident to a cell, and the alias table of their moves."""

    size: int
    radius: int
    shift: int
    limits: Words
    jumps: Words


class ThreadBuffers(NamedTuple):
    """One thread's room to work on a band of rows.

    Grids are flat, with a border as wide as the reach, so that a move is one addition. Their counters are bytes: each
    cell expects one visitor, so 255 has a chance below 10**-500.
    """

    infectious: Bytes
    present: Bytes
    people: Words
    """Three lists of cells."""
    listed: Counts
    meetings: NDArray[np.uint16]
    """Beside the list of the susceptible."""
    distances: Counts
    """From each row to the nearest with someone infected."""
    words: Words
    positions: Bytes
    """Of the set bits of each byte, eight to a row."""


class Routes(NamedTuple):
    """The moves on any lattice. Each zone has a usual alias table, and one that never stays home."""

    size: int
    periodic: bool
    zone_of: Bytes
    zones: Counts
    limits: Words
    jumps: Words
    """Rows times 65536, plus columns."""


class Adjacency(NamedTuple):
    """A network. The neighbours of node n are `neighbours[starts[n] : starts[n + 1]]`."""

    starts: Words
    neighbours: Words
