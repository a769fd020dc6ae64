"""Opening, saving, stopping and closing; colours and language; the lattice at play."""

import threading
from itertools import pairwise

import pytest
from driving import (
    LEFT,
    Key,
    answer_next,
    click,
    dialog,
    field,
    open_scenario,
    pause,
    press,
    settle,
    show_tab,
    type_in,
    wait_until,
    words_in,
)
from episuite.ui.forms import scalars
from episuite.ui.state import jobs
from episuite.ui.state.jobs import LatestJobRunner
from episuite.ui.widgets import settings, theme
from PySide6.QtCore import QPointF
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPlainTextEdit

import episuite
from episuite.simulation import examples


def endless(window, release=None):
    """A job that runs until it is stopped, or, deaf to that, until `release` is set."""

    def work(progress):
        while not (release or threading.Event()).wait(0.002):
            if release is None:
                progress.check()

    LatestJobRunner(window.session.jobs, window.session).submit(work, "Working…")


def test_the_gallery_names_and_describes_each_example_as_its_file_does(window):
    gallery = window.gallery
    for name, widget in (gallery.cards | gallery.families | gallery.studies).items():
        data = examples.built_in(name).data
        assert (widget.accessibleName() or widget.text().replace("&&", "&")) == data["name"]
        assert widget.accessibleDescription() == data["description"]


def test_a_card_of_the_gallery_opens_from_the_keyboard(window):
    QTest.keyClick(window.gallery.cards["first-outbreak"], Key.Key_Return)
    settle(window)
    assert "A first outbreak" in window.windowTitle()
    assert window.workspace.metrics.shown[0].value == "2.5"
    press(window, "Ctrl+G")
    assert window.in_gallery


def test_curves_follow_a_slider_while_it_is_held_and_the_drag_is_one_edit(window):
    page = open_scenario(window, "first-outbreak")
    slider, seen = field(window, "parameters", "beta").slider, []
    grip = QPointF(slider.width() * 0.26, slider.height() / 2).toPoint()
    QTest.mousePress(slider, LEFT, pos=grip)
    for pixels in (20, 40, 60):
        QTest.mouseMove(slider, grip + QPointF(pixels, 0).toPoint())
        settle(window)
        seen.append((float(window.workspace.metrics.shown[0].value), page.chart.chart.marks[2].y.max()))
    QTest.mouseRelease(slider, LEFT, pos=grip)
    assert all(later[0] > earlier[0] and later[1] > earlier[1] for earlier, later in pairwise(seen))
    press(window, "Ctrl+Z")
    assert window.session.document.get(("parameters", "beta")) == 0.5 and not window.isWindowModified()


def test_saving_takes_what_is_half_typed_and_lists_the_file_as_recent(window, choose_file, tmp_path):
    open_scenario(window, "first-outbreak")
    type_in(field(window, "run", "days"), "77", then=None)
    choose_file(tmp_path / "cenário")
    press(window, "Ctrl+S")
    path = tmp_path / "cenário.toml"
    assert episuite.load(path).spec.run.days == 77 and not window.isWindowModified()
    open_scenario(window, "sir")
    press(window, "Ctrl+G")
    click(window.gallery, "cenário.toml")
    assert window.session.document.path == path


def test_a_recent_file_that_is_gone_is_reported_and_forgotten(window, tmp_path):
    settings.note_recent(tmp_path / "gone.toml")
    window.open(tmp_path / "gone.toml")
    assert "Cannot read" in words_in(dialog(window)) and not settings.recent_files()


@pytest.mark.parametrize("answer, closes, saves", [("Cancel", False, False), ("Save", True, True)])
def test_closing_with_unsaved_edits_asks(window, choose_file, tmp_path, answer, closes, saves):
    open_scenario(window, "sir")
    type_in(field(window, "parameters", "beta"), "0.7")
    path, asked = choose_file(tmp_path / "kept.toml"), answer_next(window, answer)
    press(window, "Ctrl+Q")
    assert "Save the changes" in asked[0]
    assert (window.isHidden(), path.exists()) == (closes, saves)


def test_closing_during_a_run_leaves_no_thread(window):
    open_scenario(window, "sir")
    endless(window)
    press(window, "Ctrl+Q")
    assert window.isHidden() and not [thread for thread in threading.enumerate() if thread.name == "episuite-job"]


def test_another_scenario_opens_without_waiting_for_the_jobs_of_the_last(window, tmp_path):
    open_scenario(window, "sir")
    release, old, path = threading.Event(), window.session, tmp_path / "late.txt"
    endless(window, release)
    old.exporter.write(lambda progress: (release.wait(), progress.check(), path.write_text("whole")), path)
    try:
        open_scenario(window, "seir")
        assert window.session.simulation.result.scenario.name == "SEIR" and len(old.jobs.running) == 2
    finally:
        release.set()
    wait_until(lambda: window.findChildren(type(old)) == [window.session])
    assert path.read_text() == "whole"


def test_the_stop_button_ends_a_long_job(window):
    open_scenario(window, "sir")
    endless(window)
    wait_until(window.workspace.activity.stop_button.isVisible)
    click(window.workspace.activity.stop_button)
    settle(window)
    assert not window.session.jobs.running


@pytest.mark.parametrize("tab", ["Simulate", "Compare", "Analysis", "File text"])
def test_after_stop_f5_brings_the_view_back(window, tab):
    page = open_scenario(window, "first-outbreak", tab)
    window.session.document.set(("run", "days"), 50)
    window.session.jobs.stop()
    settle(window)
    assert "Stopped" in window.workspace.outdated.text()
    press(window, "F5")
    settle(window)
    assert not window.workspace.outdated.text()
    if tab == "File text":
        assert "days = 50" in page.editor.toPlainText() and not page.editor.isReadOnly()
    else:
        assert page.chart.chart.x_limits()[1] == 50


def test_colours_and_language_change_around_an_open_scenario(window):
    open_scenario(window, "first-outbreak", "Measures")
    type_in(field(window, "parameters", "beta"), "0.75")
    for key in ("theme-dark", "language-pt_BR"):
        window.commands.actions[key].trigger()
        pause(5)
        settle(window)
    tabs = window.workspace.tabs
    assert theme.current() is theme.DARK and tabs.tabText(tabs.currentIndex()) == "Medidas"
    assert field(window, "parameters", "beta").entry.text() == "0,75"
    press(window, "Ctrl+Z")
    assert window.session.document.get(("parameters", "beta")) == 0.5


def test_a_change_of_language_waits_for_long_work(window, monkeypatch):
    monkeypatch.setattr(jobs, "LONG_SECONDS", 0)
    open_scenario(window, "sir")
    endless(window, release := threading.Event())
    try:
        window.commands.actions["language-pt_BR"].trigger()
        wait_until(lambda: "when the work in progress ends" in words_in(window.notices), 30)
        assert not window.session.jobs.running[0].stop.is_set()
    finally:
        release.set()
    wait_until(lambda: window.workspace.tabs.tabText(0) == "Modelo", 30)
    assert not words_in(window.notices)


def test_a_study_and_the_lattices_step_outlive_a_change_of_colours(window):
    small = {"lattice.size": 20, "run.steps": 5, "sweep": {"vary": {"disease.cure": [0.3, 0.6]}}}
    page = open_scenario(window, examples.built_in("lattice").with_values(small))
    click(page, "Run the study")
    settle(window)
    study, playback = page.study, show_tab(window, "Simulate").playback
    playback.reset()
    playback.step()
    for _twice in range(2):
        window.rebuild()
        settle(window)
    assert window.workspace.page.frame.step == 1 and not window.workspace.page.playback.playing
    page = show_tab(window, "Explore")
    assert len(study) == 2 and page.study is study and page.choices.isVisible() and not page.stale.isVisible()


def test_the_lattice_runs_pauses_steps_zooms_and_resets(window):
    window.open("lattice")
    page = window.workspace.page
    wait_until(lambda: page.frame and page.frame.step >= 2)
    click(page.playback.play_button)
    settle(window)
    step, picture = page.frame.step, page.lattice.grab().toImage()
    assert not page.playback.playing
    click(page.playback.step_button)
    settle(window)
    assert page.frame.step == step + 1 and picture != (picture := page.lattice.grab().toImage())
    click(page, "Zoom in")
    assert page.lattice.grab().toImage() != picture
    click(page.playback.reset_button)
    settle(window)
    assert page.frame.step == 0


def test_a_description_is_committed_at_a_pause_in_the_typing(window, monkeypatch):
    monkeypatch.setattr(scalars, "TYPING_PAUSE_MS", 1)
    open_scenario(window, "sir", "Simulate")
    editor = field(window, "description").findChild(QPlainTextEdit)
    editor.setFocus()
    editor.selectAll()
    for words, kept in (("Two ", "Two"), ("words", "Two words")):
        QTest.keyClicks(editor, words)
        wait_until(lambda kept=kept: window.session.document.get(("description",)) == kept, 20)
        settle(window)
