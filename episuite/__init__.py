"""EpiSuite: epidemic models by compartments, lattice and branching. The names in `__all__` are the whole public API."""

import importlib
from typing import TYPE_CHECKING, Any

from episuite.version import VERSION as __version__

if TYPE_CHECKING:
    from episuite.analysis.branching_estimates import estimate_offspring
    from episuite.analysis.overview import Analysis
    from episuite.examples import load
    from episuite.exchange.saving import export, save_sbml
    from episuite.problems import ScenarioError
    from episuite.result import Result
    from episuite.running import analyse, run
    from episuite.running.lattice_study import mean_field_scenario
    from episuite.scenario.scenario import Scenario

__all__ = [
    "Analysis",
    "Result",
    "Scenario",
    "ScenarioError",
    "__version__",
    "analyse",
    "estimate_offspring",
    "export",
    "load",
    "mean_field_scenario",
    "run",
    "save_sbml",
]

# Imported on first use, so that the command line and the window start without the engines.
_HOMES = {
    "Analysis": "analysis.overview",
    "Result": "result",
    "Scenario": "scenario.scenario",
    "ScenarioError": "problems",
    "analyse": "running",
    "estimate_offspring": "analysis.branching_estimates",
    "export": "exchange.saving",
    "load": "examples",
    "mean_field_scenario": "running.lattice_study",
    "run": "running",
    "save_sbml": "exchange.saving",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'episuite' has no attribute {name!r}")
    return getattr(importlib.import_module(f"episuite.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
