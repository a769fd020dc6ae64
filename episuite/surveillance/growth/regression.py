"""Log-linear regression of the cases on time, and the exponential phase in which it fits."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problems import input_error

MIN_POINTS = 3
STOCHASTIC_LEVEL = 3
"""With fewer cases in a period, the curve is mostly noise and imported cases."""
MIN_WAVE_PEAK = 10


@dataclass(frozen=True, eq=False)
class Trend:
    """log(count) as a polynomial in the days since `centre`."""

    method: Literal["least-squares", "quasi-poisson"]
    centre: float
    coefficients: Array
    """From the constant up."""
    covariance: Array
    freedom: int

    def margin(self, variance: Array | float, level: float = 0.95) -> Array:
        from scipy.special import stdtrit  # scipy.stats takes four times as long to import

        return np.asarray(stdtrit(self.freedom, (1 + level) / 2) * np.sqrt(np.maximum(variance, 0)))

    @property
    def rate(self) -> tuple[float, float, float]:
        """Per day, then the ends of its 95% interval."""
        slope, margin = round(float(self.coefficients[1]), 12), float(self.margin(self.covariance[1, 1]))
        return slope, round(slope - margin, 12), round(slope + margin, 12)

    def at(self, days: Array) -> tuple[Array, Array, Array]:
        """The curve, then the edges of its 95% band."""
        design = np.vander(days - self.centre, len(self.coefficients), increasing=True)
        middle, margin = design @ self.coefficients, self.margin(((design @ self.covariance) * design).sum(axis=1))
        return np.exp(middle), np.exp(middle - margin), np.exp(np.minimum(middle + margin, 100))


def _quasi_poisson(design: Array, values: Array) -> tuple[Array, Array]:
    """Iteratively reweighted least squares. Returns the coefficients and the fitted means."""
    logs = np.log(values + 0.1 * values.mean())
    for _round in range(50):
        means, before = np.exp(logs), logs
        root = np.sqrt(means)
        coefficients = np.linalg.lstsq(design * root[:, None], (logs + values / means - 1) * root, rcond=None)[0]
        logs = np.clip(design @ coefficients, -50, 50)
        if np.abs(logs - before).max() < 1e-10:
            break
    return coefficients, means


def _covariance(design: Array, residuals: Array, dispersion: float) -> Array:
    """The usual one or, if it is larger, the sandwich (HC3): the logarithms of small counts are the noisier."""
    influence = np.linalg.pinv(design)
    leverage = np.minimum((design * influence.T).sum(axis=1), 0.5)
    usual, robust = dispersion * influence @ influence.T, influence * (residuals / (1 - leverage)) ** 2 @ influence.T
    return np.asarray(robust if robust[-1, -1] > usual[-1, -1] else usual)


def fit_trend(days: Array, values: Array, degree: int = 1) -> Trend:
    """Least squares on the logarithms or, if any count is zero, quasi-Poisson regression."""
    if (values > 0).sum() < MIN_POINTS:
        text = _("A growth rate needs at least {least} figures above zero. Use more dates.", least=MIN_POINTS)
        raise input_error("too-few", (), text)
    centre, span, freedom = float(days.mean()), days[-1] - days[0], len(days) - degree - 1
    design, units = np.vander((days - centre) / span, degree + 1, increasing=True), span ** np.arange(degree + 1.0)
    weights: Array
    if positive := (values > 0).all():
        coefficients, weights = np.linalg.lstsq(design, np.log(values), rcond=None)[0], np.ones(len(days))
        residuals = np.log(values) - design @ coefficients
    else:
        coefficients, weights = _quasi_poisson(design, values)
        residuals = (values - weights) / np.sqrt(weights)
    dispersion = max(residuals @ residuals / freedom, 0 if positive else 1)
    covariance = _covariance(design * np.sqrt(weights)[:, None], residuals, dispersion) / np.outer(units, units)
    return Trend("least-squares" if positive else "quasi-poisson", centre, coefficients / units, covariance, freedom)


def rates_at_ends(days: Array, values: Array, level: float = 0.99, share: float = 0.5) -> tuple[float, float] | None:
    """The growth rates at the two ends, if they differ significantly, and by this share of the rate between."""
    if len(days) < 5 or (values > 0).sum() < MIN_POINTS:
        return None
    curve, span = fit_trend(days, values, 2), days[-1] - days[0]
    _constant, slope, curvature = curve.coefficients
    if abs(curvature) <= curve.margin(curve.covariance[2, 2], level):
        return None
    if abs(2 * curvature * span) <= max(share * abs(slope), 0.1 / span):
        return None
    early, late = slope + 2 * curvature * (days[[0, -1]] - curve.centre)
    return float(early), float(late)


def _moving_average(values: Array, daily: bool) -> Array:
    """Over a week if there are enough days, since reports follow the days of the week."""
    width = 7 if daily and len(values) >= 21 else 3 if len(values) >= 21 else 1
    return np.convolve(values, np.ones(width), "same") / np.convolve(np.ones(len(values)), np.ones(width), "same")


def _first_wave(smooth: Array) -> tuple[int, int, bool] | None:
    """Where it starts, its peak, and whether it has turned. A wave rises at least fourfold, to `MIN_WAVE_PEAK`."""
    floor = np.maximum(smooth, min(STOCHASTIC_LEVEL, smooth.max() / MIN_WAVE_PEAK))
    risen = (floor >= 4 * np.minimum.accumulate(floor)) & (smooth >= min(MIN_WAVE_PEAK, smooth.max()))
    # A first cluster that dies down is not the wave, if what follows dwarfs it.
    if not (risen := risen & (smooth >= min(10 * MIN_WAVE_PEAK, smooth.max() / 20))).any():
        return None
    onward = smooth[(since := int(risen.argmax())) :]
    fallen = np.append(onward < np.maximum.accumulate(onward) / 2, True)
    peak = since + int(onward[: fallen.argmax()].argmax())
    trough = since - int(floor[since::-1].argmin())
    return trough, peak, peak < len(smooth) - 2


def exponential_phase(
    days: Array, values: Array, fitted: Array, daily: bool, keep_first: bool, keep_last: bool
) -> tuple[int, int]:
    """The first and last positions of the first wave's exponential rise or, with no wave, of the straight first part.

    `values` show the wave. `fitted` are the same, or their running totals, which should not bend either.
    """
    smooth, final = _moving_average(values, daily), len(values) - 1
    if wave := _first_wave(smooth):
        first, peak, turned = wave
        first = 0 if keep_first else first
        if not keep_first:  # a long, low plateau is not part of the rise
            low = smooth[first:peak] <= min(max(STOCHASTIC_LEVEL, 1.5 * smooth[first]), smooth[peak] / 4)
            first += int(np.flatnonzero(low)[-1]) if low.any() else 0
        # By a quarter of the peak, the susceptible begin to run out, or measures are at work.
        # A wave that is low, or stands on endemic cases, has too little below that.
        top = np.clip(10 * smooth[first], smooth[peak] / 4, 0.6 * smooth[peak])
        last = first + int((smooth[first : peak + 1] >= top).argmax()) if turned else final
    else:
        cases = np.flatnonzero(values > 0)
        first, peak, last = 0 if keep_first or not len(cases) else int(cases[0]), final, final
    if keep_last:
        return min(first, max(0, final - MIN_POINTS)), final
    shortest = min(final, first + (6 if daily and peak - first >= 10 else MIN_POINTS))
    ends = range(last, shortest, -math.ceil(max(1, last - shortest) / 100))
    straight = [end for end in ends if not rates_at_ends(days[first : end + 1], values[first : end + 1], 0.95, 0.3)]
    if straight:
        return first, next(
            (k for k in straight if not rates_at_ends(days[first : k + 1], fitted[first : k + 1])), straight[0]
        )
    return (first if keep_first else min(first, max(0, shortest - MIN_POINTS))), shortest
