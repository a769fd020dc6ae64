"""The deterministic engines' main loop: stretches between changes, steps inside them, and what is reported."""

import math

from episuite.engines.compartments.calls import derive
from episuite.engines.compartments.explicit import adaptive_step, euler_step
from episuite.engines.compartments.implicit import implicit_step, start_implicit
from episuite.engines.compartments.layout import (
    ACCEPTED,
    ATTEMPTS,
    BAD_RATE,
    CHECKED,
    DONE,
    EARLIEST,
    EULER,
    EXPLICIT,
    FRESH,
    IMPLICIT,
    LATEST,
    METHOD,
    NEEDS_JACOBIAN,
    NOW,
    REACHED,
    REJECTED,
    STALLED,
    STARTED,
    STEP,
    STIFF_STEPS,
    STOP,
    TESTED,
    UNBOUNDED,
    UNFINISHED,
    Plan,
    Report,
    Work,
)
from episuite.engines.compartments.products import copy
from episuite.engines.compartments.reporting import evaluate, observe, record, summarise, track
from episuite.engines.compartments.switching import SLOT, any_would_switch, first_after, set_time, switch
from episuite.engines.compartments.tableau import TERMS
from episuite.engines.kernel import kernel, routine

LARGEST = 1e30
MOST_STEPS = 2e7
CHECK_EVERY = 20_000
WORTH_SWITCHING = 1500
"""The implicit method pays off only if the explicit one would need more steps than this."""


@routine
def _reset(plan: Plan, work: Work, report: Report) -> None:
    work.clock[:], work.tally[:] = 0.0, 0
    work.clock[TESTED], work.clock[STEP] = -1, 0.1
    work.tally[STARTED], work.tally[FRESH], work.tally[METHOD] = 1, 1, plan.method
    copy(work.state, plan.initial, len(work.state))
    report.peaks[:], report.switches[:] = -math.inf, 0
    report.overload[:, 0], report.overload[:, 1] = 0.0, math.inf
    for measure in plan.controls.measures:
        work.memory[int(measure[SLOT])] = 0


@routine
def _begin_stretch(plan: Plan, work: Work, report: Report) -> int:
    clock, controls, now = work.clock, plan.controls, work.clock[NOW]
    set_time(controls, work.memory, now)
    copy(work.curve, work.state, len(work.state))
    clock[REACHED] = now + 1
    summarise(plan, work, report, 1)
    if len(report.switches) and now == math.floor(now) and now > clock[TESTED]:
        observe(plan, work, report, now, 1, report.seen[0])
        switch(controls, work.memory, report.seen[0], report.switches[int(now)])
        clock[TESTED] = now
    if now >= plan.times[-1]:
        record(plan, work, report, math.inf, 1)
        return DONE
    stop = clock[STOP] = controls.stops[first_after(controls.stops, 0, len(controls.stops), now)]
    work.tally[FRESH] = 0
    if plan.method == EULER:
        clock[EARLIEST], clock[LATEST] = now, stop
        return ACCEPTED
    margin = min(1e-12 * max(stop, 1.0), (stop - now) / 2)
    clock[EARLIEST], clock[LATEST] = now + min(1e-12 * max(now, 1.0), margin), stop - margin
    copy(work.trial, work.state, len(work.state))
    if not derive(plan, work, now, work.trial, work.stages):
        return BAD_RATE
    if work.tally[METHOD] == IMPLICIT:
        start_implicit(plan, work)
    return ACCEPTED


@routine
def _finish_step(plan: Plan, work: Work, report: Report) -> int:
    """Report the step and move to its end, or to the first whole day in it at which a measure switches."""
    clock, terms, conditional = work.clock, 2 if plan.method == EULER else TERMS, len(report.switches) > 0
    for value in work.trial:
        if not abs(value) < LARGEST:
            return UNBOUNDED
    if conditional or plan.tracks_peaks or plan.outputs or len(report.margins):
        summarise(plan, work, report, terms)
    end = clock[REACHED]
    while conditional and clock[TESTED] + 1 < end:
        observe(plan, work, report, clock[TESTED] + 1, terms, report.seen[0])
        if any_would_switch(plan.controls, work.memory, report.seen[0]):
            end = clock[TESTED] + 1
            evaluate(work.curve, (end - clock[NOW]) / (clock[REACHED] - clock[NOW]), work.trial, terms)
        else:
            clock[TESTED] += 1
    record(plan, work, report, end, terms)
    if plan.tracks_peaks:
        track(plan, work, report, end)
    copy(work.state, work.trial, len(work.state))
    work.tally[FRESH] = end < clock[REACHED] or end == clock[STOP]
    clock[NOW] = end
    return ACCEPTED


@kernel
def advance(plan: Plan, work: Work, report: Report, attempts: int) -> int:
    """Try up to `attempts` steps. A run starts again if its tally does not say that it has started."""
    clock, tally = work.clock, work.tally
    if not tally[STARTED]:
        _reset(plan, work, report)
    for _ in range(attempts):
        left = plan.times[-1] - clock[NOW]
        if tally[METHOD] == EXPLICIT and tally[STIFF_STEPS] > 20 and left > WORTH_SWITCHING * clock[STEP]:
            tally[METHOD], tally[FRESH] = IMPLICIT, 1
        if tally[METHOD] == IMPLICIT and not len(work.history):
            return NEEDS_JACOBIAN
        status = _begin_stretch(plan, work, report) if tally[FRESH] else ACCEPTED
        if status != ACCEPTED:
            return status
        if tally[METHOD] == EULER:
            status = euler_step(plan, work)
        elif tally[METHOD] == EXPLICIT:
            status = adaptive_step(plan, work)
        else:
            status = implicit_step(plan, work)
        if status == ACCEPTED:
            status = _finish_step(plan, work, report)
        if status != ACCEPTED and status != REJECTED:
            return status
        tally[ATTEMPTS] += 1
        if tally[ATTEMPTS] % CHECK_EVERY == 0 and tally[METHOD] != EULER:
            if left * CHECK_EVERY > MOST_STEPS * (clock[NOW] - clock[CHECKED]):
                if tally[METHOD] == IMPLICIT:
                    return STALLED
                tally[METHOD], tally[FRESH] = IMPLICIT, 1
            clock[CHECKED] = clock[NOW]
    return UNFINISHED
