"""A model's generation interval, which stands in for a serial interval that is not given."""

import math

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.data.cases.options import Note
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.schema import roles
from episuite.native import preparation
from episuite.surveillance.rt.serial_interval import MAX_TAIL, SerialInterval, trim_tail
from episuite.surveillance.rt.settings import MAX_INTERVAL


def _generation_weights(F: Array, V: Array) -> Array:
    """When a typical case infects others, shared between the two nearest days, from the next-generation F and V."""
    from scipy.linalg import expm

    V_inverse = np.linalg.inv(V)
    values, eigenvectors = np.linalg.eig(F @ V_inverse)
    cohort, to_come = np.abs(eigenvectors[:, values.real.argmax()]), F.sum(axis=0) @ V_inverse
    cohort = cohort / (to_come @ cohort)
    day, delay, area = expm(-V), to_come @ V_inverse, []
    for _day in range(MAX_INTERVAL + 2):
        area.append(delay @ cohort)
        cohort = day @ cohort
    return np.diff([area[0] + 1, *area], 2)


def generation_interval(resolved: ResolvedModel, progress: Progress) -> SerialInterval:
    """On day 0, from person to person, even if vectors lie between."""
    preparation.prepare("compartments", progress)
    from episuite.models.compartments.analysis.reproduction import NextGeneration, calibrate

    spec, next_generation = resolved.spec, NextGeneration(resolved, progress)
    weights: Array = np.zeros(0)
    calibrate(next_generation)
    if 0 < next_generation.basic() < math.inf:
        F, V, names = next_generation.matrices()
        vectors = np.isin(names, spec.population.outside)[:, None]
        F, V = F * ~vectors, V - F * vectors
        if F.any() and np.linalg.eigvals(V).real.min() > 1e-9:
            with np.errstate(all="ignore"):
                weights = _generation_weights(F, V)
    if not (weights.sum() > 1 - MAX_TAIL and weights[0] < 0.9):
        text = _("This model gives no usable serial interval. Give the interval's mean and standard deviation.")
        raise input_error("missing", ("mean",), text)
    text = _(
        "No serial interval was given, so the model's time from infection to infection is used. "
        "Check that it suits the disease."
    )
    notes = [Note("model-interval", text, serious=True)]
    if len(roles.case_transitions(spec)) < sum(move.infection for move in spec.transitions):
        text = _(
            "This Rt is from person to person. The model's R0 counts each of the two steps, so compare its square."
        )
        notes.append(Note("vector", text))
    return SerialInterval(trim_tail(weights), "model", tuple(notes))
