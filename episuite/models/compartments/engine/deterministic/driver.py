"""The deterministic engines' main loop: stretches between changes, steps inside them, and what is reported."""

import math

from episuite.models.compartments.engine.deterministic.adaptive import adapt, adaptive_step, start
from episuite.models.compartments.engine.deterministic.dense_output import evaluate, observe, record, summarise, track
from episuite.models.compartments.engine.deterministic.euler import euler_step
from episuite.models.compartments.runtime.calls import derive
from episuite.models.compartments.runtime.events import QUIET, any_turned, fire, reset_events
from episuite.models.compartments.runtime.layout import (
    ACCEPTED,
    ASSIGNMENT,
    ATTEMPTS,
    BAD_EVENT,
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
    SAMPLES,
    STALLED,
    STARTED,
    STEP,
    STIFF_STEPS,
    STOP,
    TERMS,
    TESTED,
    UNFINISHED,
    Plan,
    Report,
    Work,
)
from episuite.models.compartments.runtime.products import copy
from episuite.models.compartments.runtime.switching import SLOT, any_would_switch, first_after, set_time, switch
from episuite.native.kernel import inline, kernel, routine

MAX_STEPS = 1e8
CHECK_EVERY = 50_000
WORTH_SWITCHING = 5000
"""The implicit method pays off only if the explicit one would need more steps than this."""


@inline
def _reset(plan: Plan, work: Work, report: Report) -> None:
    work.clock[:], work.tally[:], work.curve[:], work.trial[:] = 0.0, 0, 0.0, 0.0
    work.floors[:] = plan.absolute
    work.clock[TESTED], work.clock[STEP] = -1, 1
    work.tally[STARTED], work.tally[FRESH], work.tally[METHOD] = 1, 1, plan.method
    copy(work.curve, plan.initial, len(plan.initial))
    report.peaks[:], report.switches[:] = -math.inf, 0
    report.overload[:, 0], report.overload[:, 1] = 0.0, math.inf
    reset_events(plan.events)
    for measure in plan.controls.measures:
        work.memory[int(measure[SLOT])] = 0


@routine
def _begin_stretch(plan: Plan, work: Work, report: Report) -> int:
    clock, controls, now = work.clock, plan.controls, work.clock[NOW]
    set_time(controls, work.memory, now)
    if len(plan.events.held):
        work.tally[ASSIGNMENT] = fire(
            plan.events, plan.observe, now, work.curve, work.memory, report.point, report.seen[0]
        )
        if work.tally[ASSIGNMENT] != QUIET:
            return BAD_EVENT
    summarise(work.curve, report.margins, report.totals, plan.rows, plan.groups, plan.regions, 1)
    if len(report.switches) and now == math.floor(now) and now > clock[TESTED]:
        observe(plan, work, report, now, 1, report.seen[0])
        switch(controls, work.memory, report.seen[0], report.switches[int(now)])
        clock[TESTED] = now
    record(plan, work, report, now * (1 + 1e-15) + 1e-300, 1)
    if now >= plan.times[-1]:
        return DONE
    stop = clock[STOP] = controls.stops[first_after(controls.stops, 0, len(controls.stops), now)]
    work.tally[FRESH] = 0
    # A restart's first steps are short, stiff or not, and must not be taken for a reason to change the method.
    work.tally[STIFF_STEPS] = min(work.tally[STIFF_STEPS], 10)
    if plan.method == EULER:
        clock[EARLIEST], clock[LATEST] = now, stop
        return ACCEPTED
    margin = min(1e-12 * max(stop, 1.0), (stop - now) / 2)
    clock[EARLIEST], clock[LATEST] = now + min(1e-12 * max(now, 1.0), margin), stop - margin
    copy(work.trial, work.curve, len(work.trial))
    if not derive(plan, work, now, work.trial, work.slope):
        return BAD_RATE
    start(plan, work)
    return ACCEPTED


@inline
def _first_turn(plan: Plan, work: Work, report: Report) -> float:
    """The first instant of the step at which an event's condition has changed, or infinity."""
    start, seen = work.clock[NOW], report.seen[0]
    low, high, sample, span = start, math.inf, 1, work.clock[REACHED] - start
    for _look in range(len(SAMPLES) + 50):
        if high == math.inf and sample == len(SAMPLES):
            break
        time = (low + high) / 2 if high < math.inf else work.clock[REACHED] - (1 - SAMPLES[sample]) * span
        sample += 1
        if time > low:
            observe(plan, work, report, time, TERMS, seen)
            low, high = (low, time) if any_turned(plan.events, seen) else (time, high)
    return float(high)


@routine
def _watch(plan: Plan, work: Work, report: Report) -> float:
    """Follow the totals through the step. Returns its end, or the first moment in it when something switches."""
    clock, end = work.clock, work.clock[REACHED]
    summarise(work.curve, report.margins, report.totals, plan.rows, plan.groups, plan.regions, TERMS)
    turn = _first_turn(plan, work, report) if len(plan.events.held) else math.inf
    if turn <= end:
        end, work.tally[FRESH] = turn, 1
    while len(report.switches) and clock[TESTED] + 1 <= end and clock[TESTED] + 1 < clock[STOP]:
        observe(plan, work, report, clock[TESTED] + 1, TERMS, report.seen[0])
        if any_would_switch(plan.controls, work.memory, report.seen[0]):
            end, work.tally[FRESH] = clock[TESTED] + 1, 1
            break
        clock[TESTED] += 1
    if plan.tracks_peaks:
        track(plan, work, report, end)
    return float(end)


@inline
def _finish_step(plan: Plan, work: Work, report: Report) -> None:
    clock, tally = work.clock, work.tally
    watched = len(report.switches) or plan.tracks_peaks or plan.outputs or len(report.margins) or len(plan.events.held)
    end = clock[NOW] = _watch(plan, work, report) if watched else clock[REACHED]
    tally[FRESH] |= end == clock[STOP]
    # What is reported at a change is what holds after it.
    record(plan, work, report, end if tally[FRESH] else end * (1 + 1e-15), TERMS)
    if end < clock[REACHED]:
        evaluate(work.curve, clock, end, work.curve, 0, TERMS)
    elif not tally[FRESH] and plan.method != EULER:
        adapt(plan, work)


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
        if tally[METHOD] == IMPLICIT and not len(work.spare):
            return NEEDS_JACOBIAN
        status = _begin_stretch(plan, work, report) if tally[FRESH] else ACCEPTED
        if status != ACCEPTED:
            return status
        status = euler_step(plan, work) if plan.method == EULER else adaptive_step(plan, work)
        if status == ACCEPTED:
            _finish_step(plan, work, report)
        elif status != REJECTED:
            return status
        tally[ATTEMPTS] += 1
        if tally[ATTEMPTS] % CHECK_EVERY == 0 and tally[METHOD] != EULER:
            if left * CHECK_EVERY > MAX_STEPS * (clock[NOW] - clock[CHECKED]):
                if tally[METHOD] == IMPLICIT:
                    return STALLED
                tally[METHOD], tally[FRESH] = IMPLICIT, 1
            clock[CHECKED] = clock[NOW]
    return UNFINISHED
