"""From the `[population]` table to groups, regions and sizes."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problem_collector import at_key
from episuite.core.problems import input_error
from episuite.data.geography.ages import OLDEST, band_names
from episuite.data.geography.countries import DEFAULT_AGES, find_country
from episuite.data.geography.territories import territory
from episuite.data.names import fold
from episuite.data.tables.scenario_tables import read_grid, read_population
from episuite.document.fields import is_row
from episuite.models.compartments.resolution.strata import Strata, require_not_negative
from episuite.models.compartments.schema.spec import Mobility, PopulationSpec

MAX_GROUPS = 200
MAX_REGIONS = 6000


def resolve_strata(population: PopulationSpec, mobility: Mobility, folder: Path) -> Strata:
    """The key paths of its problems are relative to `population`."""
    strata = _regions(population, folder)
    country = None
    if population.country:
        country = at_key("country", find_country, population.country)
        strata = replace(strata, ages=population.ages or DEFAULT_AGES)
    strata = _with_groups(strata, population)
    for axis, names, limit in (("groups", strata.groups, MAX_GROUPS), ("regions", strata.regions, MAX_REGIONS)):
        if len(names) > limit:
            raise input_error("too-large", (axis,), _("There may be at most {most}. Join some together.", most=limit))
        if len(set(folded := list(map(fold, names)))) < len(names):
            duplicate = next(name for position, name in enumerate(names) if folded[position] in folded[:position])
            raise input_error("duplicate", (axis,), _("“{name}” is used twice. Rename one.", name=duplicate))
    by_group = country.population(strata.ages)[:, None] if country else np.ones((strata.shape[0], 1))
    size = at_key("size", _size, strata, population, by_group)
    if len(mobility.latitude) == len(mobility.longitude) == strata.shape[1]:
        strata = replace(strata, north=np.array(mobility.latitude), east=np.array(mobility.longitude), on_grid=False)
    return replace(strata, size=size)


def _regions(population: PopulationSpec, folder: Path) -> Strata:
    """The regions, with whatever their source says about sizes and positions."""
    from_table = isinstance(population.size, str)
    if sum((from_table, bool(population.territory), bool(population.grid))) > 1:
        raise input_error(
            "conflict", (), _("Take the regions from one source: a table of sizes, a territory or a grid.")
        )
    if population.territory:
        bundled = territory(population.territory)
        strata = Strata((), bundled.names, bundled.population[None, :], north=bundled.latitude, east=bundled.longitude)
    elif isinstance(population.size, str):
        table = at_key("size", read_population, folder / population.size)
        strata = Strata(table.groups, table.regions, table.size.T, north=table.latitude, east=table.longitude)
    elif population.grid:
        strata = at_key("grid", _grid, population.grid, population.cell_km, folder)
    else:
        return Strata((), population.regions, np.zeros((0, 0)))
    if not population.regions:
        return strata
    kept = [at_key("regions", strata.position, "regions", name) for name in population.regions]
    north, east = (None if values is None else values[kept] for values in (strata.north, strata.east))
    return replace(
        strata, regions=tuple(strata.regions[k] for k in kept), size=strata.size[:, kept], north=north, east=east
    )


def _grid(grid: Sequence[Sequence[float]] | str, cell_km: float, folder: Path) -> Strata:
    if isinstance(grid, str):
        density = read_grid(folder / grid)
    elif len({len(row) for row in grid}) > 1:
        raise input_error("shape", (), _("The rows differ in length. Make the grid a rectangle."))
    else:
        density = np.array(grid, float)
    require_not_negative(density)
    rows, columns = np.nonzero(density)
    names = tuple(f"{row + 1}:{column + 1}" for row, column in zip(rows, columns, strict=True))
    size = density[rows, columns][None, :] * cell_km**2
    return Strata((), names, size, north=-rows * cell_km, east=columns * cell_km, on_grid=True)


def _with_groups(strata: Strata, population: PopulationSpec) -> Strata:
    ages = strata.ages or population.ages
    if ages and (ages[0] != 0 or ages[-1] > OLDEST or list(ages) != sorted(set(ages))):
        raise input_error("range", ("ages",), _("List rising ages from 0 up to 100, such as [0, 20, 55]."))
    if population.ageing and not ages:
        raise input_error("missing", ("ageing",), _("This needs the ages of the groups. Give `ages`, or a country."))
    if strata.groups and population.groups:  # a table's columns, picked by name
        kept = [at_key("groups", strata.position, "groups", name) for name in population.groups]
        strata = replace(strata, size=strata.size[kept])
    groups = population.groups or strata.groups
    if ages and not groups:
        groups = band_names(ages)
    strata = replace(strata, groups=groups, ages=ages)
    if ages:
        at_key("ages", strata.require_count, "groups", len(ages))
    return strata


def _size(strata: Strata, population: PopulationSpec, by_group: Array) -> Array:
    declared, (groups, regions) = population.size, strata.shape
    size = strata.size
    if isinstance(declared, tuple):
        by_region_alone = population.country and regions > 1 and is_row(declared)
        size = strata.by_region(declared) if by_region_alone else strata.by_cell(declared)
    elif size.shape == (0, 0):
        if declared is None and not (population.country and regions == 1):
            raise input_error("missing", (), _("Give the size of the population, or choose a country."))
        size = np.full((1, regions), by_group.sum())
    if len(size) != groups:
        size = size * (by_group / by_group.sum())
    if isinstance(declared, int | float) and size.any():
        size = size / size.sum() * declared
    if size.size:
        require_not_negative(size)
    if not 0 < size.sum() <= 1e15:
        raise input_error("range", (), _("The population must be above 0, and at most 10^15."))
    return size
