"""The calendar of measures, capacities and variants."""

import datetime

import pytest
from driving import Key, choose, click, dialog, drag, field, open_scenario, problems, settle, show_tab, take, type_in
from episuite.ui.forms.field import reveal
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest


def period(window):
    measure = window.session.document.get(("interventions", 0))
    return tuple((measure[key] - datetime.date(2026, 3, 1)).days for key in ("start", "end"))


def test_a_bar_is_dragged_stretched_and_removed(window):
    calendar = open_scenario(window, "first-outbreak", "Measures").calendar
    ten_days = QPointF(calendar.x_of(10) - calendar.x_of(0), 0)
    drag(calendar, middle := calendar.bar(0).center(), middle + ten_days)
    assert period(window) == (65, 95)
    drag(calendar, end := QPointF(calendar.bar(0).right(), middle.y()), end + ten_days)
    assert period(window) == (65, 105)
    QTest.keyClick(calendar, Key.Key_Left)
    QTest.keyClick(calendar, Key.Key_Right, Qt.KeyboardModifier.ShiftModifier)
    settle(window)
    assert period(window) == (64, 105) and [span.start for span in window.workspace.page.chart.chart.spans] == [64]
    QTest.keyClick(calendar, Key.Key_Delete)
    assert not problems(window) and not window.session.simulation.result.summary["measures"]


def test_cuts_of_40_and_60_percent_are_shown_to_make_76(window):
    page = open_scenario(window, "sir", "Measures")
    for _measure in range(2):
        click(page, "Less transmission")
    type_in(field(window, "interventions", 1, "multiply", "beta"), "40%")
    type_in(field(window, "interventions", 1, "start"), "40")
    type_in(field(window, "interventions", 1, "end"), "150")
    assert not problems(window)
    assert [1 - stretch.factor for stretch in page.calendar.effects["beta"]] == pytest.approx([0.4, 0.76, 0.6])
    assert "60%&nbsp;less" in field(window, "interventions", 1, "multiply", "beta").title.text()


def test_a_measure_waits_for_the_icu_to_fill(window):
    page = open_scenario(window, "seir", "Model")
    click(page, "Hospital and ICU")
    page = show_tab(window, "Measures")
    assert not page.policies["lockdown"].isEnabled() and "Choose a country" in page.policies["lockdown"].toolTip()
    reveal(page, ("capacity",))
    settle(window)
    click(page, "Add a capacity")
    take(None, "L")
    type_in(field(window, "capacity", "L", "baseline"), "30")
    settle(window)
    click(page.conditions)
    take(None, "When 80% of the beds")
    assert not problems(window)
    result = window.session.simulation.result
    start = int(result.summary["measures"]["Emergency measure"][0][0])
    assert result["L"][start - 1] < 50 < result["L"][start]
    assert [level.value for level in page.chart.chart.levels] == [70]


def test_a_variant_changes_a_value_and_is_set_against_a_baseline(window):
    page = open_scenario(window, "sir", "Compare")
    click(page, "Add a variant")
    settle(window)
    click(page, "Change a value")
    take(None, "Transmission rate")
    type_in(field(window, "variants", 0, "set", "parameters.beta"), "0,3")
    assert not problems(window)

    def column(title):
        return list(page.table.result_table.columns[page.table.result_table.header.index(title)])

    averted = column("Cases")[0] - column("Cases")[1]
    assert averted > 0 and column("Cases averted") == pytest.approx([0, averted])
    choose(page.baseline, "Variant")
    assert column("Cases averted") == pytest.approx([-averted, 0])


def test_an_event_sets_a_value_and_follows_its_renaming(window):
    page = open_scenario(window, "sir", "Measures")
    reveal(page, ("events",))
    settle(window)
    click(page, "Add an event")
    settle(window)
    click(page, "New values")
    take(None, "beta")
    type_in(field(window, "events", 0, "set", "beta"), "0")
    click(field(window, "parameters", "beta").more)
    take(None, "Rename")
    type_in(dialog(window), "b")
    assert not problems(window)
    cases = window.session.simulation.result["infections"]
    assert cases[29] < cases[30] == pytest.approx(cases[-1])
