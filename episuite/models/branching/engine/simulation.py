"""Many outbreaks at once, in chunks that threads share and between which cancellation is checked."""

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.core.thread_pool import ordered_map
from episuite.models.branching.engine import kernels
from episuite.models.branching.engine.process import BranchingProcess

RUNS_PER_CHUNK = 8192
DRAWS_PER_CHUNK = 400_000


def _tables(process: BranchingProcess, kept: float) -> tuple[Array, kernels.GuideTable, Array]:
    offspring = process.offspring
    rows = 1 + (kernels.MAX_TABLE_TRIALS // offspring.trials if offspring.trials else 0)
    cdf, guides = np.empty((rows, kernels.MAX_TABLE_TRIALS + 1)), np.empty((rows, kernels.GUIDE_SIZE), np.uint8)
    kernels.tabulate_binomials(offspring.trials, offspring.p * kept, cdf, guides)
    at_least = np.cumsum(np.array(offspring.table[::-1], float))[::-1].copy()
    return cdf, guides, at_least


def simulate(
    process: BranchingProcess, generations: int, runs: int, seed: int, threads: int, progress: Progress
) -> Array:
    """The cases by generation (rows) and run. They are whole up to 2^53, rounded beyond, and at last infinite."""
    offspring, change = process.offspring, min(process.control_from, generations)
    cases = np.zeros((generations + 1, runs))
    cases[0] = process.initial_cases
    family = float(offspring.trials), float(offspring.p), float(offspring.rate), float(offspring.k)
    periods = [
        (start, end, (*family, process.kept(start)), _tables(process, process.kept(start)))
        for start, end in ((0, change), (change, generations))
        if start < end
    ]

    def run_chunk(index: int, part: Progress) -> None:
        first = index * RUNS_PER_CHUNK
        alive = min(RUNS_PER_CHUNK, runs - first)
        rng_states, active = np.empty(alive, np.uint64), np.empty(alive, np.uint32)
        kernels.seed_runs(seed, first, rng_states, active)
        for start, end, parameters, tables in periods:
            while start < end and alive:
                stop = min(end, start + 1 + DRAWS_PER_CHUNK // (alive * (1 + len(offspring.table))))
                alive = kernels.advance(cases, first, (start, stop), parameters, tables, rng_states, active, alive)
                part.report((start := stop) / generations)

    list(ordered_map(run_chunk, -(-runs // RUNS_PER_CHUNK), threads, progress))
    return cases


def sample_statistics(cases: Array) -> tuple[Array, Array, Array]:
    """The extinct share, mean and variance of each generation. One run has no variance."""
    extinct, mean, variance = np.empty((3, len(cases)))
    kernels.sample_moments(cases, extinct, mean, variance)
    return extinct, mean, variance
