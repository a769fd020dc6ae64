"""The deterministic engines' main loop: restarts at breakpoints, steps between them, events and output."""

import math

from episuite.models.compartments.engine.deterministic.adaptive import adaptive_step, restart, select_order_and_step
from episuite.models.compartments.engine.deterministic.dense_output import (
    interpolate,
    observe,
    record,
    sum_over_cells,
    track_peaks,
)
from episuite.models.compartments.engine.deterministic.euler import euler_step
from episuite.models.compartments.runtime.calls import evaluate_rhs
from episuite.models.compartments.runtime.events import EVENTS_OK, any_trigger_changed, fire_events, reset_events
from episuite.models.compartments.runtime.layout import (
    ACCEPTED,
    ADAMS,
    ASSIGNMENT,
    ATTEMPTS,
    BAD_EVENT,
    BAD_RATE,
    BDF,
    BREAKPOINT,
    DONE,
    EARLIEST,
    EULER,
    LATEST,
    METHOD,
    NEEDS_JACOBIAN,
    NOW,
    REJECTED,
    RESTART,
    SAMPLES,
    STALL_CHECK,
    STALLED,
    STARTED,
    STEP,
    STEP_END,
    STIFF_STEPS,
    TERMS,
    TESTED_DAY,
    UNFINISHED,
    ReportBuffers,
    SolverPlan,
    SolverWorkspace,
)
from episuite.models.compartments.runtime.products import copy
from episuite.models.compartments.runtime.switching import SLOT, any_would_switch, bisect_right, set_time, switch
from episuite.native.kernel import inline, kernel, routine

MAX_STEPS = 1e8
STALL_CHECK_STEPS = 50_000
MIN_STEPS_FOR_BDF = 5000
"""BDF pays off only if Adams would need more steps than this."""


@inline
def _reset(plan: SolverPlan, work: SolverWorkspace, report: ReportBuffers) -> None:
    work.clock[:], work.counters[:], work.nordsieck[:], work.trial[:] = 0.0, 0, 0.0, 0.0
    work.entry_atol[:] = plan.atol
    work.clock[TESTED_DAY], work.clock[STEP] = -1, 1
    work.counters[STARTED], work.counters[RESTART], work.counters[METHOD] = 1, 1, plan.method
    copy(work.nordsieck, plan.initial, len(plan.initial))
    report.peaks[:], report.switches[:] = -math.inf, 0
    report.peaks[:, 2] = 0.0
    report.overload[:, 0], report.overload[:, 1] = 0.0, math.inf
    reset_events(plan.events)
    for measure in plan.controls.measures:
        work.memory[int(measure[SLOT])] = 0


@routine
def _begin_interval(plan: SolverPlan, work: SolverWorkspace, report: ReportBuffers) -> int:
    clock, controls, now = work.clock, plan.controls, work.clock[NOW]
    set_time(controls, work.memory, now)
    if len(plan.events.triggered):
        work.counters[ASSIGNMENT] = fire_events(
            plan.events, plan.observe, now, work.nordsieck, work.memory, report.point, report.observed[0], 0.0
        )
        if work.counters[ASSIGNMENT] != EVENTS_OK:
            return BAD_EVENT
    sum_over_cells(work.nordsieck, report.marginals, report.totals, plan.rows, plan.groups, plan.regions, 1)
    if len(report.switches) and now == math.floor(now) and now > clock[TESTED_DAY]:
        observe(plan, work, report, now, 1, report.observed[0])
        switch(controls, work.memory, report.observed[0], report.switches[int(now)])
        clock[TESTED_DAY] = now
    record(plan, work, report, now * (1 + 1e-15) + 1e-300, 1)
    if now >= plan.times[-1]:
        return DONE
    end = clock[BREAKPOINT] = controls.breakpoints[
        bisect_right(controls.breakpoints, 0, len(controls.breakpoints), now)
    ]
    work.counters[RESTART] = 0
    # A restart's first steps are short, stiff or not, and must not be taken for a reason to change the method.
    work.counters[STIFF_STEPS] = min(work.counters[STIFF_STEPS], 10)
    if plan.method == EULER:
        clock[EARLIEST], clock[LATEST] = now, end
        return ACCEPTED
    margin = min(1e-12 * max(end, 1.0), (end - now) / 2)
    clock[EARLIEST], clock[LATEST] = now + min(1e-12 * max(now, 1.0), margin), end - margin
    copy(work.trial, work.nordsieck, len(work.trial))
    if not evaluate_rhs(plan, work, now, work.trial, work.slope):
        return BAD_RATE
    restart(plan, work)
    return ACCEPTED


@inline
def _locate_event(plan: SolverPlan, work: SolverWorkspace, report: ReportBuffers) -> float:
    """Root finding, by samples and then bisection: when in the step a trigger first changes, or infinity."""
    start, observed = work.clock[NOW], report.observed[0]
    low, high, sample, span = start, math.inf, 1, work.clock[STEP_END] - start
    for _iteration in range(len(SAMPLES) + 50):
        if high == math.inf and sample == len(SAMPLES):
            break
        time = (low + high) / 2 if high < math.inf else work.clock[STEP_END] - (1 - SAMPLES[sample]) * span
        sample += 1
        if time > low:
            observe(plan, work, report, time, TERMS, observed)
            low, high = (low, time) if any_trigger_changed(plan.events, observed) else (time, high)
    return float(high)


@routine
def _scan_step(plan: SolverPlan, work: SolverWorkspace, report: ReportBuffers) -> float:
    """Scan the step's dense output. Returns its end, or the first time in it when an event or a measure switches."""
    clock, end = work.clock, work.clock[STEP_END]
    terms = 2 if plan.method == EULER else TERMS
    sum_over_cells(work.nordsieck, report.marginals, report.totals, plan.rows, plan.groups, plan.regions, terms)
    event_time = _locate_event(plan, work, report) if len(plan.events.triggered) else math.inf
    if event_time <= end:
        end, work.counters[RESTART] = event_time, 1
    while len(report.switches) and clock[TESTED_DAY] + 1 <= end and clock[TESTED_DAY] + 1 < clock[BREAKPOINT]:
        observe(plan, work, report, clock[TESTED_DAY] + 1, TERMS, report.observed[0])
        if any_would_switch(plan.controls, work.memory, report.observed[0]):
            end, work.counters[RESTART] = clock[TESTED_DAY] + 1, 1
            break
        clock[TESTED_DAY] += 1
    if plan.tracks_peaks:
        track_peaks(plan, work, report, end)
    return float(end)


@inline
def _finish_step(plan: SolverPlan, work: SolverWorkspace, report: ReportBuffers) -> None:
    clock, counters = work.clock, work.counters
    needs_scan = (
        len(report.switches) or plan.tracks_peaks or plan.outputs or len(report.marginals) or len(plan.events.triggered)
    )
    end = clock[NOW] = _scan_step(plan, work, report) if needs_scan else clock[STEP_END]
    counters[RESTART] |= end == clock[BREAKPOINT]
    # What is reported at a breakpoint is what holds after it.
    record(plan, work, report, end if counters[RESTART] else end * (1 + 1e-15), TERMS)
    if end < clock[STEP_END]:
        interpolate(work.nordsieck, clock, end, work.nordsieck, 0, TERMS)
    elif not counters[RESTART] and plan.method != EULER:
        select_order_and_step(plan, work)


@kernel
def advance(plan: SolverPlan, work: SolverWorkspace, report: ReportBuffers, attempts: int) -> int:
    """Try up to `attempts` steps. The run is reset unless its STARTED counter is set."""
    clock, counters = work.clock, work.counters
    if not counters[STARTED]:
        _reset(plan, work, report)
    for _ in range(attempts):
        remaining = plan.times[-1] - clock[NOW]
        if counters[METHOD] == ADAMS and counters[STIFF_STEPS] > 20 and remaining > MIN_STEPS_FOR_BDF * clock[STEP]:
            counters[METHOD], counters[RESTART] = BDF, 1
        if counters[METHOD] == BDF and not len(work.scratch):
            return NEEDS_JACOBIAN
        status = _begin_interval(plan, work, report) if counters[RESTART] else ACCEPTED
        if status != ACCEPTED:
            return status
        status = euler_step(plan, work) if plan.method == EULER else adaptive_step(plan, work)
        if status == ACCEPTED:
            _finish_step(plan, work, report)
        elif status != REJECTED:
            return status
        counters[ATTEMPTS] += 1
        if counters[ATTEMPTS] % STALL_CHECK_STEPS == 0 and counters[METHOD] != EULER:
            if remaining * STALL_CHECK_STEPS > MAX_STEPS * (clock[NOW] - clock[STALL_CHECK]):
                if counters[METHOD] == BDF:
                    return STALLED
                counters[METHOD], counters[RESTART] = BDF, 1
            clock[STALL_CHECK] = clock[NOW]
    return UNFINISHED
