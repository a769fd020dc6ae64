"""Intervals by profile likelihood: one unknown is moved, and the others are fitted again, until the fit gets worse."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from episuite.core.arrays import Array
from episuite.inference.fitting.levenberg_marquardt import ROUGH, Landscape, Spot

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
    best: Spot


def covariance(land: Landscape, spot: Spot) -> Array:
    """Of the estimates in the unit cube, from the curvature. Where that says nothing, the bounds do."""
    information = spot.curvature / land.unit(spot.loss) + np.eye(len(spot.point))
    scale = np.sqrt(information.diagonal())
    scales = np.outer(scale, scale)
    return np.asarray(np.linalg.inv(information / scales + 1e-12 * np.eye(len(scale))) / scales)


class _Side:
    def __init__(self, land: Landscape, position: int, lowest: float, rise: float, steps: int) -> None:
        self._land, self._position, self._lowest, self._rise, self._steps = land, position, lowest, rise, steps
        self.spots: list[Spot] = []

    def _height(self, spot: Spot) -> float:
        """Close to linear in the unknown."""
        return math.sqrt(max(spot.loss - self._lowest, 0) / self._rise)

    def _refit(self, origin: Spot, drift: Array, at: float) -> Spot | None:
        """From where the others were heading, or else from where they were."""
        land, position = self._land, self._position
        found: list[Spot] = []
        for point in (np.clip(origin.point + drift * (at - origin.point[position]), 0, 1), origin.point.copy()):
            point[position] = at
            if spot := land.look(point, position):
                found.append(land.descend(spot, self._steps, ROUGH, position)[0])
                if self._height(found[0]) < 1.5:
                    break
        self.spots += sorted(found, key=self._height)[:1]
        return self.spots[-1] if found else None

    def end(self, inner: Spot, drift: Array, reach: float) -> tuple[float, bool]:
        """Walk outwards until the fit is too bad, then close in. Returns the end, and whether it is open."""
        position, bound = self._position, float(reach > 0)
        far, far_height, doubted = math.nan, math.inf, False
        for _point in range(MAX_POINTS):
            near, height = float(inner.point[position]), self._height(inner)
            if near == bound:
                return bound, True
            if math.isnan(far):
                at = min(1.0, max(0.0, near + reach))
            elif abs(far - near) < 1e-3 * abs(reach):
                if doubted or math.isinf(far_height):
                    break
                at, far, doubted = far, math.nan, True  # a cliff may be a refit that lost its way: try from nearer
            else:
                share = (1 - height) / (far_height - height) if far_height < 3 else 0.4
                at = near + (far - near) * min(0.95, max(0.05, share))
            spot = self._refit(inner, drift, at)
            reached = self._height(spot) if spot else math.inf
            if abs(reached - 1) < 0.01 and reached - height > 0.05 * abs(reached - 1):
                return min(1.0, max(0.0, at + (at - near) * (1 - reached) / (reached - height))), False
            if spot is None or reached > 1:
                far, far_height = at, reached
                continue
            drift, inner = (spot.point - inner.point) / (at - near), spot
            if math.isnan(far):
                factor = min(2.0, (1 - reached) / max(reached - height, 1e-9))
                reach = math.copysign(min(0.15, abs(at - near) * factor), reach)
        return float(inner.point[position]), math.isnan(far) or math.isinf(far_height)


def profile_of(land: Landscape, position: int, optima: Sequence[Spot], steps: int) -> Profile:
    """`optima` are where the searches ended, the best first. The interval holds all that fit about as well."""
    best = optima[0]
    rise, spread = land.errors.allowed_rise(best.loss, len(best.point)), covariance(land, best)[position]
    reach = min(0.1, max(1e-12, 0.5 * math.sqrt(2 * rise / land.unit(best.loss) * spread[position])))
    good = sorted((spot for spot in optima if spot.loss < best.loss + rise), key=lambda spot: spot.point[position])
    side = _Side(land, position, best.loss, rise, steps)
    ends = [side.end(good[k], spread / spread[position], sign * reach) for k, sign in ((0, -1), (-1, 1))]
    spots = sorted([best, *side.spots], key=lambda spot: spot.point[position])
    low, high = (land.space.values(np.full(len(spread), end))[position] for end, _open in ends)
    return Profile(
        land.space.values(np.array([spot.point for spot in spots]))[:, position],
        (np.array([spot.loss for spot in spots]) - best.loss) / rise,
        (max(low, land.space.low[position]), min(high, land.space.high[position])),
        (ends[0][1], ends[1][1]),
        min(spots, key=lambda spot: spot.loss),
    )
