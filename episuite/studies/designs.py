"""The points of a study: a row for each, and a column for each varied key."""

import math

import numpy as np

from episuite.core.arrays import Array
from episuite.studies.plan import StudyPlan


def shares(design: str, count: int, width: int, seed: int) -> Array:
    """Points of the unit cube."""
    generator = np.random.default_rng(seed)
    if design == "random":
        return generator.random((count, width))
    if design == "latin":
        strata = np.column_stack([generator.permutation(count) for _axis in range(width)])
        return (strata + generator.random((count, width))) / count
    from scipy.stats import qmc

    return qmc.Sobol(width, rng=generator).random_base2(math.ceil(math.log2(count)))[:count]


def held_at(plan: StudyPlan, cube: Array) -> Array:
    return np.column_stack([axis.at(column) for axis, column in zip(plan.axes, cube.T, strict=True)])


def _for_sensitivity(plan: StudyPlan) -> Array:
    """The centre; each key at its two ends; then Saltelli's A, B, and A with each column from B in turn."""
    width = len(plan.axes)
    tornado = np.tile([axis.spaced(1)[0] for axis in plan.axes], (1 + 2 * width, 1))
    for k, axis in enumerate(plan.axes):
        values = axis.spaced(len(axis.given) if axis.form == "list" else 2)
        tornado[1 + 2 * k : 3 + 2 * k, k] = values.min(), values.max()
    first, second = (
        held_at(plan, half) for half in np.hsplit(shares(plan.design, plan.samples, 2 * width, plan.seed), 2)
    )
    return np.vstack([tornado, first, second, *(np.where(np.arange(width) == k, second, first) for k in range(width))])


def points_of(plan: StudyPlan) -> Array:
    if plan.sweep.goal == "sensitivity":
        return _for_sensitivity(plan)
    if plan.design != "grid":
        return held_at(plan, shares(plan.design, plan.samples, len(plan.axes), plan.seed))
    points, repeats = np.empty((plan.points, len(plan.axes))), plan.points
    for k, (axis, steps) in enumerate(zip(plan.axes, plan.steps, strict=True)):
        repeats //= steps
        points[:, k] = axis.spaced(steps)[np.arange(plan.points) // repeats % steps]
    return points
