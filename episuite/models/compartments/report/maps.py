"""The map of a model's regions, in a report."""

from dataclasses import replace

from episuite.core.arrays import Array
from episuite.models.compartments.presentation.regions import regions_of
from episuite.models.compartments.resolution.strata import Strata
from episuite.output.charts.chart import Chart
from episuite.output.charts.maps import RegionMap
from episuite.output.charts.palette import YELLOW_TO_PURPLE
from episuite.output.charts.paper import render_chart
from episuite.output.charts.scales import Scale
from episuite.output.report.document import Picture


def region_map(strata: Strata, values: Array, label: str, caption: str, reverse: bool = False) -> Picture:
    ramp = YELLOW_TO_PURPLE[::-1] if reverse else YELLOW_TO_PURPLE
    scale = replace(Scale.around(label, values, margin=0), ramp=ramp)
    chart = Chart.of_regions("", RegionMap(regions_of(strata), values, scale))
    return Picture(caption, lambda: render_chart(chart, "png", (7.2, 5.3)))
