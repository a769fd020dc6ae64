"""Levenberg–Marquardt minimisation within bounds. With a count likelihood it is damped Fisher scoring.

A point and its finite differences are solved in one batch, which makes it quicker than a general optimiser.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from episuite.core.arrays import Array
from episuite.inference.fitting.free_parameters import FreeParameter
from episuite.inference.fitting.likelihoods import Likelihood

DIFFERENCE_STEP = 1e-4
MAX_STEP = 0.35
ROUGH_TOLERANCE, FINE_TOLERANCE = 1e-4, 1e-8
"""Gains in log-likelihood that are not worth another step: on a profile, and for the estimates."""


class ParameterSpace:
    """The bounds as a unit cube. A parameter that must be positive is on a logarithmic scale."""

    def __init__(self, free_parameters: Sequence[FreeParameter]) -> None:
        self.low, self.high = (
            np.array([getattr(one, end) for one in free_parameters], float) for end in ("low", "high")
        )
        self._days = np.array([one.is_day for one in free_parameters])
        self.logarithmic = (self.low > 0) & ~self._days
        self._first, self._span = self._scaled(self.low), self._scaled(self.high) - self._scaled(self.low)
        own = np.abs([one.value for one in free_parameters])
        self._min_size = 0.01 * np.where(own > 0, np.minimum(own, self._span), self._span)

    def _scaled(self, values: Array) -> Array:
        return np.log(values, out=np.array(values, float), where=self.logarithmic)

    def point(self, values: Array) -> Array:
        return np.clip((self._scaled(np.clip(values, self.low, self.high)) - self._first) / self._span, 0, 1)

    def values(self, points: Array) -> Array:
        scaled = self._first + points * self._span
        return np.exp(scaled, out=scaled, where=self.logarithmic)

    def difference_steps(self, point: Array) -> Array:
        """For finite differences: a small share of each value."""
        size = np.maximum(np.abs(self._first + point * self._span), self._min_size)
        return np.minimum(
            DIFFERENCE_STEP * np.where(self.logarithmic, 1, np.where(self._days, 10, size)) / self._span, 0.1
        )


@dataclass(frozen=True, eq=False)
class Iterate:
    point: Array
    loss: float
    means: Array
    weights: Array
    gradient: Array
    hessian: Array
    jacobian: Array
    """Of the means, by parameter and count."""


@dataclass(frozen=True, eq=False)
class Objective:
    space: ParameterSpace
    predict: Callable[[Array], Array]
    likelihood: Likelihood

    def loss_scale(self, loss: float) -> float:
        return self.likelihood.loss_scale(loss, len(self.space.low))

    def losses(self, points: Array) -> Array:
        """Infinite where the model fails."""
        means = self.predict(self.space.values(points))
        return np.array(
            [self.likelihood.loss_and_weights(row)[0] if np.abs(row).max() < 1e100 else np.inf for row in means]
        )

    def evaluate(self, point: Array, fixed: int | None = None) -> Iterate | None:
        """None where the model fails. Differences are central, or one-sided beside a bound or a failure."""
        size = len(point)
        moves = np.diag(self.space.difference_steps(point))
        moves = moves if fixed is None else np.delete(moves, fixed, axis=0)
        points = np.concatenate([point[None], np.minimum(point + moves, 1), np.maximum(point - moves, 0)])
        means = self.predict(self.space.values(points))
        if not np.abs(means).max() < 1e100:
            failed = ~(np.abs(means).max(axis=1) < 1e100)
            if failed[0]:
                return None
            means[failed], points[failed] = means[0], point
        middle = 1 + len(moves)
        apart = (points[1:middle] - points[middle:]).sum(axis=1, keepdims=True)
        jacobian = (means[1:middle] - means[middle:]) / np.maximum(apart, 1e-300)
        jacobian = jacobian if len(jacobian) == size else np.insert(jacobian, fixed or 0, 0, axis=0)
        loss, weights = self.likelihood.loss_and_weights(means[0])
        weighted = jacobian * weights
        gradient = weighted @ (means[0] - self.likelihood.observed)
        return Iterate(point, loss, means[0], weights, gradient, weighted @ jacobian.T, jacobian)

    def minimise(
        self,
        iterate: Iterate,
        steps: int,
        tolerance: float,
        fixed: int | None = None,
        on_step: Callable[[Iterate], None] | None = None,
    ) -> tuple[Iterate, bool]:
        """The best iterate, and whether the search converged. The parameter at position `fixed` does not move."""
        damping, growth = 1e-3, 2.0
        for _step in range(steps):
            point, gradient, scale = iterate.point, iterate.gradient, np.sqrt(iterate.hessian.diagonal())
            free = (scale > 0) & ((point > 0) | (gradient < 0)) & ((point < 1) | (gradient > 0))
            if not free.any():
                return iterate, True
            scale = scale[free]
            eigenvalues, eigenvectors = np.linalg.eigh(iterate.hessian[free][:, free] / scale / scale[:, None])
            along, eigenvalues = (gradient[free] / scale) @ eigenvectors, np.maximum(eigenvalues, 0)
            min_gain = tolerance * self.loss_scale(iterate.loss)
            if 0.5 * along @ (along / (eigenvalues + 1e-9)) < min_gain:
                return iterate, True
            move = np.zeros(len(point))
            move[free] = -(eigenvectors @ (along / (eigenvalues + damping))) / scale
            move = np.clip(point + np.clip(move, -MAX_STEP, MAX_STEP), 0, 1) - point
            predicted_gain = float(-move @ (gradient + 0.5 * iterate.hessian @ move))
            trial = self.evaluate(np.clip(point + move, 0, 1), fixed) if predicted_gain > 0 else None
            if trial and trial.loss < iterate.loss:
                gain, iterate, growth = iterate.loss - trial.loss, trial, 2.0
                factor = max(0.1, 1 - (2 * min(gain / predicted_gain, 1) - 1) ** 3)  # Nielsen 1999
                damping = max(damping * factor, 1e-12)
                if on_step:
                    on_step(iterate)
                if max(gain, predicted_gain) < min_gain and damping < 1e-6:
                    return iterate, True
            elif damping > 1e9 or 0 < predicted_gain < min_gain:  # on a corner of the loss, or in the solver's noise
                return iterate, True
            else:
                damping, growth = damping * growth, growth * 2
        return iterate, False
