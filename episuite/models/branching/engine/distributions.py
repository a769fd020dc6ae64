"""Probability mass functions, by numerical inversion of generating functions (Abate and Whitt 1992).

The probability generating function (PGF) is evaluated on a circle in the complex plane. Composing polynomials would
take 3^20 coefficients for binomial(3, p) at generation 20, nearly all of them negligible.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.models.branching.engine import exact
from episuite.models.branching.engine.process import BranchingProcess, at_least_one

MAX_LENGTH = 2**20
MAX_FINAL_SIZE = 2**15
NEGLIGIBLE = 1e-12
BLOCK = 2**13
"""Points at a time: they stay in the processor's cache, and cancellation is checked between blocks."""
MAX_FFT_COUNT = 2**13
NARROW = 64
"""A distribution is narrow if its mean is this many standard deviations above 0."""


@dataclass(frozen=True, eq=False)
class MassFunction:
    probabilities: Array
    """Of 0, 1, 2…"""
    tail: float
    """The probability of a finite value beyond the last, which was truncated."""
    endless: float = 0
    """The probability that the outbreak never ends, for its final size and duration."""


def _invert_pgf(survival: Callable[[Any], Any], length: int, damped: bool, progress: Progress) -> Array:
    """The coefficients of 1 − survival(1 − z), by FFT. Mass beyond `length` is aliased, unless `damped`."""
    points = 4 * length if damped else length
    log_radius = math.log(NEGLIGIBLE) / points if damped else 0.0
    values = -np.expm1(log_radius - 2j * np.pi / points * np.arange(points // 2 + 1))
    for start in range(0, len(values), BLOCK):
        progress.report(start / len(values))
        values[start : start + BLOCK] = survival(values[start : start + BLOCK])
    pmf: Array = -np.fft.irfft(values, points)[:length] * np.exp(-log_radius * np.arange(length))
    pmf[0] += 1
    return pmf


def _denoise(pmf: Array, finite: float) -> MassFunction:
    tail = finite - float(pmf.sum())
    # Rounding leaves noise of either sign where the mass is zero. The negative part measures it.
    pmf = np.where(pmf > max(-2 * pmf.min(), 1e-18), pmf, 0)
    return MassFunction(pmf[: max(1, len(np.trim_zeros(pmf, "b")))], tail if tail > NEGLIGIBLE else 0.0, 1 - finite)


def conditional_moments(process: BranchingProcess, generation: int) -> tuple[float, float]:
    """The mean and standard deviation of a generation's cases, given that it has any. They may be infinite."""
    mean, variance = (float(values[-1]) for values in exact.moments(process, generation))
    if (surviving := float(process.survival(generation, 1.0))) < 1e-300:
        return 0.0, 0.0
    conditional_mean = mean / surviving
    conditional_variance = variance / surviving - conditional_mean * conditional_mean * (1 - surviving)
    return conditional_mean, math.sqrt(max(0, conditional_variance)) if math.isfinite(
        conditional_variance
    ) else conditional_mean


def mass_function(
    process: BranchingProcess, generation: int, progress: Progress, longest: int = MAX_LENGTH
) -> MassFunction:
    """Of the cases in one generation, as far as any mass is left, but for at most `longest` counts."""

    def survival(u: Any) -> Any:
        return process.survival(generation, u)

    mean, (centre, deviation) = exact.moments(process, generation)[0][-1], conditional_moments(process, generation)
    length = 2 ** math.ceil(math.log2(min(centre + 16 * deviation + 32, 2 * longest)))
    while length <= longest:
        pmf = _invert_pgf(survival, length, False, progress)
        # Aliased mass lowers the mean by at least `length` times itself.
        if abs(mean - pmf @ np.arange(length)) < NEGLIGIBLE * length:
            return _denoise(pmf, 1)
        length *= 2
    return _denoise(_invert_pgf(survival, longest, True, progress), 1)


def tail_probability(process: BranchingProcess, generation: int, counts: Array, progress: Progress) -> Array:
    """P(cases > count), for whole counts of any size."""
    small, tails = counts < MAX_FFT_COUNT, np.empty(len(counts))
    if small.any():
        length = 2 ** math.ceil(math.log2(counts[small].max() + 2))
        masses = _invert_pgf(lambda u: process.survival(generation, u), length, True, progress)
        tails[small] = 1 - np.cumsum(masses)[counts[small].astype(int)]
    if not small.all():
        centre, deviation = conditional_moments(process, generation)
        method = _tail_by_davies if centre > NARROW * deviation else _tail_by_euler
        tails[~small] = method(process, generation, counts[~small], progress)
    return np.clip(tails, 0, 1)


def _tail_by_euler(process: BranchingProcess, generation: int, counts: Array, progress: Progress) -> Array:
    """Euler summation: far out the distribution is smooth and the inversion series alternates, so few terms serve."""
    (centre, deviation), averaged, damping = conditional_moments(process, generation), 16, 10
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


def _tail_by_davies(process: BranchingProcess, generation: int, counts: Array, progress: Progress) -> Array:
    """Davies's (1973) inversion, which needs a window round the mean only, however far that is from 0."""
    (centre, deviation), surviving = conditional_moments(process, generation), float(process.survival(generation, 1.0))
    tails, near = surviving * (counts < centre), abs(counts - centre) < NARROW * deviation + 2
    if deviation > 1e-10 * centre and near.any():
        half = math.ceil(NARROW * deviation) + 2
        terms = np.arange(min(half, BLOCK // 4)) + 0.5
        angles = np.pi * terms / half
        progress.check()
        transform = surviving - process.survival(generation, -np.expm1(1j * angles))
        # An exponential filter, against the Gibbs ringing of a truncated series.
        taper = np.exp(-36 * (terms / len(terms)) ** 8) if len(terms) < half else 1.0
        weights = taper / (2 * half * np.sin(angles / 2))
        tails[near] = surviving / 2 + (transform * np.exp(-1j * np.outer(counts[near] + 0.5, angles))).imag @ weights
    return np.asarray(tails)


def _fixed_point(survival: Callable[[Any], Any], u: Any, progress: Progress) -> Any:
    """1 − H(z), where H = z G(H) and z = 1 − u. The unit disc holds one root, and fixed-point iteration finds it.

    That is slow where G is nearly x, so secant steps are taken at first, as long as they stay inside the disc.
    """
    roots, active, iteration = np.empty_like(u), np.arange(len(u)), 0
    last = np.ones_like(u)
    last_residual = (1 - u) * (survival(last) - 1)
    point = last + last_residual
    while len(active):
        progress.check()
        residual = u + (1 - u) * survival(point) - point
        with np.errstate(all="ignore"):
            secant = point - residual * (point - last) / (residual - last_residual)
        iteration += 1
        open_ = np.abs(residual) > 1e-14 * max(1, iteration - 40)  # a long table's rounding must not keep it open
        roots[active] = np.where(open_ & (np.abs(1 - secant) < 1) & (iteration < 40), secant, point + residual)
        active, u, last, last_residual = active[open_], u[open_], point[open_], residual[open_]
        point = roots[active]
    return roots


def final_size(process: BranchingProcess, progress: Progress, longest: int = MAX_FINAL_SIZE) -> MassFunction:
    """Of the total progeny of an outbreak that ends, first cases included. One case's has the PGF H = z G(H)."""
    survival, extinction = process.offspring.survival, exact.extinction_probability(process)

    def total_survival(u: Any) -> Any:
        total = _fixed_point(lambda x: survival(process.kept(process.control_from) * x), u, progress)
        for _generation in range(process.control_from):
            progress.check()
            total = u + (1 - u) * survival(process.kept(0) * total)
        return at_least_one(total, process.initial_cases)

    length = min(512, longest)
    while True:
        pmf = _invert_pgf(total_survival, length, True, progress)
        pmf[: process.initial_cases] = 0
        masses = _denoise(pmf, extinction)
        if masses.tail <= 0.05 * extinction or length >= longest:
            return masses
        length = min(4 * length, longest)


def duration(process: BranchingProcess, generations: int) -> MassFunction:
    """Of the number of generations that have cases, which is also the number of the first that has none."""
    surviving, extinction = exact.survival_by_generation(process, generations), exact.extinction_probability(process)
    tail = float(surviving[-1]) - (1 - extinction)
    return MassFunction(
        np.maximum(-np.diff(surviving, prepend=1.0), 0), tail if tail > NEGLIGIBLE else 0.0, 1 - extinction
    )


def share_causing(probabilities: Array, mean: float, part: float = 0.8) -> float | None:
    """The share of cases, most infectious first, that cause `part` of the transmission (Endo et al. 2020).

    It counts from below, so `probabilities` may lack the far tail. None if nobody infects, or if they end too soon.
    """
    caused, rest = np.cumsum(probabilities * np.arange(len(probabilities))), (1 - part) * mean
    if mean <= 0 or caused[-1] < rest:
        return None
    edge = int(np.searchsorted(caused, rest))
    return float(1 - probabilities[: edge + 1].sum() + (caused[edge] - rest) / edge)
