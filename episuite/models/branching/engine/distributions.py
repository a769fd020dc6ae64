"""Mass functions, read off generating functions on a circle in the complex plane (Abate and Whitt 1992).

Composing polynomials would take 3^20 coefficients for binomial(3, p) at generation 20, nearly all of them nil.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.models.branching.engine import exact
from episuite.models.branching.engine.process import BranchingProcess, any_of

LONGEST = 2**20
LONGEST_FINAL = 2**15
NEGLIGIBLE = 1e-12
BLOCK = 2**13
"""Points at a time: they stay in the processor's cache, and a stop is noticed between them."""
DIRECT_UP_TO = 2**13
NARROW = 64
"""Standard deviations between 0 and the mean."""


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


def spread(process: BranchingProcess, generation: int) -> tuple[float, float]:
    """The mean and standard deviation of a generation's cases, where it has any. They may be infinite."""
    mean, variance = (float(values[-1]) for values in exact.moments(process, generation))
    if (lasting := float(process.survival(generation, 1.0))) < 1e-300:
        return 0.0, 0.0
    given = mean / lasting
    square = variance / lasting - given * given * (1 - lasting)
    return given, math.sqrt(max(0, square)) if math.isfinite(square) else given


def mass_function(process: BranchingProcess, generation: int, progress: Progress, longest: int = LONGEST) -> Masses:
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


def chance_above(process: BranchingProcess, generation: int, counts: Array, progress: Progress) -> Array:
    """P(cases > count), for whole counts of any size."""
    small, found = counts < DIRECT_UP_TO, np.empty(len(counts))
    if small.any():
        length = 2 ** math.ceil(math.log2(counts[small].max() + 2))
        masses = _coefficients(lambda u: process.survival(generation, u), length, True, progress)
        found[small] = 1 - np.cumsum(masses)[counts[small].astype(int)]
    if not small.all():
        centre, deviation = spread(process, generation)
        method = _above_narrow if centre > NARROW * deviation else _above_wide
        found[~small] = method(process, generation, counts[~small], progress)
    return np.clip(found, 0, 1)


def _above_wide(process: BranchingProcess, generation: int, counts: Array, progress: Progress) -> Array:
    """Far out the distribution is smooth and the sum round the circle alternates, so Euler's averaging ends it soon."""
    (centre, deviation), averaged, damping = spread(process, generation), 16, 10
    terms = np.arange(averaged + 32 + int(16 * centre / max(deviation, 1)))
    u = -np.expm1((1j * np.pi * terms - damping) / counts[:, None])
    values = np.empty(u.shape)
    for start in range(0, len(u), rows := max(1, BLOCK // len(terms))):
        progress.check()
        part = slice(start, start + rows)
        values[part] = (process.survival(generation, u[part]) / (u[part] * counts[part, None])).real
    sums = np.cumsum(values * np.where(terms, (-1.0) ** terms, 0.5), axis=1)[:, -averaged - 1 :]
    weights = np.array([math.comb(averaged, j) / 2**averaged for j in range(averaged + 1)])
    return np.asarray(math.exp(damping) * sums @ weights)


def _above_narrow(process: BranchingProcess, generation: int, counts: Array, progress: Progress) -> Array:
    """Davies's (1973) inversion, which needs a window round the mean only, however far that is from 0."""
    (centre, deviation), lasting = spread(process, generation), float(process.survival(generation, 1.0))
    found, near = lasting * (counts < centre), abs(counts - centre) < NARROW * deviation + 2
    if deviation > 1e-10 * centre and near.any():
        half = math.ceil(NARROW * deviation) + 2
        terms = np.arange(min(half, BLOCK // 4)) + 0.5
        angles = np.pi * terms / half
        progress.check()
        transform = lasting - process.survival(generation, -np.expm1(1j * angles))
        # A sum that is cut short rings, unless it fades out.
        weights = np.exp(-36 * (terms / len(terms)) ** 8 * (len(terms) < half)) / (2 * half * np.sin(angles / 2))
        found[near] = lasting / 2 + (transform * np.exp(-1j * np.outer(counts[near] + 0.5, angles))).imag @ weights
    return np.asarray(found)


def _fixed_point(survival: Callable[[Any], Any], u: Any, progress: Progress) -> Any:
    """1 − H(z), where H = z G(H) and z = 1 − u. Inside the unit disc there is one root, and iteration finds it.

    That is slow where G is nearly x, so secant steps are taken at first, as long as they stay inside the disc.
    """
    found, moving, rounds = np.empty_like(u), np.arange(len(u)), 0
    last = np.ones_like(u)
    last_gap = (1 - u) * (survival(last) - 1)
    point = last + last_gap
    while len(moving):
        progress.check()
        gap = u + (1 - u) * survival(point) - point
        with np.errstate(all="ignore"):
            leap = point - gap * (point - last) / (gap - last_gap)
        rounds += 1
        going = np.abs(gap) > 1e-14 * max(1, rounds - 40)  # the rounding of a long table must not keep it going
        found[moving] = np.where(going & (np.abs(1 - leap) < 1) & (rounds < 40), leap, point + gap)
        moving, u, last, last_gap = moving[going], u[going], point[going], gap[going]
        point = found[moving]
    return found


def final_size(process: BranchingProcess, progress: Progress, longest: int = LONGEST_FINAL) -> Masses:
    """Of all the cases of an outbreak that ends, the first included. One case's total has H(z) = z G(H(z))."""
    survival, ending = process.offspring.survival, exact.extinction(process)

    def of_total(u: Any) -> Any:
        total = _fixed_point(lambda x: survival(process.kept(process.control_from) * x), u, progress)
        for _generation in range(process.control_from):
            progress.check()
            total = u + (1 - u) * survival(process.kept(0) * total)
        return any_of(total, process.initial_cases)

    length = min(512, longest)
    while True:
        found = _coefficients(of_total, length, True, progress)
        found[: process.initial_cases] = 0
        masses = _cleaned(found, ending)
        if masses.tail <= 0.05 * ending or length >= longest:
            return masses
        length = min(4 * length, longest)


def duration(process: BranchingProcess, generations: int) -> Masses:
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
