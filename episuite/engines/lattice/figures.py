"""The figures of one run, from its records."""

import math

import numpy as np
from numpy.typing import NDArray

from episuite.engines.lattice.layout import CURED, DIED, GROUPS, INFECTED, NEW_CASES, SUSCEPTIBLE, Counts

WINDOW = 20
"""Steady values are means over this many final steps."""
COLUMNS = ("S", "I", "R", "new_cases")


def group_counts(records: Counts) -> Counts:
    """How many groups of each size met in these steps."""
    counts: Counts = records[:, GROUPS:].sum(axis=0)
    return counts


def temperature(counts: Counts) -> float:
    """The share of people who are not alone."""
    return float(1 - counts[0] / (counts @ np.arange(1, len(counts) + 1)))


def mean_group_size(counts: Counts) -> float:
    return float(counts @ np.arange(1, len(counts) + 1) / counts.sum())


def reproduction_number(records: Counts) -> float:
    """a N / (b + c) of the mean-field equations, with each rate estimated over the last steps."""
    if records[-1, INFECTED] == 0:
        return 0.0
    before, during = records[-WINDOW - 1 : -1].astype(float), records[1:][-WINDOW:]
    pairs = before[:, SUSCEPTIBLE] @ before[:, INFECTED]
    removals = during[:, CURED].sum() + during[:, DIED].sum()
    if not pairs or not removals:
        return math.nan
    people = records[0, :NEW_CASES].sum()
    return float(during[:, NEW_CASES].sum() / pairs * people / (removals / before[:, INFECTED].sum()))


def steady(records: Counts) -> NDArray[np.float64]:
    """The shares of the three states, and the number of new cases in a step."""
    means: NDArray[np.float64] = records[1:][-WINDOW:, : len(COLUMNS)].mean(axis=0)
    means[:NEW_CASES] /= records[0, :NEW_CASES].sum()
    return means
