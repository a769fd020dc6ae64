"""The tabs of a branching scenario, worked with mouse and keys."""

import numpy as np
import pytest
from driving import (
    Key,
    choose,
    click,
    drag,
    field,
    focus,
    open_scenario,
    press,
    problems,
    settle,
    show_tab,
    type_in,
    wait_until,
    words_in,
)
from PySide6.QtTest import QTest
from pytest import approx

from episuite.core.bundle import resource
from episuite.models.branching.engine.tree import VACCINE


def start(window, name="branching", tab=None):
    return open_scenario(window, resource("examples", f"{name}.toml"), tab)


def headlines(window):
    settle(window)
    return [line.value for line in window.workspace.metrics.shown]


def line(view, key):
    return next(each for each in view.chart.marks if each.key == key)


def test_views_follow_a_slider_and_the_generation(window):
    page = start(window)
    assert headlines(window) == ["23.6%", "23.6%", "1.5", "3,325", "33.3%"]
    focus(page.playback.timeline)
    for key in (Key.Key_Home, Key.Key_Right):
        QTest.keyClick(page.playback.timeline, key)
    settle(window)
    assert line(page.histogram, "exact").y[:3] == approx([3 / 8, 3 / 8, 1 / 8])
    QTest.keyClick(field(window, "offspring", "p").slider, Key.Key_End)
    assert headlines(window)[0] == "0%"
    assert line(page.histogram, "simulated").y[:3] == approx([0, 0, 1])
    assert line(page.paths, "exact").y[-1] == approx(3**20)


def test_a_change_of_family_keeps_r_and_is_undone_in_one_step(window):
    start(window)
    choice = field(window, "offspring", "family").choice
    for position in (1, 2, 3, 4, 5, 0):
        choose(choice, choice.itemText(position))
        assert (headlines(window)[2], problems(window)) == ("1.5", [])
    press(window, "Ctrl+Z")
    assert set(window.session.document.get(("offspring",))) == {"family", "probabilities"}


def test_errors_are_shown_at_their_fields(window):
    start(window, "branching-superspreading")
    type_in(dispersion := field(window, "offspring", "k"), "0")
    assert "k must be above 0" in problems(window)[0]
    assert "k must be above 0" in dispersion.problem_label.text()
    choose(field(window, "offspring", "family").choice, "A table of probabilities")
    type_in(table := field(window, "offspring", "probabilities"), "0,5; 0,4")
    assert "sum to 0.9" in problems(window)[0]
    type_in(table, "1/3; 1/3; 1/3")
    assert problems(window) == []


def test_a_table_is_loaded_from_a_file(window, choose_file, tmp_path):
    start(window)
    choose_file(tmp_path / "offspring.csv").write_text("cases,chance\n0,0.25\n2,0.75\n")
    choose(field(window, "offspring", "family").choice, "A table of probabilities")
    click(field(window, "offspring", "file"), "Choose a table")
    assert (headlines(window)[0], problems(window)) == ("33.3%", [])


def test_the_tree_grows_and_marks_what_was_blocked(window):
    page = start(window, "branching-vaccine", "Tree")
    first = page.view.tree
    assert (first.fate == VACCINE).any()
    wait_until(lambda: page.view.generation > 0)
    click(page, "Back to the start")
    bare = page.view.grab().toImage()
    click(page, "One step")
    assert (page.view.generation, page.view.grab().toImage() != bare) == (1, True)
    click(page, "Another outbreak")
    settle(window)
    assert not np.array_equal(page.view.tree.parent, first.parent)


def test_runs_against_theory_and_the_cobweb(window):
    page = start(window, tab="Runs and theory")
    choose(page.statistic, "Mean cases")
    settle(window)
    assert line(page.over_time, "exact").y == approx(1.5 ** np.arange(21))
    assert line(page.convergence, "simulated").y[-1] == approx(window.session.simulation.result["simulated_mean"][-1])
    page = show_tab(window, "Extinction")
    assert line(page.charts["Generating function"], "cobweb").y[-1] == approx(0.236066, abs=1e-6)
    assert "Never ends: 76.4%" in words_in(page)


def test_the_heat_map_sets_the_vaccine(window):
    page = start(window, tab="Vaccination")
    document = window.session.document
    drag(page.map, page.map.point(0.2, 0.2), page.map.point(0.8, 0.6))
    assert headlines(window)[0] == "100%"
    assert page.map.reading == "Coverage 80%, efficacy 60%: 100% die out"
    QTest.keyClick(page.map, Key.Key_Down)
    assert document.get(("vaccination",)) == {"coverage": 0.8, "efficacy": 0.59}
    assert document.history.count() == 2
    type_in(field(window, "vaccination", "efficacy"), "20%")
    assert headlines(window)[4] == "No coverage"


def test_estimates_become_the_scenario(window, choose_file, tmp_path):
    page = start(window, tab="Estimate R and k")
    assert not page.use.isEnabled()
    choose_file(tmp_path / "cases.csv").write_text("id;infected\na;0\nb;0\nc;0\nd;1\ne;9\n")
    click(page, "Choose a table")
    settle(window)
    assert "several columns" in words_in(page)
    choose(page.form.column.choice, "infected")
    settle(window)
    click(page, "Use these estimates")
    assert headlines(window)[2] == "2"
    assert window.session.document.get(("offspring", "k")) == approx(page.estimate.k, rel=1e-3)
    click(page, "The counts are cluster sizes")
    settle(window)
    assert "line 2, column 2" in words_in(page)


@pytest.mark.parametrize(("tab", "what"), [("Tree", "Tree"), ("Vaccination", "Heat map"), ("Extinction", "Final size")])
def test_pictures_are_exported(window, choose_file, tmp_path, tab, what):
    page = start(window, tab=tab)
    path = choose_file(tmp_path / "picture.svg", "Drawing")
    dict(page.exports())[f"{what}, as a picture…"]()
    settle(window)
    assert {"Tree": "Blocked by", "Heat map": "Efficacy", "Final size": "Cases in all"}[what] in path.read_text()


@pytest.mark.parametrize(("tab", "what"), [("Simulate", "Mass function"), ("Vaccination", "Heat map")])
def test_tables_are_exported(window, choose_file, tmp_path, tab, what):
    page = start(window, tab=tab)
    path = choose_file(tmp_path / "table.csv", "Plain")
    dict(page.exports())[f"{what}, as a table…"]()
    settle(window)
    assert float(path.read_text().splitlines()[1].split(",")[-1]) == approx(0.23, abs=0.01)
