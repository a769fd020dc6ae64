# The whole public API. lazy_loader reads this file at run time.
from .core.problems import ScenarioError
from .data.cases.reading import read_cases
from .data.cases.series import CaseSeries
from .inference.estimates import Estimates, fit
from .models.branching.estimation import estimate_offspring
from .models.compartments.analysis.overview import Analysis
from .models.compartments.sbml.writing import save_sbml
from .models.compartments.simulate.analysis import analyse
from .models.lattice.derived_scenarios import mean_field_scenario
from .reports.saving import report
from .simulation.examples import load
from .simulation.export import export
from .simulation.result import Result
from .simulation.running import run
from .simulation.scenario import Scenario
from .studies.export import sweep
from .studies.study import Study
from .surveillance.rt.method import estimate_rt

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
