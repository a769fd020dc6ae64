"""Compile an engine's kernels into the cache, by running the smallest scenarios that need them."""

import importlib
import os
import sys
from pathlib import Path

from episuite.core.progress import Progress
from episuite.document.draft import Draft
from episuite.document.migrations import FORMAT
from episuite.native import cache
from episuite.simulation.running import run_one
from episuite.simulation.scenario import validate


def warm_up(engine: str) -> None:
    for text in importlib.import_module(f"episuite.models.{cache.ENGINES[engine].warm_up}").WARM_UP:
        run_one(validate(Draft.parse(f'format = {FORMAT}\nname = "?"\n{text}', Path())), Progress())
    (cache.folder(engine) / "warm").touch()


def main(engines: list[str]) -> None:
    if hasattr(os, "nice"):
        os.nice(10)  # the window comes first
    warm_up(engines[0]) if engines else cache.warm_all()


if __name__ == "__main__":
    main(sys.argv[1:])
