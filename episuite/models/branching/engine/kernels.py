"""Simulation by generations: all the new cases of a generation are one draw from the distribution of their sum."""

import math

import numpy as np
from numpy.typing import NDArray

from episuite.core.arrays import Array
from episuite.models.branching.engine.variates import (
    MAX_EXACT_COUNT,
    RngStates,
    binomial,
    gamma,
    normal,
    poisson,
    uniform,
)
from episuite.native.kernel import inline, kernel, routine
from episuite.native.random_streams import GOLDEN_GAMMA, mix64

MAX_TABLE_TRIALS = 255
"""Binomials of up to this many trials are looked up: most generations are small, and a table has no logarithms."""
GUIDE_SIZE = 256
GuideTable = NDArray[np.uint8]


@kernel
def tabulate_binomials(trials: int, probability: float, cdf: Array, guides: GuideTable) -> None:
    """Row c is the binomial CDF for c cases. Its guide table says where inversion starts its search."""
    cdf[0, :] = 1
    for cases in range(1, len(cdf)):
        row, guide = cdf[cases], guides[cases]
        for k in range(len(row)):
            row[k] = cdf[cases - 1, k]
        for trial in range((cases - 1) * trials, cases * trials):
            before = 0.0
            for k in range(trial + 1):  # Pascal's rule
                before, row[k] = row[k], row[k] + probability * (before - row[k])
        filled = 0
        for k in range(cases * trials + 1):
            reached = min(GUIDE_SIZE, int(row[k] * GUIDE_SIZE) + 1)
            guide[filled:reached] = k
            filled = max(filled, reached)


@inline
def _sample_by_guide(u: float, cases: np.uint64, cdf: Array, guides: GuideTable) -> float:
    k = np.uint64(guides[cases, np.uint64(np.int64(u * GUIDE_SIZE))])
    k += np.uint64(u > cdf[cases, k])  # the first step without a branch, which would often be mispredicted
    while u > cdf[cases, k]:
        k += np.uint64(1)
    return float(np.int64(k))


@routine
def _sample_table_sum(rng_states: RngStates, run: np.uint64, cases: float, at_least: Array) -> float:
    """The offspring of `cases` from a tabulated distribution. `at_least[j]` is P(j or more) for one case."""
    total = 0.0
    if cases < 16:
        for _case in range(int(cases)):
            u, count = uniform(rng_states, run), 1
            while count < len(at_least) and u < at_least[count]:
                count += 1
            total += count - 1
        return total
    # Of those who cause at least j − 1, a binomial number cause at least j.
    for count in range(1, len(at_least)):
        cases = binomial(rng_states, run, cases, at_least[count] / at_least[count - 1])
        total += cases
        if cases == 0:
            break
    return total


@routine
def _negative_binomial(rng_states: RngStates, run: np.uint64, cases: float, rate: float, k: float) -> float:
    """A gamma-Poisson mixture, for the sum over `cases`."""
    mean = cases * rate
    if min(mean, cases * k) > MAX_EXACT_COUNT and k < math.inf:
        return mean * (1 + normal(rng_states, run) * math.sqrt((1 + rate / k) / mean))
    return poisson(rng_states, run, mean if k == math.inf else gamma(rng_states, run, cases * k) * (rate / k))


@kernel
def seed_runs(seed: int, first: int, rng_states: RngStates, active: NDArray[np.uint32]) -> None:
    key = mix64(np.uint64(seed) + GOLDEN_GAMMA)
    for run in range(len(rng_states)):
        rng_states[run], active[run] = mix64(mix64(key + np.uint64(first + run) * GOLDEN_GAMMA)), run


@kernel
def advance(
    cases: Array,
    first: int,
    generations: tuple[int, int],
    parameters: tuple[float, float, float, float, float],
    tables: tuple[Array, GuideTable, Array],
    rng_states: RngStates,
    active: NDArray[np.uint32],
    alive: int,
) -> int:
    """Fill `cases[generation, first + run]` for the first `alive` runs of `active`, and return how many survive.

    The runs are the inner loop: they are independent, so the processor overlaps their draws.
    """
    (trials, probability, rate, k, kept), (cdf, guides, at_least) = parameters, tables
    for generation in range(generations[0], generations[1]):
        parents, children, survivors = cases[generation, first:], cases[generation + 1, first:], 0
        for position in range(alive):
            run = np.uint64(active[position])
            count, new = parents[run], 0.0
            if count < len(cdf):
                new = _sample_by_guide(uniform(rng_states, run), np.uint64(np.int64(count)), cdf, guides)
            elif count * max(trials, len(at_least), 1.0) == math.inf:
                new = math.inf if kept else 0.0
            elif trials:
                new = binomial(rng_states, run, count * trials, probability * kept)
            elif len(at_least):
                new = binomial(rng_states, run, _sample_table_sum(rng_states, run, count, at_least), kept)
            if rate * kept > 0 and new < math.inf:
                new += _negative_binomial(rng_states, run, count, rate * kept, k)
            children[run], active[np.uint64(survivors)] = new, run
            survivors += new > 0
        alive = survivors
    return alive


@kernel
def sample_moments(cases: Array, extinct: Array, mean: Array, variance: Array) -> None:
    """Two-pass moments by generation. Four accumulators hide the latency of each addition."""
    runs = cases.shape[1]
    unrolled_end = runs - runs % 4
    for generation in range(len(cases)):
        row, zeros = cases[generation], 0
        for run in range(runs):
            zeros += row[run] == 0
        a = b = c = d = 0.0
        for run in range(0, unrolled_end, 4):
            at = np.uint64(run)
            a, b = a + row[at], b + row[at + np.uint64(1)]
            c, d = c + row[at + np.uint64(2)], d + row[at + np.uint64(3)]
        for run in range(unrolled_end, runs):
            a += row[run]
        centre = (a + b + c + d) / runs
        a = b = c = d = 0.0
        for run in range(0, unrolled_end, 4):
            at = np.uint64(run)
            a, b = a + (row[at] - centre) ** 2, b + (row[at + np.uint64(1)] - centre) ** 2
            c, d = c + (row[at + np.uint64(2)] - centre) ** 2, d + (row[at + np.uint64(3)] - centre) ** 2
        for run in range(unrolled_end, runs):
            a += (row[run] - centre) ** 2
        extinct[generation], mean[generation], variance[generation] = zeros / runs, centre, (a + b + c + d) / (runs - 1)
