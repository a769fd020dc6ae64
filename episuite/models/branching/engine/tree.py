"""One outbreak's transmission tree: who infected whom, and which transmissions were blocked."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from episuite.models.branching.engine.process import BranchingProcess, Offspring

INFECTED, VACCINE, CONTROL = range(3)
MAX_PEOPLE = 1500
Indices = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class TransmissionTree:
    """Everyone whom a transmission was aimed at, in order of generation."""

    parent: Indices
    """−1 for the first cases."""
    generation: Indices
    fate: Indices
    cut: bool
    """Whether it was truncated, because the next generation would pass `MAX_PEOPLE`."""

    @property
    def depth(self) -> int:
        return int(self.generation[-1])

    def rows(self) -> NDArray[np.float64]:
        """A layout from 0 to 1: the leaves evenly spaced, and every parent amid its descendants."""
        parents = self.parent.tolist()
        leaves = [0] * (len(parents) + 1)  # the last stands for the parent of the first cases
        for person in reversed(range(len(parents))):
            leaves[person] = leaves[person] or 1
            leaves[parents[person]] += leaves[person]
        free, positions = [0] * len(leaves), []
        for person, parent in enumerate(parents):
            free[person] = free[parent]
            free[parent] += leaves[person]
            positions.append(free[person] + leaves[person] / 2)
        return np.array([position / leaves[-1] for position in positions])


def _sample_offspring(offspring: Offspring, rng: np.random.Generator, cases: int) -> Indices:
    if offspring.table:
        return rng.choice(len(offspring.table), cases, p=offspring.table)
    scale = 1 if offspring.k == math.inf else rng.gamma(offspring.k, 1 / offspring.k, cases)
    return rng.binomial(offspring.trials, offspring.p, cases) + rng.poisson(offspring.rate * scale, cases)


def simulate_tree(process: BranchingProcess, generations: int, seed: int, number: int) -> TransmissionTree:
    rng = np.random.default_rng([seed, number])
    people = min(process.initial_cases, MAX_PEOPLE)
    parents, fates, cases, cut = [np.full(people, -1)], [np.full(people, INFECTED)], np.arange(people), False
    for generation in range(generations):
        counts = _sample_offspring(process.offspring, rng, len(cases))
        cut = bool(people + counts.sum() > MAX_PEOPLE or process.initial_cases > MAX_PEOPLE)
        if cut or not counts.any():
            break
        uniforms = rng.random(counts.sum())
        parents.append(np.repeat(cases, counts))
        fates.append(
            np.select([uniforms < process.blocked, uniforms < 1 - process.kept(generation)], [VACCINE, CONTROL])
        )
        cases, people = people + np.flatnonzero(fates[-1] == INFECTED), people + len(uniforms)
    depths = np.repeat(np.arange(len(parents)), [len(each) for each in parents])
    return TransmissionTree(np.concatenate(parents), depths, np.concatenate(fates), cut)
