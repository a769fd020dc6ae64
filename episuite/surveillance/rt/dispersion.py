"""Overdispersion: how much more than Poisson counts the cases vary, and how far that widens Rt's intervals.

A count of mean m has the variance m + c m^(1 + p). Superspreading gives p = 0, and erratic reporting p = 1. Differences
of the ratio of cases to infectiousness remove Rt's own course, and leave that noise. They give a posterior on a grid
of (c, p), over which each interval is averaged, so a short series gets wider intervals than a long one.
"""

import math
from dataclasses import dataclass

import numpy as np

from episuite.core.arrays import Array
from episuite.surveillance.incidence import Incidence
from episuite.surveillance.rt.serial_interval import SerialInterval

POWERS = (0, 0.5, 1)
GRID_POINTS = 28
POISSON_PRIOR = 0.5
CHANGE_RATE = 0.014
"""The prior chance, per day, of a sudden change in Rt. A difference that holds one is not noise."""
NEIGHBOURS = 120
"""A window's dispersion comes from this many of the nearest differences, since reporting changes over the years."""
Z = 1.959964


@dataclass(frozen=True, eq=False)
class Overdispersion:
    widening: Array
    """For each window, the standard error of Rt as a multiple of Cori's."""
    differences: int
    """How many it was estimated from."""


def window_sums(values: Array, width: int) -> Array:
    return np.convolve(values, np.ones(width), "valid")


def _weekday_factors(counts: Incidence, infectiousness: Array) -> Array:
    """For each day, the usual ratio of its weekday's cases to those that its week's Rt would give."""
    if len(counts) < 14:
        return np.ones(len(counts))
    level = window_sums(counts.values, 7) / np.maximum(window_sums(infectiousness, 7), 1e-9)
    means, weekday = np.pad(level, 3, "edge") * infectiousness, np.arange(len(counts)) % 7
    weights = (counts.known & (weekday < np.arange(len(counts)))) / (means + 10)  # the peak must not decide alone
    seen, expected = (np.bincount(weekday, weights * each) + 1e-9 for each in (counts.values, means))
    return np.asarray((seen / expected)[weekday])


def _grid(typical: float) -> tuple[Array, Array, Array]:
    """c, p and the log prior. Poisson comes first, and the rest is flat in the logarithm of c."""
    excess = np.geomspace(0.3, max(2 * typical, 30), GRID_POINTS)
    scales = np.concatenate([[0], *(excess / typical**power for power in POWERS)])
    prior = np.append(POISSON_PRIOR, np.full(len(scales) - 1, (1 - POISSON_PRIOR) / (len(scales) - 1)))
    return scales, np.append(0, np.repeat(POWERS, GRID_POINTS)), np.log(prior)


def _log_likelihoods(values: Array, exposure: Array, scales: Array, powers: Array, order: int, days: float) -> Array:
    """By difference and grid point. Neighbouring differences share counts, so each is worth less than one."""
    order = min(order, max(1, len(values) // 2 - 1))
    if len(values) <= order:
        return np.zeros((0, len(scales)))
    contrast = np.diff(np.eye(order + 1), order)[:, 0]
    cases, exposures = (np.lib.stride_tricks.sliding_window_view(each, order + 1) for each in (values, exposure))
    level = (cases.sum(axis=1) + 0.5) / exposures.sum(axis=1)
    means, differences = level[:, None] * exposures, (cases / exposures) @ contrast / level
    terms = np.column_stack([means ** (power - 1) @ contrast**2 for power in POWERS])
    variances = terms[:, :1] + scales * terms[:, np.searchsorted(POWERS, powers)]
    noise = np.exp(-(differences[:, None] ** 2) / variances / 2) / np.sqrt(2 * math.pi * variances)
    sudden = np.exp(-np.abs(differences[:, None]) * 2) + 1e-300  # a Laplace density: Rt changes by about half
    correlations = np.correlate(contrast, contrast, "full") / (contrast @ contrast)
    return np.asarray(np.log(noise + CHANGE_RATE * days * sudden) / (correlations @ correlations))


def _reporting_factor(interval: SerialInterval, days: int) -> float:
    """An error of reporting is in the infectiousness as well as in the cases, which may add to Rt's variance."""
    response = np.convolve(np.ones(days), np.append(1, -interval.weights[1:]))
    return max(1.0, float(response @ response) / days)


def _mixture_sd(weights: Array, variances: Array) -> Array:
    """For each row, that of the normal distribution with the same central 95% as a mixture of normals."""
    from scipy.special import ndtr  # scipy.stats takes four times as long to import

    sds = np.sqrt(variances)
    low, high = sds.min(axis=1), sds.max(axis=1)
    for _round in range(16):
        middle = np.sqrt(low * high)
        enough = (weights * ndtr(Z * middle[:, None] / sds)).sum(axis=1) > 0.975
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.asarray(low)


def estimate_overdispersion(
    counts: Incidence, infectiousness: Array, interval: SerialInterval, width: int
) -> Overdispersion:
    daily = bool((counts.lengths == 1).all())
    exposure = infectiousness * _weekday_factors(counts, infectiousness) if daily else infectiousness
    usable = np.flatnonzero(counts.known & ~counts.spread & (exposure > np.maximum(0.5, 0.1 * infectiousness)))
    usable = usable[usable > 0]
    scales, powers, log_prior = _grid(float(np.median(counts.values[counts.values > 0])) + 1)
    days = float(np.median(counts.lengths))
    # With a long serial interval Rt bends further in a week, and it takes third differences to remove that.
    order = 3 if 1 < days < interval.mean else 2
    each = _log_likelihoods(counts.values[usable], exposure[usable], scales, powers, order, days)
    running = np.vstack([np.zeros(len(scales)), each.cumsum(axis=0)])

    cases = window_sums(counts.values * counts.known, width) + 0.5
    middles, reach = np.searchsorted(usable, np.arange(len(cases)) + width // 2), min(NEIGHBOURS, len(each))
    firsts = np.clip(middles - reach // 2, 0, len(each) - reach)
    log_posterior = log_prior + running[firsts + reach] - running[firsts]
    posterior = np.exp(log_posterior - log_posterior.max(axis=1, keepdims=True))

    exposure, infectiousness = exposure * counts.known + 1e-9, infectiousness * counts.known + 1e-9
    total = window_sums(exposure, width)
    terms = np.column_stack([window_sums(exposure ** (1 + p), width) / total * (cases / total) ** p for p in POWERS])
    excess = scales * terms[:, np.searchsorted(POWERS, powers)]
    excess *= _reporting_factor(interval, width) if daily else 1
    # Weekday effects cancel only in whole weeks of steady cases.
    weekday_bias = np.log(total / window_sums(infectiousness, width))
    sd = _mixture_sd(posterior / posterior.sum(axis=1, keepdims=True), 1 + excess)
    return Overdispersion(np.sqrt(sd**2 + cases * weekday_bias**2), len(each))
