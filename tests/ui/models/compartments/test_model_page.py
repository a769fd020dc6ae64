"""The flow diagram, and the forms of compartments, transitions and parameters."""

import pytest
from driving import (
    LEFT,
    Key,
    choose,
    click,
    dialog,
    drag,
    field,
    find,
    open_scenario,
    paste,
    problems,
    settle,
    take,
    tick,
    type_in,
    words_in,
)
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit, QListWidget, QPlainTextEdit

from episuite.simulation import examples

TOWNS = examples.built_in("two-towns-sir").set(("run",), {"days": 300})


def centre(diagram, name):
    return diagram.view.map(diagram.chart.boxes[name].center())


def test_a_rate_is_completed_and_checked_as_it_is_typed(window):
    diagram = open_scenario(window, "sir", "Model").diagram
    drag(diagram, diagram.view.map(diagram.handle("R")), centre(diagram, "S"))
    question = dialog(window)
    entry = question.findChild(QLineEdit)
    type_in(entry, "gam", then=Key.Key_Tab)
    assert entry.text() == "gamma"
    type_in(entry, "2 * (")
    assert dialog(window) is question and len(window.session.document.get(("transitions",))) == 2
    type_in(entry, "1 / immunity", then=None)
    assert "new parameter: immunity" in words_in(question)
    click(question, "OK")
    assert not problems(window) and window.session.simulation.result["R_to_S"][-1] > 0
    assert "immunity" in window.workspace.page.equations.toPlainText()


def test_boxes_are_moved_renamed_and_removed(window):
    page = open_scenario(window, "seir", "Model")
    diagram, document, result = page.diagram, window.session.document, window.session.simulation.result
    before = diagram.chart.boxes["E"].center()
    drag(diagram, centre(diagram, "E"), centre(diagram, "E") + QPointF(0, 100))
    settle(window)
    assert document.get(("diagram", "E"))[1] > before.y() + 50 and window.session.simulation.result is result
    click(page, "Tidy up")
    assert diagram.chart.boxes["E"].center() == before

    QTest.mouseClick(diagram, LEFT, pos=centre(diagram, "I").toPoint())
    QTest.keyClick(diagram, Key.Key_F2)
    for refused, words in (("a<b", "only letters"), ("S", "used twice"), ("N", "meaning of its own")):
        type_in(dialog(window), refused)
        assert words in words_in(dialog(window))
    type_in(dialog(window), "Doentes")
    assert not problems(window) and (window.session.simulation.result["Doentes"] == result["I"]).all()

    QTest.mouseClick(diagram, LEFT, pos=centre(diagram, "R").toPoint())
    QTest.keyClick(diagram, Key.Key_Delete)
    assert not problems(window) and list(diagram.chart.boxes) == ["S", "E", "Doentes"]


def test_a_preset_and_a_disease_give_their_r0(window):
    page = open_scenario(window, None)
    click(page.presets)
    take(None, "SEIRS")
    click(field(window, "parameters", "beta").more)
    take(None, "Found from R0", "Measles")
    assert not problems(window) and window.session.simulation.result.summary["r0"] == pytest.approx(15)
    type_in(field(window, "parameters", "beta"), "2,5")
    assert not problems(window) and window.session.simulation.result.summary["r0"] == pytest.approx(2.5)


def test_a_schedule_is_dragged_and_typed(window):
    open_scenario(window, "sir")
    editor = field(window, "parameters", "beta")
    click(editor.more)
    take(None, "Changing in time")
    settle(window)
    curve = editor.curve
    day = curve.points()[1][0]
    drag(curve, curve.position(day, 0.5), curve.position(day - 30, 0.2))
    assert curve.points()[1] == pytest.approx((day - 30, 0.2), rel=0.08)
    QTest.mouseDClick(curve, LEFT, pos=curve.position(220, 0.9).toPoint())
    assert len(curve.points()) == 4
    QTest.mouseClick(curve, Qt.MouseButton.RightButton, pos=curve.position(*curve.points()[-1]).toPoint())
    assert len(curve.points()) == 3
    click(editor.opener)
    for text, stays in (("0\tmuch", True), ("0\t0,4\n30;0.1", False)):
        dialog(window).findChild(QPlainTextEdit).setPlainText(text)
        click(dialog(window), "OK")
        assert bool(dialog(window)) == stays
    assert editor.value == {"days": [0, 30], "values": [0.4, 0.1]} and not problems(window)


def test_values_by_group_and_first_cases_are_given_by_name(window):
    open_scenario(window, TOWNS, "Model")
    click(field(window, "parameters", "gamma").more)
    take(None, "By group…")
    paste(find(dialog(window), "Recovery rate"), "0,1\n0,3")
    click(dialog(window), "OK")
    click(field(window, "compartments", "I").more)
    take(None, "Only in some groups")
    tick(dialog(window), "B")
    assert not problems(window) and window.session.document.get(("parameters", "gamma")) == [0.1, 0.3]
    assert window.session.simulation.result.by_group["I"][0].tolist() == [0, 1]


def test_doses_are_given_to_groups_in_turn(window):
    open_scenario(window, TOWNS, "Model")
    click(window.workspace.page, "Add a transition")
    choose(field(window, "transitions", 2, "to").choice, "R")
    speed = field(window, "transitions", 2, "rate").parent().choice
    choose(speed, speed.itemText(2))
    type_in(field(window, "transitions", 2, "people"), "1000")
    click(field(window, "transitions", 2, "order").button)
    dialog(window).findChild(QListWidget).setCurrentRow(1)
    click(dialog(window), "Earlier")
    click(dialog(window), "OK")
    assert not problems(window)
    assert window.session.simulation.result.by_group["S_to_I"][10] == pytest.approx([0, 10_000])


def test_a_label_with_markup_is_shown_as_text(window):
    open_scenario(window, "sir", "Model")
    editor = field(window, "parameters", "beta")
    click(editor.more)
    take(None, "Label")
    type_in(next(e for e in dialog(window).findChildren(QLineEdit) if e.text() == "Transmission rate"), "<b>a & b")
    assert editor.title.text().startswith("&lt;b&gt;a &amp; b") and not problems(window)


def test_removing_a_card_first_ends_what_is_typed_in_another(window):
    page = open_scenario(window, "seir", "Model")
    type_in(field(window, "transitions", 1, "rate"), "0.9", then=None)
    click(page, "Remove")
    assert [each["rate"] for each in window.session.document.get(("transitions",))] == [0.9, "gamma"]


def test_a_transition_changes_a_third_compartment(window):
    page = open_scenario(window, "sir", "Model")
    click(page.add)
    type_in(dialog(window), "Tests")
    field(window, "transitions", 1, "name")
    click(page, "Other changes")
    take(None, "Tests")
    type_in(field(window, "transitions", 1, "changes", "Tests"), "2")
    assert not problems(window) and window.session.simulation.result["Tests"] == pytest.approx(
        2 * window.session.simulation.result["R"]
    )
    assert len(page.diagram.chart.arrows) == 2 and "2 · γ" in page.equations.toPlainText().replace("\u00a0", " ")
