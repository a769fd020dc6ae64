"""The automaton against the same model in plain C, on one thread. Needs a C compiler."""

import json
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import episuite
from benchmarks.timing import best_times, scenario_of, show

SETTINGS = ((200, 3, 5, 0.1), (200, 10, 5, 100), (200, 20, 20, 0.1), (1000, 3, 5, 0.1))


def compare(program: Path, size: int, moves: int, radius: int, fidelity: float) -> None:
    lattice = {"size": size, "moves": moves, "radius": radius, "fidelity": fidelity}
    ours = partial(episuite.run, scenario_of("lattice", lattice=lattice, run={"steps": 100, "seed": 1}), threads=1)
    command = [str(part) for part in (program, size, 100, moves, radius, fidelity, 1)]
    printed = []
    times = best_times({"EpiSuite": ours, "C": lambda: printed.append(json.loads(subprocess.check_output(command)))})
    times["C"] = min(figures["seconds"] for figures in printed)  # its own clock, which leaves out its start
    notes = {
        name: f"R0 {figures['r0']:.2f}, temperature {figures['temperature']:.3f}"
        for name, figures in (("EpiSuite", ours().summary), ("C", printed[0]))
    }
    show(f"{size} x {size}, C={moves}, r={radius}, h={fidelity}, 100 steps", times, notes)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "lattice")
        subprocess.check_call(["cc", "-O2", "-o", program, Path(__file__).with_suffix(".c"), "-lm"])
        for setting in SETTINGS:
            compare(program, *setting)


if __name__ == "__main__":
    main()
