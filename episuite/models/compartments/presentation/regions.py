"""Where a model's regions are, for the window's map and a report's."""

import numpy as np

from episuite.models.compartments.resolution.strata import Strata
from episuite.output.charts.maps import Regions

_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) / 2


def regions_of(strata: Strata) -> Regions:
    """Squares on a grid, or else circles on the outlines of the land."""
    assert strata.north is not None and strata.east is not None
    population = strata.size.sum(axis=0)
    if not strata.on_grid:
        centres = np.column_stack([(strata.east + 180) % 360 - 180, strata.north])
        return Regions(strata.regions, centres, population, outlines=("world", "brazil"))
    centres = np.column_stack([strata.east, strata.north])
    gaps = np.concatenate([np.diff(np.unique(axis)) for axis in centres.T])
    square = _SQUARE * (gaps.min() if len(gaps) else 1)
    return Regions(strata.regions, centres, population, [[centre + square] for centre in centres])
