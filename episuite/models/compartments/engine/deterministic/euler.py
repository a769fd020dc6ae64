"""The forward Euler method."""

import math

from episuite.models.compartments.engine.deterministic.noise import sample_noise
from episuite.models.compartments.runtime.calls import evaluate_rhs
from episuite.models.compartments.runtime.layout import (
    ACCEPTED,
    BAD_RATE,
    BREAKPOINT,
    NOW,
    OVERDRAWN,
    OVERFLOW,
    STEP,
    STEP_END,
    STEP_LENGTH,
    UNBOUNDED,
    SolverPlan,
    SolverWorkspace,
)
from episuite.models.compartments.runtime.products import copy
from episuite.native.kernel import inline


@inline
def euler_step(plan: SolverPlan, work: SolverWorkspace) -> int:
    """Steps keep to the multiples of their size, and are split at breakpoints."""
    clock, nordsieck, trial, size = work.clock, work.nordsieck, work.trial, len(work.trial)
    end = (math.floor(clock[NOW] / plan.fixed_step + 1e-6) + 1) * plan.fixed_step
    clock[STEP_END] = clock[BREAKPOINT] if end > clock[BREAKPOINT] - 1e-6 * plan.fixed_step else end
    length = clock[STEP] = work.memory[STEP_LENGTH] = clock[STEP_END] - clock[NOW]
    copy(trial, nordsieck, size)
    if len(plan.noise.rng):
        sample_noise(plan.noise, work.memory, round(end / plan.fixed_step))
    if not evaluate_rhs(plan, work, clock[NOW], trial, work.slope):
        return BAD_RATE
    status = ACCEPTED
    for k in range(size):
        trial[k] += length * work.slope[k]
        if not abs(trial[k]) < OVERFLOW:
            return UNBOUNDED
        if trial[k] < 0 and k < plan.people and not plan.signed[k // len(plan.scale)]:
            if trial[k] < -1e-9 * plan.scale[k % len(plan.scale)]:
                status = OVERDRAWN
            else:
                trial[k] = 0
    for k in range(size if status == ACCEPTED else 0):
        nordsieck[size + k], nordsieck[k] = trial[k] - nordsieck[k], trial[k]
    return status
