"""Results as sheets: shown in the window, or saved as CSV or as a workbook."""

from collections.abc import Sequence

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import N_, _
from episuite.models.lattice.presentation.charts import COLUMN_LABELS
from episuite.output.tables.result_table import Sheet, Value
from episuite.simulation.comparison import comparison
from episuite.simulation.result import Result

SPREADS = {"sd": N_("standard deviation"), "min": N_("least"), "max": N_("most"), "q50": N_("median")}
SPREADS |= {f"q{share:02}": f"{share}%" for share in (5, 25, 75, 95)}


def _when(result: Result, repeats: int = 1) -> dict[str, Sequence[Value] | Array]:
    world, time = result.scenario.world, np.repeat(result.time, repeats)
    if world is None:
        return {_("Step"): time}
    dates = np.repeat(np.array([world.date(day) for day in result.time.tolist()]), repeats)
    return {_("Day"): time, _("Date"): dates} if world.spec.run.start else {_("Day"): time}


def _heading(result: Result, name: str) -> str:
    world = result.scenario.world
    stem, _mark, suffix = name.rpartition("_")
    if stem in result.series and suffix in SPREADS and not (world and name in world.spec.columns):
        return f"{_heading(result, stem)}: {_(SPREADS[suffix])}"
    label = world.spec.label(name) if world else _(COLUMN_LABELS.get(name, name))
    return name if label == name else f"{label} ({name})"


def series_sheet(result: Result) -> Sheet:
    when = _when(result)
    header = [*when, *(_heading(result, name) for name in result.series)]
    return Sheet(_("Totals"), header, [*when.values(), *result.series.values()])


def split_sheets(result: Result) -> list[Sheet]:
    """Long tables by group and by region, for a model that has them."""
    if result.scenario.world is None:
        return []
    strata, sheets = result.scenario.world.strata, []
    for title, heading, names, frames in (
        (_("By group"), _("Group"), strata.groups, result.by_group),
        (_("By region"), _("Region"), strata.regions, result.by_region),
    ):
        if names:
            keys = _when(result, len(names)) | {heading: names * len(result.time)}
            header = [*keys, *(_heading(result, name) for name in frames)]
            sheets.append(Sheet(title, header, [*keys.values(), *(values.ravel() for values in frames.values())]))
    return sheets


def comparison_sheet(results: dict[str, Result], baseline: int = 0) -> Sheet:
    rows = comparison(list(results.values()), baseline)
    worlds = [result.scenario.world for result in results.values()]
    dated = all(world and world.spec.run.start for world in worlds)
    columns: list[Sequence[Value]] = [list(results)]
    first = ("cases", "deaths", "icu_peak", "days_over", "icu_bed", "ill", "hospital_peak", "hospital_bed", "icu")
    figures = {key: rows[0][key] for start in first for key in rows[0] if key.startswith(start)}
    for key, figure in figures.items():
        values = [row[key].value for row in rows]
        dates = (
            world.date(day) if world and day is not None else None for world, day in zip(worlds, values, strict=True)
        )
        columns.append(list(dates) if figure.is_day and dated else values)
    return Sheet(_("Comparison"), [_("Scenario"), *(figure.label for figure in figures.values())], columns)


def all_sheets(result: Result) -> list[Sheet]:
    compared = [comparison_sheet(family(result))] if result.variants else []
    return [series_sheet(result), *compared, *split_sheets(result), provenance(result)]


def family(result: Result) -> dict[str, Result]:
    """The result and its variants, by names that say what differs."""
    world = result.scenario.world
    # Without a dated measure it may still have one, such as a vaccine, that a variant sets to nothing.
    bare = world and not world.measures and all(one.interventions and not one.set for one in world.spec.variants)
    name = _("No measures") if bare else _("As described")
    while name in result.variants:
        name += "*"
    return {name: result, **result.variants}


def provenance(result: Result) -> Sheet:
    """What is needed to repeat the run."""
    seed = [] if result.seed is None else [f"# seed = {result.seed}"]
    lines = [*seed, *result.scenario.to_toml().splitlines()]
    return Sheet(_("Scenario"), [f"# EpiSuite {result.version}"], [lines])
