"""Countries, territories, groups and regions of one's own, and their matrices."""

import pytest
from driving import (
    CTRL,
    LEFT,
    Key,
    choose,
    click,
    dialog,
    field,
    focus,
    open_scenario,
    paste,
    problems,
    settle,
    show_tab,
    take,
    tick,
    type_in,
    words_in,
)
from episuite.ui.forms.field import reveal
from episuite.ui.widgets.dialogs import ask_names
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit, QListWidget

from episuite.simulation import examples

TOWNS = examples.built_in("two-towns-sir").set(("run",), {"days": 300})


def name_all(window, axis, *names):
    editor = field(window, "population", axis).editor
    focus(editor)
    editor.setPlainText("\n".join(names))
    QTest.keyClick(editor, Key.Key_Tab)
    settle(window)


def test_a_country_and_a_territory_replace_groups_of_ones_own(window):
    open_scenario(window, TOWNS, "Population")
    choose(field(window, "population", "country").choice, "Brazil")
    type_in(field(window, "population", "ages"), "0, 20, 60")
    territory = field(window, "population", "territory").choice
    choose(territory, territory.itemText(1))
    assert not problems(window) and window.session.validator.scenario.resolved.strata.shape == (3, 27)
    click(window.workspace.page, "Part of the territory")
    tick(dialog(window), "Acre", "Bahia")
    assert not problems(window) and window.session.validator.scenario.resolved.strata.regions == ("Acre", "Bahia")
    assert show_tab(window, "Simulate").map_panel.isVisible()


def test_groups_get_a_contact_matrix_that_is_typed_and_pasted(window):
    page = open_scenario(window, "sir", "Population")
    name_all(window, "groups", "young", "old")
    field(window, "contacts", "divide_by")
    click(page, "Add a setting")
    type_in(dialog(window), "market")
    settle(window)
    table, place = page.matrices.grid.table, ("contacts", "settings", "market")
    assert "contacts a day with people of this group" in words_in(page.matrices)
    focus(table)
    QTest.mouseClick(table.viewport(), LEFT, pos=table.visualRect(table.model().index(0, 1)).center())
    QTest.keyClick(table, Key.Key_F2)
    type_in(table.findChild(QLineEdit), "2,5")
    assert window.session.document.get(place) == [[1, 2.5], [0, 1]]
    paste(table, "\told\tyoung\nold\t4\t3\nyoung\t2\t1\n")
    assert window.session.document.get(place) == [[1, 2], [3, 4]]
    settle(window)
    for text, words in (("1\t2\n3\tmany", "“many” is not a number"), ("1\t2\t3", "1 row of 3 cells does not fit")):
        paste(table, text)
        assert words in words_in(page.matrices)
    QTest.keyClick(table, Key.Key_A, CTRL)
    QTest.keyClick(table, Key.Key_C, CTRL)
    assert QApplication.clipboard().text() == "1\t2\n3\t4" and not problems(window)


def test_regions_share_the_people_and_a_flow_moves_them(window):
    page = open_scenario(window, TOWNS, "Population")
    name_all(window, "regions", "North", "South")
    reveal(page, ("flows",))
    settle(window)
    click(page, "Add a flow")
    take(None, "Between regions")
    settle(window)
    paste(page.matrices.grid.table, "0\t0,01\n0\t0")
    choose(page.picture, "Region diagram")
    assert not problems(window) and page.diagram.circles
    people = sum(window.session.simulation.result.by_region[name] for name in "SIR")
    assert people[0] == pytest.approx([5e5, 5e5]) and people[-1, 1] > 9e5


def test_a_grid_takes_the_shape_of_what_is_pasted(window):
    page = open_scenario(window, "sir", "Population")
    click(field(window, "population", "grid").button)
    settle(window)
    paste(page.matrices.grid.table, "\n".join(["\t".join("1234567")] * 2))
    assert not problems(window) and len(window.session.validator.scenario.resolved.strata.regions) == 14


def test_sizes_come_from_a_table_file(window, choose_file, tmp_path):
    open_scenario(window, "sir", "Population")
    choose_file(tmp_path / "towns.csv").write_text("region,population\nIlhéus,180000\nItabuna,210000\n", "utf-8")
    click(field(window, "population", "size").more)
    take(None, "From a table file")
    assert not problems(window) and window.session.validator.scenario.resolved.strata.size.tolist() == [
        [180_000, 210_000]
    ]


def test_a_click_on_a_name_or_on_its_box_ticks_it_once(window):
    chosen = []
    ask_names(window, "Names", ["Acre", "Bahia", "Ceará"], ["Ceará"], chosen.extend)
    listing = dialog(window).findChild(QListWidget)
    for position, x in enumerate((100, 10, 100)):
        QTest.mouseClick(
            listing.viewport(), LEFT, pos=QPoint(x, listing.visualItemRect(listing.item(position)).center().y())
        )
    click(dialog(window), "OK")
    assert chosen == ["Acre", "Bahia"]
