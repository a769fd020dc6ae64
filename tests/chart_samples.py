"""A chart for each kind of mark, with the colours that both renderers must give at some of its points."""

import numpy as np

from episuite.output.charts.chart import Chart
from episuite.output.charts.maps import HeatMap, RegionMap, Regions
from episuite.output.charts.marks import Bars, Line, Points, ShadedBand
from episuite.output.charts.scales import Scale

BLUE, RED, GREEN, WHITE, PALE_BLUE = "#0000FF", "#FF0000", "#00FF00", "#FFFFFF", "#CCCCFF"
TWO_COLOURS = Scale("Incidence", 0, 10, ramp=(BLUE, RED))
LINEAR, LOG = Scale("x", 0, 10), Scale("x", 1, 1000, logarithmic=True)


def rgb(colour):
    return list(bytes.fromhex(colour[1:]))


def array(*values):
    return np.array(values, float)


def region_chart(filled):
    centres, square = array((-55, -10), (-45, -10)), array((-4, -4), (4, -4), (4, 4), (-4, 4), (-4, -4))
    shapes = [[centre + square] for centre in centres] if filled else ()
    regions = Regions(("West", "East"), centres, array(1, 1), shapes, ("brazil",))
    return Chart.of_regions("", RegionMap(regions, array(2, 8), TWO_COLOURS))


def _on(x, y, *marks, heat=None):
    return Chart.on_scales("", x, y, marks, heat)


_weeks = np.arange(1.0, 10)
_gap = np.where(_weeks == 5, np.nan, 1)
_bars = Bars("effect", "Effect", array(1, 9), array(0, 1), BLUE, 5, True, 0.5, opacity=1)
_coloured = array(1, 9, np.nan), TWO_COLOURS
_points = Points("p", "", array(3, 30, 300), array(300, 30, 3), GREEN, 14, colour_by=_coloured, ids=np.array([7, 8, 9]))
_cells = array((1, 9), (np.nan, 1))
_heat = HeatMap(array(1, 4, 1000), array(0, 7, 10), _cells, TWO_COLOURS, np.array([(10, 11), (12, 13)]))

SAMPLES = {
    "fan": (
        _on(LINEAR, LINEAR, Line("f", "Forecast", _weeks, _weeks, BLUE, bands=((_weeks - 1, _weeks + 2),))),
        {(4.5, 6.3): PALE_BLUE, (4.5, 3.7): PALE_BLUE, (4.5, 6.7): WHITE, (4.5, 3.3): WHITE},
    ),
    "bars over a band with a gap": (
        _on(
            LINEAR,
            LINEAR,
            Bars("cases", "Cases", array(2.5, 3.5), array(4.5, np.nan), RED, opacity=1),
            ShadedBand("channel", "Channel", _weeks, 6.5 * _gap, BLUE, 2.5 * _gap),
        ),
        {(2.5, 0.5): RED, (2.5, 4.3): RED, (2.5, 4.7): PALE_BLUE, (3.5, 1.5): WHITE, (4.5, 3.5): WHITE},
    ),
    "stacked bars": (
        _on(LINEAR, LOG, Bars("b", "", array(2.5), array(300), RED, array(30), opacity=1)),
        {(2.5, 25): WHITE, (2.5, 35): RED, (2.5, 260): RED, (2.5, 350): WHITE},
    ),
    "horizontal bars": (
        _on(
            LINEAR,
            Scale.categorical("", ("a", "b")),
            _bars,
            _bars.error_bars("interval", "Interval", array(0.5, 8), array(2, 9.5)),
        ),
        {(1.3, 0.2): BLUE, (0.7, 0.2): WHITE, (5.5, 0.2): WHITE, (8.7, 1.2): BLUE, (8.7, 1.3): WHITE},
    ),
    "coloured points": (_on(LOG, LOG, _points), {(3, 300): BLUE, (30, 30): RED, (300, 3): GREEN, (3, 30): WHITE}),
    "heat map": (
        _on(LOG, LINEAR, heat=_heat),
        {(3.7, 6.7): BLUE, (4.3, 6.7): RED, (3.7, 7.3): WHITE, (4.3, 7.3): BLUE},
    ),
}
