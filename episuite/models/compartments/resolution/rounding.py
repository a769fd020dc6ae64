"""Rounding the initial state to whole people, by the largest remainder method."""

import math

import numpy as np

from episuite.core.arrays import Array
from episuite.models.compartments.resolution.resolved_model import ResolvedModel


def _floor(values: Array) -> Array:
    whole: Array = np.floor(values + 1e-9)
    return whole


def _apportion(values: Array, headroom: Array | None = None) -> Array:
    """The total goes to the nearest whole number, halves up. The largest remainders get the people left over."""
    whole = _floor(values)
    spare = max(0, int(math.floor(values.sum() + 0.5 + 1e-9) - whole.sum()))
    order = np.argsort(whole - values, axis=None, kind="stable")
    if headroom is not None:
        order = order[((headroom > 0) & (values > whole)).ravel()[order]]
    whole.flat[order[:spare]] += 1
    return whole


def rounded_initial_state(resolved: ResolvedModel) -> dict[str, Array]:
    """The compartments on day 0. The one that is "rest" makes up the rounded size of each group and region."""
    population = resolved.spec.population
    people = {
        name: initial if name in population.signed else _apportion(initial)
        for name, initial in resolved.initial.items()
    }
    for name, initial in resolved.spec.compartments.items():
        if initial == "rest":
            others = {other: resolved.initial[other] for other in people if other not in (name, *population.outside)}
            headroom = _apportion(resolved.strata.size) - sum(map(_floor, others.values()))
            # The smallest go first: a person matters more among the first cases than among the immune.
            for other, values in sorted(others.items(), key=lambda item: item[1].sum()):
                people[other] = _apportion(values, headroom)
                headroom -= people[other] - _floor(values)
            people[name] = np.maximum(headroom, 0)
    return people
