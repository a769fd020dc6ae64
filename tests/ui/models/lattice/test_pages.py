"""The lattice's tabs, worked with mouse and keys."""

import numpy as np
import pytest
from driving import LEFT, choose, click, drag, field, open_scenario, problems, settle, show_tab, take, type_in, words_in
from numpy.testing import assert_array_equal
from PIL import Image
from PySide6.QtCore import QPoint, QPointF
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QComboBox
from support import build

import episuite
from episuite.models.lattice.presentation.frames import state_palette

BASE = {
    "kind": "lattice",
    "lattice": {"size": 40},
    "disease": {"initial_infected": 0.05},
    "run": {"steps": 30, "seed": 1},
}


def start(window, step=0, **tables):
    page = open_scenario(window, build(BASE, **tables).draft)
    go_to(window, step)
    return page


def go_to(window, step):
    playback = window.workspace.page.playback
    playback.pause()
    playback.timeline.setValue(step)
    settle(window)


def export(window, words):
    next(action for text, action in window.workspace.page.exports() if text.startswith(words))()
    settle(window)


def stroke(window, *ends):
    view = window.workspace.page.map
    drag(view.viewport(), *(view.mapFromScene(view.box.mapViewToScene(QPointF(*end))) for end in ends))
    settle(window)


def test_a_slider_in_the_middle_of_a_run_is_one_change_that_repeats(window, tmp_path):
    page = start(window, 12)
    before = page.frame.records[:13].copy()
    click(page, "Edits act from the step in view")
    slider = field(window, "lattice", "avoidance").slider
    QTest.mousePress(slider, LEFT, pos=QPoint(6, slider.height() // 2))
    for step, share in ((13, 0.2), (15, 0.5)):
        QTest.mouseMove(slider, QPoint(int(slider.width() * share), slider.height() // 2))
        go_to(window, step)
    QTest.mouseRelease(slider, LEFT, pos=QPoint(slider.width() // 2, slider.height() // 2))
    click(field(window, "lattice", "infected_move").box)
    go_to(window, 30)
    changes = [{"step": 12, "avoidance": pytest.approx(0.5, abs=0.05)}, {"step": 15, "infected_move": False}]
    assert (page.document.get(("changes",)), page.document.history.count()) == (changes, 2)
    assert_array_equal(page.frame.records[:13], before)
    page.document.save(tmp_path / "a.toml")
    assert_array_equal(episuite.run(episuite.load(tmp_path / "a.toml"))["I"], page.frame.records[:, 1])
    go_to(window, 5)
    assert field(window, "lattice", "avoidance").entry.text() == "0"


def test_a_change_is_added_by_its_form(window):
    page = start(window, 7)
    click(page, "Changes during the run")
    click(page, "Add a change")
    settle(window)
    click(page, "What changes")
    take(None, "Infectivity")
    type_in(field(window, "changes", 0, "k"), "0")
    settle(window)
    cases = window.session.simulation.result["new_cases"]
    assert cases[7] > 0 == cases[8:].sum()


@pytest.mark.parametrize(
    "tables", [{}, {"lattice": {"contact": "pairs"}}, {"network": {"model": "small-world", "nodes": 90}}]
)
def test_each_view_draws_and_none_changes_the_run(window, tables):
    page, drawn = start(window, 4, **tables), []
    for step, view in enumerate(("Group sizes", "Time of first infection", "One round in slow motion", "States"), 5):
        choose(page.view, view)
        go_to(window, step)
        page.slow.moment = 3
        drawn.append(page._stage.grab().toImage())
        assert all(drawn[-1] != other for other in drawn[:-1])
    assert page.slow.movements.at_risk.any()
    assert_array_equal(page.frame.records[:9, 1], window.session.simulation.result["I"][:9])
    assert np.count_nonzero(page.lattice.picture == 1) == window.session.simulation.result["I"][8]


def test_fields_that_have_no_effect_are_hidden(window):
    page = start(window, lattice={"radius": 4})
    assert "Onset" not in words_in(page)
    choose(field(window, "disease", "model").findChild(QComboBox), "SEIR: a latent stage first")
    choose(field(window, "network", "model").findChild(QComboBox), "Hubs (Barabási–Albert)")
    settle(window)
    shown = words_in(page)
    assert [word in shown for word in ("Onset", "Nodes", "Borders", "Rewiring")] == [True, True, False, False]
    assert field(window, "lattice", "radius").entry.text() == "1"
    assert page.lattice.picture.shape == (1000,)


def test_painting_is_saved_and_undone(window, tmp_path):
    start(window, disease={"initial_infected": 0})
    page = show_tab(window, "Map")
    click(page, "Add a zone")
    settle(window)
    type_in(field(window, "zones", 0, "residents"), "3")
    settle(window)
    stroke(window, (5, 10), (35, 10))
    type_in(field(window, "zones", 0, "name"), "Vila")
    settle(window)
    painted = page.map.picture.copy()
    assert painted[10, 5:35].all()
    assert not painted[20:].any()
    assert window.session.simulation.result.summary["people"] == 1600 + 2 * painted.sum()
    for brush, row in (("First cases", 25), ("Vaccinated", 35)):
        choose(page.brush, brush)
        stroke(window, (10, row), (20, row))
    page.document.save(tmp_path / "a.toml")
    result = episuite.run(episuite.load(tmp_path / "a.toml"))
    assert result["I"][0] == np.count_nonzero(page.map.picture == page.map.picture[25, 15]) > 9
    assert result["V"][0] > 9
    assert (tmp_path / "a.toml").stat().st_size < 800
    page.document.history.undo()
    page.document.history.undo()
    settle(window)
    assert_array_equal(page.map.picture, painted)
    click(page, "Remove")
    assert problems(window) == []
    assert not page.map.picture.any()


def test_a_picture_brings_its_zones(window, tmp_path, choose_file):
    image = Image.new("RGB", (80, 80), "white")
    image.paste("#CC0000", (0, 0, 40, 80))
    image.paste("#0000CC", (40, 0, 80, 20))
    image.save(choose_file(tmp_path / "zones.png"))
    start(window)
    page = show_tab(window, "Map")
    click(field(window, "map", "zones_file"), "Choose a file…")
    assert "stretched" in problems(window)[0]
    assert [zone["colour"] for zone in page.document.get(("zones",))] == ["#CC0000", "#0000CC"]
    assert np.bincount(page.map.picture.ravel()).tolist() == [600, 800, 200]


def test_a_map_with_nobody_on_it_can_still_be_painted(window):
    start(window, map={"residents": 0}, zones=[{"name": "Island"}])
    assert "Nobody lives" in problems(window)[0]
    show_tab(window, "Map")
    stroke(window, (10, 10), (20, 20))
    assert problems(window) == []


def test_the_frame_and_the_animation_are_exported(window, tmp_path, choose_file):
    page = start(window, 6)
    for words, name in (("This frame", "a.png"), ("The run", "a.gif")):
        choose_file(tmp_path / name)
        export(window, words)
    with Image.open(tmp_path / "a.png") as frame, Image.open(tmp_path / "a.gif") as animation:
        animation.seek(6)
        for image in (frame, animation):
            assert_array_equal(np.asarray(image.convert("RGB"))[:600:15, ::15], state_palette()[page.frame.picture])
        key = set(map(tuple, np.asarray(animation.convert("RGB"))[600:].reshape(-1, 3)))
        assert set(map(tuple, state_palette()[page.frame.picture].reshape(-1, 3))) <= key


def test_the_runs_the_networks_and_the_mean_field(window):
    start(window, lattice={"radius": 1, "moves": 6}, run={"runs": 5})
    assert all(line.bands for line in show_tab(window, "All runs").chart.chart.marks)
    assert len(show_tab(window, "Networks").table.result_table) == 4
    page = show_tab(window, "Mean field")
    dashed = next(line.y for line in page.chart.chart.marks if line.key == "field I")
    assert "endemic I" in words_in(page)
    window.session.document.history.setClean()
    click(page, "Open as a compartment model")
    settle(window)
    assert window.session.validator.scenario.kind == "compartments"
    assert window.session.simulation.result["I"] == pytest.approx(dashed, rel=1e-4)
