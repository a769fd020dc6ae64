"""Random numbers for kernels. A stream is one 64-bit counter, hashed at each draw (SplitMix64: Steele et al. 2014)."""

import math

import numpy as np
from numpy.typing import NDArray

from episuite.native.kernel import inline

Stream = NDArray[np.uint64]
GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_11, _27, _30, _31 = (np.uint64(bits) for bits in (11, 27, 30, 31))


def key_of(*numbers: int) -> np.uint64:
    return np.uint64(np.random.SeedSequence(numbers).generate_state(1, np.uint64)[0])


@inline
def hashed(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> _30)) * _FIRST
    word = (word ^ (word >> _27)) * _SECOND
    return word ^ (word >> _31)


@inline
def branch(key: np.uint64, number: int) -> np.uint64:
    """The start of a stream of its own, for a run or a step."""
    return hashed(key ^ hashed(np.uint64(number) * GOLDEN + _FIRST))


@inline
def fraction(word: np.uint64) -> float:
    """Strictly between 0 and 1."""
    return float((np.int64(word >> _11) | 1) * 2.0**-53)


@inline
def uniform(stream: Stream) -> float:
    stream[0] += GOLDEN
    return fraction(hashed(stream[0]))


@inline
def normal(stream: Stream) -> float:
    return math.sqrt(-2 * math.log(uniform(stream))) * math.cos(2 * math.pi * uniform(stream))
