"""Mass functions, read off generating functions on a circle in the complex plane (Abate and Whitt 1992).

Composing polynomials would take 3^20 coefficients for binomial(3, p) at generation 20, nearly all of them nil.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from episuite.engines.branching import exact
from episuite.engines.branching.process import Process, any_of
from episuite.progress import Progress
from episuite.scenario.arithmetic import Array

LONGEST = 2**20
LONGEST_FINAL = 2**15
NEGLIGIBLE = 1e-12
BLOCK = 2**13
"""Points at a time: they stay in the processor's cache, and a stop is noticed between them."""
DIRECT_UP_TO = 2**13


@dataclass(frozen=True, eq=False)
class Masses:
    probabilities: Array
    """Of 0, 1, 2…"""
    tail: float
    """The chance of a finite value beyond the last, which was cut off."""
    endless: float = 0
    """The chance that the outbreak never ends, for its final size and duration."""


def _coefficients(survival: Callable[[Any], Any], length: int, damped: bool, progress: Progress) -> Array:
    """Of the series 1 − survival(1 − z). What lies beyond `length` wraps round, unless the circle is `damped`."""
    points = 4 * length if damped else length
    shrink = math.log(NEGLIGIBLE) / points * damped
    values = -np.expm1(shrink - 2j * np.pi / points * np.arange(points // 2 + 1))
    for start in range(0, len(values), BLOCK):
        progress.report(start / len(values))
        values[start : start + BLOCK] = survival(values[start : start + BLOCK])
    found: Array = -np.fft.irfft(values, points)[:length] * np.exp(-shrink * np.arange(length))
    found[0] += 1
    return found


def _cleaned(found: Array, finite: float) -> Masses:
    tail = finite - float(found.sum())
    # Rounding leaves noise of either sign where the mass is nil. The negative part measures it.
    found = np.where(found > max(-2 * found.min(), 1e-18), found, 0)
    return Masses(found[: max(1, len(np.trim_zeros(found, "b")))], tail if tail > NEGLIGIBLE else 0.0, 1 - finite)


def spread(process: Process, generation: int) -> tuple[float, float]:
    """The mean and standard deviation of a generation's cases, where it has any. They may be infinite."""
    mean, variance = (float(values[-1]) for values in exact.moments(process, generation))
    if (lasting := float(process.survival(generation, 1.0))) < 1e-300:
        return 0.0, 0.0
    given = mean / lasting
    square = variance / lasting - given * given * (1 - lasting)
    return given, math.sqrt(max(0, square)) if math.isfinite(square) else given


def mass_function(process: Process, generation: int, progress: Progress, longest: int = LONGEST) -> Masses:
    """Of the cases in one generation, as far as any mass is left, but for at most `longest` counts."""

    def survival(u: Any) -> Any:
        return process.survival(generation, u)

    mean, (centre, deviation) = exact.moments(process, generation)[0][-1], spread(process, generation)
    length = 2 ** math.ceil(math.log2(min(centre + 16 * deviation + 32, 2 * longest)))
    while length <= longest:
        found = _coefficients(survival, length, False, progress)
        # Mass that wraps round takes at least `length` times itself from the mean.
        if abs(mean - found @ np.arange(length)) < NEGLIGIBLE * length:
            return _cleaned(found, 1)
        length *= 2
    return _cleaned(_coefficients(survival, longest, True, progress), 1)


def chance_above(process: Process, generation: int, counts: Array, progress: Progress) -> Array:
    """P(cases > count), for whole counts of any size."""
    small, found = counts < DIRECT_UP_TO, np.empty(len(counts))
    if small.any():
        length = 2 ** math.ceil(math.log2(counts[small].max() + 2))
        masses = _coefficients(lambda u: process.survival(generation, u), length, True, progress)
        found[small] = 1 - np.cumsum(masses)[counts[small].astype(int)]
    if not small.all():
        # Far out the distribution is smooth, and the sum round the circle alternates. Euler's averaging of the
        # partial sums then needs only its first terms: more of them, the narrower the distribution is.
        centre, deviation = spread(process, generation)
        far, averaged, damping = counts[~small, None], 16, 10
        terms = np.arange(averaged + 32 + int(min(4 * centre / max(deviation, 1), DIRECT_UP_TO / 2)))
        u = -np.expm1((1j * np.pi * terms - damping) / far)
        values = np.empty(u.shape)
        for start in range(0, len(u), rows := max(1, BLOCK // len(terms))):
            progress.check()
            part = slice(start, start + rows)
            values[part] = (process.survival(generation, u[part]) / (u[part] * far[part])).real
        sums = np.cumsum(values * np.where(terms, (-1.0) ** terms, 0.5), axis=1)[:, -averaged - 1 :]
        found[~small] = math.exp(damping) * sums @ [math.comb(averaged, j) / 2**averaged for j in range(averaged + 1)]
    return np.clip(found, 0, 1)


def final_size(process: Process, progress: Progress) -> Masses:
    """Of all the cases of an outbreak that ends, the first included. One case's total has H(z) = z G(H(z))."""
    survival, ending = process.offspring.survival, exact.extinction(process)

    def of_total(u: Any) -> Any:
        total, moving, kept = np.ones_like(u), np.arange(len(u)), process.kept(process.control_from)
        while len(moving):  # a contraction, since the circle is inside the unit one
            progress.check()
            before = total[moving]
            total[moving] = after = u[moving] + (1 - u[moving]) * survival(kept * before)
            moving = moving[np.abs(after - before) > 1e-14]
        for _generation in range(process.control_from):
            progress.check()
            total = u + (1 - u) * survival(process.kept(0) * total)
        return any_of(total, process.initial_cases)

    length = LONGEST_FINAL // 64
    while True:
        found = _coefficients(of_total, length, True, progress)
        found[: process.initial_cases] = 0
        masses = _cleaned(found, ending)
        if masses.tail <= 0.05 * ending or length >= LONGEST_FINAL:
            return masses
        length *= 4


def duration(process: Process, generations: int) -> Masses:
    """Of the number of generations that have cases, which is also the number of the first that has none."""
    lasting, ending = exact.survival_by_generation(process, generations), exact.extinction(process)
    tail = float(lasting[-1]) - (1 - ending)
    return Masses(np.maximum(-np.diff(lasting, prepend=1.0), 0), tail if tail > NEGLIGIBLE else 0.0, 1 - ending)


def share_causing(chances: Array, mean: float, part: float = 0.8) -> float | None:
    """The share of cases, most infectious first, that cause `part` of the transmission (Endo et al. 2020).

    It counts from below, so `chances` may lack the far tail. None if nobody infects, or if they end too soon.
    """
    caused, rest = np.cumsum(chances * np.arange(len(chances))), (1 - part) * mean
    if mean <= 0 or caused[-1] < rest:
        return None
    edge = int(np.searchsorted(caused, rest))
    return float(1 - chances[: edge + 1].sum() + (caused[edge] - rest) / edge)
