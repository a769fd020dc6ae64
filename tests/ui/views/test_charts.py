"""The marks on screen: where they are drawn, what the pointer reads, and what a click picks."""

from dataclasses import replace

import numpy as np
import pytest
from chart_samples import BLUE, LINEAR, RED, SAMPLES, WHITE, array, region_chart, rgb
from driving import LEFT, click, drag, pause
from episuite.ui.views.charts.view import ChartView
from episuite.ui.widgets import theme
from PySide6.QtCore import QPointF
from PySide6.QtTest import QTest
from pytest import approx

from episuite.output.charts.chart import Chart
from episuite.output.charts.marks import Points
from episuite.output.charts.scales import Scale


@pytest.fixture
def view(qtbot, monkeypatch):
    monkeypatch.setattr(theme, "current", lambda: theme.LIGHT)
    view = ChartView(lambda picked: f"<run {picked}>")
    view.picks = []
    view.picked.connect(view.picks.append)
    qtbot.addWidget(view)
    view.resize(900, 560)
    view.show()
    return view


def show(view, chart):
    view.show_chart(chart)
    pause(20)
    view.grab()


def pixel(widget, position):
    return list(widget.grab().toImage().pixelColor(position.toPoint()).getRgb()[:3])


def pick(view, x, y, offset=(0, 0)):
    view.picks.clear()
    QTest.mouseClick(view.plot.viewport(), LEFT, pos=(view.position_of(x, y) + QPointF(*offset)).toPoint())
    return view.picks


def read(view, x, y):
    view.read_at(view.position_of(x, y))
    return view.readout.text() if view.readout.isVisible() else ""


def test_each_mark_is_drawn_where_its_data_is(view):
    """In one view, so that nothing of a chart may outlive it."""
    for name, (chart, expected) in SAMPLES.items():
        show(view, chart)
        for point, colour in expected.items():
            assert pixel(view.plot.viewport(), view.position_of(*point)) == approx(rgb(colour), abs=12), (name, point)


def test_the_axes_put_their_labels_at_their_values(view):
    show(view, SAMPLES["coloured points"][0])
    area = view.box.sceneBoundingRect()
    assert view.position_of(10, 100).x() == approx(area.left() + area.width() / 3, abs=3)
    assert view.position_of(10, 100).y() == approx(area.top() + area.height() / 3, abs=3)
    assert view.plot.getAxis("bottom").tickStrings([1.0, 2.0], 1, 1) == ["10", "100"]
    show(view, SAMPLES["horizontal bars"][0])
    assert view.plot.getAxis("left").tickStrings([0, 1], 1, 1) == ["a", "b"]
    assert view.box.sceneBoundingRect().right() > area.right() + 40  # no colour bar


def test_a_click_picks_the_point_within_reach(view):
    show(view, SAMPLES["coloured points"][0])
    assert pick(view, 30, 30, (9, -9)) == [8]
    assert pick(view, 300, 3) == [9]
    assert pick(view, 30, 30, (12, 12)) == []
    assert read(view, 3, 300) == "&lt;run 7&gt;" and not read(view, 3, 30)
    drag(view.plot.viewport(), view.position_of(3, 300), view.position_of(30, 30))
    assert view.picks == []


def test_the_nearest_point_is_picked_unless_it_is_switched_off(view):
    near = Points("near", "Near", array(5), array(5), RED, ids=np.array([1]))
    far = Points("far", "Far", array(5.1), array(5), BLUE, ids=np.array([2]))
    show(view, Chart.on_scales("", LINEAR, LINEAR, [near, far]))
    assert pick(view, 4.99, 5) == [1]
    click(view.legend.boxes["near"])
    assert pick(view, 4.99, 5) == [2]
    assert pixel(view.plot.viewport(), view.position_of(4.98, 5.03)) == approx(rgb(WHITE), abs=12)


def test_a_click_picks_the_cell_under_it(view):
    show(view, chart := SAMPLES["heat map"][0])
    assert [list(pick(view, *point)) for point in SAMPLES["heat map"][1]] == [[10], [11], [], [13]]
    show(view, replace(chart, map=replace(chart.map, ids=None)))
    assert read(view, 100, 3) == "Incidence: 9" and pick(view, 100, 3) == []


def test_bars_and_bands_are_read(view):
    show(view, SAMPLES["horizontal bars"][0])
    assert "<b>b</b>" in read(view, 3, 0.9) and ">9<" in view.readout.text()
    show(view, SAMPLES["bars over a band with a gap"][0])
    assert ">4.5<" in read(view, 2.4, 1) and "2.5 – 6.5" in view.readout.text()


@pytest.mark.parametrize("filled", [True, False])
def test_regions_are_coloured_and_picked(view, filled):
    show(view, region_chart(filled))
    regions, picks = view.regions, []
    regions.picked.connect(picks.append)
    west, east = (QPointF(*centre) for centre in regions.points()[0])
    assert west.x() < east.x() and (pixel(regions, west), pixel(regions, east)) == (rgb(BLUE), rgb(RED))
    for position in (east, east + QPointF(100, 0), (east + west) / 2):
        QTest.mouseClick(regions, LEFT, pos=position.toPoint())
    assert picks == [1, 1 if filled else None, None]
    show(view, SAMPLES["fan"][0])
    assert view.plot.isVisible() and not regions.isVisible()


@pytest.mark.parametrize("size", [0, 1e-200, 1e299])
def test_points_of_any_size_are_drawn(view, size):
    values = size * array(1, 2, 3)
    scale = Scale.around("", values)
    show(view, Chart.on_scales("", scale, scale, [Points("", "", values, values, RED, ids=np.arange(3))]))
    assert pixel(view.plot.viewport(), view.position_of(values[0], values[0])) == rgb(RED)
    assert pick(view, values[0], values[0]) == [0]
