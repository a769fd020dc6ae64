"""A result as tables: shown in the window, or saved as CSV or as a workbook."""

from collections.abc import Sequence

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import N_, _
from episuite.core.progress import Progress
from episuite.output.tables.result_table import ResultTable, Value
from episuite.simulation.comparison import comparison_table, results_by_label
from episuite.simulation.kind import kind_of
from episuite.simulation.result import Result

STATISTIC_LABELS = {"sd": N_("standard deviation"), "min": N_("least"), "max": N_("most"), "q50": N_("median")}
STATISTIC_LABELS |= {f"q{percent:02}": f"{percent}%" for percent in (5, 25, 75, 95)}


def _time_columns(result: Result, repeats: int = 1) -> dict[str, Sequence[Value] | Array]:
    scenario = result.scenario
    columns: dict[str, Sequence[Value] | Array] = {_(kind_of(result).time_label): np.repeat(result.time, repeats)}
    if scenario.start_date:
        columns[_("Date")] = np.repeat(np.array([scenario.date(day) for day in result.time.tolist()]), repeats)
    return columns


def _heading(result: Result, name: str) -> str:
    kind, spec = kind_of(result), result.scenario.spec
    stem, _mark, suffix = name.rpartition("_")
    if stem in result.series and suffix in STATISTIC_LABELS and name not in kind.columns(spec):
        return f"{_heading(result, stem)}: {_(STATISTIC_LABELS[suffix])}"
    label = kind.column_label(spec, name)
    return name if label == name else f"{label} ({name})"


def series_table(result: Result) -> ResultTable:
    times = _time_columns(result)
    header = [*times, *(_heading(result, name) for name in result.series)]
    return ResultTable(_(kind_of(result).series_title), header, [*times.values(), *result.series.values()])


def strata_tables(result: Result) -> list[ResultTable]:
    """Long tables by group and by region, for a model that has them."""
    (groups, regions), tables = kind_of(result).strata_names(result.scenario), []
    for title, heading, names, frames in (
        (_("By group"), _("Group"), groups, result.by_group),
        (_("By region"), _("Region"), regions, result.by_region),
    ):
        if names:
            keys = _time_columns(result, len(names)) | {heading: names * len(result.time)}
            header = [*keys, *(_heading(result, name) for name in frames)]
            tables.append(ResultTable(title, header, [*keys.values(), *(values.ravel() for values in frames.values())]))
    return tables


def all_tables(result: Result, progress: Progress | None = None) -> list[ResultTable]:
    compared = [comparison_table(results_by_label(result))] if result.variants else []
    extra = kind_of(result).extra_tables(result, progress or Progress())
    return [series_table(result), *compared, *strata_tables(result), *extra, provenance_table(result)]


def provenance_table(result: Result) -> ResultTable:
    """What is needed to repeat the run."""
    seed = [] if result.seed is None else [f"# seed = {result.seed}"]
    lines = [*seed, *result.scenario.to_toml().splitlines()]
    return ResultTable(_("Scenario"), [f"# EpiSuite {result.version}"], [lines])
