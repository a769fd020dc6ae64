"""The combined effect of measures that overlap in time."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from episuite.core.arrays import Array
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.resolution.schedules import Measure

MAX_STRETCHES = 300


class Stretch(NamedTuple):
    start: float
    end: float
    factor: float


def _mean(factor: Array | float, weights: Array) -> float:
    return float((factor * weights).sum() / (weights.sum() or np.nan))


def _contacts(resolved: ResolvedModel, on: Sequence[Measure]) -> Array:
    """Of one person in each group and region, per day."""
    total = np.zeros(resolved.strata.shape)
    for name, matrix in resolved.mixing.settings.items():
        rows, columns = np.ones((2, *resolved.strata.shape))
        for measure in on:
            rows, columns = rows * measure.rows.get(name, 1), columns * measure.columns.get(name, 1)
        total += rows * (matrix @ columns)
    return total


def combined_effects(
    resolved: ResolvedModel, periods: Mapping[str, Sequence[Sequence[float]]]
) -> dict[str | None, list[Stretch]]:
    """For each parameter, and under None for all contacts: the factor on it over time, as a mean over people."""
    size, edges = resolved.strata.size, sorted({edge for own in periods.values() for period in own for edge in period})
    effects: dict[str | None, list[Stretch]] = {}
    for start, end in pairwise(edges[:MAX_STRETCHES]):
        on = [m for m in resolved.measures if any(first <= start < last for first, last in periods.get(m.name, ()))]
        factors: dict[str | None, float] = {}
        for name in dict.fromkeys(name for measure in on for name in measure.parameters):
            product: Array | float = 1.0
            for measure in on:
                product = product * measure.parameters.get(name, 1.0)
            factors[name] = _mean(product, size)
        if any(measure.rows for measure in on):
            factors[None] = _mean(_contacts(resolved, on), size) / (_mean(_contacts(resolved, ()), size) or np.nan)
        for key, factor in factors.items():
            stretches = effects.setdefault(key, [])
            joins = stretches and stretches[-1][1:] == (start, factor)
            stretches.append(Stretch(stretches.pop().start if joins else start, end, factor))
    return effects
