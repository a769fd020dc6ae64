"""From a compartment scenario to its result."""

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.models.compartments.analysis.reproduction import calibrated_model
from episuite.models.compartments.engine.deterministic.solver import Solution, Solver, join_stages
from episuite.models.compartments.resolution.resolved_model import resolved_model
from episuite.models.compartments.schema.spec import CompartmentSpec
from episuite.simulation.result import Result
from episuite.simulation.result_summary import summary_of
from episuite.simulation.scenario import Scenario
from episuite.simulation.warm_up import run_text

SMALLEST_SCENARIO = """
kind = "compartments"
population.size = 10
compartments = { S = "rest", I = 1 }
transitions = [{ name = "cases", from = "S", to = "I", rate = "I / N", infection = true }]
run.days = 1
"""


def run_compartments(scenario: Scenario, detail: bool, progress: Progress) -> Result:
    resolved = resolved_model(scenario)
    spec = resolved.spec
    model, r0, solved = calibrated_model(resolved, progress.span(0, 0.2))
    solver = Solver(model, detail)
    solver.run(progress.span(0.2, 1))
    solution = solver.solution()

    def by_name(frames: Array) -> dict[str, Array]:
        return dict(zip(model.rows, frames.swapaxes(0, 1), strict=True))

    by_group, by_region = by_name(solution.by_group), by_name(solution.by_region)
    series = by_name(solution.by_group.sum(axis=2)) | dict(zip(spec.outputs, solution.outputs.T, strict=True))
    peaks = _peaks(solution, series)
    metrics = {
        "r0": r0,
        "solved": solved,
        "final": {name: values[-1] for name, values in series.items()},
        "peak": peaks,
        "final_by_group": {name: values[-1] for name, values in by_group.items()},
        "final_by_region": {name: values[-1] for name, values in by_region.items()},
        "capacity": _capacity_use(spec, solution, series, peaks),
        "measures": {
            measure.name: periods for measure, periods in zip(resolved.measures, solution.periods, strict=True)
        },
    }
    cells = {}
    if detail and solution.states is not None:
        frames = join_stages(model, solution.states)
        cells = by_name(frames.reshape(*frames.shape[:2], *resolved.strata.shape).swapaxes(2, 3))
    summary = summary_of(scenario, spec.run.seed, metrics)
    return Result(scenario, summary, solution.times, series, by_group, by_region, cells)


def _peaks(solution: Solution, series: dict[str, Array]) -> dict[str, dict[str, float]]:
    if solution.peaks is not None:
        peaks = solution.peaks.tolist()
    else:
        indices = [np.where(np.isnan(values), -np.inf, values).argmax() for values in series.values()]
        peaks = [(values[index], solution.times[index]) for values, index in zip(series.values(), indices, strict=True)]
    return {name: {"value": value, "time": time} for name, (value, time) in zip(series, peaks, strict=True)}


def _capacity_use(
    spec: CompartmentSpec, solution: Solution, series: dict[str, Array], peaks: dict[str, dict[str, float]]
) -> dict[str, dict[str, float]]:
    usage = {}
    for position, (name, capacity) in enumerate(spec.capacity.items()):
        if solution.overload is not None:
            days, first = solution.overload[position]
        else:
            days, first = time_above_zero(solution.times, series[name] + capacity.baseline - capacity.beds)
        use = (peaks[name]["value"] + capacity.baseline) / capacity.beds
        usage[name] = {"days_over": days, "first_day": first, "peak_use": use}
    return usage


def time_above_zero(times: Array, values: Array) -> tuple[float, float]:
    """The time spent above zero, and when it starts, by linear interpolation."""
    before, after, lengths = values[:-1], values[1:], np.diff(times)
    above, total = np.maximum(before, 0) + np.maximum(after, 0), np.abs(before) + np.abs(after)
    spans = lengths * np.divide(above, total, out=np.zeros_like(above), where=total > 0)
    if not spans.any():
        return 0.0, np.inf
    first = int((spans > 0).argmax())
    return float(spans.sum()), float(times[first] if before[first] > 0 else times[first + 1] - spans[first])


def warm_up() -> None:
    run_text(SMALLEST_SCENARIO)
