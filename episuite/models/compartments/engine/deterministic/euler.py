"""Euler's steps."""

import math

from episuite.models.compartments.engine.deterministic.noise import shake
from episuite.models.compartments.runtime.calls import derive
from episuite.models.compartments.runtime.layout import (
    ACCEPTED,
    BAD_RATE,
    LARGEST,
    NOW,
    OVERDRAWN,
    REACHED,
    STEP,
    STOP,
    UNBOUNDED,
    Plan,
    Work,
)
from episuite.models.compartments.runtime.products import copy
from episuite.native.kernel import inline


@inline
def euler_step(plan: Plan, work: Work) -> int:
    """Steps keep to the multiples of their length, and are split at a change of schedule or measure."""
    clock, curve, trial, size = work.clock, work.curve, work.trial, len(work.trial)
    end = (math.floor(clock[NOW] / plan.fixed_step + 1e-6) + 1) * plan.fixed_step
    clock[REACHED] = clock[STOP] if end > clock[STOP] - 1e-6 * plan.fixed_step else end
    length = clock[STEP] = clock[REACHED] - clock[NOW]
    copy(trial, curve, size)
    if len(plan.noise.stream):
        shake(plan.noise, work.memory, round(end / plan.fixed_step))
    if not derive(plan, work, clock[NOW], trial, work.slope):
        return BAD_RATE
    status = ACCEPTED
    for k in range(size):
        trial[k] += length * work.slope[k]
        if not abs(trial[k]) < LARGEST:
            return UNBOUNDED
        if trial[k] < 0 and k < plan.people and not plan.signed[k // len(plan.scale)]:
            if trial[k] < -1e-9 * plan.scale[k % len(plan.scale)]:
                status = OVERDRAWN
            else:
                trial[k] = 0
    for k in range(size if status == ACCEPTED else 0):
        curve[size + k], curve[k] = trial[k] - curve[k], trial[k]
    return status
