"""Saving a sheet, a chart or a whole result as the kind of file that its name asks for."""

import os
from pathlib import Path

from episuite.core.files import require_suffix, save_bytes
from episuite.core.progress import Progress
from episuite.models.branching.presentation.charts import paths_chart
from episuite.models.branching.presentation.summaries import branching_tables, generations_table
from episuite.models.branching.result import BranchingResult
from episuite.models.compartments.presentation.curves import Selection, curves, leading_columns, overlay
from episuite.models.lattice.presentation.charts import result_chart
from episuite.models.lattice.presentation.frames import save_animation, save_frame
from episuite.output.charts.chart import Chart
from episuite.output.charts.saving import PICTURES, save_chart
from episuite.output.tables.result_table import ResultTable
from episuite.output.tables.saving import TABLES, save_tables
from episuite.simulation.result import Result
from episuite.simulation.result_tables import all_tables, provenance, series_table, with_labels
from episuite.simulation.scenario import Scenario


def export(
    result: Result,
    path: str | os.PathLike[str],
    *,
    brazilian: bool = False,
    view: str | None = None,
    step: int | None = None,
) -> None:
    """Save a result's chart (.png, .svg, .pdf), its totals (.csv), all its tables (.xlsx), or a lattice's film (.gif).

    `brazilian` writes CSV with semicolons and decimal commas, as spreadsheets in Brazil expect. With a `view` or a
    `step`, a lattice's PNG is that frame and not the chart.
    """
    path, is_lattice = Path(path), result.scenario.kind == "lattice"
    require_suffix(path, suffixes_for(result.scenario))
    suffix = path.suffix.lower()
    if suffix == ".gif":
        save_animation(result, path, view or "states")
    elif is_lattice and suffix == ".png" and (view or step is not None):
        save_frame(result, path, step, view or "states")
    elif suffix in PICTURES:
        save_chart(main_chart(result), path)
    else:
        save_tables(_tables(result, every=suffix == ".xlsx"), path, brazilian, Progress())


def suffixes_for(scenario: Scenario) -> tuple[str, ...]:
    return PICTURES + TABLES + (".gif",) * (scenario.kind == "lattice")


def _tables(result: Result, every: bool) -> list[ResultTable]:
    if isinstance(result, BranchingResult):
        return [*branching_tables(result, Progress()), provenance(result)] if every else [generations_table(result)]
    return all_tables(result) if every else [series_table(result)]


def save_sbml(scenario: Scenario, path: str | os.PathLike[str]) -> None:
    """Save a compartment scenario as SBML Level 3. What SBML cannot hold is refused by name."""
    from episuite.models.compartments.sbml.writing import sbml_text

    save_bytes(Path(path), sbml_text(scenario, Progress()).encode())


def main_chart(result: Result) -> Chart:
    resolved = result.scenario.resolved
    if isinstance(result, BranchingResult):
        return paths_chart(result)
    if resolved is None:
        return result_chart(result)
    if result.variants:
        return overlay(with_labels(result), Selection(column=leading_columns(resolved.spec, "prevalence")[0]))
    return curves(result, Selection(resolved.spec.data[0].shows) if resolved.spec.data else Selection())
