"""All that can be said about a compartment model beyond its curves."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.core.version import VERSION
from episuite.models.compartments.analysis.compact_form import CompactForm, compact_form
from episuite.models.compartments.analysis.equilibrium import autonomous_model, endemic_equilibrium, final_size
from episuite.models.compartments.analysis.reproduction import (
    MAX_DENSE_SIZE,
    NextGeneration,
    calibrate,
    solve_power_law,
)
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
    ngm, model = NextGeneration(resolved, progress), CompiledModel(resolved)
    r0, solved = calibrate(ngm)
    model.set_parameters(solved)
    autonomous, growth = autonomous_model(resolved, solved), ngm.growth_rate()
    times, rt = _rt_series(model, ngm, progress.span(0.1, 0.8))
    metrics = {
        "version": VERSION,
        "name": resolved.spec.name,
        "r0": r0,
        "solved": solved,
        "infected": ngm.names,
        "herd_immunity_threshold": _herd_immunity_threshold(ngm, r0),
        "growth_rate": growth,
        "doubling_time": math.log(2) / growth if growth > 0 else None,
        "final_size": final_size(autonomous, progress.span(0.8, 1)),
        "endemic": endemic_equilibrium(autonomous, progress),
    }
    return Analysis(as_json(metrics), times, rt, compact_form(model, ngm.model))


def _herd_immunity_threshold(ngm: NextGeneration, r0: float) -> float | None:
    """1 - 1/R0 where every generation passes through people; with a vector between them, 1 - 1/R0²."""
    if not 1 < r0 < math.inf:
        return 0.0 if r0 <= 1 else None
    susceptible = solve_power_law(lambda share: ngm.basic(immune=1 - share), 1, first=1 / r0)
    return susceptible and round(1 - susceptible, 9)


def _rt_series(model: CompiledModel, ngm: NextGeneration, progress: Progress) -> tuple[Array, Array]:
    run = model.resolved.spec.run
    max_points = MAX_POINTS if len(ngm.rows) * model.graph.cells <= MAX_DENSE_SIZE / 3 else MAX_POINTS_IF_LARGE
    times = report_times(run.days, run.report_every * math.ceil(run.days / run.report_every / max_points))
    solver = Solver(model, detail=True, peaks=False, times=times)
    solver.run(progress.span(0, 0.1))
    solution = solver.solution()
    assert solution.states is not None
    rt, saved_memory = np.empty(len(times)), ngm.model.memory.copy()
    for position, (time, state) in enumerate(zip(times, solution.states, strict=True)):
        progress.report(0.1 + 0.9 * position / len(times))
        moment = min(time, run.days * (1 - 1e-12))
        on = [k for k, periods in enumerate(solution.periods) if any(start <= moment < end for start, end in periods)]
        ngm.model.set_parameters({name: values[position] for name, values in solution.set_by_events.items()})
        rt[position] = ngm.effective(time, on, state)
    ngm.model.memory[:] = saved_memory
    return times, np.where(np.isfinite(rt), rt, np.nan)
