# The whole public API. lazy_loader reads this file at run time.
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

__version__: str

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
