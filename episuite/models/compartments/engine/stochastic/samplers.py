"""Exponential, binomial and Poisson draws. Counts are doubles, which are exact up to 9e15."""

import math

import numpy as np

from episuite.models.compartments.engine.stochastic.tables import EDGES, HEIGHTS, STIRLING, TAIL
from episuite.native.kernel import inline, routine
from episuite.native.random_streams import GOLDEN, Stream, fraction, hashed, uniform

_BYTE = np.uint64(255)


@routine
def _rare_exponential(word: np.uint64) -> float:
    """Outside a layer's core. It goes on from the word itself, so that every draw takes one word of the stream."""
    while True:
        layer = np.int64(word & _BYTE)
        x = fraction(word) * EDGES[layer]
        if x < EDGES[layer + 1]:
            return float(x)
        word = hashed(word + GOLDEN)
        if layer == 0:
            return TAIL - math.log(fraction(word))
        if HEIGHTS[layer] + fraction(word) * (HEIGHTS[layer + 1] - HEIGHTS[layer]) < math.exp(-x):
            return float(x)
        word = hashed(word + GOLDEN)


@inline
def exponential(word: np.uint64) -> float:
    layer = np.int64(word & _BYTE)
    x = fraction(word) * EDGES[layer]
    return float(x) if x < EDGES[layer + 1] else _rare_exponential(word)


@inline
def _stirling(k: float) -> float:
    inverse = 1 / (k + 1)
    return float(STIRLING[int(k)]) if k < 16 else (1 / 12 - (1 / 360 - inverse**2 / 1260) * inverse**2) * inverse


@routine
def _by_rejection(stream: Stream, n: float, p: float) -> float:
    """Hörmann's BTRD (1993), for p up to a half and a mean of 10 or more."""
    variance = n * p * (1 - p)
    deviation = math.sqrt(variance)
    b = 1.15 + 2.53 * deviation
    a, c, squeeze = -0.0873 + 0.0248 * b + 0.01 * p, n * p + 0.5, 0.92 - 4.2 / b
    while True:
        v = uniform(stream)
        if v <= 0.86 * squeeze:
            u = v / squeeze - 0.43
            return float(np.floor((2 * a / (0.5 - abs(u)) + b) * u + c))
        if v >= squeeze:
            u = uniform(stream) - 0.5
        else:
            u = v / squeeze - 0.93
            u, v = math.copysign(0.5, u) - u, uniform(stream) * squeeze
        edge = 0.5 - abs(u)
        k = float(np.floor((2 * a / edge + b) * u + c))
        if not 0 <= k <= n:
            continue
        mode, odds = np.floor((n + 1) * p), p / (1 - p)
        level, gap = math.log(v * (2.83 + 5.1 / b) * deviation / (a / edge**2 + b)), abs(k - mode)
        if gap > 15:
            bell, margin = (
                -gap * gap / (2 * variance),
                gap / variance * (((gap / 3 + 0.625) * gap + 1 / 6) / variance + 0.5),
            )
            if level < bell - margin:
                return k
            if level > bell + margin:
                continue
        # log(f(k) / f(mode)), in a form that keeps its digits when n is huge.
        ratio = (mode + 0.5) * math.log1p((mode - k) / (k + 1)) + (n - mode + 0.5) * math.log1p(
            (k - mode) / (n - k + 1)
        )
        ratio += (k - mode) * math.log(odds * (n - k + 1) / (k + 1))
        if level <= ratio + _stirling(mode) + _stirling(n - mode) - _stirling(k) - _stirling(n - k):
            return k


@inline
def _by_inversion(stream: Stream, n: float, p: float, none: float) -> float:
    """`none` is the chance of 0."""
    u, k, mass, odds = uniform(stream), 0.0, none, p / (1 - p)
    while u > mass and k < n and mass > 0:
        u -= mass
        mass *= odds * (n - k) / (k + 1)
        k += 1
    return k


@inline
def leavers(stream: Stream, n: float, p: float, hazard: float) -> float:
    """A binomial draw, where p is 1 - exp(-hazard)."""
    if p > 0.5:
        return n - binomial(stream, n, math.exp(-hazard))
    return _by_rejection(stream, n, p) if n * p >= 10 else _by_inversion(stream, n, p, math.exp(-n * hazard))


@routine
def binomial(stream: Stream, n: float, chance: float) -> float:
    p = min(chance, 1 - chance)
    if not (p > 0 and n > 0):
        return n if chance > 0.5 else 0.0
    k = _by_rejection(stream, n, p) if n * p >= 10 else _by_inversion(stream, n, p, math.exp(n * math.log1p(-p)))
    return n - k if chance > 0.5 else k


@inline
def poisson(stream: Stream, mean: float) -> float:
    """A binomial draw among so many that the two laws differ by less than rounding does."""
    crowd = 2.0**120
    return binomial(stream, crowd, mean / crowd)
