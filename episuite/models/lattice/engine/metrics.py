"""The metrics of one run, from its records."""

import math

import numpy as np
from numpy.typing import NDArray

from episuite.models.lattice.engine.layout import (
    CURED,
    DIED,
    EXPOSED,
    GROUP_MEMBERS,
    GROUPS,
    INFECTED,
    NEW_CASES,
    PERSON_ROUNDS,
    SUSCEPTIBLE,
    Counts,
)
from episuite.models.lattice.schema.spec import LatticeSpec

STEADY_WINDOW = 20
"""Steady-state values are means over this many final steps."""
COLUMNS = ("S", "I", "R", "E", "V", "new_cases")
"""In the order of a record."""


def columns_of(spec: LatticeSpec) -> dict[str, int]:
    """The columns of a result, each with its index in a record."""
    wanted = {"I", "R", "new_cases", *spec.states}
    return {name: COLUMNS.index(name) for name in ("S", "E", "I", "R", "V", "new_cases") if name in wanted}


def group_shares(records: Counts) -> NDArray[np.float64]:
    """The share of each size among the groups of these steps."""
    shares: NDArray[np.float64] = records[:, GROUPS:].sum(axis=0) / max(1, records[:, GROUPS:].sum())
    return shares


def temperature(records: Counts) -> float:
    """The share of people who are not alone."""
    person_rounds = records[:, PERSON_ROUNDS].sum()
    return float(1 - records[:, GROUPS].sum() / person_rounds) if person_rounds else math.nan


def mean_group_size(records: Counts) -> float:
    groups = records[:, GROUPS:].sum()
    return float(records[:, GROUP_MEMBERS].sum() / groups) if groups else math.nan


def is_extinct(records: Counts) -> bool:
    return bool(records[-1, INFECTED] + records[-1, EXPOSED] == 0)


def reproduction_number(records: Counts) -> float:
    """a N / (b + c) of the mean-field equations, with each rate estimated over the last steps."""
    if is_extinct(records):
        return 0.0
    before, during = records[-STEADY_WINDOW - 1 : -1].astype(float), records[1:][-STEADY_WINDOW:]
    pairs = before[:, SUSCEPTIBLE] @ before[:, INFECTED]
    removals = during[:, CURED].sum() + during[:, DIED].sum()
    if not pairs or not removals:
        return math.nan
    people = records[0, :NEW_CASES].sum()
    return float(during[:, NEW_CASES].sum() / pairs * people / (removals / before[:, INFECTED].sum()))


def steady_state(records: Counts) -> NDArray[np.float64]:
    """The shares of the states, and the number of new cases in a step."""
    means: NDArray[np.float64] = records[1:][-STEADY_WINDOW:, : len(COLUMNS)].mean(axis=0)
    means[:NEW_CASES] /= records[0, :NEW_CASES].sum()
    return means
