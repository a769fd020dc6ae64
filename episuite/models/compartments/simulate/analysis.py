"""From a compartment scenario to its analysis, and the files that hold it."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from episuite.core import files
from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.models.compartments.resolution.resolved_model import resolved_model
from episuite.models.compartments.schema.spec import CompartmentSpec
from episuite.output.json_files import write_json
from episuite.output.tables.csv_files import write_csv
from episuite.simulation.examples import load
from episuite.simulation.scenario import Scenario, ScenarioSource

if TYPE_CHECKING:
    from episuite.models.compartments.analysis.overview import Analysis


@files.write_transaction()
def write_analysis(analysis: "Analysis", folder: Path) -> None:
    files.prepare_folder(folder)
    write_csv(folder / "rt.csv", ["time", "rt"], np.column_stack([analysis.time, analysis.rt]).tolist())
    if form := analysis.compact_form:
        vectors = {"phi": form.phi, "p": form.p}
        for key, matrix in ({"B": form.B, "M": form.M, "Gamma": form.Gamma} | vectors).items():
            rows = ([name, *np.ravel(row).tolist()] for name, row in zip(form.names, matrix, strict=True))
            write_csv(folder / f"{key}.csv", ["", *([key] if key in vectors else form.names)], rows)
    write_json(folder / "analysis.json", analysis.summary)


def analyse(scenario: ScenarioSource) -> "Analysis":
    """Thresholds, equilibrium, Rt and the compact form of a compartment scenario."""
    return run_analysis(load(scenario), Progress())


def run_analysis(scenario: Scenario, progress: Progress) -> "Analysis":
    if not isinstance(scenario.spec, CompartmentSpec):
        raise input_error("choice", ("kind",), _("Only compartment models can be analysed. Run this scenario instead."))
    from episuite.models.compartments.analysis.overview import overview

    return overview(resolved_model(scenario), progress)
