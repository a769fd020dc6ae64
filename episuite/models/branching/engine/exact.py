"""Moments and extinction probabilities, from the probability generating function G."""

from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.models.branching.engine.process import BranchingProcess, Offspring, at_least_one


def moments(process: BranchingProcess, generations: int) -> tuple[Array, Array]:
    """The mean and variance of each generation. The recurrence, unlike the closed form, holds at a mean of 1."""
    offspring, history = process.offspring, [(float(process.initial_cases), 0.0)]
    for generation in range(generations):
        kept, (mean, variance) = process.kept(generation), history[-1]
        m, v = kept * offspring.mean, kept * kept * offspring.variance + kept * (1 - kept) * offspring.mean
        # A zero factor wins over a mean that has overflowed.
        history.append((m * mean, (v and v * mean) + m * m * variance) if m else (0.0, 0.0))
    means, variances = np.array(history).T
    return means, variances


def survival_by_generation(process: BranchingProcess, generations: int) -> Array:
    """The probability that each generation has any case."""
    survival, start = process.offspring.survival, min(process.control_from, generations)
    early, late, before, after = [1.0], [1.0], process.kept(0), process.kept(start)
    for _generation in range(start):
        early.append(survival(before * early[-1]))
    for _generation in range(generations - start):
        late.append(survival(after * late[-1]))
    # The generations before control are the outer functions of the composition.
    surviving = np.array(late[1:])
    for _generation in range(start):
        surviving = survival(before * surviving)
    probabilities: Array = np.clip(at_least_one(np.concatenate([early, surviving]), process.initial_cases), 0, 1)
    return probabilities


def lineage_survival(offspring: Offspring, kept: Any) -> Any:
    """The probability that one case's lineage never ends: the largest root of survival(kept u) = u.

    The root is found by bisection, since iterating G takes 1/|mean − 1| steps. `kept` is a number or an array.
    """
    low, step = 0.0 * kept, 1.0
    for _bit in range(53):
        step /= 2
        low = low + step * (offspring.survival(kept * (low + step)) > low + step)
    return np.maximum(low * (kept * offspring.mean > 1), offspring.survival(kept) >= 1)


def extinction_given_blocked(process: BranchingProcess, blocked: Any) -> Any:
    """The probability of ultimate extinction if the vaccine blocked that share, or each of an array of shares."""
    surviving = lineage_survival(process.offspring, (1.0 - blocked) * (1 - process.reduction))
    for _generation in range(process.control_from):
        surviving = process.offspring.survival((1 - blocked) * surviving)
    return np.clip(1 - at_least_one(surviving, process.initial_cases), 0, 1)


def extinction_probability(process: BranchingProcess) -> float:
    return float(extinction_given_blocked(process, process.blocked))


def critical_share(process: BranchingProcess) -> float:
    """The share of transmissions that a vaccine must block to bring the mean down to 1."""
    mean = process.offspring.mean * (1 - process.reduction)
    return 1 - 1 / mean if mean > 1 else 0.0


def critical_coverage(process: BranchingProcess) -> float | None:
    """The minimum coverage that makes extinction certain, or None if even everyone is not enough."""
    share = critical_share(process)
    if process.efficacy == 0:
        return 0.0 if extinction_probability(process) == 1 else None
    return min(1.0, share / process.efficacy) if share <= process.efficacy + 1e-15 else None


def extinction_map(process: BranchingProcess, steps: int = 100) -> Array:
    """By efficacy (rows) and coverage (columns), each from 0 to 1. Only their product matters."""
    products, inverse = np.unique(np.outer(np.arange(steps + 1), np.arange(steps + 1)), return_inverse=True)
    probabilities: Array = extinction_given_blocked(process, products / steps**2)
    return probabilities[inverse].reshape(steps + 1, steps + 1)
