"""What an analyst who has never programmed sets out to do, from the gallery to the result."""

import numpy as np
import openpyxl
import pytest
from driving import (
    LEFT,
    Key,
    choose,
    click,
    dialog,
    drag,
    field,
    open_scenario,
    press,
    problems,
    settle,
    show_tab,
    take,
    type_in,
    wait_until,
    words_in,
)
from PySide6.QtCore import QPoint, QPointF
from PySide6.QtTest import QTest

import episuite
from episuite.simulation import examples


def add_compartment(window, name):
    click(window.workspace.page.add)
    type_in(dialog(window), name)


def draw_arrow(window, source, target, rate):
    diagram = window.workspace.page.diagram
    drag(diagram, diagram.view.map(diagram.handle(source)), diagram.view.map(diagram.chart.boxes[target].center()))
    type_in(dialog(window), rate)


def test_seird_drawn_from_nothing_gives_the_numbers_of_the_preset(window):
    click(window.gallery.empty)
    settle(window)
    for name in "SEIRD":
        add_compartment(window, name)
    for arrow in (("S", "E", "beta * contact(I)"), ("E", "I", "sigma"), ("I", "R", "gamma"), ("I", "D", "mu_d")):
        draw_arrow(window, *arrow)
    type_in(field(window, "compartments", "I"), "10")
    for name, text in {"beta": "0,5", "sigma": "1/5", "gamma": "0.2", "mu_d": "2e-3"}.items():
        type_in(field(window, "parameters", name), text)
    assert not problems(window)
    drawn, shown = window.session.simulation.result, [each.value for each in window.workspace.metrics.shown]
    open_scenario(window, "seird")
    for name in "SEIRD":
        np.testing.assert_allclose(drawn[name], window.session.simulation.result[name], rtol=1e-9)
    assert shown == [each.value for each in window.workspace.metrics.shown]


def test_the_seven_policies_are_compared_by_icu_peak_and_exported_in_ten_actions(window, choose_file, tmp_path):
    path = tmp_path / "policies.xlsx"

    def page():
        return window.workspace.page

    def sort_by(title):
        header = page().table.horizontalHeader()
        position = header.sectionViewportPosition(page().table.result_table.header.index(title))
        QTest.mouseClick(header.viewport(), LEFT, pos=QPoint(position + 20, 10))

    actions = [
        lambda: click(window.gallery.families["seir"]),
        lambda: show_tab(window, "Model"),
        lambda: click(page(), "Hospital and ICU"),
        lambda: show_tab(window, "Population"),
        lambda: choose(field(window, "population", "country").choice, "Brazil"),
        lambda: show_tab(window, "Compare"),
        lambda: click(page(), "Add the seven policies"),
        lambda: sort_by("ICU peak"),
        lambda: (choose_file(path), click(page(), "Export the table…")),
    ]
    for action in actions:
        action()
        settle(window)
    assert len(actions) <= 10
    assert window.session.simulation.result.summary["r0"] == pytest.approx(2.5)
    header, *rows = openpyxl.load_workbook(path)["Comparison"].values
    peaks = [row[header.index("ICU peak")] for row in rows]
    assert len(rows) == 7 and peaks == sorted(peaks) and (rows[0][0], rows[-1][0]) == ("Lockdown", "No measures")
    table = page().table
    assert table.rowViewportPosition(6) + table.rowHeight(6) <= table.viewport().height()
    assert window.height() <= 740 and window.width() <= 1366


@pytest.mark.parametrize("answer", ["&Yes", "&No"])
def test_the_policies_are_compared_for_one_state_with_its_share_of_the_beds(window, answer):
    open_scenario(window, examples.built_in("covid-brazil").set(("run", "days"), 120))
    assert window.workspace.page.table.result_table.columns[0][-1] == "Lockdown"
    page = show_tab(window, "Population")
    choose(field(window, "population", "territory").choice, "Brazil: 27 states")
    click(page, "Part of the territory")
    type_in(dialog(window), "ceara")
    wait_until(lambda: dialog(window))
    assert "from 210,147,125 to 9,132,078" in words_in(dialog(window))  # IBGE's estimates for 2019
    click(dialog(window), answer)
    assert not problems(window) and window.session.validator.scenario.resolved.strata.regions == ("Ceará",)
    scaled = answer == "&Yes"
    assert window.session.document.get(("capacity", "L", "beds")) == (1956 if scaled else 45_000)
    assert window.workspace.metrics.shown[-1].alarming == scaled


def test_the_outbreak_plays_on_the_map_of_the_microregions(window):
    click(window.gallery.cards["covid-microregions"])
    settle(window)
    page = window.workspace.page
    assert len(page.map_panel.map.shares) == 558
    press(window, "F8")
    first = page.map_panel.map.grab().toImage()
    click(page.playback.play_button)
    wait_until(lambda: page.playback.position >= 12)
    press(window, "F6")
    assert not page.playback.playing and page.map_panel.map.grab().toImage() != first

    whole = page.chart.chart.y_limits()[1]
    manaus = window.session.validator.scenario.resolved.strata.position("regions", "Manaus (AM)")
    QTest.mouseClick(page.map_panel.map, LEFT, pos=QPointF(*page.map_panel.map.points()[0][manaus]).toPoint())
    assert "Manaus" in page.region.currentText() and page.chart.chart.y_limits()[1] < whole / 5
    choose(page.map_panel.layer, "Time of arrival")
    early = np.isfinite(page.map_panel.map.shares).sum()
    QTest.keyClick(page.playback.timeline, Key.Key_End)
    assert early < np.isfinite(page.map_panel.map.shares).sum() == 558


def test_twenty_edits_undone_save_the_same_file(window, tmp_path):
    path = tmp_path / "surto de março.toml"
    path.write_bytes(original := examples.built_in("first-outbreak").text.replace("\n", "\r\n").encode())
    model = open_scenario(window, path, "Model")
    add_compartment(window, "D")
    draw_arrow(window, "I", "D", "mu")
    centre = model.diagram.view.map(model.diagram.chart.boxes["R"].center())
    drag(model.diagram, centre, centre + QPointF(0, -80))
    click(model, "Hospital and ICU")
    type_in(field(window, "transitions", 1, "name"), "symptoms")
    type_in(field(window, "transitions", 1, "stages"), "3")
    type_in(field(window, "compartments", "I"), "25")
    show_tab(window, "Population")
    choose(field(window, "population", "country").choice, "Portugal")
    type_in(field(window, "population", "ages"), "0; 20; 55")
    click(field(window, "population", "ageing").box)
    measures = show_tab(window, "Measures")
    click(measures, "Lockdown")
    middle = measures.calendar.bar(0).center()
    drag(measures.calendar, middle, middle + QPointF(60, 0))
    type_in(field(window, "interventions", 0, "name"), "Masks & <distance>")
    click(measures, "Capacity")
    settle(window)
    click(measures, "Add a capacity")
    take(None, "L")
    show_tab(window, "Simulate")
    QTest.keyClick(field(window, "parameters", "beta").slider, Key.Key_PageUp)
    type_in(field(window, "run", "days"), "120")
    click(field(window, "parameters", "gamma").more)
    take(None, "Changing in time")
    type_in(field(window, "name"), "=1+1")
    click(show_tab(window, "Compare"), "Add a variant")
    editor = show_tab(window, "File text").editor
    editor.setFocus()
    QTest.keyClicks(editor, "# a note")
    QTest.keyClick(editor, Key.Key_Return)
    press(window, "Ctrl+S")
    history = window.session.document.history
    assert history.count() == 20 and not problems(window)
    edited = path.read_bytes()
    assert episuite.load(path).name == "=1+1" and b"# 40% less transmission" in edited and b"# a note" in edited

    for keys, expected in (("Ctrl+Z", original), ("Ctrl+Shift+Z", edited)):
        for _edit in range(20):
            press(window, keys)
        press(window, "Ctrl+S")
        assert path.read_bytes() == expected
