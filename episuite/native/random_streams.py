"""The kernels' RNG. A stream is one 64-bit counter, hashed at each draw (SplitMix64: Steele et al. 2014)."""

import math

import numpy as np
from numpy.typing import NDArray

from episuite.native.kernel import inline

Rng = NDArray[np.uint64]
GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_MULTIPLIER_1, _MULTIPLIER_2 = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_11, _27, _30, _31 = (np.uint64(bits) for bits in (11, 27, 30, 31))


def seed_key(*numbers: int) -> np.uint64:
    return np.uint64(np.random.SeedSequence(numbers).generate_state(1, np.uint64)[0])


@inline
def mix64(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> _30)) * _MULTIPLIER_1
    bits = (bits ^ (bits >> _27)) * _MULTIPLIER_2
    return bits ^ (bits >> _31)


@inline
def substream(key: np.uint64, number: int) -> np.uint64:
    """The start of an independent stream, for a run or a step."""
    return mix64(key ^ mix64(np.uint64(number) * GOLDEN_GAMMA + _MULTIPLIER_1))


@inline
def to_uniform(bits: np.uint64) -> float:
    """Strictly between 0 and 1."""
    return float((np.int64(bits >> _11) | 1) * 2.0**-53)


@inline
def uniform(rng: Rng) -> float:
    rng[0] += GOLDEN_GAMMA
    return to_uniform(mix64(rng[0]))


@inline
def normal(rng: Rng) -> float:
    """The Box-Muller transform."""
    return math.sqrt(-2 * math.log(uniform(rng))) * math.cos(2 * math.pi * uniform(rng))
