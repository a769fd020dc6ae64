"""The tutorial, followed in the real window. All that a step puts in bold must be on the screen during that step."""

import re

import pytest
from driving import click, field, settle, show_tab, type_in, wait_until
from episuite.ui.manual import markup, pages
from episuite.ui.widgets import settings
from reading import texts_in

from episuite.core.i18n import _


def marked_by_step(language):
    """For each numbered section: its bold words, and what it says to type."""
    steps = re.split("<h2>", markup.html(pages.read("tutorial.md", language)))[1:-1]
    return [[re.findall(f"<{tag}>(.+?)</{tag}>", step) for tag in ("strong", "code")] for step in steps]


class Reader:
    def __init__(self, window, folder, choose_file):
        self.window, self.folder, self.choose_file, self.seen = window, folder, choose_file, set()

    def look(self):
        settle(self.window)
        view = self.window.gallery if self.window.in_gallery else self.window.workspace.page
        self.seen |= texts_in(view)
        if workspace := self.window.workspace:
            self.seen |= {each.value for each in workspace.metrics.shown}
            self.seen.add(workspace.tabs.tabText(workspace.tabs.currentIndex()))

    def press(self, words):
        self.look()
        click(self.window, _(words))
        self.seen.add(_(words))
        self.look()

    def tab(self, title):
        page = show_tab(self.window, _(title))
        self.look()
        return page

    def open_an_example(self):
        self.press("A first outbreak")

    def change_a_value(self, typed):
        first = self.window.session.simulation.result.summary
        self.press("Pin")
        type_in(field(self.window, "parameters", "beta"), typed)
        self.press("Undo")
        self.press("Pin")
        assert self.window.session.simulation.pinned is None and self.window.session.simulation.result.summary == first

    def change_a_measure(self, typed):
        def rises():
            ill = self.window.session.simulation.result["I"]
            return ((ill[1:-1] > ill[:-2]) & (ill[1:-1] > ill[2:])).sum()

        self.tab("Measures")
        assert rises() == 2
        self.press("Distancing")
        type_in(field(self.window, "interventions", 0, "end"), typed)
        self.look()
        assert rises() == 1

    def compare(self):
        self.tab("Compare")

    def write_the_report(self):
        self.choose_file(self.folder / "town.toml")
        self.press("Save")
        page = self.tab("Report")
        self.choose_file(self.folder / "town.pdf")
        self.press("Save the report…")
        wait_until(page.open_button.isVisible, 60)
        assert {path.name for path in self.folder.glob("town.*")} == {"town.toml", "town.pdf", "town.html"}

    def learn_from_cases(self):
        for words in ("Gallery", "Fit: flu in a school", "Fit the model", "Apply to the scenario"):
            self.press(words)


@pytest.mark.parametrize("language", ["en", "pt_BR"])
def test_the_tutorial_says_what_the_window_shows(window, choose_file, tmp_path, language):
    settings.remember("language", language)
    window.rebuild()
    reader = Reader(window, tmp_path, choose_file)
    steps = [reader.open_an_example, reader.change_a_value, reader.change_a_measure, reader.compare]
    steps += [reader.write_the_report, reader.learn_from_cases]
    missing = []
    for step, (bold, typed) in zip(steps, marked_by_step(language), strict=True):
        reader.seen.clear()
        step(*typed)
        assert bold
        missing += [words for words in bold if not any(is_label(words, text) for text in reader.seen)]
    assert missing == []


def is_label(words, text):
    """A label may be followed by its unit, in brackets."""
    return text == words or text.startswith(f"{words} (")
