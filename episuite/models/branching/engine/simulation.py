"""Many outbreaks at once, in pieces that threads share and a stop can come between."""

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.core.thread_pool import ordered_map
from episuite.models.branching.engine import kernels
from episuite.models.branching.engine.process import BranchingProcess

RUNS_AT_A_TIME = 8192
DRAWS_AT_A_TIME = 400_000


def _tables(process: BranchingProcess, kept: float) -> tuple[Array, kernels.Guides, Array]:
    offspring = process.offspring
    rows = 1 + (kernels.TABLED // offspring.trials if offspring.trials else 0)
    cumulative, guides = np.empty((rows, kernels.TABLED + 1)), np.empty((rows, kernels.GUIDES), np.uint8)
    kernels.tabulate(offspring.trials, offspring.chance * kept, cumulative, guides)
    at_least = np.cumsum(np.array(offspring.table[::-1], float))[::-1].copy()
    return cumulative, guides, at_least


def simulate(
    process: BranchingProcess, generations: int, runs: int, seed: int, threads: int, progress: Progress
) -> Array:
    """The cases by generation (rows) and run. They are whole up to 2^53, rounded beyond, and at last infinite."""
    offspring, change = process.offspring, min(process.control_from, generations)
    cases = np.zeros((generations + 1, runs))
    cases[0] = process.initial_cases
    family = float(offspring.trials), float(offspring.chance), float(offspring.rate), float(offspring.k)
    periods = [
        (start, end, (*family, process.kept(start)), _tables(process, process.kept(start)))
        for start, end in ((0, change), (change, generations))
        if start < end
    ]

    def piece(index: int, part: Progress) -> None:
        first = index * RUNS_AT_A_TIME
        alive = min(RUNS_AT_A_TIME, runs - first)
        streams, living = np.empty(alive, np.uint64), np.empty(alive, np.uint32)
        kernels.start_streams(seed, first, streams, living)
        for start, end, law, tables in periods:
            while start < end and alive:
                stop = min(end, start + 1 + DRAWS_AT_A_TIME // (alive * (1 + len(offspring.table))))
                alive = kernels.advance(cases, first, (start, stop), law, tables, streams, living, alive)
                part.report((start := stop) / generations)

    list(ordered_map(piece, -(-runs // RUNS_AT_A_TIME), threads, progress))
    return cases


def sample_figures(cases: Array) -> tuple[Array, Array, Array]:
    """The extinct share, mean and variance of each generation. One run has no variance."""
    extinct, mean, variance = np.empty((3, len(cases)))
    kernels.tally(cases, extinct, mean, variance)
    return extinct, mean, variance
