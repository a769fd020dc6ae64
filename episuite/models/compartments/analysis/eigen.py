"""The dominant eigenvalue of `gains` against `losses`, two linear maps known only by what they do to vectors."""

from collections.abc import Callable

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress

Maps = Callable[[Array], tuple[Array, Array]]
"""From vectors, one in each row, to their gains and their losses."""

LONGEST_STAY = 1e9
BASIS, KEPT, MAX_ITERATIONS = 24, 4, 400


def radius(gains: Array, losses: Array) -> float:
    """The largest spectral radius of `gains @ inv(losses)` over a stack of matrices; infinite if nobody leaves."""
    return _leader(gains, losses)[0]


def _leader(gains: Array, losses: Array) -> tuple[float, int]:
    """The radius, and the position in the stack that has it."""
    # Only the rows that gain anything give eigenvalues other than 0.
    rows = np.flatnonzero(gains.any(axis=(0, 2)))
    if not len(rows):
        return 0.0, 0
    try:
        stays = np.linalg.solve(losses, np.eye(losses.shape[1])[:, rows])
        if not (stays.max() < LONGEST_STAY and stays.min() > -1e-6 * stays.max()):
            return np.inf, 0
        radii = np.abs(np.linalg.eigvals(gains[:, rows] @ stays)).max(axis=1)
    except np.linalg.LinAlgError:
        return np.inf, 0
    return float(radii.max()), int(radii.argmax())


def confirmed(maps: Maps, vector: Array, tolerance: float) -> float | None:
    """The eigenvalue, if `vector` is already the dominant one: the only one with a single sign."""
    (gains,), (losses,) = maps(vector[None])
    value = float(gains @ losses / (losses @ losses))
    fits = np.linalg.norm(gains - value * losses) < 2 * tolerance * np.linalg.norm(gains)
    return value if fits and (vector * vector[0]).min() > 0 else None


def dominant(
    maps: Maps, blocks: tuple[Array, Array], start: Array, tolerance: float, progress: Progress
) -> tuple[float, Array]:
    """Davidson's method (1975), for maps too large to store. Returns the eigenvalue and its vector.

    `blocks` approximate the maps, a matrix for each region. Regions that are nearly alike and weakly linked have
    eigenvalues too close for power iteration; inverting the shifted blocks spreads them out.
    """
    bound, leader = _leader(*blocks)
    if not np.isfinite(bound):
        return bound, start
    try:
        plain, shifted = np.linalg.inv(blocks[1]), np.linalg.inv((1.02 * bound + 1e-9) * blocks[1] - blocks[0])
    except np.linalg.LinAlgError:
        return np.inf, start

    def through(inverse: Array, vectors: Array) -> Array:
        by_block = vectors.reshape(len(vectors), -1, len(inverse)).transpose(2, 1, 0)
        return (inverse @ by_block).transpose(2, 1, 0).reshape(vectors.shape)

    # A start that is nearly some other region's eigenvector would pass for the answer, so the leader's joins it.
    values, vectors = np.linalg.eig(plain[leader] @ blocks[0][leader])
    rival = np.zeros((len(values), len(plain)))
    rival[:, leader] = np.abs(vectors[:, values.real.argmax()])
    is_new = abs(rival.ravel() @ start) < (1 - 1e-9) * np.linalg.norm(start)

    # For each vector of the basis: itself, its gains and its losses, then those two with the losses' blocks undone.
    space: Array = np.empty((5, BASIS, len(start)))
    count, fresh = 0, start
    small = np.zeros((2, BASIS, BASIS))
    for _ in range(MAX_ITERATIONS):
        progress.check()
        for _again in range(2):
            fresh = fresh - (space[0, :count] @ fresh) @ space[0, :count]
        space[0, count] = fresh / np.linalg.norm(fresh)
        space[1:3, count] = np.concatenate(maps(space[0, count : count + 1]))
        space[3:, count] = through(plain, space[1:3, count])
        small[:, : count + 1, count] = space[3:, count] @ space[0, : count + 1].T
        small[:, count, :count] = space[3:, :count] @ space[0, count]
        count += 1
        if count == 1 and is_new:
            fresh = rival.ravel()
            continue
        try:
            values, vectors = np.linalg.eig(np.linalg.solve(small[1, :count, :count], small[0, :count, :count]))
        except np.linalg.LinAlgError:
            break
        order = np.argsort(-values.real)
        value, best = float(values[order[0]].real), vectors[:, order[0]].real
        vector, gains, losses = best @ space[:3, :count]
        residual = gains - value * losses
        if np.linalg.norm(residual) <= tolerance * np.linalg.norm(gains):
            return (value if value < LONGEST_STAY / 100 else np.inf), vector
        fresh = through(shifted, residual[None])[0]
        if count == BASIS:
            leading = vectors[:, order[:KEPT]]
            kept = np.linalg.qr(leading.real + leading.imag)[0].T
            space[:, :KEPT], small[:, :KEPT, :KEPT], count = kept @ space, kept @ small @ kept.T, KEPT
    return np.nan, start
