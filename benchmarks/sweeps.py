"""A sweep of 100,000 SEIR runs against the bare solver, on one thread and on two, and its memory."""

import tempfile
import tracemalloc
from pathlib import Path

from benchmarks.timing import best_times, duration
from episuite.engines.compartments.model import Model
from episuite.engines.compartments.solver import Solver
from episuite.examples import load
from episuite.exchange.study import write_runs
from episuite.progress import Progress
from episuite.studies.conduct import conduct
from episuite.studies.designs import points_of
from episuite.studies.plan import Plan, plan_of
from episuite.studies.study import Study

RUNS, SAMPLED = 100_000, 10_000
VARY = {"parameters.beta": {"uniform": [0.2, 0.8]}, "parameters.gamma": {"uniform": [0.1, 0.3]}}


def _plan(runs: int) -> Plan:
    return plan_of(load("seir").with_values({"sweep": {"design": "random", "samples": runs, "vary": VARY}}))


def _saved(plan: Plan, threads: int) -> Study:
    with tempfile.TemporaryDirectory() as folder:
        return conduct(plan, Progress(), Path(folder), threads)


def main() -> None:
    plan = _plan(RUNS)
    assert plan.base.world is not None
    model, points, progress = Model(plan.base.world), points_of(plan)[:SAMPLED].tolist(), Progress()
    solver, study = Solver(model), _saved(plan, 2)

    def bare() -> None:
        for beta, gamma in points:
            model.set_parameters({"beta": beta, "gamma": gamma})
            solver.run(progress)

    with tempfile.TemporaryDirectory() as folder:
        rivals = {
            "bare": bare,
            "one": lambda: _saved(plan, 1),
            "two": lambda: _saved(plan, 2),
            "csv": lambda: write_runs(study, Path(folder, "runs.csv"), progress),
        }
        times = best_times(rivals, seconds=0, fewest=2)
    solving, one = times["bare"] * RUNS / SAMPLED, times["one"]
    print(f"\n{RUNS:,} SEIR runs, with R0 and true peaks, saved as they come")
    print(f"  bare solver (from {SAMPLED:,} runs)  {duration(solving):>8}")
    for name, seconds in (("one thread", one), ("one thread, with runs.csv", one + times["csv"])):
        print(f"  {name:32}{duration(seconds):>8}{seconds / solving:7.2f}x the solver (at most 2)")
    print(f"  {'two threads':32}{duration(times['two']):>8}{one / times['two']:7.2f}x as fast as one (at least 1.7)")
    for runs in (RUNS // 4, RUNS):
        tracemalloc.start()
        study = _saved(_plan(runs), 2)
        peak, size = tracemalloc.get_traced_memory()[1], 8 * runs * (len(study.figures) + len(VARY))
        tracemalloc.stop()
        print(f"  memory for {runs:7,} runs: {peak / 1e6:.1f} MB at most, for a table of {size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
