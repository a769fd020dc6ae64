"""Random variates whose cost does not grow with their size. Counts are floats, so none can overflow.

`rng_states[run]` is the state of that run's SplitMix64 generator.
"""

import math

import numpy as np
from numpy.typing import NDArray

from episuite.native.kernel import inline, routine
from episuite.native.random_streams import GOLDEN_GAMMA, mix64

RngStates = NDArray[np.uint64]
MAX_EXACT_COUNT = 2.0**53
"""Above this a float cannot hold every integer, and the normal approximation is as good as the true law."""


@inline
def uniform(rng_states: RngStates, run: np.uint64) -> float:
    """Never 0 or 1."""
    rng_states[run] += GOLDEN_GAMMA
    return (float(np.int64(mix64(rng_states[run]) >> np.uint64(12))) + 0.5) * 2.0**-52


@routine
def normal(rng_states: RngStates, run: np.uint64) -> float:
    """Marsaglia's polar method."""
    while True:
        x, y = 2 * uniform(rng_states, run) - 1, 2 * uniform(rng_states, run) - 1
        square = x * x + y * y
        if square < 1:
            return x * math.sqrt(-2 * math.log(square) / square)


@routine
def gamma(rng_states: RngStates, run: np.uint64, shape: float) -> float:
    """Marsaglia and Tsang's squeeze method (2000)."""
    factor = 1.0
    if shape < 1:
        factor, shape = math.exp(math.log(uniform(rng_states, run)) / shape), shape + 1
    d = shape - 1 / 3
    c = 1 / math.sqrt(9 * d)
    while True:
        x, u = normal(rng_states, run), uniform(rng_states, run)
        v = (1 + c * x) ** 3
        if v <= 0:
            continue
        # With a huge shape the last test is all rounding, and would pass all but one time in 10^12.
        if u < 1 - 0.0331 * x**4 or d > 1e12 or math.log(u) < 0.5 * x * x + d * (1 - v + math.log(v)):
            return factor * d * v


@routine
def _stirling_error(k: float) -> float:
    """log k! less (k + 1/2) log(k + 1) − (k + 1) + log sqrt(2π)."""
    if k < 16:
        return math.lgamma(k + 1) - (k + 0.5) * math.log(k + 1) + k + 1 - 0.5 * math.log(2 * math.pi)
    inverse = 1 / (k + 1)
    return (1 / 12 - (1 / 360 - inverse * inverse / 1260) * inverse * inverse) * inverse


@routine
def poisson(rng_states: RngStates, run: np.uint64, mean: float) -> float:
    """Inversion, or Hörmann's transformed rejection (PTRS, 1993)."""
    if mean < 10:
        k, mass, u = 0.0, math.exp(-mean), uniform(rng_states, run)
        while u > mass > 0:
            u, k = u - mass, k + 1
            mass *= mean / k
        return k
    if mean > MAX_EXACT_COUNT:
        return mean * (1 + normal(rng_states, run) / math.sqrt(mean))
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u, v = uniform(rng_states, run) - 0.5, uniform(rng_states, run)
        edge = 0.5 - abs(u)
        k = float(np.floor((2 * a / edge + b) * u + mean + 0.43))
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return k
        if k >= 0:
            gap = k + 1 - mean  # the usual k log(mean) − log k! cancels badly for a large mean
            log_mass = gap - k * math.log1p(gap / mean) - 0.5 * math.log(2 * math.pi * (k + 1)) - _stirling_error(k)
            if math.log(v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)) <= log_mass:
                return k


@routine
def _binomial_accepts(n: float, p: float, k: float, height: float) -> bool:
    """The rejection test: whether `height` is under the mass at k, relative to the mode's."""
    mode, variance, log_height = np.floor((n + 1) * p), n * p * (1 - p), math.log(height)
    gap, inverse = abs(k - mode), 1 / variance
    if gap < variance / 2 - 1:  # Kachitvichyanukul and Schmeiser's squeeze around the normal curve
        centre, width = -0.5 * gap * gap * inverse, gap * inverse * (((gap / 3 + 0.625) * gap + 1 / 6) * inverse + 0.5)
        if abs(log_height - centre) > width:
            return bool(log_height < centre)
    log_ratio = (
        (mode + 0.5) * math.log1p((mode - k) / (k + 1))
        + (n - mode + 0.5) * math.log1p((k - mode) / (n - k + 1))
        + (k - mode) * math.log(p * (n - k + 1) / ((1 - p) * (k + 1)))
    )
    stirling = _stirling_error(mode) + _stirling_error(n - mode) - _stirling_error(k) - _stirling_error(n - k)
    return bool(log_height <= log_ratio + stirling)


@routine
def _binomial_small_or_huge(rng_states: RngStates, run: np.uint64, n: float, p: float) -> float:
    if p == 0:
        return 0.0
    if n * p > 10:
        return n * p * (1 + normal(rng_states, run) * math.sqrt((1 - p) / (n * p)))
    k, mass, odds, u = 0.0, math.exp(n * math.log1p(-p)), p / (1 - p), uniform(rng_states, run)
    while u > mass > 0 and k < n:
        u, k = u - mass, k + 1
        mass *= odds * (n - k + 1) / k
    return k


@inline
def binomial(rng_states: RngStates, run: np.uint64, n: float, probability: float) -> float:
    """Inversion, or Hörmann's transformed rejection (BTRS, 1993)."""
    p = min(probability, 1 - probability)
    if not 10 < n * p < MAX_EXACT_COUNT:
        k = _binomial_small_or_huge(rng_states, run, n, p)
    else:
        deviation = math.sqrt(n * p * (1 - p))
        b = 1.15 + 2.53 * deviation
        a = -0.0873 + 0.0248 * b + 0.01 * p
        while True:
            u, v = uniform(rng_states, run) - 0.5, uniform(rng_states, run)
            edge = 0.5 - abs(u)
            k = np.floor((2 * a / edge + b) * u + n * p + 0.5)
            if (edge >= 0.07) & (v * b <= 0.92 * b - 4.2):
                break
            height = v * (2.83 * b + 5.1) * deviation * edge * edge / (b * (a + b * edge * edge))
            if 0 <= k <= n and _binomial_accepts(n, p, k, height):
                break
    return n - k if probability > 0.5 else k
