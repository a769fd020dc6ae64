"""Saving a result as the kind of file that its name asks for."""

import numbers
import os
from pathlib import Path

from episuite.core.files import require_suffix
from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.output.charts.chart import Chart
from episuite.output.charts.saving import PICTURE_SUFFIXES, save_chart
from episuite.output.tables.saving import TABLE_SUFFIXES, save_tables
from episuite.simulation.comparison import comparison_chart
from episuite.simulation.kind import ModelKind, kind_of
from episuite.simulation.kind_registry import KINDS
from episuite.simulation.result import Result, require_result
from episuite.simulation.result_tables import all_tables, series_table
from episuite.simulation.scenario import Scenario


def export(
    result: Result,
    path: str | os.PathLike[str],
    *,
    brazilian: bool = False,
    view: str | None = None,
    step: int | None = None,
) -> None:
    """Save a result's chart (.png, .svg, .pdf), its totals (.csv), all its tables (.xlsx), or a lattice's run (.gif).

    `brazilian` writes CSV with semicolons and decimal commas, as spreadsheets in Brazil expect. With a `view` or a
    `step`, a lattice's PNG is that frame and not the chart.
    """
    require_result(result)
    path = Path(path)
    check_frame(view, step)
    require_suffix(path, suffixes_for(result.scenario))
    if kind_of(result).export(result, path, view, step):
        return
    if (suffix := path.suffix.lower()) in PICTURE_SUFFIXES:
        save_chart(main_chart(result), path)
    else:
        save_tables(all_tables(result) if suffix == ".xlsx" else [series_table(result)], path, brazilian, Progress())


def check_frame(view: str | None, step: int | None) -> None:
    """Refuse a view or a step that no kind of model has, whether or not the file would show it."""
    if view and view not in (
        views := [name for kind in KINDS.values() if isinstance(kind, ModelKind) for name in kind.views]
    ):
        text = _("“{value}” is not available. Choose from: {names}.", value=str(view)[:60], names=", ".join(views))
        raise input_error("choice", (), text)
    if not isinstance(step, numbers.Integral | None):
        raise input_error("type", ("step",), _("Give a whole number."))


def suffixes_for(scenario: Scenario) -> tuple[str, ...]:
    return PICTURE_SUFFIXES + TABLE_SUFFIXES + kind_of(scenario).extra_suffixes


def main_chart(result: Result) -> Chart:
    return comparison_chart(result) if result.variants else kind_of(result).chart(result)
