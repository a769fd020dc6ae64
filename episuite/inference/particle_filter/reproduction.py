"""The reproduction number of many particles at once, from their next-generation matrices."""

import numpy as np

from episuite.core.arrays import Array
from episuite.models.compartments.analysis.eigen import MAX_RESIDENCE_DAYS
from episuite.models.compartments.engine.batched.particles import ParticleStates
from episuite.models.compartments.simulate.particles import Propagator, evaluate_program, particle_slots

MAX_NUMBERS = 2_000_000
MIN_SAMPLE, MAX_SAMPLE = 40, 250


@np.errstate(all="ignore")
def reproduction(propagator: Propagator, model_state: ParticleStates, time: float) -> Array:
    """For an even sample of the particles. Empty if the model has no Rt, or is too large to find it so often."""
    linear, (rows, cells) = propagator.next_generation, propagator.model.initial.shape
    width = len(linear.rows) * cells
    count = min(MAX_SAMPLE, len(model_state.states), MAX_NUMBERS // ((width + 1) * 2 * rows * cells))
    if not (width and linear._differentiable) or count < MIN_SAMPLE:
        return np.zeros(0)
    chosen = np.arange(count) * len(model_state.states) // count
    entries = (np.array(linear.rows)[:, None] * cells + np.arange(cells)).ravel()
    sizes = np.tile(linear._perturbation, len(linear.rows))
    states = np.tile(model_state.states[chosen, None], (1, width + 1, 2))
    states[:, :, entries] = np.vstack([np.zeros(width), np.diag(sizes)])
    slots = np.array(list(particle_slots(linear.model).values()), np.int64)
    out = evaluate_program(linear._program, linear.model, slots, time, model_state.values[chosen], states).reshape(
        count, width + 1, -1
    )
    slopes = ((out[:, 1:] - out[:, :1]) / sizes[:, None]).swapaxes(1, 2)
    F, V = slopes[:, :width], slopes[:, :width] - slopes[:, width:]
    sound = np.isfinite(slopes).all(axis=(1, 2)) & (np.linalg.slogdet(V)[0] != 0)
    V_inverse = np.linalg.inv(V[sound])
    matrices = (F[sound] @ V_inverse)[np.abs(V_inverse).max(axis=(1, 2), initial=0) < MAX_RESIDENCE_DAYS]
    gaining = np.flatnonzero(matrices.any(axis=(0, 2)))
    small = matrices[:, gaining][:, :, gaining]
    roots = np.linalg.eigvals(small) if len(gaining) > 1 else small.sum(axis=2)
    return np.asarray(np.abs(roots).max(axis=1, initial=0)) if 2 * len(matrices) > count else np.zeros(0)
