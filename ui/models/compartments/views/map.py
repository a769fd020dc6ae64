"""The map of a model's regions, as its run is replayed."""

from collections.abc import Callable

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.models.compartments.presentation.regions import regions_of
from episuite.models.compartments.resolution.strata import Strata
from episuite.output.charts.maps import RegionMap
from episuite.output.charts.palette import YELLOW_TO_PURPLE
from episuite.output.charts.scales import Scale

from ....views.charts.region_map import RegionMapView
from ....widgets.basics import set_tooltip


class MapView(RegionMapView):
    def __init__(self) -> None:
        super().__init__()
        self.shares: Array = np.zeros(0)
        """Of each region, along the colour scale; NaN for none."""
        set_tooltip(
            self, _("Click a region for its curves. The wheel zooms, a drag moves, and a double click shows it all.")
        )

    def show_regions(self, strata: Strata) -> None:
        self._model_regions = regions_of(strata)

    def show_values(self, shares: Array, caption: str, ticks: list[str], describe: Callable[[int], str]) -> None:
        """`ticks` are spread evenly along the scale."""
        self.shares, last = shares, len(ticks) - 1
        scale = Scale(caption, 0, last, categories=tuple(ticks), ramp=YELLOW_TO_PURPLE)
        self.show_map(RegionMap(self._model_regions, last * shares, scale), describe)
