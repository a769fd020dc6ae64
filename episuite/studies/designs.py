"""The design matrix of a study: a row for each point, and a column for each varied key."""

import math

import numpy as np

from episuite.core.arrays import Array
from episuite.studies.plan import StudyPlan


def sample_unit_cube(design: str, count: int, dimensions: int, seed: int) -> Array:
    """A random, Latin hypercube or Sobol sample of the unit cube."""
    rng = np.random.default_rng(seed)
    if design == "random":
        return rng.random((count, dimensions))
    if design == "latin":
        strata = np.column_stack([rng.permutation(count) for _axis in range(dimensions)])
        return (strata + rng.random((count, dimensions))) / count
    from scipy.stats import qmc

    return qmc.Sobol(dimensions, rng=rng).random_base2(math.ceil(math.log2(count)))[:count]


def inputs_at(plan: StudyPlan, cube: Array) -> Array:
    return np.column_stack([axis.quantile(column) for axis, column in zip(plan.axes, cube.T, strict=True)])


def _saltelli_design(plan: StudyPlan) -> Array:
    """The centre; each key at its two ends; then Saltelli's A, B, and A with each column from B in turn."""
    dimensions = len(plan.axes)
    tornado = np.tile([axis.grid(1)[0] for axis in plan.axes], (1 + 2 * dimensions, 1))
    for k, axis in enumerate(plan.axes):
        values = axis.grid(len(axis.arguments) if axis.form == "list" else 2)
        tornado[1 + 2 * k : 3 + 2 * k, k] = values.min(), values.max()
    first, second = (
        inputs_at(plan, half)
        for half in np.hsplit(sample_unit_cube(plan.design, plan.samples, 2 * dimensions, plan.seed), 2)
    )
    return np.vstack(
        [tornado, first, second, *(np.where(np.arange(dimensions) == k, second, first) for k in range(dimensions))]
    )


def design_matrix(plan: StudyPlan) -> Array:
    if plan.sweep.goal == "sensitivity":
        return _saltelli_design(plan)
    if plan.design != "grid":
        return inputs_at(plan, sample_unit_cube(plan.design, plan.samples, len(plan.axes), plan.seed))
    points, repeats = np.empty((plan.points, len(plan.axes))), plan.points
    for k, (axis, steps) in enumerate(zip(plan.axes, plan.steps, strict=True)):
        repeats //= steps
        points[:, k] = axis.grid(steps)[np.arange(plan.points) // repeats % steps]
    return points
