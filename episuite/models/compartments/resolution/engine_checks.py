"""What the stochastic engines require of a scenario: whole people, and noise that does not bias the contacts."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problem_collector import ProblemCollector
from episuite.models.compartments.resolution.mixing import Mixing, Movement
from episuite.models.compartments.schema.spec import CompartmentSpec

MAX_NOISE_BIAS = 0.02


def check_stochastic_engine(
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
    with_outflow = {transition.source for transition in spec.transitions if transition.source}
    with_outflow |= {name for movement in movements for name in movement.compartments}
    for name in with_outflow.intersection(spec.population.signed):
        text = _("This engine takes whole people, so it cannot take from “{name}”. Use `changes`.", name=name)
        collector.add("conflict", ("population", "signed"), text)


def _check_noise(spec: CompartmentSpec, mixing: Mixing, travellers: bool, collector: ProblemCollector) -> None:
    contacts = sum(mixing.settings.values(), np.zeros(1))
    contacts = contacts[contacts > 0]
    if not (len(contacts) or travellers):
        text = _(
            "Nothing is random here. Give a contact matrix, even one of a single number, or choose another engine."
        )
        collector.warn("no-noise", ("run", "engine"), text)
    if len(contacts) and spec.contacts.noise:
        deviation = spec.contacts.noise * (contacts if spec.contacts.relative_noise else 1)
        # The mean of a rectified normal variable, max(X, 0), less that of X.
        z = np.minimum(contacts / deviation, 30)
        upper_tail = np.array([math.erfc(x / 2**0.5) / 2 for x in z])
        bias = deviation * (np.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * upper_tail)
        if bias.sum() > MAX_NOISE_BIAS * contacts.sum() or (bias > 0.25 * contacts).any():
            worst = int((bias / contacts).argmax())
            text = _(
                "Contacts cannot be negative, so the noise raises their mean: {before} becomes {after}. "
                "Lower the noise, or make it relative.",
                before=number(contacts[worst], 2),
                after=number(contacts[worst] + bias[worst], 2),
            )
            collector.warn("noise-bias", ("contacts", "noise"), text)
