"""Levenberg and Marquardt's search within bounds. With a count likelihood it is Fisher's scoring, damped alike.

A point and its neighbours are solved in one batch, which is what makes it quicker than a general optimiser.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from episuite.core.arrays import Array
from episuite.inference.fitting.free_parameters import FreeParameter
from episuite.inference.fitting.likelihoods import Errors

NUDGE = 1e-4
LONGEST_MOVE = 0.35
ROUGH, FINE = 1e-4, 1e-8
"""Gains in log-likelihood that are not worth another step: on a profile, and for the estimates."""


class Space:
    """The bounds as a unit cube. An unknown that must be positive is on a logarithmic scale."""

    def __init__(self, unknowns: Sequence[FreeParameter]) -> None:
        self.low, self.high = (np.array([getattr(one, end) for one in unknowns], float) for end in ("low", "high"))
        self._days = np.array([one.is_day for one in unknowns])
        self.logarithmic = (self.low > 0) & ~self._days
        self._first, self._span = self._scaled(self.low), self._scaled(self.high) - self._scaled(self.low)
        own = np.abs([one.value for one in unknowns])
        self._least = 0.01 * np.where(own > 0, np.minimum(own, self._span), self._span)

    def _scaled(self, values: Array) -> Array:
        return np.log(values, out=np.array(values, float), where=self.logarithmic)

    def point(self, values: Array) -> Array:
        return np.clip((self._scaled(np.clip(values, self.low, self.high)) - self._first) / self._span, 0, 1)

    def values(self, points: Array) -> Array:
        scaled = self._first + points * self._span
        return np.exp(scaled, out=scaled, where=self.logarithmic)

    def nudges(self, point: Array) -> Array:
        """For slopes: a small share of each value."""
        size = np.maximum(np.abs(self._first + point * self._span), self._least)
        return np.minimum(NUDGE * np.where(self.logarithmic, 1, np.where(self._days, 10, size)) / self._span, 0.1)


@dataclass(frozen=True, eq=False)
class Spot:
    point: Array
    loss: float
    means: Array
    weights: Array
    gradient: Array
    curvature: Array


@dataclass(frozen=True, eq=False)
class Landscape:
    space: Space
    predict: Callable[[Array], Array]
    errors: Errors

    def unit(self, loss: float) -> float:
        return self.errors.unit(loss, len(self.space.low))

    def losses(self, points: Array) -> Array:
        """Infinite where the model fails."""
        means = self.predict(self.space.values(points))
        return np.array([self.errors.judge(row)[0] if np.abs(row).max() < 1e100 else np.inf for row in means])

    def look(self, point: Array, held: int | None = None) -> Spot | None:
        """None where the model fails. Slopes are central, or one-sided beside a bound or a failure."""
        size = len(point)
        moves = np.diag(self.space.nudges(point))
        moves = moves if held is None else np.delete(moves, held, axis=0)
        points = np.concatenate([point[None], np.minimum(point + moves, 1), np.maximum(point - moves, 0)])
        means = self.predict(self.space.values(points))
        if not np.abs(means).max() < 1e100:
            failed = ~(np.abs(means).max(axis=1) < 1e100)
            if failed[0]:
                return None
            means[failed], points[failed] = means[0], point
        middle = 1 + len(moves)
        apart = (points[1:middle] - points[middle:]).sum(axis=1, keepdims=True)
        slopes = (means[1:middle] - means[middle:]) / np.maximum(apart, 1e-300)
        slopes = slopes if len(slopes) == size else np.insert(slopes, held or 0, 0, axis=0)
        loss, weights = self.errors.judge(means[0])
        weighted = slopes * weights
        return Spot(point, loss, means[0], weights, weighted @ (means[0] - self.errors.figures), weighted @ slopes.T)

    def descend(
        self,
        spot: Spot,
        steps: int,
        enough: float,
        held: int | None = None,
        watch: Callable[[Spot], None] | None = None,
    ) -> tuple[Spot, bool]:
        """The lowest spot reached, and whether the search converged there."""
        damping, growth = 1e-3, 2.0
        for _step in range(steps):
            point, gradient, scale = spot.point, spot.gradient, np.sqrt(spot.curvature.diagonal())
            free = (scale > 0) & ((point > 0) | (gradient < 0)) & ((point < 1) | (gradient > 0))
            if not free.any():
                return spot, True
            scale = scale[free]
            sizes, axes = np.linalg.eigh(spot.curvature[free][:, free] / scale / scale[:, None])
            along, sizes = (gradient[free] / scale) @ axes, np.maximum(sizes, 0)
            worthwhile = enough * self.unit(spot.loss)
            if 0.5 * along @ (along / (sizes + 1e-9)) < worthwhile:
                return spot, True
            move = np.zeros(len(point))
            move[free] = -(axes @ (along / (sizes + damping))) / scale
            move = np.clip(point + np.clip(move, -LONGEST_MOVE, LONGEST_MOVE), 0, 1) - point
            hoped = float(-move @ (gradient + 0.5 * spot.curvature @ move))
            trial = self.look(np.clip(point + move, 0, 1), held) if hoped > 0 else None
            if trial and trial.loss < spot.loss:
                gain, spot, growth = spot.loss - trial.loss, trial, 2.0
                damping = max(damping * max(0.1, 1 - (2 * min(gain / hoped, 1) - 1) ** 3), 1e-12)  # Nielsen 1999
                if watch:
                    watch(spot)
                if max(gain, hoped) < worthwhile and damping < 1e-6:
                    return spot, True
            elif damping > 1e9 or 0 < hoped < worthwhile:  # on a corner of the loss, or in the solver's noise
                return spot, True
            else:
                damping, growth = damping * growth, growth * 2
        return spot, False
