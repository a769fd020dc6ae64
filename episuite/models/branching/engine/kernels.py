"""Simulation by generations: all the new cases of a generation are one draw from the distribution of their sum."""

import math

import numpy as np
from numpy.typing import NDArray

from episuite.core.arrays import Array
from episuite.models.branching.engine.variates import (
    GOLDEN,
    WHOLE,
    Streams,
    binomial,
    gamma,
    mixed,
    normal,
    poisson,
    uniform,
)
from episuite.native.kernel import inline, kernel, routine

TABLED = 255
"""Binomials of up to this many trials are looked up: most generations are small, and a table has no logarithms."""
GUIDES = 256
Guides = NDArray[np.uint8]


@kernel
def tabulate(trials: int, chance: float, cumulative: Array, guides: Guides) -> None:
    """Row c is the distribution function for c cases. A guide says where to start its search for a uniform."""
    cumulative[0, :] = 1
    for cases in range(1, len(cumulative)):
        row, guide = cumulative[cases], guides[cases]
        for k in range(len(row)):
            row[k] = cumulative[cases - 1, k]
        for trial in range((cases - 1) * trials, cases * trials):
            before = 0.0
            for k in range(trial + 1):  # Pascal's rule
                before, row[k] = row[k], row[k] + chance * (before - row[k])
        filled = 0
        for k in range(cases * trials + 1):
            reached = min(GUIDES, int(row[k] * GUIDES) + 1)
            guide[filled:reached] = k
            filled = max(filled, reached)


@inline
def _looked_up(u: float, cases: np.uint64, cumulative: Array, guides: Guides) -> float:
    k = np.uint64(guides[cases, np.uint64(np.int64(u * GUIDES))])
    k += np.uint64(u > cumulative[cases, k])  # the first step without a branch, which would often be mispredicted
    while u > cumulative[cases, k]:
        k += np.uint64(1)
    return float(np.int64(k))


@routine
def _from_table(streams: Streams, run: np.uint64, cases: float, at_least: Array) -> float:
    """`at_least[j]` is the chance of j new cases or more."""
    total = 0.0
    if cases < 16:
        for _case in range(int(cases)):
            u, count = uniform(streams, run), 1
            while count < len(at_least) and u < at_least[count]:
                count += 1
            total += count - 1
        return total
    # Of those who cause at least j − 1, a binomial number cause at least j.
    for count in range(1, len(at_least)):
        cases = binomial(streams, run, cases, at_least[count] / at_least[count - 1])
        total += cases
        if cases == 0:
            break
    return total


@routine
def _negative_binomial(streams: Streams, run: np.uint64, cases: float, rate: float, k: float) -> float:
    mean = cases * rate
    if min(mean, cases * k) > WHOLE and k < math.inf:
        return mean * (1 + normal(streams, run) * math.sqrt((1 + rate / k) / mean))
    return poisson(streams, run, mean if k == math.inf else gamma(streams, run, cases * k) * (rate / k))


@kernel
def start_streams(seed: int, first: int, streams: Streams, living: NDArray[np.uint32]) -> None:
    key = mixed(np.uint64(seed) + GOLDEN)
    for run in range(len(streams)):
        streams[run], living[run] = mixed(mixed(key + np.uint64(first + run) * GOLDEN)), run


@kernel
def advance(
    cases: Array,
    first: int,
    generations: tuple[int, int],
    law: tuple[float, float, float, float, float],
    tables: tuple[Array, Guides, Array],
    streams: Streams,
    living: NDArray[np.uint32],
    alive: int,
) -> int:
    """Fill `cases[generation, first + run]` for the first `alive` runs of `living`, and return how many are left.

    The runs are the inner loop: they are independent, so the processor overlaps their draws.
    """
    (trials, chance, rate, k, kept), (cumulative, guides, at_least) = law, tables
    for generation in range(generations[0], generations[1]):
        parents, children, left = cases[generation, first:], cases[generation + 1, first:], 0
        for position in range(alive):
            run = np.uint64(living[position])
            count, new = parents[run], 0.0
            if count < len(cumulative):
                new = _looked_up(uniform(streams, run), np.uint64(np.int64(count)), cumulative, guides)
            elif count * max(trials, len(at_least), 1.0) == math.inf:
                new = math.inf if kept else 0.0
            elif trials:
                new = binomial(streams, run, count * trials, chance * kept)
            elif len(at_least):
                new = binomial(streams, run, _from_table(streams, run, count, at_least), kept)
            if rate * kept > 0 and new < math.inf:
                new += _negative_binomial(streams, run, count, rate * kept, k)
            children[run], living[np.uint64(left)] = new, run
            left += new > 0
        alive = left
    return alive


@kernel
def tally(cases: Array, extinct: Array, mean: Array, variance: Array) -> None:
    """By generation. Four sums at a time, since one would wait for each addition."""
    runs = cases.shape[1]
    whole = runs - runs % 4
    for generation in range(len(cases)):
        row, none = cases[generation], 0
        for run in range(runs):
            none += row[run] == 0
        a = b = c = d = 0.0
        for run in range(0, whole, 4):
            at = np.uint64(run)
            a, b = a + row[at], b + row[at + np.uint64(1)]
            c, d = c + row[at + np.uint64(2)], d + row[at + np.uint64(3)]
        for run in range(whole, runs):
            a += row[run]
        centre = (a + b + c + d) / runs
        a = b = c = d = 0.0
        for run in range(0, whole, 4):
            at = np.uint64(run)
            a, b = a + (row[at] - centre) ** 2, b + (row[at + np.uint64(1)] - centre) ** 2
            c, d = c + (row[at + np.uint64(2)] - centre) ** 2, d + (row[at + np.uint64(3)] - centre) ** 2
        for run in range(whole, runs):
            a += (row[run] - centre) ** 2
        extinct[generation], mean[generation], variance[generation] = none / runs, centre, (a + b + c + d) / (runs - 1)
