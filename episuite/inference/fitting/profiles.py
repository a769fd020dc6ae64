"""Profile likelihood intervals: one parameter is stepped, and the others refitted, up to a threshold of the loss."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from episuite.core.arrays import Array
from episuite.inference.fitting.levenberg_marquardt import ROUGH_TOLERANCE, Iterate, Objective
from episuite.inference.fitting.sandwich import sandwich_threshold

MAX_POINTS = 40
"""On each side."""


@dataclass(frozen=True, eq=False)
class Profile:
    values: Array
    rises: Array
    """Of the loss, where 1 is the end of the interval."""
    interval: tuple[float, float]
    open: tuple[bool, bool]
    """Whether each end is only a bound, or the edge of where the model works."""
    best: Iterate


def covariance(objective: Objective, iterate: Iterate) -> Array:
    """Of the estimates in the unit cube: the inverse information, kept finite by the bounds."""
    information = iterate.hessian / objective.loss_scale(iterate.loss) + np.eye(len(iterate.point))
    scale = np.sqrt(information.diagonal())
    scales = np.outer(scale, scale)
    return np.asarray(np.linalg.inv(information / scales + 1e-12 * np.eye(len(scale))) / scales)


class _ProfileWalk:
    def __init__(self, objective: Objective, position: int, lowest: float, threshold: float, steps: int) -> None:
        self._objective, self._position, self._steps = objective, position, steps
        self._lowest, self._threshold = lowest, threshold
        self.iterates: list[Iterate] = []

    def _height(self, iterate: Iterate) -> float:
        """The root of the rise in loss, which is nearly linear in the parameter. It is 1 at the interval's end."""
        return math.sqrt(max(iterate.loss - self._lowest, 0) / self._threshold)

    def _refit(self, origin: Iterate, drift: Array, at: float) -> Iterate | None:
        """Start from the other parameters' extrapolated values, or else from their last ones."""
        objective, position = self._objective, self._position
        found: list[Iterate] = []
        for point in (np.clip(origin.point + drift * (at - origin.point[position]), 0, 1), origin.point.copy()):
            point[position] = at
            if iterate := objective.evaluate(point, position):
                found.append(objective.minimise(iterate, self._steps, ROUGH_TOLERANCE, position)[0])
                if self._height(found[0]) < 1.5:
                    break
        self.iterates += sorted(found, key=self._height)[:1]
        return self.iterates[-1] if found else None

    def end(self, inner: Iterate, drift: Array, reach: float) -> tuple[float, bool]:
        """Bracket the threshold, then close in on it. Returns the end, and whether it is open."""
        position, bound = self._position, float(reach > 0)
        far, far_height, retried = math.nan, math.inf, False
        for _point in range(MAX_POINTS):
            near, height = float(inner.point[position]), self._height(inner)
            if near == bound:
                return bound, True
            if math.isnan(far):
                at = min(1.0, max(0.0, near + reach))
            elif abs(far - near) < 1e-3 * abs(reach):
                if retried or math.isinf(far_height):
                    break
                at, far, retried = far, math.nan, True  # a jump may be a failed refit: retry from nearer
            else:
                share = (1 - height) / (far_height - height) if far_height < 3 else 0.4
                at = near + (far - near) * min(0.95, max(0.05, share))
            iterate = self._refit(inner, drift, at)
            reached = self._height(iterate) if iterate else math.inf
            if abs(reached - 1) < 0.01 and reached - height > 0.05 * abs(reached - 1):
                return min(1.0, max(0.0, at + (at - near) * (1 - reached) / (reached - height))), False
            if iterate is None or reached > 1:
                far, far_height = at, reached
                continue
            drift, inner = (iterate.point - inner.point) / (at - near), iterate
            if math.isnan(far):
                factor = min(2.0, (1 - reached) / max(reached - height, 1e-9))
                reach = math.copysign(min(0.15, abs(at - near) * factor), reach)
        return float(inner.point[position]), math.isnan(far) or math.isinf(far_height)


def profile_likelihood(objective: Objective, position: int, optima: Sequence[Iterate], steps: int) -> Profile:
    """`optima` are where the searches ended, the best first. The interval holds all that fit about as well."""
    best = optima[0]
    threshold = objective.likelihood.profile_threshold(best.loss, len(best.point))
    matrix = covariance(objective, best)
    if objective.likelihood.method == "least-squares":
        threshold = max(threshold, sandwich_threshold(objective, best, matrix, position))
    covariances = matrix[position]
    reach = min(
        0.1, max(1e-12, 0.5 * math.sqrt(2 * threshold / objective.loss_scale(best.loss) * covariances[position]))
    )
    good = sorted(
        (iterate for iterate in optima if iterate.loss < best.loss + threshold),
        key=lambda iterate: iterate.point[position],
    )
    walk = _ProfileWalk(objective, position, best.loss, threshold, steps)
    ends = [walk.end(good[k], covariances / covariances[position], sign * reach) for k, sign in ((0, -1), (-1, 1))]
    iterates = sorted([best, *walk.iterates], key=lambda iterate: iterate.point[position])
    low, high = (objective.space.values(np.full(len(covariances), end))[position] for end, _open in ends)
    return Profile(
        objective.space.values(np.array([iterate.point for iterate in iterates]))[:, position],
        (np.array([iterate.loss for iterate in iterates]) - best.loss) / threshold,
        (max(low, objective.space.low[position]), min(high, objective.space.high[position])),
        (ends[0][1], ends[1][1]),
        min(iterates, key=lambda iterate: iterate.loss),
    )
