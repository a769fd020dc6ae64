"""Global search for a discontinuous loss: a measure that a daily test switches moves a whole day at a time."""

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.inference.fitting.levenberg_marquardt import Iterate, Objective
from episuite.models.compartments.resolution.resolved_model import ResolvedModel

GENERATIONS, POPULATION_SIZE = 300, 20
"""The population size is per free parameter."""


def has_conditional_measures(resolved: ResolvedModel) -> bool:
    return any(measure.when for measure in resolved.measures)


def differential_evolution_search(objective: Objective, seed: int, generations: int, progress: Progress) -> Array:
    """The best point found. It needs no gradient."""
    from scipy.optimize import Bounds, differential_evolution

    done, size = iter(range(generations)), len(objective.space.low)

    def losses(columns: Array) -> Array:
        progress.report(next(done, generations) / generations)
        return np.minimum(objective.losses(columns.T), 1e300)

    best = differential_evolution(
        losses,  # type: ignore[arg-type]
        Bounds(np.zeros(size), np.ones(size)),
        strategy="rand1bin",
        maxiter=generations,
        popsize=POPULATION_SIZE,
        tol=1e-4,
        rng=seed,
        polish=False,
        updating="deferred",
        vectorized=True,
    )
    return np.asarray(best.x)


def step_off_discontinuity(objective: Objective, iterate: Iterate, seed: int) -> Iterate:
    """The best of some points nearby, since a search ends against a discontinuity that rounding could cross."""
    moves = np.random.default_rng(seed).choice([-1, 1], (64, len(iterate.point))) * objective.space.difference_steps(
        iterate.point
    )
    points = np.clip(iterate.point + moves * np.linspace(0.1, 0.3, len(iterate.point)), 0, 1)
    return objective.evaluate(points[objective.losses(points).argmin()]) or iterate
