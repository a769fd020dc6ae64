"""A model's generation interval, which stands in for a serial interval that is not given."""

import math

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.data.cases.choices import Note
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.schema import roles
from episuite.surveillance.rt.serial_interval import LEFT_OUT, SerialInterval, trim_tail
from episuite.surveillance.rt.settings import LONGEST_INTERVAL


def _generation_weights(gains: Array, losses: Array) -> Array:
    """When a typical case infects others, shared between the two nearest days. Empty if it never stops."""
    from scipy.linalg import expm

    stays = np.linalg.inv(losses)
    values, vectors = np.linalg.eig(gains @ stays)
    cohort, to_come = np.abs(vectors[:, values.real.argmax()]), gains.sum(axis=0) @ stays
    cohort = cohort / (to_come @ cohort)
    day, delay, area = expm(-losses), to_come @ stays, []
    for _day in range(LONGEST_INTERVAL + 2):
        area.append(delay @ cohort)
        cohort = day @ cohort
    return np.diff([area[0] + 1, *area], 2)


def generation_interval(resolved: ResolvedModel, progress: Progress) -> SerialInterval:
    """The generation interval on day 0, from person to person, even if insects lie between."""
    from episuite.models.compartments.analysis.reproduction import NextGeneration, calibrate

    spec, linear = resolved.spec, NextGeneration(resolved, progress)
    weights: Array = np.zeros(0)
    calibrate(linear)
    if 0 < linear.basic() < math.inf:
        gains, losses, names = linear.matrices()
        insects = np.isin(names, spec.population.outside)[:, None]
        gains, losses = gains * ~insects, losses - gains * insects
        if gains.any() and np.linalg.eigvals(losses).real.min() > 1e-9:
            with np.errstate(all="ignore"):
                weights = _generation_weights(gains, losses)
    if not (weights.sum() > 1 - LEFT_OUT and weights[0] < 0.9):
        text = _("This model gives no usable serial interval. Give the interval's mean and standard deviation.")
        raise input_error("missing", ("mean",), text)
    text = _(
        "No serial interval was given, so the model's time from infection to infection is used. "
        "Check that it suits the disease."
    )
    notes = [Note("model-interval", text, serious=True)]
    if len(roles.case_counts(spec)) < sum(move.infection for move in spec.transitions):
        text = _(
            "This Rt is from person to person. The model's R0 counts each of the two steps, so compare its square."
        )
        notes.append(Note("vector", text))
    return SerialInterval(trim_tail(weights), "model", tuple(notes))
