"""From a compartment scenario to its result."""

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.models.compartments.analysis.reproduction import calibrated_model
from episuite.models.compartments.engine.deterministic.solver import Solver, join_stages
from episuite.models.compartments.resolution.resolved_model import resolved_model
from episuite.models.compartments.simulate.tally_metrics import mean_metrics, tally_metrics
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
    model, r0, solved = calibrated_model(resolved, progress.span(0, 0.2), counts_unused=True)
    solver = Solver(model, detail)
    solver.run(progress.span(0.2, 1))
    solution = solver.solution()

    def by_name(frames: Array) -> dict[str, Array]:
        return dict(zip(model.rows, frames.swapaxes(0, 1), strict=True))

    by_group, by_region = by_name(solution.by_group), by_name(solution.by_region)
    series = by_name(solution.by_group.sum(axis=2)) | dict(zip(spec.outputs, solution.outputs.T, strict=True))
    tallied = mean_metrics(tally_metrics(spec, solver.tallies()))
    metrics = {
        "r0": r0,
        "solved": solved,
        "final": {name: values[-1] for name, values in series.items()},
        "peak": tallied.pop("peak"),
        "final_by_group": {name: values[-1] for name, values in by_group.items()},
        "final_by_region": {name: values[-1] for name, values in by_region.items()},
        "capacity": tallied.pop("capacity"),
        "measures": {
            measure.name: periods for measure, periods in zip(resolved.measures, solution.periods, strict=True)
        },
    } | tallied
    cells = {}
    if detail and solution.states is not None:
        frames = join_stages(model, solution.states)
        cells = by_name(frames.reshape(*frames.shape[:2], *resolved.strata.shape).swapaxes(2, 3))
    summary = summary_of(scenario, spec.run.seed, metrics)
    return Result(scenario, summary, solution.times, series, by_group, by_region, cells)


def warm_up() -> None:
    run_text(SMALLEST_SCENARIO)
