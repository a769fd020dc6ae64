"""What the random engines ask of a scenario: whole people, and noise that makes sense."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problem_collector import ProblemCollector
from episuite.models.compartments.resolution.mixing import Mixing, Movement
from episuite.models.compartments.schema.spec import CompartmentSpec

if TYPE_CHECKING:
    from episuite.models.compartments.resolution.resolved_model import ResolvedModel

NOTABLE_BIAS = 0.02


def _floor(values: Array) -> Array:
    whole: Array = np.floor(values + 1e-9)
    return whole


def _apportioned(values: Array, room: Array | None = None) -> Array:
    """The total goes to the nearest whole number, halves up. The largest fractions get the people left over."""
    whole = _floor(values)
    left = max(0, int(math.floor(values.sum() + 0.5 + 1e-9) - whole.sum()))
    order = np.argsort(whole - values, axis=None, kind="stable")
    if room is not None:
        order = order[((room > 0) & (values > whole)).ravel()[order]]
    whole.flat[order[:left]] += 1
    return whole


def whole_people(resolved: "ResolvedModel") -> dict[str, Array]:
    """The compartments on day 0. The one that is "rest" makes up the rounded size of each group and region."""
    population = resolved.spec.population
    people = {
        name: given if name in population.signed else _apportioned(given) for name, given in resolved.initial.items()
    }
    for name, given in resolved.spec.compartments.items():
        if given == "rest":
            others = {other: resolved.initial[other] for other in people if other not in (name, *population.outside)}
            room = _apportioned(resolved.strata.size) - sum(map(_floor, others.values()))
            # The smallest go first: a person matters more among the first cases than among the immune.
            for other, values in sorted(others.items(), key=lambda item: item[1].sum()):
                people[other] = _apportioned(values, room)
                room -= people[other] - _floor(values)
            people[name] = np.maximum(room, 0)
    return people


def check_chance(
    spec: CompartmentSpec,
    mixing: Mixing,
    movements: Sequence[Movement],
    initial: Mapping[str, Array],
    collector: ProblemCollector,
) -> None:
    if spec.run.engine == "noisy":
        _check_noise(spec, mixing, bool(spec.run.random_travellers and movements), collector)
    if spec.run.engine not in ("exact", "binomial"):
        return
    for name, values in initial.items():
        if 0 < values.sum() < 0.5 - 1e-9 and name not in spec.population.signed:
            text = _("This engine counts whole people, and {count} rounds to none.", count=number(values.sum()))
            collector.warn("rounded", ("compartments", name), text)
    taken = {move.source for move in spec.transitions if move.source} | {
        name for move in movements for name in move.compartments
    }
    for name in taken.intersection(spec.population.signed):
        text = _("This engine takes whole people, so it cannot take from “{name}”. Use `changes`.", name=name)
        collector.add("conflict", ("population", "signed"), text)


def _check_noise(spec: CompartmentSpec, mixing: Mixing, travellers: bool, collector: ProblemCollector) -> None:
    contacts = np.sum([*mixing.settings.values(), 0 * next(iter(mixing.settings.values()), np.zeros(1))], axis=0)
    contacts = contacts[contacts > 0]
    if not (len(contacts) or travellers):
        text = _(
            "Nothing is random here. Give a contact matrix, even one of a single number, or choose another engine."
        )
        collector.warn("no-noise", ("run", "engine"), text)
    if len(contacts) and spec.contacts.noise:
        spread = spec.contacts.noise * (contacts if spec.contacts.relative_noise else 1)
        # The mean of a normal variable that is cut at zero.
        z = np.minimum(contacts / spread, 30)
        gain = spread * (
            np.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * np.array([math.erfc(x / 2**0.5) / 2 for x in z])
        )
        if gain.sum() > NOTABLE_BIAS * contacts.sum() or (gain > 0.25 * contacts).any():
            worst = int((gain / contacts).argmax())
            text = _(
                "Contacts cannot be negative, so the noise raises their mean: {before} becomes {after}. "
                "Lower the noise, or make it relative.",
                before=number(contacts[worst], 2),
                after=number(contacts[worst] + gain[worst], 2),
            )
            collector.warn("noise-bias", ("contacts", "noise"), text)
