"""Scales, and the marks on paper: each is looked for in the pixels where its data puts it."""

import datetime
from dataclasses import replace

import numpy as np
import pytest
from chart_samples import BLUE, RED, SAMPLES, region_chart, rgb
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from pytest import approx

from episuite.output.charts.chart import Chart
from episuite.output.charts.marks import Bars, Line, ShadedBand
from episuite.output.charts.paper import draw_chart, render_chart
from episuite.output.charts.scales import Scale


def draw(chart):
    """The figure, and a function that gives the colour at a point of the data."""
    figure = Figure((9, 5), layout="constrained")
    draw_chart(figure, chart)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())

    def colour_at(x, y):
        column, row = figure.axes[0].transData.transform((x, y))
        return pixels[int(len(pixels) - row), int(column), :3].tolist()

    return figure, colour_at


@pytest.mark.parametrize("name", SAMPLES)
def test_a_mark_is_drawn_where_its_data_is(name):
    chart, expected = SAMPLES[name]
    _figure, colour_at = draw(chart)
    for point, colour in expected.items():
        assert colour_at(*point) == approx(rgb(colour), abs=12), point


@pytest.mark.parametrize("filled", [True, False])
def test_regions_take_the_colours_of_their_values(filled):
    figure, colour_at = draw(chart := region_chart(filled))
    west, east = chart.map.regions.centres - (0, 0.1)
    assert (colour_at(*west), colour_at(*east)) == (rgb(BLUE), rgb(RED))
    assert figure.axes[1].get_ylabel() == "Incidence"


def test_categories_and_the_legend_are_named():
    figure, _colour_at = draw(SAMPLES["horizontal bars"][0])
    assert {text.get_position()[1]: text.get_text() for text in figure.axes[0].get_yticklabels()} == {0: "a", 1: "b"}
    assert [text.get_text().strip() for text in figure.legends[0].get_texts()] == ["Effect", "Interval"]


def test_a_fraction_of_the_colour_bar_is_labelled_with_its_value():
    chart = SAMPLES["heat map"][0]
    figure, _colour_at = draw(replace(chart, map=replace(chart.map, scale=Scale("", 1, 1e4, logarithmic=True))))
    bar = figure.axes[1]
    assert dict(zip((text.get_text() for text in bar.get_yticklabels()), bar.get_yticks(), strict=True))["100"] == 0.5


@pytest.mark.parametrize(
    ("scale", "labels"),
    [
        (Scale("", -0.03, 1.03), "0 0.2 0.4 0.6 0.8 1"),
        (Scale("", 0.5, 2e4, logarithmic=True), "1 10 100 1,000 10,000"),
        (Scale("", 0.9, 30, logarithmic=True), "1 2 5 10 20"),
        (Scale("", 2.5, 6.5, logarithmic=True), "3 4 5 6"),
        (Scale.categorical("", ("a", "b")), "a b"),
        (Scale("", 0, 100, start=datetime.date(2024, 12, 15)), "Jan 2025 Feb Mar"),
        (Scale("", -1e308, 1e308), ""),
    ],
)
def test_ticks(scale, labels):
    assert " ".join(text for _value, text in scale.ticks(6)) == labels


def test_the_axes_reach_every_shown_mark():
    x = np.arange(3.0)
    marks = ShadedBand("a", "", x, x + 1, BLUE, x - 2), Bars("b", "", x + 5, x, RED, -4, True)
    chart = Chart("", "", "", (*marks, Line("c", "", 100 * x, 100 * x, RED, shown=False)), from_zero=False)
    assert chart.x_limits() == (-4, 7)
    assert chart.y_limits() == approx((-2.25, 3.25))


def test_hatched_bars_leave_gaps_and_every_format_is_written():
    bars = Bars("a", "Nowcast", np.zeros(1), np.ones(1), BLUE, opacity=1, hatched=True)
    _figure, colour_at = draw(chart := Chart("", "", "", (bars,)))
    reds = [colour_at(x, 0.5)[0] for x in np.linspace(0.1, 0.15, 40)]
    assert min(reds) < 150 and max(reds) == 255
    for file_format, start in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
        assert render_chart(replace(chart, map=SAMPLES["heat map"][0].map), file_format).startswith(start)
