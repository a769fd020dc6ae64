"""From a compartment scenario with a stochastic engine to its result: the runs' mean and spread."""

import math
from typing import Any

import numpy as np

from episuite.core.i18n import _, number
from episuite.core.problems import ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.core.thread_pool import ordered_map
from episuite.models.compartments.analysis.reproduction import calibrated_model
from episuite.models.compartments.analysis.step_error import with_run
from episuite.models.compartments.compiler.breakpoints import report_times
from episuite.models.compartments.compiler.compiled_model import CompiledModel
from episuite.models.compartments.compiler.program import Program
from episuite.models.compartments.engine.deterministic.solver import Solution, Solver
from episuite.models.compartments.engine.stochastic.batches import DiscreteRuns, NoisyRuns, RunBatch
from episuite.models.compartments.resolution.resolved_model import resolved_model
from episuite.models.compartments.simulate import deterministic
from episuite.models.compartments.simulate.ensemble import EnsembleAccumulator
from episuite.models.compartments.simulate.steps import automatic_step
from episuite.simulation.result import Result
from episuite.simulation.result_summary import seed_or_new
from episuite.simulation.scenario import Scenario
from episuite.simulation.warm_up import run_text

VALUES_PER_BATCH = 250_000
MAX_CURVE_POINTS = 1_000_000
MAX_EXACT_POPULATION = 1e15
"""More people than the exact engine could add one by one."""
FLUX_SAMPLES = 48


def run_stochastic(scenario: Scenario, threads: int, detail: bool, progress: Progress) -> Result:
    resolved = resolved_model(scenario)
    spec, runs, seed = resolved.spec, resolved.spec.run.runs, seed_or_new(resolved.spec.run.seed)
    times = report_times(spec.run.days, spec.run.report_every)
    if runs > 1 and len(times) * len(spec.columns) > MAX_CURVE_POINTS:
        most = number(MAX_CURVE_POINTS)
        text = _("With several runs, times by columns may be at most {most}. Report less often.", most=most)
        raise input_error("too-large", ("run", "report_every"), text)
    if spec.run.has_automatic_step:
        resolved = with_run(resolved, step=automatic_step(scenario, progress))
    ode_model, r0, solved = calibrated_model(resolved, progress.span(0, 0.01))
    expected: Solution | None = None
    solver = Solver(ode_model, peaks=False)
    try:
        solver.run(progress.span(0.01, 0.02))
        expected = solver.solution()
    except ScenarioError as error:  # a rate such as X (X - 1) makes sense only for whole people
        largest = solver.work.nordsieck[: ode_model.initial.size].max()
        if spec.run.engine == "exact" and error.problems[0].code == "unbounded" and largest > MAX_EXACT_POPULATION:
            raise
    progress.check()
    model = CompiledModel(resolved, stochastic=True)
    model.set_parameters(solved)
    engine = (NoisyRuns if spec.run.engine == "noisy" else DiscreteRuns)(model, seed, detail)
    if isinstance(engine, DiscreteRuns) and spec.run.engine == "exact" and expected:
        engine.expected_events = _expected_events(model, expected)
        engine.check_duration(engine.expected_events)
    metrics: dict[str, Any] = {"r0": r0, "solved": solved}
    if spec.run.engine == "binomial":
        metrics["step"] = resolved.spec.run.step
    accumulator = EnsembleAccumulator(scenario, times, seed, metrics, expected)
    # Batches depend on the scenario alone, so sums are made in one order on any number of threads.
    size = int(np.clip(min(VALUES_PER_BATCH // (len(times) * len(spec.columns)), runs // 16), 1, 256))

    def batch(index: int, part: Progress) -> RunBatch:
        return engine.batch(index * size, min(size, runs - index * size), part)

    for finished in ordered_map(batch, math.ceil(runs / size), threads, progress.span(0.02, 1)):
        accumulator.add(finished)
        if accumulator.count < runs:
            progress.offer_preview(accumulator.result)
    return accumulator.result(threads)


def _expected_events(model: CompiledModel, expected: Solution) -> float:
    spec, names = model.resolved.spec, list(model.rows)
    events = sum(
        expected.by_group[-1, names.index(transition.name)].sum() * transition.stages for transition in spec.transitions
    )
    if not model.equations.movement_channels:
        return float(events)
    program = Program(model.graph, [trip.flux for trip in model.equations.movement_channels])
    frames = np.unique(np.linspace(0, len(expected.times) - 1, FLUX_SAMPLES).astype(int))
    days, state, fluxes = expected.times[frames], np.zeros_like(model.initial), []
    for frame, day in zip(frames, days, strict=True):
        # Only the margins are kept, so each region is given the same mix of groups.
        groups, regions = expected.by_group[frame], expected.by_region[frame]
        cells = groups[:, :, None] * (regions / np.maximum(regions.sum(axis=1, keepdims=True), 1e-9))[:, None]
        state[[rows[0] for rows in model.rows.values()]] = cells.reshape(len(names), -1)
        fluxes.append(np.nansum(program(day, state[None], model.memory_at(day))))
    return float(events + np.diff(days) @ np.add(fluxes[1:], fluxes[:-1]) / 2)


def warm_up() -> None:
    run_text(f'{deterministic.SMALLEST_SCENARIO}run.engine = "exact"')
