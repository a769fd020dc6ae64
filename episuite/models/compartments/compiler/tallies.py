"""Running tallies over a path of whole people: peaks, person-days, shortfalls and the time over capacity.

Such a path is constant between its jumps, so the tallies are exact if each state is counted before it is left.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from episuite.core.arrays import Array
from episuite.models.compartments.compiler.graph import ExpressionGraph, Term

NO_PEAK = -1e308


class RunTallies(NamedTuple):
    """Each has a row for each run."""

    peaks: Array
    peak_days: Array
    bed_days: Array
    """A column for each ward."""
    unused: Array
    """A column for each supply."""
    days_over: Array
    first_day_over: Array
    """A column for each capacity."""


class TallyTerms:
    """The next value of each tally, from one vector that the graph reads as its state.

    The vector holds the rows' totals; the time until which they last; each supply's shortfall per day; and then the
    tallies, of which the first is the time that they have reached.
    """

    def __init__(
        self,
        graph: ExpressionGraph,
        rows: int,
        columns: Sequence[Term],
        wards: Sequence[Term],
        supplies: int,
        excesses: Sequence[Term],
    ) -> None:
        self._sizes = [1, len(columns), len(columns), len(wards), supplies, len(excesses), len(excesses)]
        self.initial: Array = np.repeat([0, NO_PEAK, 0, 0, 0, 0, np.inf], self._sizes)
        self.first = rows + 1 + supplies
        positions = np.split(self.first + np.arange(len(self.initial)), np.cumsum(self._sizes)[:-1])
        (since,), peaks, days, bed_days, unused, days_over, first_days = (
            [graph.state(position) for position in part.tolist()] for part in positions
        )
        until, shortfalls = graph.state(rows), [graph.state(row) for row in range(rows + 1, self.first)]
        length, over = until - since, [graph.apply(">", excess, 0) for excess in excesses]
        highest = [peak.at_least(column) for peak, column in zip(peaks, columns, strict=True)]
        self.terms = [until, *highest]
        for column, day, peak, new in zip(columns, days, peaks, highest, strict=True):
            # Days are kept negated, so that a sign and a minimum do the work of a branch that could not be predicted.
            now = graph.time() if graph.varies_with_time([column]) else since
            self.terms.append(day.at_most(graph.apply("copysign", now, peak - new)))
        for total, rate in zip((*bed_days, *unused, *days_over), (*wards, *shortfalls, *over), strict=True):
            self.terms.append(total + rate * length)
        self.terms += [day.at_most(graph.apply("if", on, since, day)) for day, on in zip(first_days, over, strict=True)]

    def read(self, tallies: Array) -> RunTallies:
        """From a row of final values for each run."""
        _reached, peaks, days, *others = np.split(tallies, np.cumsum(self._sizes)[:-1], axis=1)
        undefined = peaks == NO_PEAK
        return RunTallies(np.where(undefined, np.nan, peaks), np.where(undefined, np.nan, np.abs(days)), *others)
