"""The linear algebra of Newton's iteration, for stiff models.

The Jacobian is whole for small models. For large ones it is a block for each cell, since what is fast happens
inside a cell; the iteration makes up for the rest.
"""

from episuite.core.arrays import Array
from episuite.models.compartments.runtime.calls import evaluate_rhs
from episuite.models.compartments.runtime.layout import (
    COUPLED,
    FACTORED,
    JACOBIAN_AGE,
    Integers,
    SolverPlan,
    SolverWorkspace,
)
from episuite.native.kernel import routine


@routine
def update_jacobian(plan: SolverPlan, work: SolverWorkspace, time: float) -> None:
    """Forward differences at `trial`. Variable i of block b is entry i * blocks + b: one evaluation serves all."""
    point, size = work.trial, len(work.trial)
    blocks, width = work.pivots.shape
    base, perturbed, saved = work.slope, work.scratch, work.scratch[size:]
    work.memory[COUPLED] = blocks == 1
    evaluate_rhs(plan, work, time, point, base)
    work.jacobian[:] = 0.0
    for column in range(plan.active // blocks):
        values = point[column * blocks :]
        for block in range(blocks):
            saved[block] = values[block]
            # In an empty compartment the increment must stay below the level at which its outflow is limited.
            min_increment = 1e-13 * plan.scale[(column * blocks + block) % len(plan.scale)]
            values[block] += max(min_increment, 1e-8 * abs(values[block]))
        evaluate_rhs(plan, work, time, point, perturbed)
        for block in range(blocks):
            change, values[block] = values[block] - saved[block], saved[block]
            for row in range(width):
                work.jacobian[block, row, column] = (
                    perturbed[row * blocks + block] - base[row * blocks + block]
                ) / change
    work.memory[COUPLED] = 1
    work.counters[JACOBIAN_AGE], work.clock[FACTORED] = 0, 0


@routine
def lu_factor(jacobian: Array, step: float, matrix: Array, pivots: Integers) -> None:
    """LU factors of the Newton matrix I - step * jacobian, with partial pivoting."""
    width = len(pivots)
    for row in range(width):
        for column in range(width):
            matrix[row, column] = (row == column) - step * jacobian[row, column]
    for k in range(width):
        pivot = k
        for row in range(k + 1, width):
            if abs(matrix[row, k]) > abs(matrix[pivot, k]):
                pivot = row
        pivots[k] = pivot
        for column in range(width if pivot != k else 0):
            matrix[k, column], matrix[pivot, column] = matrix[pivot, column], matrix[k, column]
        for row in range(k + 1, width):
            if matrix[row, k] != 0:
                ratio = matrix[row, k] = matrix[row, k] / matrix[k, k]
                target, source = matrix[row, k + 1 :], matrix[k, k + 1 :]
                for column in range(len(target)):
                    target[column] -= ratio * source[column]


@routine
def lu_solve(lu: Array, pivots: Integers, values: Array, x: Array) -> None:
    blocks, width = pivots.shape
    for block in range(blocks):
        matrix = lu[block]
        for row in range(width):
            x[row] = values[row * blocks + block]
        for row in range(width):
            x[row], x[pivots[block, row]] = x[pivots[block, row]], x[row]
        for row in range(width):
            total = x[row]
            for column in range(row):
                total -= matrix[row, column] * x[column]
            x[row] = total
        for row in range(width - 1, -1, -1):
            total = x[row]
            for column in range(row + 1, width):
                total -= matrix[row, column] * x[column]
            x[row] = values[row * blocks + block] = total / matrix[row, row]
