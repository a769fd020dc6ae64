"""EpiSuite: epidemic models by compartments, lattice and branching. The names in `__all__` are the whole public API."""

import importlib
from typing import TYPE_CHECKING, Any

from episuite.core.version import VERSION as __version__

if TYPE_CHECKING:
    from episuite.core.problems import ScenarioError
    from episuite.data.cases.reading import read_cases
    from episuite.data.cases.series import CaseSeries
    from episuite.inference.estimates import Estimates, fit
    from episuite.inference.rt import estimate_rt
    from episuite.models.branching.estimation import estimate_offspring
    from episuite.models.compartments.analysis.overview import Analysis
    from episuite.models.lattice.derived_scenarios import mean_field_scenario
    from episuite.reports.saving import report
    from episuite.simulation.examples import load
    from episuite.simulation.export import export, save_sbml
    from episuite.simulation.result import Result
    from episuite.simulation.running import analyse, run
    from episuite.simulation.scenario import Scenario
    from episuite.studies.export import sweep
    from episuite.studies.study import Study

__all__ = [
    "Analysis",
    "CaseSeries",
    "Estimates",
    "Result",
    "Scenario",
    "ScenarioError",
    "Study",
    "__version__",
    "analyse",
    "estimate_offspring",
    "estimate_rt",
    "export",
    "fit",
    "load",
    "mean_field_scenario",
    "read_cases",
    "report",
    "run",
    "save_sbml",
    "sweep",
]

# Imported on first use, so that the command line and the window start without the engines.
_HOMES = {
    "Analysis": "analysis.overview",
    "CaseSeries": "data.cases.series",
    "Estimates": "inference.estimates",
    "Result": "result",
    "Scenario": "scenario.scenario",
    "ScenarioError": "problems",
    "Study": "studies.study",
    "analyse": "running",
    "estimate_offspring": "analysis.branching_estimates",
    "estimate_rt": "inference.rt",
    "export": "exchange.saving",
    "fit": "inference.estimates",
    "load": "examples",
    "mean_field_scenario": "running.lattice_study",
    "read_cases": "data.cases.reading",
    "report": "reports.saving",
    "run": "running",
    "save_sbml": "exchange.saving",
    "sweep": "exchange.study",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'episuite' has no attribute {name!r}")
    return getattr(importlib.import_module(f"episuite.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
