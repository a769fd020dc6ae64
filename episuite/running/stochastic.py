"""From a compartment scenario with a random engine to its result: the runs' mean and spread."""

import contextlib
import math

import numpy as np

from episuite.analysis.reproduction import calibrated
from episuite.engines.compartments.model import Model
from episuite.engines.compartments.program import Program
from episuite.engines.compartments.solver import Solution, Solver
from episuite.engines.compartments.timing import report_times
from episuite.engines.pool import in_order
from episuite.engines.stochastic.batches import Batch, NoisyRuns, WholeRuns
from episuite.i18n import _, number
from episuite.problems import ScenarioError, mistake
from episuite.progress import Progress
from episuite.result import Result
from episuite.running import compartments
from episuite.running.ensemble import Gathering
from episuite.running.summary import seed_or_new
from episuite.scenario.scenario import Scenario

WARM_UP = tuple(f'{text}run.engine = "exact"' for text in compartments.WARM_UP)
NUMBERS_A_BATCH = 250_000
SECONDS_A_UNIT = 0.35e-9
MOST_CURVE_POINTS = 1_000_000


def run_stochastic(scenario: Scenario, threads: int, detail: bool, progress: Progress) -> Result:
    world = scenario.world
    assert world is not None
    spec, runs, seed = world.spec, world.spec.run.runs, seed_or_new(world.spec.run.seed)
    times = report_times(spec.run.days, spec.run.report_every)
    if runs > 1 and len(times) * len(spec.columns) > MOST_CURVE_POINTS:
        text = _(
            "With several runs, times by columns may be at most {most}. Report less often.",
            most=number(MOST_CURVE_POINTS),
        )
        raise mistake("too-large", ("run", "report_every"), text)
    twin, r0, solved = calibrated(world, progress.span(0, 0.01))
    expected: Solution | None = None
    with contextlib.suppress(ScenarioError):  # a rate such as X (X - 1) makes sense only for whole people
        (solver := Solver(twin, peaks=False)).run(progress.span(0.01, 0.02))
        expected = solver.solution()
    model = Model(world, chance=True)
    model.set_parameters(solved)
    engine = (NoisyRuns if spec.run.engine == "noisy" else WholeRuns)(model, seed, detail)
    if isinstance(engine, WholeRuns) and spec.run.engine == "exact" and expected:
        _refuse_if_slow(engine, expected)
    gathering = Gathering(scenario, times, seed, {"r0": r0, "solved": solved}, expected)
    # Batches depend on the scenario alone, so sums are made in one order on any number of threads.
    size = int(np.clip(min(NUMBERS_A_BATCH // (len(times) * len(spec.columns)), runs // 16), 1, 256))

    def batch(index: int, part: Progress) -> Batch:
        return engine.batch(index * size, min(size, runs - index * size), part)

    for each in in_order(batch, math.ceil(runs / size), threads, progress.span(0.02, 1)):
        gathering.add(each)
        if gathering.count < runs:
            progress.offer(gathering.result)
    return gathering.result()


def _expected_events(model: Model, expected: Solution) -> float:
    spec, names = model.world.spec, list(model.rows)
    events = sum(expected.by_group[-1, names.index(move.name)].sum() * move.stages for move in spec.transitions)
    program = Program(model.graph, [trip.flux for trip in model.equations.trips] or [model.graph.zero])
    looks = np.linspace(0, spec.run.days, 9)
    moved = np.array([program(day, model.initial[None], model.memory_at(day)).sum() for day in looks])
    return float(events + np.nan_to_num(moved).mean() * spec.run.days)


def _refuse_if_slow(engine: WholeRuns, expected: Solution) -> None:
    """The estimate uses no clock, so that a scenario is refused or not on every machine alike."""
    run, events = engine.model.world.spec.run, _expected_events(engine.model, expected)
    hours = run.runs * events * engine.cost * (5 if engine.plan.varies else 1) * SECONDS_A_UNIT / 3600
    if hours > run.hours_allowed:
        text = _(
            "The exact engine would need about {hours} hours of one processor, for {events} events a run. "
            'Use the binomial engine (engine = "binomial"), or raise `hours_allowed`.',
            hours=number(hours, 2),
            events=number(float(f"{events:.2g}")),
        )
        raise mistake("too-slow", ("run", "engine"), text)
