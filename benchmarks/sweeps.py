"""A sweep of 100,000 SEIR runs against the bare solver, on one thread and on two, and its memory."""

import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

from benchmarks.timing import best_times, duration
from episuite.core.progress import Progress
from episuite.models.compartments.compiler.compiled_model import CompiledModel
from episuite.models.compartments.engine.deterministic.solver import Solver
from episuite.simulation.examples import load
from episuite.studies.designs import design_matrix
from episuite.studies.export import write_runs
from episuite.studies.plan import StudyPlan, plan_study
from episuite.studies.running import run_study
from episuite.studies.study import Study

RUNS, SAMPLED = 100_000, 2_000
VARY = {"parameters.beta": {"uniform": [0.2, 0.8]}, "parameters.gamma": {"uniform": [0.1, 0.3]}}


def _plan(runs: int) -> StudyPlan:
    return plan_study(load("seir").with_values({"sweep": {"design": "random", "samples": runs, "vary": VARY}}))


def _saved(plan: StudyPlan, threads: int) -> tuple[Study, float]:
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        return run_study(plan, Progress(), Path(folder), threads), time.perf_counter() - start


def _bare_times() -> dict[str, float]:
    """For all the runs, from a sample of them."""
    plan, progress = _plan(SAMPLED), Progress()
    assert plan.base.resolved is not None
    model, points = CompiledModel(plan.base.resolved), design_matrix(plan).tolist()

    def solve(solver: Solver) -> None:
        for beta, gamma in points:
            model.set_parameters({"beta": beta, "gamma": gamma})
            solver.run(progress)

    rivals = {"peaks": partial(solve, Solver(model)), "none": partial(solve, Solver(model, peaks=False))}
    return {name: seconds * RUNS / SAMPLED for name, seconds in best_times(rivals).items()}


def main() -> None:
    _saved(_plan(100), 1)  # compiles
    bare, (study, one) = _bare_times(), _saved(_plan(RUNS), 1)
    with tempfile.TemporaryDirectory() as folder:
        written = best_times({"csv": partial(write_runs, study, Path(folder, "runs.csv"), Progress())}, 0, 1)["csv"]
    print(f"\n{RUNS:,} SEIR runs, with R0 and the true peak of every curve, saved as they come")
    print(f"  {'bare solver':32}{duration(bare['peaks']):>8}  ({duration(bare['none'])} if it looks for no peaks)")
    for name, seconds in (("one thread", one), ("one thread, with runs.csv", one + written)):
        print(f"  {name:32}{duration(seconds):>8}{seconds / bare['peaks']:7.2f}x the solver (at most 2)")
    for runs in (RUNS // 5, RUNS):
        plan = _plan(runs)
        tracemalloc.start()
        study, two = _saved(plan, 2)
        peak, size = tracemalloc.get_traced_memory()[1], 8 * runs * (len(study.metrics) + len(VARY))
        tracemalloc.stop()
        print(f"  memory for {runs:7,} runs: {peak / 1e6:.1f} MB at most, for a table of {size / 1e6:.1f} MB")
    print(f"  {'two threads':32}{duration(two):>8}{one / two:7.2f}x as fast as one (at least 1.7)")


if __name__ == "__main__":
    main()
