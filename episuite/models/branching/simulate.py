"""From a branching scenario to its result: the exact statistics beside those of the runs."""

import numpy as np

from episuite.core.progress import Progress
from episuite.models.branching.engine import exact
from episuite.models.branching.engine.process import BranchingProcess
from episuite.models.branching.engine.simulation import sample_statistics, simulate
from episuite.models.branching.engine.variates import MAX_EXACT_COUNT
from episuite.models.branching.result import STATISTICS, BranchingResult
from episuite.models.branching.schema import branching_spec
from episuite.simulation.result_summary import seed_or_new, summary_of
from episuite.simulation.scenario import Scenario
from episuite.simulation.warm_up import run_text

FINAL_KEYS = {"extinct": "extinct_by_end", "mean": "mean_at_end", "variance": "variance_at_end"}


def run_branching(scenario: Scenario, threads: int, progress: Progress) -> BranchingResult:
    spec = branching_spec(scenario)
    process, seed = BranchingProcess.of(spec, scenario.draft.folder), seed_or_new(spec.run.seed)
    generations, runs = spec.run.generations, spec.run.runs
    cases = simulate(process, generations, runs, seed, threads, progress)
    curves = {
        "exact": (1 - exact.survival_by_generation(process, generations), *exact.moments(process, generations)),
        "simulated": sample_statistics(cases),
    }
    series = {
        f"{method}_{name}": curve for method in curves for name, curve in zip(STATISTICS, curves[method], strict=True)
    }
    at_end = {method: {key: series[f"{method}_{name}"][-1] for name, key in FINAL_KEYS.items()} for method in curves}
    # No count is above its generation's sum, so most samples need not be searched.
    largest = cases[series["simulated_mean"] > MAX_EXACT_COUNT / runs].max(axis=0, initial=0)
    summary = {
        "runs": runs,
        "generations": generations,
        "offspring": {"mean": process.offspring.mean, "variance": process.offspring.variance},
        "effective_mean": process.effective_mean,
        "exact": at_end["exact"]
        | {"extinction": exact.extinction_probability(process), "critical_coverage": exact.critical_coverage(process)},
        "simulated": at_end["simulated"]
        | {"rounded_runs": np.sum(largest > MAX_EXACT_COUNT), "overflowed_runs": np.sum(largest == np.inf)},
    }
    time = np.arange(generations + 1.0)
    return BranchingResult(scenario, summary_of(scenario, seed, summary), time, series, process=process, cases=cases)


def warm_up() -> None:
    """Every family goes through the same kernels."""
    run_text('kind = "branching"\noffspring = {family = "binomial", n = 3, p = 0.5}\nrun.runs = 2')
