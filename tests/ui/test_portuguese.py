"""The real window in Portuguese. Every translated letter is swapped for a Cyrillic one, so what is left stands out."""

import copy
import re
import string

import pytest
from driving import answer_next, field, open_scenario, pause, settle, show_tab, type_in, words_in
from episuite.ui.forms.field import Field
from episuite.ui.widgets import settings
from episuite.ui.widgets.basics import ComboBox
from episuite.ui.widgets.collapsible import CollapsiblePanel
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit, QPushButton
from reading import texts_in
from shiboken6 import isValid

from episuite.core import i18n
from episuite.data.geography.countries import countries
from episuite.document.expressions import FUNCTIONS
from episuite.simulation import examples

MARKS = str.maketrans(string.ascii_letters, "".join(map(chr, [*range(0x430, 0x44A), *range(0x410, 0x42A)])))
ANY_LANGUAGE = "EpiSuite English Português Brasil tcp toml scenario contact Ckj"
NOT_OURS = {"Deslocar à direita", "Deslocar à esquerda", "Export..."}  # Qt's, and a menu of pyqtgraph's that is off
NEUTRAL_FIGURE = re.compile(
    r"(?<![\w.])(?<![>=] )(?<!\u0411\u0428 )(0\.\d++(?!\.\d)|\d+\.(\d\d?|\d{4,})(?![\d.])|\d{4}-\d\d-\d\d)"
)
"""But not the version of a program or licence, nor a number in a formula or a line of a file, which keep the point."""
SCENARIOS = {
    "covid-brazil": {"run.days": 30, "variants": [{"name": "X", "set": {"parameters.gamma": 1}}]},
    "two-towns-seir": {},
    "school-by-chance": {"run.runs": 10},
    "lattice-zones": {"run.steps": 3, "run.runs": 2},
    "branching-vaccine": {},
    "fit-school": {},
}


def marked(text):
    return re.sub(r"(\{[^}]*\}|<[^>]*>|&\w+;)|[A-Za-z]+", lambda part: part[1] or part[0].translate(MARKS), text)


def words(text):
    return set(re.findall(r"[A-Za-zÀ-ÿ_]{3,}", text))


def own_texts(value):
    """The names and formulas of a scenario, which are its author's."""
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from own_texts(item)
    elif isinstance(value, str):
        yield value


def in_portuguese(window):
    settings.remember("language", "pt_BR")
    window.rebuild()
    pause()
    return window


@pytest.fixture
def marking(window, monkeypatch):
    catalogue = copy.copy(i18n._catalogue("pt_BR"))
    catalogue._catalog = {english: marked(portuguese) for english, portuguese in catalogue._catalog.items()}
    monkeypatch.setattr(i18n, "_catalogue", lambda _code: catalogue)
    return in_portuguese(window)


def faults(texts, draft=None):
    """Texts with a word that did not come from the catalogue, or with a number or date in the files' form."""
    own = list(own_texts(draft.data)) if draft else []
    tables = (("compartments",), ("parameters",), ("outputs",), ("contacts", "settings"))
    names = [name for table in tables for name in (draft.get(table, ()) if draft else ())]
    quoted = {" ".join(line.split()) for line in draft.text.splitlines()} if draft else set()  # by the report
    texts = {text for text in texts - NOT_OURS - quoted if not re.fullmatch(r"seed = \d+", text)}
    allowed = words(" ".join([ANY_LANGUAGE, *FUNCTIONS, *own, *names, *(country.name for country in countries())]))
    return sorted(text for text in texts if words(text) - allowed or (NEUTRAL_FIGURE.search(text) and text not in own))


def read_page(window, page):
    """With every section open, and under every entry of the lists that choose what a view shows."""
    while closed := [group for group in page.findChildren(CollapsiblePanel) if group.content is None]:
        for group in closed:
            group.open()
    settle(window)
    forms = page.findChildren(Field)
    texts = texts_in(window.workspace) | texts_in(window.commands.exports)
    for choice in page.findChildren(ComboBox):
        if not isValid(choice) or not choice.isVisible() or any(area.isAncestorOf(choice) for area in forms):
            continue
        for position in [*range(1, min(4, choice.count())), 0]:
            choice.setCurrentIndex(position)
            choice.activated.emit(position)
            if not (history := page.document.history).isClean():  # this list edits the scenario
                history.setIndex(0)
                break
            settle(window)
            texts |= texts_in(page)
    return texts


def test_the_gallery_and_the_menus(marking):
    assert not (found := faults(texts_in(marking))), "\n".join(found)
    assert faults({"Peak", marked("Pico de ") + "0.25", marked("Pico de ") + "1.250"}) == [
        "Peak",
        marked("Pico de ") + "0.25",
    ]


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_tab(marking, name):
    draft = examples.translate(examples.built_in(name)).with_values(SCENARIOS[name])
    open_scenario(marking, draft)
    tabs, texts = marking.workspace.tabs, set()
    for position in range(tabs.count()):
        texts |= read_page(marking, show_tab(marking, tabs.tabText(position)))
    assert len(texts) > 150
    assert not (found := faults(texts, draft)), "\n".join(found)


def test_qts_own_buttons_menus_and_file_dialog(window):
    def read_and_close():
        if isinstance(box := QApplication.activeModalWidget(), QFileDialog):
            pause()
            found.extend([words_in(box), *(each.text() for each in box.findChildren(QPushButton))])
            box.reject()

    open_scenario(in_portuguese(window), None).document.set(("run", "days"), 7)
    found = [action.text() for action in QLineEdit(window).createStandardContextMenu().actions()]
    answer_next(window, "Descartar")
    assert window.may_leave()
    QTimer.singleShot(20, read_and_close)
    window.ask_to_open()
    shown = words(" ".join(found).replace("&", ""))
    assert {"Colar", "Examinar", "Cancelar", "Abrir"} <= shown and not {"Look", "Files", "name", "Paste"} & shown


def test_a_change_of_language_keeps_what_is_half_typed_and_the_file_stays_neutral(window, choose_file, tmp_path):
    open_scenario(window, "first-outbreak")
    type_in(field(window, "parameters", "beta"), "0.75", then=None)
    settle(in_portuguese(window))
    assert field(window, "parameters", "beta").entry.text() == "0,75" and window.isWindowModified()
    type_in(field(window, "run", "start"), "01/03/2021")
    path = choose_file(tmp_path / "surto.toml")
    assert window.save() and {"beta = 0.75", "start = 2021-03-01"} <= set(path.read_text().splitlines())


def test_every_tab_and_the_warning_beside_them_fit_a_laptop_and_a_smaller_window_still_works(window):
    open_scenario(in_portuguese(window), "first-outbreak").document.set(("run", "days"), "?")
    settle(window)
    tabs, warning = window.workspace.tabs, window.workspace.outdated
    assert window.width() == 1366 and tabs.width() >= tabs.sizeHint().width()
    assert warning.text() and warning.width() >= warning.sizeHint().width()
    window.resize(1024, 600)
    pause(20)
    assert window.size().toTuple() == (1024, 600) and tabs.width() >= tabs.sizeHint().width()
