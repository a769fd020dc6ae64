"""Compiling whole engines into the cache, by running the smallest scenarios that reach their kernels."""

import importlib
import sys
from pathlib import Path

from episuite.core.progress import Progress
from episuite.document.draft import Draft
from episuite.document.migrations import FORMAT
from episuite.native import cache, preparation
from episuite.native.engines import ENGINES
from episuite.simulation.running import run_one
from episuite.simulation.scenario import Scenario, validate


def run_text(text: str) -> Scenario:
    """Run a scenario that is given without its format and name."""
    scenario = validate(Draft.parse(f'format = {FORMAT}\nname = "?"\n{text}', Path()))
    run_one(scenario, Progress())
    return scenario


def warm_up(engine: str) -> None:
    with cache.lock(engine):
        if not cache.is_complete(engine):
            from episuite.native import lazy_binding, numba_cache

            importlib.import_module(f"episuite.models.{ENGINES[engine].warm_up}").warm_up()
            lazy_binding.bind_all()
            cache.mark_complete(engine, numba_cache.used[engine])


def main(engines: list[str]) -> None:
    """The named engines in this process, or else all of them in child processes."""
    preparation.report_to_parent()
    for engine in engines:
        warm_up(engine)
    if not engines:
        preparation.prepare_all()
    cache.prune()


if __name__ == "__main__":
    main(sys.argv[1:])
