"""Compile an engine's kernels into the cache, by running the smallest scenario that needs them."""

import os
import sys
from pathlib import Path

from episuite.engines import cache
from episuite.progress import Progress
from episuite.running import run_one
from episuite.scenario.draft import Draft
from episuite.scenario.scenario import validate

SCENARIOS = {
    "lattice": "lattice.size = 20\nrun.steps = 2",
    "compartments": """
        population.size = 10
        compartments = { S = "rest", I = 1 }
        transitions = [{ name = "cases", from = "S", to = "I", rate = "I / N", infection = true }]
        run.days = 1
    """,
}


def warm_up(engine: str) -> None:
    text = f'format = 1\nname = "?"\nkind = "{engine}"\n{SCENARIOS[engine]}'
    run_one(validate(Draft.parse(text, Path())), Progress())
    (cache.folder(engine) / "warm").touch()


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(10)  # the window comes first
    warm_up(sys.argv[1])
