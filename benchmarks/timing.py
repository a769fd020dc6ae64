"""Timing rivals fairly on a machine that is doing other things too."""

import importlib.util
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from episuite.document.draft import Draft
from episuite.simulation.scenario import Scenario, validate


def best_times(rivals: Mapping[str, Callable[[], object]], seconds: float = 2.0, fewest: int = 3) -> dict[str, float]:
    """The shortest time of each. They take turns, so that a slow spell of the machine falls on all alike."""
    best = dict.fromkeys(rivals, float("inf"))
    rounds, end = 0, time.perf_counter() + seconds
    while rounds < fewest or time.perf_counter() < end:
        for name, work in rivals.items():
            for _ in range(5 if best[name] < 0.01 else 1):
                start = time.perf_counter()
                work()
                best[name] = min(best[name], time.perf_counter() - start)
        rounds += 1
    return best


def duration(seconds: float) -> str:
    unit, size = next((pair for pair in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)) if seconds >= pair[1]), ("ns", 1e-9))
    return f"{seconds / size:.3g} {unit}"


def show(title: str, times: Mapping[str, float], notes: Mapping[str, str] | None = None) -> None:
    print(f"\n{title}")
    for name, seconds in times.items():
        print(f"  {name:32}{duration(seconds):>10}{seconds / times['EpiSuite']:9.2f}x  {(notes or {}).get(name, '')}")


def installed(module: str) -> bool:
    if not (found := importlib.util.find_spec(module) is not None):
        print(f"({module} is not installed, and is left out)")
    return found


def scenario_of(kind: str, **tables: Any) -> Scenario:
    return validate(Draft({"format": 1, "name": "Benchmark", "kind": kind, **tables}, "", Path(), edited=True))
