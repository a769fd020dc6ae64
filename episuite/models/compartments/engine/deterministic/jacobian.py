"""The linear algebra of Newton's iteration, for stiff models.

The Jacobian is whole for small models. For large ones it is a block for each cell, since what is fast happens
inside a cell; the iteration makes up for the rest.
"""

from episuite.core.arrays import Array
from episuite.models.compartments.runtime.calls import derive
from episuite.models.compartments.runtime.layout import COUPLED, FACTORED, JACOBIAN_AGE, Integers, Plan, Work
from episuite.native.kernel import routine


@routine
def differentiate(plan: Plan, work: Work, time: float) -> None:
    """At `trial`. Variable i of block b is entry i * blocks + b, so one evaluation serves all blocks."""
    point, size = work.trial, len(work.trial)
    blocks, width = work.pivots.shape
    base, moved, kept = work.slope, work.spare, work.spare[size:]
    work.memory[COUPLED] = blocks == 1
    derive(plan, work, time, point, base)
    work.jacobian[:] = 0.0
    for column in range(plan.active // blocks):
        values = point[column * blocks :]
        for block in range(blocks):
            kept[block] = values[block]
            # In an empty compartment the nudge must stay below the level at which a flow out of it is cut back.
            least = 1e-13 * plan.scale[(column * blocks + block) % len(plan.scale)]
            values[block] += max(least, 1e-8 * abs(values[block]))
        derive(plan, work, time, point, moved)
        for block in range(blocks):
            change, values[block] = values[block] - kept[block], kept[block]
            for row in range(width):
                work.jacobian[block, row, column] = (moved[row * blocks + block] - base[row * blocks + block]) / change
    work.memory[COUPLED] = 1
    work.tally[JACOBIAN_AGE], work.clock[FACTORED] = 0, 0


@routine
def factor(jacobian: Array, step: float, matrix: Array, pivots: Integers) -> None:
    """LU factors of 1 - step * jacobian, with partial pivoting."""
    width = len(pivots)
    for row in range(width):
        for column in range(width):
            matrix[row, column] = (row == column) - step * jacobian[row, column]
    for k in range(width):
        best = k
        for row in range(k + 1, width):
            if abs(matrix[row, k]) > abs(matrix[best, k]):
                best = row
        pivots[k] = best
        for column in range(width if best != k else 0):
            matrix[k, column], matrix[best, column] = matrix[best, column], matrix[k, column]
        for row in range(k + 1, width):
            if matrix[row, k] != 0:
                ratio = matrix[row, k] = matrix[row, k] / matrix[k, k]
                target, source = matrix[row, k + 1 :], matrix[k, k + 1 :]
                for column in range(len(target)):
                    target[column] -= ratio * source[column]


@routine
def solve(factors: Array, pivots: Integers, values: Array, own: Array) -> None:
    blocks, width = pivots.shape
    for block in range(blocks):
        matrix = factors[block]
        for row in range(width):
            own[row] = values[row * blocks + block]
        for row in range(width):
            own[row], own[pivots[block, row]] = own[pivots[block, row]], own[row]
        for row in range(width):
            total = own[row]
            for column in range(row):
                total -= matrix[row, column] * own[column]
            own[row] = total
        for row in range(width - 1, -1, -1):
            total = own[row]
            for column in range(row + 1, width):
                total -= matrix[row, column] * own[column]
            own[row] = values[row * blocks + block] = total / matrix[row, row]
