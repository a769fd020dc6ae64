"""A fit against SciPy's `least_squares` over `odeint`, and the posterior against the bare solver.

python -m benchmarks.fitting SCHOOL.csv

The file is the 1978 boarding school of the R package outbreaks, with its columns `date` and `in_bed`.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import least_squares

import episuite
from benchmarks.seir import BETA, GAMMA, Seir, seir
from benchmarks.timing import best_times, duration, show
from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.inference.fitting.estimation import MultiStartSearch
from episuite.inference.fitting.posterior import first_walkers, log_posterior, sample

EVALUATIONS = 100_000


def school(file: Path) -> None:
    ill = np.array(episuite.read_cases(file, "in_bed").to_pandas().iloc[:, -1])
    bounds, days = {"beta": [0.1, 5], "gamma": [0.05, 2]}, np.arange(15.0)
    scenario = episuite.load("fit-school").with_values(
        {
            "population.size": 763,
            "compartments.I": 1,
            "parameters": {"beta": 1.0, "gamma": 0.3},
            "data": [{"name": "Ill", "shows": "prevalence", "times": days[1:].tolist(), "values": ill.tolist()}],
            "fit": {"free": bounds, "starts": 1},
        }
    )
    search, progress = MultiStartSearch(scenario, Progress()), Progress()

    def slope(state: Array, _time: float, beta: float, gamma: float) -> list[float]:
        cases = beta * state[0] * state[1] / 763
        return [-cases, cases - gamma * state[1], gamma * state[1]]

    def misses(rates: Array) -> Array:
        return np.asarray(odeint(slope, [762, 1, 0], days, tuple(rates))[1:, 1] - ill)

    def found_by(search: MultiStartSearch) -> Array:
        return search.objective.space.values(search.refine(search.optima(progress)[0]).point)

    def bounded() -> Array:
        return np.asarray(least_squares(misses, [1.0, 0.3], bounds=tuple(np.transpose([*bounds.values()]))).x)

    searches: dict[str, Callable[[], Any]] = {
        "EpiSuite": lambda: found_by(search),
        "SciPy, within the bounds": bounded,
        "SciPy, lm, without bounds": lambda: least_squares(misses, [1.0, 0.3], method="lm").x,
        "EpiSuite, with its set-up": lambda: found_by(MultiStartSearch(scenario, progress)),
    }
    notes = {name: "beta {:.5f}, gamma {:.5f}".format(*work()) for name, work in searches.items()}
    usual = scenario.with_values({"fit.starts": None})
    times = best_times(searches | {"EpiSuite, 12 starts, intervals": lambda: episuite.fit(usual)}, 5)
    show("The boarding school, from one start", times, notes)


def posterior(method: str) -> None:
    model, progress = seir(150, {"size": 1e6}), Progress()
    means = np.diff(episuite.run(model)["onsets"])
    counts = np.random.default_rng(1).negative_binomial(30, 30 / (30 + means))
    cases = {"name": "Cases", "times": [*range(150)], "values": counts.tolist()}
    free = {"beta": [BETA / 4, BETA * 4], "gamma": [GAMMA / 4, GAMMA * 4], "I": [1, 100]}
    keys = {"observe": {"Cases": "onsets"}, "free": free, "method": method, "starts": 1}
    search = MultiStartSearch(model.with_values({"data": [cases], "fit": keys}), progress)
    best = search.refine(search.optima(progress)[0])
    walkers, solve = first_walkers(search.objective, best, 1), Seir(model).episuite(1e-8)
    halves = np.array_split(walkers, 2)  # as emcee asks for them
    steps = 0

    def evaluations() -> None:
        for _step in range(EVALUATIONS // len(walkers)):
            for half in halves:
                log_posterior(search.objective, half)

    def sampling() -> None:
        nonlocal steps
        steps = sample(search.objective, best, EVALUATIONS // len(walkers), 1, progress).steps

    def bare() -> None:
        for _run in range(EVALUATIONS):
            solve()

    times = best_times({"alone": evaluations, "emcee": sampling, "bare": bare}, 0, 2)
    times["emcee"] *= EVALUATIONS / (steps * len(walkers))  # it stops early if it has converged
    print(
        f"\n{EVALUATIONS:,} evaluations of SEIR's posterior, {method}; the bare solver takes {duration(times['bare'])}"
    )
    for name, words in (("alone", "The evaluations"), ("emcee", "With emcee and its checks")):
        print(f"  {words:32}{duration(times[name]):>10}{times[name] / times['bare']:9.2f}x")


def main() -> None:
    parser = argparse.ArgumentParser(description="Time a fit and a posterior.")
    parser.add_argument("school", type=Path, help="influenza_england_1978_school.csv")
    school(parser.parse_args().school)
    for method in ("poisson", "negative-binomial"):
        posterior(method)


if __name__ == "__main__":
    main()
