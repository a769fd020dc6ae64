"""Searching where the loss jumps: a measure that is switched by a daily test moves a whole day at a time."""

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.inference.fitting.levenberg_marquardt import Landscape, Spot
from episuite.models.compartments.resolution.resolved_model import ResolvedModel

GENERATIONS, MEMBERS = 300, 20
"""Members are for each unknown."""


def is_switched(resolved: ResolvedModel) -> bool:
    return any(measure.when for measure in resolved.measures)


def evolved(land: Landscape, seed: int, generations: int, progress: Progress) -> Array:
    """The best point of a differential evolution, which needs no slopes."""
    from scipy.optimize import Bounds, differential_evolution

    done, size = iter(range(generations)), len(land.space.low)

    def losses(columns: Array) -> Array:
        progress.report(next(done, generations) / generations)
        return np.minimum(land.losses(columns.T), 1e300)

    best = differential_evolution(
        losses,  # type: ignore[arg-type]
        Bounds(np.zeros(size), np.ones(size)),
        strategy="rand1bin",
        maxiter=generations,
        popsize=MEMBERS,
        tol=1e-4,
        rng=seed,
        polish=False,
        updating="deferred",
        vectorized=True,
    )
    return np.asarray(best.x)


def off_the_edge(land: Landscape, spot: Spot, seed: int) -> Spot:
    """The best of some points nearby, since a search ends against a jump that rounding could cross."""
    moves = np.random.default_rng(seed).choice([-1, 1], (64, len(spot.point))) * land.space.nudges(spot.point)
    points = np.clip(spot.point + moves * np.linspace(0.1, 0.3, len(spot.point)), 0, 1)
    return land.look(points[land.losses(points).argmin()]) or spot
