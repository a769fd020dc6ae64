"""Results as sheets: shown in the window, or saved as CSV or as a workbook."""

from collections.abc import Sequence

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import N_, _
from episuite.models.lattice.presentation.charts import COLUMN_LABELS
from episuite.output.tables.result_table import ResultTable, Value
from episuite.simulation.comparison import comparison
from episuite.simulation.result import Result

SPREADS = {"sd": N_("standard deviation"), "min": N_("least"), "max": N_("most"), "q50": N_("median")}
SPREADS |= {f"q{share:02}": f"{share}%" for share in (5, 25, 75, 95)}


def _when(result: Result, repeats: int = 1) -> dict[str, Sequence[Value] | Array]:
    resolved, time = result.scenario.resolved, np.repeat(result.time, repeats)
    if resolved is None:
        return {_("Step"): time}
    dates = np.repeat(np.array([resolved.date(day) for day in result.time.tolist()]), repeats)
    return {_("Day"): time, _("Date"): dates} if resolved.spec.run.start else {_("Day"): time}


def _heading(result: Result, name: str) -> str:
    resolved = result.scenario.resolved
    stem, _mark, suffix = name.rpartition("_")
    if stem in result.series and suffix in SPREADS and not (resolved and name in resolved.spec.columns):
        return f"{_heading(result, stem)}: {_(SPREADS[suffix])}"
    label = resolved.spec.label(name) if resolved else _(COLUMN_LABELS.get(name, name))
    return name if label == name else f"{label} ({name})"


def series_table(result: Result) -> ResultTable:
    when = _when(result)
    header = [*when, *(_heading(result, name) for name in result.series)]
    return ResultTable(_("Totals"), header, [*when.values(), *result.series.values()])


def split_tables(result: Result) -> list[ResultTable]:
    """Long tables by group and by region, for a model that has them."""
    if result.scenario.resolved is None:
        return []
    strata, sheets = result.scenario.resolved.strata, []
    for title, heading, names, frames in (
        (_("By group"), _("Group"), strata.groups, result.by_group),
        (_("By region"), _("Region"), strata.regions, result.by_region),
    ):
        if names:
            keys = _when(result, len(names)) | {heading: names * len(result.time)}
            header = [*keys, *(_heading(result, name) for name in frames)]
            sheets.append(ResultTable(title, header, [*keys.values(), *(values.ravel() for values in frames.values())]))
    return sheets


def comparison_table(results: dict[str, Result], baseline: int = 0) -> ResultTable:
    rows = comparison(list(results.values()), baseline)
    worlds = [result.scenario.resolved for result in results.values()]
    dated = all(resolved and resolved.spec.run.start for resolved in worlds)
    columns: list[Sequence[Value]] = [list(results)]
    first = ("cases", "deaths", "icu_peak", "days_over", "icu_bed", "ill", "hospital_peak", "hospital_bed", "icu")
    figures = {key: rows[0][key] for start in first for key in rows[0] if key.startswith(start)}
    for key, figure in figures.items():
        values = [row[key].value for row in rows]
        dates = (
            resolved.date(day) if resolved and day is not None else None
            for resolved, day in zip(worlds, values, strict=True)
        )
        columns.append(list(dates) if figure.is_day and dated else values)
    return ResultTable(_("Comparison"), [_("Scenario"), *(figure.label for figure in figures.values())], columns)


def all_tables(result: Result) -> list[ResultTable]:
    compared = [comparison_table(with_labels(result))] if result.variants else []
    return [series_table(result), *compared, *split_tables(result), provenance(result)]


def with_labels(result: Result) -> dict[str, Result]:
    """The result and its variants, by names that say what differs."""
    resolved = result.scenario.resolved
    # Without a dated measure it may still have one, such as a vaccine, that a variant sets to nothing.
    bare = (
        resolved and not resolved.measures and all(one.interventions and not one.set for one in resolved.spec.variants)
    )
    name = _("No measures") if bare else _("As described")
    while name in result.variants:
        name += "*"
    return {name: result, **result.variants}


def provenance(result: Result) -> ResultTable:
    """What is needed to repeat the run."""
    seed = [] if result.seed is None else [f"# seed = {result.seed}"]
    lines = [*seed, *result.scenario.to_toml().splitlines()]
    return ResultTable(_("Scenario"), [f"# EpiSuite {result.version}"], [lines])
