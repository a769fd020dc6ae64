"""Where a person goes in one round, as an alias table (Walker 1977): one random word decides a move."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

WORDS = 2**32


def destinations(radius: int, fidelity: float, moore: bool) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Every (row, column) offset within reach, home included, and the probability of each."""
    offsets = np.mgrid[-radius : radius + 1, -radius : radius + 1].reshape(2, -1).T
    layers = np.abs(offsets).max(axis=1) if moore else np.abs(offsets).sum(axis=1)
    offsets, layers = offsets[layers <= radius], layers[layers <= radius]
    home = 1 if fidelity > 1e300 else fidelity / (fidelity + len(offsets) - 1)
    of_layer = 2 * (radius + 1 - layers) / (radius * (radius + 1))
    return offsets, np.where(layers == 0, home, (1 - home) * of_layer / np.bincount(layers)[layers])


@lru_cache(maxsize=128)
def alias_table(
    radius: int, fidelity: float, moore: bool, width: int
) -> tuple[int, NDArray[np.uint32], NDArray[np.uint32]]:
    """A word w falls in bin `w >> shift`, and takes that bin's second jump if it is above the bin's limit.

    Jumps are added, modulo 2**32, to a flat index in rows of `width`. Probabilities are exact to 2**-32.
    """
    offsets, probabilities = destinations(radius, fidelity, moore)
    shift = 32 - (len(offsets) - 1).bit_length()
    bins, capacity = WORDS >> shift, 1 << shift
    words = np.diff(np.round(np.cumsum(probabilities) / probabilities.sum() * WORDS).astype(np.int64), prepend=0)
    words[words.argmax()] += WORDS - words.sum()
    left = words.tolist() + [0] * (bins - len(words))
    jump = ((offsets[:, 0] * width + offsets[:, 1]) % WORDS).tolist() + [0] * (bins - len(words))
    limits = [(k + 1) * capacity - 1 for k in range(bins)]
    jumps = [[jump[k], jump[k]] for k in range(bins)]
    small = [k for k in range(bins) if left[k] < capacity]
    large = [k for k in range(bins) if left[k] > capacity]
    while small:
        short, donor = small.pop(), large[-1]
        jumps[short][1] = jump[donor]
        if left[short]:
            limits[short] = short * capacity + left[short] - 1
        else:
            jumps[short][0] = jump[donor]
        left[donor] -= capacity - left[short]
        if left[donor] <= capacity:
            large.pop()
            if left[donor] < capacity:
                small.append(donor)
    return shift, np.array(limits, np.uint32), np.array(jumps, np.uint32).ravel()
