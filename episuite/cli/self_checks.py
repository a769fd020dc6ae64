"""Checking an installation: that its libraries load, and that each engine finds a value known from theory."""

import importlib
import math
import platform
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import episuite
from episuite.core.files import scratch_folder
from episuite.core.i18n import N_, _, number
from episuite.simulation import examples

if TYPE_CHECKING:
    from episuite.simulation.scenario import Scenario

# Distribution -> a module that loads its compiled parts.
LIBRARIES = {
    "numpy": "numpy",
    "scipy": "scipy.stats",
    "llvmlite": "llvmlite.binding",
    "numba": "numba",
    "pandas": "pandas",
    "pydantic": "pydantic.fields",
    "PySide6-Essentials": "PySide6.QtWidgets",
    "pyqtgraph": "pyqtgraph",
    "matplotlib": "matplotlib.figure",
    "pillow": "PIL.Image",
    "networkx": "networkx",
    "emcee": "emcee",
    "reportlab": "reportlab.platypus",
    "python-calamine": "python_calamine",
    "python-libsbml": "libsbml",
    "XlsxWriter": "xlsxwriter",
}
RUNS = 20_000
# Five standard errors of a share at its most variable, so that a sound engine passes whatever numbers it draws.
CHANCE = 5 * math.sqrt(0.25 / RUNS)
# The epidemic has R0 = 2, and one person in a million is ill at the start.
PEAK = 1 - (1 + math.log(2 * (1 - 1e-6))) / 2
FINAL_SIZE = 0.79681247
"""The root of z = 1 − (1 − 1e-6) exp(−2 z) (Kermack and McKendrick, 1927)."""


@dataclass(frozen=True)
class Finding:
    name: str
    passed: bool
    text: str


@dataclass(frozen=True)
class Check:
    name: str
    measure: Callable[[], float]
    expected: float
    tolerance: float

    def run(self) -> Finding:
        try:
            found = float(self.measure())
        except Exception as error:
            return _failure(_(self.name), error)
        text = _("found {found}, expected {expected}", found=number(found, 6), expected=number(self.expected, 6))
        return Finding(_(self.name), abs(found - self.expected) <= self.tolerance, text)


def _failure(name: str, error: Exception) -> Finding:
    return Finding(name, False, f"{type(error).__name__}: {error}")


def system() -> str:
    return f"EpiSuite {episuite.__version__}, Python {platform.python_version()}, {platform.platform()}"


def library(name: str) -> Finding:
    try:
        importlib.import_module(LIBRARIES[name])
        return Finding(name, True, metadata.version(name))
    except Exception as error:
        return _failure(name, error)


def _built_in(name: str, values: dict[str, Any]) -> "Scenario":
    """Unlike `load`, this takes no file of the same name from the current folder."""
    from episuite.simulation.scenario import validate_with_values

    return validate_with_values(examples.built_in(name), values)


def _sir(values: dict[str, Any]) -> "Scenario":
    usual = {"population.size": 1e6, "compartments.I": 1, "parameters.beta": 0.4, "parameters.gamma": 0.2}
    return _built_in("sir", usual | {"run.days": 400} | values)


def _peak() -> float:
    return float(episuite.run(_sir({})).summary["peak"]["I"]["value"] / 1e6)


def _first_infection() -> float:
    """Of two people, the well one is infected at rate 0.4 / 2 while the ill one recovers at rate 0.6."""
    pair = {"population.size": 2, "parameters.gamma": 0.6, "run.days": 50, "run.report_every": 50}
    result = episuite.run(_sir(pair | {"run.engine": "exact", "run.runs": RUNS, "run.seed": 1}))
    return float(result["infections"][-1])


def _recovered() -> float:
    """With nobody to infect, each of the ill recovers within five days with probability 1 − exp(−5 × 0.2)."""
    ward = {"population.size": RUNS, "compartments.I": RUNS, "run.days": 5}
    return float(episuite.run(_sir(ward | {"run.engine": "binomial", "run.seed": 1}))["R"][-1] / RUNS)


def _infected_in_a_step() -> float:
    """Everyone visits one of 8 neighbours, and so may meet 7 others: each comes with chance 1/8, and half are ill."""
    town = {"lattice.size": 400, "lattice.moves": 1, "lattice.radius": 1, "lattice.fidelity": 0}
    result = episuite.run(
        _built_in("lattice", town | {"run.steps": 1, "disease.k": 1, "disease.initial_infected": 0.5})
    )
    return float(result["new_cases"][1] / result["S"][0])


def _extinction() -> float:
    """The chance q of dying out solves q = ((1 + q) / 2)³."""
    offspring = {"offspring": {"family": "binomial", "n": 3, "p": 0.5}, "run.runs": RUNS, "run.generations": 30}
    return float(episuite.run(_built_in("branching", offspring)).summary["simulated"]["extinct_by_end"])


def _swept_final_size() -> float:
    study = episuite.sweep(_sir({"sweep": {"vary": {"parameters.beta": [0.3, 0.4, 0.5]}}}))
    return float(study["final.R"][1] / 1e6)


def _through_sbml() -> float:
    with scratch_folder() as folder:
        episuite.save_sbml(_sir({}), path := Path(folder, "população.xml"))
        return float(episuite.run(episuite.load(path).with_values({"run.days": 400}))["R"][-1] / 1e6)


CHECKS = (
    Check(N_("Equations: an epidemic's peak"), _peak, PEAK, 1e-5),
    Check(N_("Exact chance: a first infection"), _first_infection, 0.2 / (0.2 + 0.6), CHANCE),
    Check(N_("Binomial steps: recoveries"), _recovered, 1 - math.exp(-1), CHANCE),
    Check(N_("Lattice: infections in a step"), _infected_in_a_step, 1 - (1 - (1 - math.exp(-1)) / 16) ** 7, CHANCE),
    Check(N_("Branching: dying out"), _extinction, math.sqrt(5) - 2, CHANCE),
    Check(N_("Sweeps: an epidemic's final size"), _swept_final_size, FINAL_SIZE, 1e-5),
    Check(N_("SBML: the same, saved and opened"), _through_sbml, FINAL_SIZE, 1e-5),
)
