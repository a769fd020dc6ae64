"""The adaptive engine against its peers: one thread, models already compiled, equal accuracy.

Each gets the loosest tolerance at which its daily curve of the ill is within a given share of the true peak.
"""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import episuite
from benchmarks.seir import OUTFLOW, Seir, Solve, seir
from benchmarks.timing import best_times, duration, installed, show
from episuite.simulation.scenario import Scenario

Rivals = dict[str, Callable[[float], Solve]]
PLACES = {"country": "Brazil", "territory": "brazil-microregions", "ages": list(range(0, 81, 5))}
TRAVEL = {"outflow": OUTFLOW, "kernel": "n / d ^ 2"}


def country() -> Scenario:
    return seir(365, PLACES, {"people": 100, "regions": ["São Paulo (SP)"]}, mobility=TRAVEL)


def race(title: str, model: Seir, rivals: Rivals, accuracy: float) -> None:
    truth = model.scipy(accuracy / 1e5, "DOP853")()()
    tuned, notes = {}, {}
    for name, rival in rivals.items():
        for tolerance in 10 ** -np.arange(2, 12, 0.25):
            tuned[name] = rival(float(tolerance))
            if (error := np.abs(tuned[name]()() - truth).max() / truth.max()) <= accuracy:
                break
        notes[name] = f"tolerance {tolerance:.1e}, error {error:.1e}"
    show(title, best_times(tuned), notes)


def small(title: str, scenario: Scenario) -> None:
    model = Seir(scenario)
    rivals: Rivals = {"EpiSuite": model.episuite, "NumPy and SciPy RK45": model.scipy}
    if installed("numbalsoda"):
        rivals |= {f"numbalsoda {method}": model.numbalsoda(method) for method in ("dop853", "lsoda")}
    if installed("memilio"):
        rivals["MEmilio"] = model.memilio
    if installed("roadrunner"):
        rivals["libRoadRunner"] = model.roadrunner()
    race(title, model, rivals, 1e-6)


def large() -> None:
    model = Seir(country())
    rivals: Rivals = {"EpiSuite": model.episuite, "NumPy and SciPy RK45": model.scipy}
    for accuracy in (1e-4, 1e-6):
        race(f"558 regions x 17 ages, 365 days, error under {accuracy:g}", model, rivals, accuracy)
    if sys.platform == "linux":
        print(subprocess.check_output([sys.executable, "-m", "benchmarks.compartments", "memory"], text=True), end="")


def memory() -> None:
    scenario = country()
    seconds = best_times({"": partial(episuite.run, scenario)})[""]
    with open("/proc/self/status") as status:  # noqa: PTH123
        peak = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    print(
        f"  episuite.run, with R0 and peaks, at the default tolerance: {duration(seconds)}, {peak / 1024:.0f} MB in all"
    )


def edits() -> None:
    print("\nFrom a changed rate to its result, with validation, compilation and R0")
    for name in ("seir", "covid-brazil"):
        scenario, seconds = episuite.load(name).with_values({"variants": None}), []
        for attempt in range(11):
            start = time.perf_counter()
            episuite.run(scenario.with_values({"transitions.onsets.rate": f"sigma * (1 + {attempt} * I / N)"}))
            seconds.append(time.perf_counter() - start)
        print(f"  {name:32}{duration(float(np.median(seconds))):>10} (slowest {duration(max(seconds[1:]))})")


def scaling() -> None:
    print("\nSolving time by size. Travel between all pairs of regions is itself quadratic.")
    for regions in (6, 56, 560):
        population = {"country": "Brazil", "size": 1e6 * regions, "regions": [str(k) for k in range(regions)]}
        spots = {"latitude": np.linspace(-30, 0, regions).tolist(), "longitude": [-50] * regions}
        models = {
            "apart": seir(365, population, 10 * regions),
            "with travel": seir(365, population, 10 * regions, mobility=TRAVEL | spots),
        }
        times = best_times({name: Seir(scenario).episuite(1e-8) for name, scenario in models.items()}, 1)
        print(
            f"  16 ages x {regions:3} regions: " + ", ".join(f"{name} {duration(time)}" for name, time in times.items())
        )


def main() -> None:
    small("SEIR, 300 days, error under 1e-6", seir(300, {"size": 1_000_000}))
    small("SEIR by 16 ages, 300 days, error under 1e-6", seir(300, {"country": "Brazil"}))
    large()
    edits()
    scaling()


if __name__ == "__main__":
    memory() if sys.argv[1:] == ["memory"] else main()
