"""Exponential, binomial and Poisson variates. Counts are doubles, which are exact up to 9e15."""

import math

import numpy as np

from episuite.models.compartments.engine.stochastic.tables import EDGES, HEIGHTS, STIRLING, TAIL
from episuite.native.kernel import inline, routine
from episuite.native.random_streams import GOLDEN_GAMMA, Rng, mix64, to_uniform, uniform

_BYTE = np.uint64(255)


@routine
def _ziggurat_slow_path(bits: np.uint64) -> float:
    """The wedges and the tail. It goes on by hashing the same bits, so that every variate takes one draw."""
    while True:
        layer = np.int64(bits & _BYTE)
        x = to_uniform(bits) * EDGES[layer]
        if x < EDGES[layer + 1]:
            return float(x)
        bits = mix64(bits + GOLDEN_GAMMA)
        if layer == 0:
            return TAIL - math.log(to_uniform(bits))
        if HEIGHTS[layer] + to_uniform(bits) * (HEIGHTS[layer + 1] - HEIGHTS[layer]) < math.exp(-x):
            return float(x)
        bits = mix64(bits + GOLDEN_GAMMA)


@inline
def exponential(bits: np.uint64) -> float:
    """Marsaglia and Tsang's ziggurat method (2000)."""
    layer = np.int64(bits & _BYTE)
    x = to_uniform(bits) * EDGES[layer]
    return float(x) if x < EDGES[layer + 1] else _ziggurat_slow_path(bits)


@inline
def _stirling_error(k: float) -> float:
    inverse = 1 / (k + 1)
    return float(STIRLING[int(k)]) if k < 16 else (1 / 12 - (1 / 360 - inverse**2 / 1260) * inverse**2) * inverse


@routine
def _binomial_btrd(rng: Rng, n: float, p: float) -> float:
    """Hörmann's BTRD (1993), for p up to a half and a mean of 10 or more."""
    variance = n * p * (1 - p)
    deviation = math.sqrt(variance)
    b = 1.15 + 2.53 * deviation
    a, c, squeeze = -0.0873 + 0.0248 * b + 0.01 * p, n * p + 0.5, 0.92 - 4.2 / b
    while True:
        v = uniform(rng)
        if v <= 0.86 * squeeze:
            u = v / squeeze - 0.43
            return float(np.floor((2 * a / (0.5 - abs(u)) + b) * u + c))
        if v >= squeeze:
            u = uniform(rng) - 0.5
        else:
            u = v / squeeze - 0.93
            u, v = math.copysign(0.5, u) - u, uniform(rng) * squeeze
        edge = 0.5 - abs(u)
        k = float(np.floor((2 * a / edge + b) * u + c))
        if not 0 <= k <= n:
            continue
        mode, odds = np.floor((n + 1) * p), p / (1 - p)
        log_height, gap = math.log(v * (2.83 + 5.1 / b) * deviation / (a / edge**2 + b)), abs(k - mode)
        if gap > 15:
            centre, margin = (
                -gap * gap / (2 * variance),
                gap / variance * (((gap / 3 + 0.625) * gap + 1 / 6) / variance + 0.5),
            )
            if log_height < centre - margin:
                return k
            if log_height > centre + margin:
                continue
        # log(f(k) / f(mode)), in a form that keeps its digits when n is huge.
        log_ratio = (mode + 0.5) * math.log1p((mode - k) / (k + 1)) + (n - mode + 0.5) * math.log1p(
            (k - mode) / (n - k + 1)
        )
        log_ratio += (k - mode) * math.log(odds * (n - k + 1) / (k + 1))
        if log_height <= log_ratio + _stirling_error(mode) + _stirling_error(n - mode) - _stirling_error(
            k
        ) - _stirling_error(n - k):
            return k


@inline
def _binomial_inversion(rng: Rng, n: float, p: float, p_zero: float) -> float:
    u, k, mass, odds = uniform(rng), 0.0, p_zero, p / (1 - p)
    while u > mass and k < n and mass > 0:
        u -= mass
        mass *= odds * (n - k) / (k + 1)
        k += 1
    return k


@inline
def binomial_from_hazard(rng: Rng, n: float, p: float, hazard: float) -> float:
    """A binomial draw, where p is 1 - exp(-hazard)."""
    if p > 0.5:
        return n - binomial(rng, n, math.exp(-hazard))
    return _binomial_btrd(rng, n, p) if n * p >= 10 else _binomial_inversion(rng, n, p, math.exp(-n * hazard))


@routine
def binomial(rng: Rng, n: float, probability: float) -> float:
    p = min(probability, 1 - probability)
    if not (p > 0 and n > 0):
        return n if probability > 0.5 else 0.0
    k = _binomial_btrd(rng, n, p) if n * p >= 10 else _binomial_inversion(rng, n, p, math.exp(n * math.log1p(-p)))
    return n - k if probability > 0.5 else k


@inline
def poisson(rng: Rng, mean: float) -> float:
    """A binomial draw among so many that the two laws differ by less than rounding does."""
    trials = 2.0**120
    return binomial(rng, trials, mean / trials)
