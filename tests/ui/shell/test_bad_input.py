"""Each input error gets one clear message, and loses no edit. pytest-qt fails a test on any exception in a slot."""

import datetime
import random

import pytest
from driving import (
    CTRL,
    LEFT,
    Key,
    answer_next,
    click,
    dialog,
    field,
    open_scenario,
    press,
    problems,
    settle,
    show_tab,
    take,
    type_in,
    words_in,
)
from episuite.ui.widgets.canvas import Canvas
from episuite.ui.widgets.collapsible import CollapsiblePanel
from PySide6.QtTest import QTest
from support import FIXTURES

from episuite.simulation import examples

SIR = examples.built_in("sir").text


def retype(window, text):
    editor = window.workspace.page.editor
    editor.setFocus()
    QTest.keyClick(editor, Key.Key_A, CTRL)
    editor.insertPlainText(text)
    window.finish_typing()
    return editor


@pytest.mark.parametrize(
    "old, new, words",
    [
        ("beta = 0.5", "beta = 0,5", "Write decimals with a point"),
        ("days = ", "dyas = 1\ndays = ", "Did you mean “days”?"),
        ("format = 1", "format = 2", "pdate"),
    ],
)
def test_a_faulty_file_opens_with_one_message_that_leads_to_its_line(window, tmp_path, old, new, words):
    (path := tmp_path / "faulty.toml").write_text(text := SIR.replace(old, new))
    open_scenario(window, path)
    (message,) = problems(window)
    assert words in message
    listing = window.workspace.problems
    QTest.mouseClick(listing.viewport(), LEFT, pos=listing.visualItemRect(listing.item(0)).center())
    settle(window)
    assert window.workspace.page.editor.textCursor().block().text() == new.splitlines()[0]
    press(window, "Ctrl+S")
    assert path.read_text() == text
    retype(window, SIR)
    assert not problems(window) and window.session.simulation.up_to_date


@pytest.mark.parametrize(
    "name, tab, place, text, words",
    [
        ("sir", "Model", ("transitions", 1, "rate"), "-0.2", "Transitions › recoveries › Rate: "),
        ("sir", "Model", ("transitions", 1, "rate"), "__import__('os').getcwd()", "code"),
        ("sir", "Simulate", ("parameters", "beta"), "gama * 2", "Did you mean “gamma”?"),
        ("sir", "Simulate", ("run", "days"), "soon", "number"),
        ("lattice", None, ("disease", "cure"), "1,2", "Use 1 or less"),
        ("lattice", None, ("lattice", "size"), "1000000", "too much memory"),
    ],
)
def test_an_error_is_marked_at_its_field_and_the_last_result_stays(window, name, tab, place, text, words):
    open_scenario(window, name, tab)
    result, editor = window.session.simulation.result, field(window, *place)
    type_in(editor, text)
    (message,) = problems(window)
    assert words in message and editor.problem_label.isVisible() and editor.problem_label.text() in message
    assert editor.entry.text().replace(" ", "").replace(".", ",") == text.replace(" ", "").replace(".", ",")
    assert window.session.simulation.result is result and "Out of date" in window.workspace.outdated.text()
    press(window, "Ctrl+Z")
    assert not problems(window) and not editor.problem_label.isVisible() and not window.workspace.outdated.text()


def test_a_problem_leads_to_its_field_on_another_tab(window):
    open_scenario(window, "first-outbreak")
    window.session.document.set(("interventions", 0, "end"), "never")
    assert problems(window)
    listing = window.workspace.problems
    QTest.mouseClick(listing.viewport(), LEFT, pos=listing.visualItemRect(listing.item(0)).center())
    assert window.focusWidget().text() == "never"


def test_a_folder_that_cannot_be_written_is_reported_and_the_edit_is_kept(window, choose_file, tmp_path):
    (tmp_path / "file").touch()  # permissions would not stop an administrator
    open_scenario(window, "sir")
    type_in(field(window, "parameters", "beta"), "0.7")
    choose_file(tmp_path / "file" / "inside")
    asked = answer_next(window, "Cancel")
    press(window, "Ctrl+S")
    assert "Cannot write" in asked[0]
    take(window.commands.exports, "Results")
    settle(window)
    assert "Cannot write" in words_in(dialog(window))
    click(dialog(window), "OK")
    assert window.isWindowModified() and window.session.document.get(("parameters", "beta")) == 0.7


def test_a_change_of_kind_drops_the_result_that_the_new_tabs_cannot_show(window):
    open_scenario(window, "sir", "File text")
    retype(window, examples.built_in("lattice").text)
    settle(window)
    retype(window, SIR.replace("0.5", '"unknown"'))
    assert show_tab(window, "Compare").derived.value is None and problems(window)


def places(value, place=()):
    yield place
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*place, key))


def test_every_form_shows_values_of_any_type(window):
    wrong = ["<b>&", -1, 1e300, float("nan"), 10**30, True, [], [[1], ["a"]], {}, {"r0": [1]}, datetime.date.max]
    open_scenario(window, FIXTURES / "compartments.toml")
    for tab in ("Model", "Population", "Measures", "Compare", "Simulate"):
        page = show_tab(window, tab)
        for _depth in range(3):
            for each in page.findChildren(CollapsiblePanel):
                each.open()
    document, rng = window.session.document, random.Random(1)
    sound = document.draft
    inner = [place for place in places(sound.data) if len(place) > 1]
    for _round in range(20):
        draft = sound
        for place in sorted(rng.sample(inner, 40), key=len, reverse=True):
            draft = draft.set(place, rng.choice(wrong))
        document.replace(draft)
        assert problems(window)
        for canvas in window.findChildren(Canvas):
            canvas.grab()
    document.replace(sound)
    settle(window)
    assert not window.session.status.errors
