"""All that can be said about a compartment model beyond its curves."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.core.version import VERSION
from episuite.models.compartments.analysis.compact_form import CompactForm, compact_form
from episuite.models.compartments.analysis.equilibrium import endemic_state, final_size, frozen_model
from episuite.models.compartments.analysis.reproduction import LARGEST_DENSE, NextGeneration, calibrate, solve_power_law
from episuite.models.compartments.compiler.breakpoints import report_times
from episuite.models.compartments.compiler.compiled_model import CompiledModel
from episuite.models.compartments.engine.deterministic.solver import Solver
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.output.json_files import as_json

MAX_POINTS, MAX_POINTS_IF_LARGE = 1000, 40


@dataclass(frozen=True, eq=False)
class Analysis:
    summary: dict[str, Any]
    """The same as analysis.json."""
    time: Array
    rt: Array
    compact_form: CompactForm | None


def overview(resolved: ResolvedModel, progress: Progress) -> Analysis:
    linear, model = NextGeneration(resolved, progress), CompiledModel(resolved)
    r0, solved = calibrate(linear)
    model.set_parameters(solved)
    frozen, growth = frozen_model(resolved, solved), linear.growth_rate()
    times, rt = _along_the_run(model, linear, progress.span(0.1, 0.8))
    figures = {
        "version": VERSION,
        "name": resolved.spec.name,
        "r0": r0,
        "solved": solved,
        "infected": linear.names,
        "herd_immunity_threshold": _threshold(linear, r0),
        "growth_rate": growth,
        "doubling_time": math.log(2) / growth if growth > 0 else None,
        "final_size": final_size(frozen, progress.span(0.8, 1)),
        "endemic": endemic_state(frozen, progress),
    }
    return Analysis(as_json(figures), times, rt, compact_form(model, linear.model))


def _threshold(linear: NextGeneration, r0: float) -> float | None:
    """1 - 1/R0 where every generation passes through people; with a vector between them, 1 - 1/R0²."""
    if not 1 < r0 < math.inf:
        return 0.0 if r0 <= 1 else None
    susceptible = solve_power_law(lambda share: linear.basic(immune=1 - share), 1, first=1 / r0)
    return susceptible and round(1 - susceptible, 9)


def _along_the_run(model: CompiledModel, linear: NextGeneration, progress: Progress) -> tuple[Array, Array]:
    run = model.resolved.spec.run
    most = MAX_POINTS if len(linear.rows) * model.graph.cells <= LARGEST_DENSE / 3 else MAX_POINTS_IF_LARGE
    times = report_times(run.days, run.report_every * math.ceil(run.days / run.report_every / most))
    solver = Solver(model, detail=True, peaks=False, times=times)
    solver.run(progress.span(0, 0.1))
    solution = solver.solution()
    assert solution.states is not None
    rt, kept = np.empty(len(times)), linear.model.memory.copy()
    for position, (time, state) in enumerate(zip(times, solution.states, strict=True)):
        progress.report(0.1 + 0.9 * position / len(times))
        moment = min(time, run.days * (1 - 1e-12))
        on = [k for k, periods in enumerate(solution.periods) if any(start <= moment < end for start, end in periods)]
        linear.model.set_parameters({name: values[position] for name, values in solution.set_by_events.items()})
        rt[position] = linear.effective(time, on, state)
    linear.model.memory[:] = kept
    return times, np.where(np.isfinite(rt), rt, np.nan)
