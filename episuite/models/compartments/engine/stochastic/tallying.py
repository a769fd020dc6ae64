"""Counting a state into the running tallies, before a stochastic engine leaves it."""

from episuite.models.compartments.engine.stochastic.layout import StochasticPlan, StochasticWorkspace
from episuite.models.compartments.runtime.calls import call
from episuite.models.compartments.runtime.products import copy, sum_of
from episuite.native.kernel import routine


@routine
def sum_rows(plan: StochasticPlan, work: StochasticWorkspace) -> None:
    cells = plan.groups * plan.regions
    for row in range(plan.rows):
        work.totals[row] = work.state[row] if cells == 1 else sum_of(work.state[row * cells : (row + 1) * cells])


@routine
def tally(plan: StochasticPlan, work: StochasticWorkspace, time: float, until: float) -> None:
    """The rows' totals, and the shortfalls last evaluated, hold up to `until`. Outputs are read at `time`."""
    cells, totals, count = plan.groups * plan.regions, work.totals, len(work.next_tallies)
    first = len(totals) - count
    totals[plan.rows] = until
    for supply in range(first - plan.rows - 1):
        start = plan.first_shortfall + supply * cells
        totals[plan.rows + 1 + supply] = sum_of(work.propensities[start : start + cells])
    call(plan.tally, time, totals, work.next_tallies, work.memory)
    copy(totals[first:], work.next_tallies, count)
