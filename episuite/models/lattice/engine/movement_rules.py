"""The movement rule of a lattice: where a person goes in one round.

Both paths sample it through an alias table (Walker 1977), so that one 32-bit random integer decides a move.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

UINT32_RANGE = 2**32


def move_distribution(radius: int, fidelity: float, moore: bool) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Every (row, column) offset within reach, home included, and the probability of each."""
    offsets = np.mgrid[-radius : radius + 1, -radius : radius + 1].reshape(2, -1).T
    layers = np.abs(offsets).max(axis=1) if moore else np.abs(offsets).sum(axis=1)
    offsets, layers = offsets[layers <= radius], layers[layers <= radius]
    home = 1 if fidelity > 1e300 else fidelity / (fidelity + len(offsets) - 1)
    layer_share = 2 * (radius + 1 - layers) / (radius * (radius + 1))
    return offsets, np.where(layers == 0, home, (1 - home) * layer_share / np.bincount(layers)[layers])


@lru_cache(maxsize=128)
def alias_table(
    radius: int, fidelity: float, moore: bool, width: int
) -> tuple[int, NDArray[np.uint32], NDArray[np.uint32]]:
    """Random bits r fall in bin `r >> shift`, and take its alias (the second jump) if above the bin's cutoff.

    Jumps are added, modulo 2**32, to a flat index in rows of `width`. Probabilities are exact to 2**-32.
    """
    offsets, probabilities = move_distribution(radius, fidelity, moore)
    shift = 32 - (len(offsets) - 1).bit_length()
    bins, capacity = UINT32_RANGE >> shift, 1 << shift
    weights = np.diff(
        np.round(np.cumsum(probabilities) / probabilities.sum() * UINT32_RANGE).astype(np.int64), prepend=0
    )
    weights[weights.argmax()] += UINT32_RANGE - weights.sum()
    remaining = weights.tolist() + [0] * (bins - len(weights))
    jump = ((offsets[:, 0] * width + offsets[:, 1]) % UINT32_RANGE).tolist() + [0] * (bins - len(weights))
    cutoffs = [(k + 1) * capacity - 1 for k in range(bins)]
    jumps = [[jump[k], jump[k]] for k in range(bins)]
    small = [k for k in range(bins) if remaining[k] < capacity]
    large = [k for k in range(bins) if remaining[k] > capacity]
    while small:
        underfull, donor = small.pop(), large[-1]
        jumps[underfull][1] = jump[donor]
        if remaining[underfull]:
            cutoffs[underfull] = underfull * capacity + remaining[underfull] - 1
        else:
            jumps[underfull][0] = jump[donor]
        remaining[donor] -= capacity - remaining[underfull]
        if remaining[donor] <= capacity:
            large.pop()
            if remaining[donor] < capacity:
                small.append(donor)
    return shift, np.array(cutoffs, np.uint32), np.array(jumps, np.uint32).ravel()
