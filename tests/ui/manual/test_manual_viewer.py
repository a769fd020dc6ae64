"""The manual's window, under F1."""

import pytest
from driving import LEFT, Key, click, open_scenario, pause, press, settle, show_tab, type_in
from episuite.ui.manual import pages
from episuite.ui.manual.pages import Address
from episuite.ui.manual.viewer import Manual
from episuite.ui.shell.workspace import TEXT, tabs_of
from episuite.ui.simulation.kind import WINDOW_KINDS
from episuite.ui.widgets import settings, theme
from PySide6.QtCore import QPoint, QUrl
from PySide6.QtGui import QTextDocument
from PySide6.QtTest import QTest

from episuite.core.i18n import _


def opened(window):
    press(window, "F1")
    manual = window.findChild(Manual)
    assert manual.isVisible()
    return manual


def prefer(window, **choices):
    for key, value in choices.items():
        settings.remember(key, value)
    window.rebuild()
    settle(window)


def top_line(view):
    return view.cursorForPosition(QPoint(30, 14)).block().text()


def click_on(view, words):
    cursor = view.document().find(words)
    cursor.setPosition(cursor.selectionStart())
    view.setTextCursor(cursor)
    QTest.mouseClick(view.viewport(), LEFT, pos=view.cursorRect(cursor).center() + QPoint(4, 0))
    pause()


@pytest.mark.parametrize("kind", WINDOW_KINDS)
def test_every_tab_has_its_place_in_the_manual(kind):
    assert [tab for tab in tabs_of(WINDOW_KINDS[kind]) if not tab.manual] == [TEXT]


@pytest.mark.parametrize(
    ("language", "example", "tab", "page", "heading"),
    [
        ("en", "first-outbreak", "Measures", "compartments.md", "Add control measures"),
        ("en", "branching", "Extinction", "branching-reference.md", "The mathematics"),
        ("pt_BR", "first-outbreak", "Population", "compartments.md", "Definir a população"),
    ],
)
def test_f1_opens_at_the_tab_in_view_and_at_the_contents_from_the_gallery(
    window, language, example, tab, page, heading
):
    prefer(window, language=language)
    open_scenario(window, example, _(tab))
    manual = opened(window)
    assert (manual.view.address.page, top_line(manual.view)) == (page, heading)
    assert manual.contents.currentItem().text(0) == heading
    press(window, "Ctrl+G")
    assert opened(window) is manual and manual.view.address == Address(pages.CONTENTS)


@pytest.mark.parametrize(("part", "page"), [("fit", "fitting.md"), ("rt", "rt.md"), ("backtest", "forecasts.md")])
def test_f1_follows_the_part_of_data_and_fit(window, part, page):
    open_scenario(window, "first-outbreak")
    show_tab(window, "Data and fit").show_part(part)
    assert opened(window).view.address.page == page


def test_links_and_pictures_open_and_back_returns_to_the_same_line(window):
    manual = opened(window)
    view = manual.view
    assert not manual.back.isEnabled()
    click_on(view, "ten-minute tutorial")
    assert view.address == Address("tutorial.md")
    click_on(view, "\ufffc")
    assert view.address == Address("pictures/gallery.png") and view.horizontalScrollBar().maximum() > 0
    press(manual, "Alt+Left")
    view.verticalScrollBar().setValue(900)
    line = view.position
    click(manual.back)
    assert view.address == Address(pages.CONTENTS)
    click(manual.forward)
    assert (view.address, view.position) == (Address("tutorial.md"), line)


def test_search_lists_sections_marks_the_words_and_ends_with_escape(window):
    manual = opened(window)
    press(manual, "Ctrl+F")
    assert manual.query.hasFocus()
    type_in(manual.query, "nordsieck")
    assert (
        manual.view.address == Address("compartments-reference.md", "deterministic-engines")
        and not manual.contents.isVisible()
    )
    (mark,) = manual.view.extraSelections()
    assert mark.cursor.selectedText() == "Nordsieck"
    assert manual.view.viewport().rect().contains(manual.view.cursorRect(mark.cursor))
    type_in(manual.query, "zebra")
    assert manual.hits.topLevelItemCount() == 0
    QTest.keyClick(manual.query, Key.Key_Escape)
    assert manual.contents.isVisible() and not manual.view.extraSelections()
    QTest.keyClick(manual.query, Key.Key_Escape)
    assert not manual.isVisible()


def test_an_open_manual_follows_the_language_and_the_colours(window):
    manual = opened(window)
    manual.go(Address("compartments-reference.md", "the-seven-policies"))
    prefer(window, language="pt_BR", theme="dark")
    pause(150)
    assert top_line(manual.view) == "As sete políticas"
    assert manual.view.viewport().grab().toImage().pixelColor(3, 3).name().upper() == theme.DARK.paper.upper()


@pytest.mark.parametrize("language", ["en", "pt_BR"])
def test_every_page_fits_the_width_of_a_small_screen(window, language):
    prefer(window, language=language)
    manual, wide = opened(window), []
    manual.resize(1140, 700)
    pause()
    for name in pages.names():
        manual.go(Address(name))
        assert manual.view.toPlainText().startswith(pages.read(name, language).title)
        if manual.view.document().size().width() > manual.view.viewport().width():
            wide.append(name)
    assert wide == []


def test_nothing_outside_the_manual_is_loaded_or_opened(window, tmp_path):
    manual, picture = opened(window), QTextDocument.ResourceType.ImageResource.value
    window.grab().save(str(path := tmp_path / "outside.png"))
    assert not manual.view.loadResource(picture, "pictures/tutorial.png").isNull()
    for link in (QUrl.fromLocalFile(str(path)), QUrl(path.as_posix())):
        assert manual.view.loadResource(picture, link) == b""
        manual.view.anchorClicked.emit(link)
        assert manual.view.address == Address(pages.CONTENTS)
