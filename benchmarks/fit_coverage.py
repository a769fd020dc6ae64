"""How often a fit's 95% intervals hold the true rates, on weekly counts of simulated SIR epidemics.

python -m benchmarks.fit_coverage [--runs N] [--seed N]
"""

import argparse

import numpy as np

import episuite
from episuite.core.arrays import Array

WEEKS = 20
NOISES = {"Poisson": 0, "negative binomial, k 50": 50, "negative binomial, k 10": 10, "negative binomial, k 3": 3}


def coverage(method: str | None, k: float, runs: int, seed: int) -> Array:
    """The shares of the intervals of beta and of gamma that hold the truth, and the median width of beta's."""
    rng, rows = np.random.default_rng(seed), []
    model = episuite.load("sir").with_values({"run.days": 7 * WEEKS, "population.size": 1e5, "compartments.I": 10})
    for _run in range(runs):
        rates = {"beta": rng.uniform(0.35, 0.55), "gamma": rng.uniform(0.17, 0.25)}
        true = model.with_values({"parameters": rates})
        means = np.diff(episuite.run(true)["infections"][::7]).clip(0)
        counts = rng.poisson(means * (rng.gamma(k, 1 / k, WEEKS) if k else 1))
        cases = {"name": "Cases", "period": "week", "times": [*range(0, 7 * WEEKS, 7)], "values": counts.tolist()}
        fit = {"free": {"beta": [0.05, 3], "gamma": [0.02, 2]}, "starts": 2} | ({"method": method} if method else {})
        intervals = episuite.fit(true.with_values({"data": [cases], "fit": fit})).summary["intervals"]
        held = [low <= rates[name] <= high for name, (low, high) in intervals.items()]
        rows.append([*held, np.ptp(intervals["beta"]) / rates["beta"]])
    return np.append(np.mean(rows, axis=0)[:2], np.median(rows, axis=0)[2])


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the coverage of a fit's intervals.")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=2)
    options = parser.parse_args()
    print(f"{'':42}{'beta':>6}{'gamma':>7}{'width':>7}")
    for method in (None, "automatic"):
        for name, k in NOISES.items():
            beta, gamma, width = coverage(method, k, options.runs, options.seed)
            print(f"{method or 'least squares':16}{name:26}{beta:6.0%}{gamma:7.0%}{width:7.1%}")


if __name__ == "__main__":
    main()
