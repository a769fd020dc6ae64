"""The automaton against the same model in plain C; its cost by size and by variant; its memory; and two threads.

Needs a C compiler. A move is one person's turn in one round, whether or not the kernel can skip it.
"""

import json
import subprocess
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import episuite
from benchmarks.timing import best_times, duration, scenario_of
from episuite.core.thread_pool import cpu_count
from episuite.simulation.result import Result

STEPS = 100
SETTINGS = ((3, 5, 0.1), (10, 5, 100), (20, 20, 0.1))
TOWN = {"paint": "zone", "zone": "town", "width": 0.4, "path": [0.5, 0.5]}
VARIANTS: dict[str, dict[str, Any]] = {
    "SEIR with pulses": {"disease": {"model": "SEIR"}, "vaccination": {"pulse_coverage": 0.1}},
    "Open borders": {"lattice": {"borders": "open"}},
    "Pairs": {"lattice": {"contact": "pairs"}},
    "Zones": {"zones": [{"name": "town", "residents": 4, "radius": 2}], "strokes": [TOWN]},
    "Hubs, r=1": {"network": {"model": "barabasi-albert", "nodes": 40_000}},
    "Small world, r=2": {"network": {"model": "small-world", "nodes": 10_000}, "lattice": {"radius": 2}},
}


def runner(threads: int = 1, steps: int = STEPS, **tables: Any) -> Callable[[], Result]:
    return partial(episuite.run, scenario_of("lattice", run={"steps": steps, "seed": 1}, **tables), threads=threads)


def processor_time(work: Callable[[], object], repeats: int) -> float:
    """The least of several, in processor time like the C program's, so that other work on the machine counts less."""
    times = []
    for _repeat in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def against_c(program: Path, moves: int, radius: int, fidelity: float) -> None:
    ours = runner(lattice={"moves": moves, "radius": radius, "fidelity": fidelity})
    command = [str(part) for part in (program, 200, STEPS, moves, radius, fidelity, 1)]
    summary, printed, seconds = ours().summary, [], []
    for _turn in range(3 if moves < 10 else 2):
        printed.append(json.loads(subprocess.check_output(command)))
        seconds.append(processor_time(ours, 5))
    theirs = min(figures["seconds"] for figures in printed)
    print(f"\n200 x 200, C={moves}, r={radius}, h={fidelity}, {STEPS} steps: {theirs / min(seconds):.1f} times as fast")
    for name, spent, figures in (("EpiSuite", min(seconds), summary), ("C", theirs, printed[0])):
        cost = spent * 1e9 / (200**2 * STEPS * moves)
        found = f"R0 {figures['r0']:.2f}, temperature {figures['temperature']:.3f}"
        print(f"  {name:20}{duration(spent):>10}{cost:8.2f} ns a move   {found}")


def by_size() -> None:
    small, large = runner(), runner(lattice={"size": 2000})
    turns = [(processor_time(small, 15) / 200**2, processor_time(large, 1) / 2000**2) for _turn in range(2)]
    near, far = (min(times) * 1e9 / (STEPS * 3) for times in zip(*turns, strict=True))
    print(f"\nC=3, r=5: {near:.2f} ns a move at 200 x 200, {far:.2f} at 2000 x 2000, or {far / near:.2f} times as much")
    for name, borders, size in (("Periodic", "periodic", 2000), ("Open", "open", 2000)):
        runner(lattice={"borders": borders})()  # compiles, and makes the engine let go of the large lattice
        tracemalloc.start()
        runner(2, 2, lattice={"size": size, "borders": borders})()
        print(f"  {name:20}{tracemalloc.get_traced_memory()[1] / size**2:7.1f} bytes a cell at most, on two threads")
        tracemalloc.stop()


def on_two_threads(title: str, steps: int, **tables: Any) -> None:
    results: dict[int, Result] = {}

    def keep(threads: int) -> None:
        results[threads] = runner(threads, steps, **tables)()

    one, two = best_times({"one": partial(keep, 1), "two": partial(keep, 2)}, 0, 2).values()
    same = results[1].summary == results[2].summary and bool((results[1]["I"] == results[2]["I"]).all())
    outcome = "the same result" if same else "DIFFERENT RESULTS"
    print(
        f"  {title:20}{duration(one):>10} on one,{duration(two):>10} on two: {one / two:.2f} times as fast, {outcome}"
    )


def by_variant() -> None:
    print("\nOther variants, C=3, on one thread")
    for name, tables in VARIANTS.items():
        work = runner(**tables)
        moves = work().summary["people"] * STEPS * 3
        print(f"  {name:20}{processor_time(work, 2) * 1e9 / moves:7.2f} ns a move")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "lattice")
        subprocess.check_call(["cc", "-O2", "-o", program, Path(__file__).with_suffix(".c"), "-lm"])
        for setting in SETTINGS:
            against_c(program, *setting)
    by_size()
    print(f"\nOne run on two threads, by the clock, with {cpu_count()} cores")
    on_two_threads("2000 x 2000", 50, lattice={"size": 2000})
    on_two_threads("1000 x 1000, open", 15, lattice={"size": 1000, "borders": "open", "moves": 4})
    by_variant()


if __name__ == "__main__":
    main()
