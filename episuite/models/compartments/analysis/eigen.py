"""The spectral radius of the next-generation matrix F V^-1, with F and V as matrices or as linear operators."""

from collections.abc import Callable

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress

Operators = Callable[..., tuple[Array, Array]]
"""From vectors x, one in each row, to F x and V x. A second argument, if False, uncouples the cells."""

MAX_RESIDENCE_DAYS = 1e9
MAX_BASIS, RESTART_BASIS, MAX_ITERATIONS = 24, 4, 400


def spectral_radius(f: Array, v: Array) -> float:
    """The largest spectral radius of F V^-1 over a stack of matrices; infinite if nobody leaves."""
    return _dominant_block(f, v)[0]


def _dominant_block(f: Array, v: Array) -> tuple[float, int]:
    """The spectral radius, and the position in the stack that has it."""
    # Only the rows with new infections give eigenvalues other than 0.
    rows = np.flatnonzero(f.any(axis=(0, 2)))
    if not len(rows):
        return 0.0, 0
    try:
        residence = np.linalg.solve(v, np.eye(v.shape[1])[:, rows])
        if not (residence.max() < MAX_RESIDENCE_DAYS and residence.min() > -1e-6 * residence.max()):
            return np.inf, 0
        radii = np.abs(np.linalg.eigvals(f[:, rows] @ residence)).max(axis=1)
    except np.linalg.LinAlgError:
        return np.inf, 0
    return float(radii.max()), int(radii.argmax())


def eigenvalue_if_dominant(operators: Operators, vector: Array, tolerance: float) -> float | None:
    """The eigenvalue, if `vector` is already the Perron vector: the only eigenvector with a single sign."""
    (f,), (v,) = operators(vector[None])
    value = float(f @ v / (v @ v))
    converged = np.linalg.norm(f - value * v) < 2 * tolerance * np.linalg.norm(f)
    return value if converged and (vector * vector[0]).min() > 0 else None


def davidson(
    operators: Operators, blocks: tuple[Array, Array], start: Array, tolerance: float, progress: Progress
) -> tuple[float, Array]:
    """Davidson's method (1975), for operators too large to store. Returns the dominant eigenvalue and its vector.

    `blocks` approximate F and V, a matrix for each region. Regions that are nearly alike and weakly linked have
    eigenvalues too close for power iteration; preconditioning by the shifted blocks' inverse separates them.
    """
    bound, top_block = _dominant_block(*blocks)
    if not np.isfinite(bound):
        return bound, start
    try:
        v_inverse = np.linalg.inv(blocks[1])
        preconditioner = np.linalg.inv((1.02 * bound + 1e-9) * blocks[1] - blocks[0])
    except np.linalg.LinAlgError:
        return np.inf, start

    def apply_blocks(inverse: Array, vectors: Array) -> Array:
        by_block = vectors.reshape(len(vectors), -1, len(inverse)).transpose(2, 1, 0)
        return (inverse @ by_block).transpose(2, 1, 0).reshape(vectors.shape)

    # A start near another region's eigenvector would pass for the answer, so the dominant block's joins the basis.
    values, vectors = np.linalg.eig(v_inverse[top_block] @ blocks[0][top_block])
    block_vector = np.zeros((len(values), len(v_inverse)))
    block_vector[:, top_block] = np.abs(vectors[:, values.real.argmax()])
    is_new = abs(block_vector.ravel() @ start) < (1 - 1e-9) * np.linalg.norm(start)

    # For each basis vector x: x, F x and V x, then those two times the inverse of V's blocks.
    basis: Array = np.empty((5, MAX_BASIS, len(start)))
    count, direction = 0, start
    projected = np.zeros((2, MAX_BASIS, MAX_BASIS))
    for _ in range(MAX_ITERATIONS):
        progress.check()
        for _again in range(2):
            direction = direction - (basis[0, :count] @ direction) @ basis[0, :count]
        basis[0, count] = direction / np.linalg.norm(direction)
        basis[1:3, count] = np.concatenate(operators(basis[0, count : count + 1]))
        basis[3:, count] = apply_blocks(v_inverse, basis[1:3, count])
        projected[:, : count + 1, count] = basis[3:, count] @ basis[0, : count + 1].T
        projected[:, count, :count] = basis[3:, :count] @ basis[0, count]
        count += 1
        if count == 1 and is_new:
            direction = block_vector.ravel()
            continue
        try:
            values, vectors = np.linalg.eig(np.linalg.solve(projected[1, :count, :count], projected[0, :count, :count]))
        except np.linalg.LinAlgError:
            break
        order = np.argsort(-values.real)
        value, ritz = float(values[order[0]].real), vectors[:, order[0]].real
        vector, f, v = ritz @ basis[:3, :count]
        residual = f - value * v
        if np.linalg.norm(residual) <= tolerance * np.linalg.norm(f):
            return (value if value < MAX_RESIDENCE_DAYS / 100 else np.inf), vector
        direction = apply_blocks(preconditioner, residual[None])[0]
        if count == MAX_BASIS:
            leading = vectors[:, order[:RESTART_BASIS]]
            kept = np.linalg.qr(leading.real + leading.imag)[0].T
            basis[:, :RESTART_BASIS], count = kept @ basis, RESTART_BASIS
            projected[:, :RESTART_BASIS, :RESTART_BASIS] = kept @ projected @ kept.T
    return np.nan, start
