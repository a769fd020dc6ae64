"""The design matrix of a study: a row for each point, and a column for each varied key."""

import numpy as np

from episuite.core.arrays import Array
from episuite.simulation.sampling import sample_unit_cube
from episuite.studies.plan import StudyPlan


def inputs_at(plan: StudyPlan, cube: Array) -> Array:
    return np.column_stack([axis.quantile(column) for axis, column in zip(plan.axes, cube.T, strict=True)])


def _saltelli_design(plan: StudyPlan) -> Array:
    """The centre; each key at its two ends; then Saltelli's A, B, and A with each column from B in turn."""
    dimensions = len(plan.axes)
    tornado = np.tile([axis.grid(1)[0] for axis in plan.axes], (1 + 2 * dimensions, 1))
    for k, axis in enumerate(plan.axes):
        values = axis.grid(len(axis.arguments) if axis.form == "list" else 2)
        tornado[1 + 2 * k : 3 + 2 * k, k] = values.min(), values.max()
    cube = sample_unit_cube(plan.design, plan.samples, 2 * dimensions, plan.seed)
    first, second = (inputs_at(plan, half) for half in np.hsplit(cube, 2))
    mixtures = (np.where(np.arange(dimensions) == k, second, first) for k in range(dimensions))
    return np.vstack([tornado, first, second, *mixtures])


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
