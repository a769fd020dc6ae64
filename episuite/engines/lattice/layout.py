"""What the lattice's kernels and their callers agree on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

SUSCEPTIBLE, INFECTED, RECOVERED, BORDER = range(4)

# A record has a row for each step: the three counts after it, what happened in it, and then how many groups
# of each size met in its rounds (the last column stands for that size or more).
NEW_CASES, CURED, DIED, GROUPS = range(3, 7)
LARGEST_GROUP = 24
RECORD_WIDTH = GROUPS + LARGEST_GROUP

# A cursor holds the step and round that come next, and the lengths of the three lists.
STEP, ROUND, LISTED = range(3)
CURSOR_WIDTH = LISTED + 3

BLOCK = 1024

Bytes = NDArray[np.uint8]
Words = NDArray[np.uint32]
Counts = NDArray[np.int64]


class Rules(NamedTuple):
    """Chances are thresholds on a 32-bit word."""

    size: int
    radius: int
    rounds: int
    infected_move: bool
    shift: int
    limits: Words
    jumps: Words
    avoidance: int
    infection: Counts
    """By the number of meetings with the infected."""
    cure: int
    cure_or_death: int
    natural_death: int


class Board(NamedTuple):
    """Grids are flat, with a border as wide as the reach, so that a move is one addition.

    A cell's counters are bytes. Each cell expects one visitor, so 255 has a chance below 10**-500.
    """

    states: Bytes
    infectious: Bytes
    present: Bytes
    people: Words
    """A row for each state: the cells whose resident is in it."""
    meetings: NDArray[np.uint16]
    """Beside the list of the susceptible."""
    words: Words
    cursor: Counts
