"""Borges's vaccination study against vectorised NumPy, on one thread, and the time of an exact mass function."""

import itertools

import numpy as np

import episuite
from benchmarks.timing import best_times, duration, scenario_of, show
from episuite.core.progress import Progress
from episuite.models.branching.engine.distributions import mass_function
from episuite.models.branching.engine.exact import moments
from episuite.models.branching.engine.process import BranchingProcess, Offspring
from episuite.models.branching.engine.simulation import sample_statistics, simulate

CONTACTS, GENERATIONS, RUNS = 3, 20, 4000
SETTINGS = list(
    itertools.product(np.linspace(0, 1, 21).tolist(), (0.02, 0.1, 0.2, 0.5, 0.75, 1), (0.504, 0.621, 0.704, 0.95))
)


def with_engine() -> float:
    """Each rival finds every generation's extinct share, mean and variance, and returns the last share's mean."""
    shares = []
    for seed, (p, coverage, efficacy) in enumerate(SETTINGS):
        process = BranchingProcess(Offspring(CONTACTS, p), 1, coverage, efficacy)
        shares.append(sample_statistics(simulate(process, GENERATIONS, RUNS, seed, 1, Progress()))[0][-1])
    return float(np.mean(shares))


def with_scenarios() -> float:
    """Also validates each scenario, and finds its exact results."""
    shares = []
    for seed, (p, coverage, efficacy) in enumerate(SETTINGS):
        scenario = scenario_of(
            "branching",
            offspring={"family": "binomial", "n": CONTACTS, "p": p},
            vaccination={"coverage": coverage, "efficacy": efficacy},
            run={"generations": GENERATIONS, "runs": RUNS, "seed": seed},
        )
        shares.append(episuite.run(scenario, threads=1).summary["simulated"]["extinct_by_end"])
    return float(np.mean(shares))


def with_numpy() -> float:
    random, figures, cases = np.random.default_rng(1), [], np.ones((GENERATIONS + 1, RUNS), np.int64)
    for p, coverage, efficacy in SETTINGS:
        for generation in range(GENERATIONS):
            cases[generation + 1] = random.binomial(CONTACTS * cases[generation], p * (1 - coverage * efficacy))
        figures.append(((cases == 0).mean(axis=1), cases.mean(axis=1), cases.var(axis=1, ddof=1)))
    return float(np.mean([extinct[-1] for extinct, _mean, _variance in figures]))


def main() -> None:
    rivals = {"EpiSuite": with_engine, "EpiSuite, a scenario a setting": with_scenarios, "NumPy": with_numpy}
    notes = {name: f"{work():.2%} extinct" for name, work in rivals.items()}
    show(f"{len(SETTINGS)} settings, {RUNS} runs of {GENERATIONS} generations", best_times(rivals), notes)
    process = BranchingProcess(Offspring(CONTACTS, 0.5))
    seconds = best_times({"exact": lambda: mass_function(process, GENERATIONS, Progress())}, 0.5)["exact"]
    chances = mass_function(process, GENERATIONS, Progress()).probabilities
    counts, (means, variances) = np.arange(len(chances)), moments(process, GENERATIONS)
    mean = chances @ counts
    print(f"\nThe mass function of binomial(3, 0.5) at generation {GENERATIONS}: {duration(seconds)}")
    print(f"  mean {mean:.10g} (theory {means[-1]:.10g})")
    print(f"  variance {chances @ (counts - mean) ** 2:.10g} (theory {variances[-1]:.10g})")


if __name__ == "__main__":
    main()
