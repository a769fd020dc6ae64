"""The scenario's series of real cases: adding one, and bringing it up to date."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QMessageBox, QWidget

from episuite.core.i18n import _, ngettext
from episuite.core.problems import KeyPath, ScenarioError
from episuite.data.cases.options import ReadOptions, abbreviate_list
from episuite.data.cases.series import CaseSeries
from episuite.data.names import fold
from episuite.data.tables.formats.registry import table_file_filter
from episuite.document.draft import Draft
from episuite.document.naming import unused_name
from episuite.simulation.cases import refresh_cases, reread_series, with_series
from episuite.simulation.cases_schema import CasesSpec
from episuite.simulation.kind_registry import KINDS
from episuite.simulation.scenario_schema import ScenarioSpec

from ..forms.field import BoundWidget, FormSection
from ..forms.lists import CardList, ItemNameField, name_of
from ..forms.schema_forms import form, section_of
from ..forms.tables import name_in
from ..importing import import_table
from ..importing.dialog import SeriesSource
from ..state.session import Session
from ..widgets.basics import button, column, label, row
from ..widgets.dialogs import file_to_open, folder_to_open, message, show_error

SERIES_TYPE_PATTERNS = {
    "cumulative": "acumulad|cumul",
    "incidence": r"novos|novas|new|incid|diari|daily|seman|week",
    "prevalence": r"(?<![a-z])(ativos|active|prevalen|in.bed|acamad|internados|ocupad|occupied)",
}


def import_into(parent: QWidget, session: Session | None, path: Path | None = None) -> None:
    """The import dialog, which also offers to add the series if a scenario is open."""
    dialog = import_table(parent, path)
    if session is None or str(session.document.get(("kind",))) not in KINDS:
        return

    def add(series: CaseSeries, sources: Sequence[SeriesSource], formula: str) -> None:
        draft = session.document.draft
        for name, own in zip(series.columns, [sources] if formula else [[each] for each in sources], strict=False):
            name = list(series.columns)[-1] if formula else name
            file, choices = own[-1]
            title = choices.column or (file.stem if file else name) if name == "value" else name
            kept = abbreviate_list([value for values in choices.where.values() for value in values if value], limit=4)
            shown = f"{title} ({kept})" if kept and name == "value" else title
            entry: dict[str, Any] = {"name": unused_name(shown[:100], draft.names_in("data"), " ")}
            entry["shows"] = _guess_series_type(series.columns[name], title, choices, bool(formula))
            if all(file for file, _choices in own):  # what was pasted cannot be read again
                entry["sources"] = [{"file": name_in(draft, file), **c.to_dict()} for file, c in own if file]
                entry["derive"] = formula or None
            alone = replace(series, columns={name: series.columns[name]})
            draft = with_series(draft.with_item(("data",), entry), len(draft.tables("data")), alone)
        session.document.replace(draft)

    dialog.offer_to_add(add)


def _guess_series_type(values: Any, title: str, choices: ReadOptions, derived: bool) -> str:
    """A first guess, which the form shows and lets the user change."""
    if choices.convert:
        return "incidence" if choices.convert == "new" else "cumulative"
    if derived:
        return "prevalence"
    # New cases also only rise at the start of an outbreak, so the column's name comes first.
    rising = len(values) > 3 and (values[1:] >= values[:-1]).mean() > 0.95
    named = (kind for kind, words in SERIES_TYPE_PATTERNS.items() if re.search(words, fold(title)))
    return next(named, "cumulative" if rising else "incidence")


class SeriesEditor(BoundWidget):
    def __init__(self, session: Session, place: KeyPath) -> None:
        super().__init__(session, place)
        self._runner, self._note = session.new_runner(self._take, self.show_error), label(look="muted", wrap=True)
        self._again = button(_("Read again"), lambda: self._read(self.document.draft), "refresh")
        tip = _("Another download, read with the same choices.")
        self._newer = button(_("Newer file…"), self._choose_newer, tip=tip)
        fields = form(session, place, CasesSpec, {"name": ItemNameField}, only="name shows")
        self.setLayout(column(fields, self._note, row(self._again, self._newer, None)))
        self.follow()

    def refresh(self) -> None:
        sources = self.document.draft.tables(*self.place, "sources")
        values = self.document.get((*self.place, "values"))
        files = ", ".join(Path(str(source.get("file"))).name for source in sources)
        count = len(values) if isinstance(values, list) else 0
        text = ngettext("{count} figure, kept in the scenario.", "{count} figures, kept in the scenario.", count)
        self._note.setText(f"{text} {_('Read from {path}.', path=files)}" if files else text)
        self._again.setVisible(bool(sources))
        self._newer.setVisible(len(sources) == 1)

    def _choose_newer(self) -> None:
        if path := file_to_open(self, _("Import a case file"), table_file_filter()):
            draft = self.document.draft
            self._read(draft.set((*self.place, "sources", 0, "file"), name_in(draft, path)))

    def _read(self, draft: Draft) -> None:
        before, position = self.value, int(self.place[1])
        self._runner.submit(lambda progress: (before, draft, reread_series(draft, position, progress)), _("Reading…"))

    def _take(self, outcome: tuple[Any, Draft, CaseSeries]) -> None:
        before, read, series = outcome
        if self.value != before:  # edited or removed meanwhile
            return
        draft = self.document.draft.set(self.place, read.get(self.place))
        self.document.replace(with_series(draft, int(self.place[1]), series))
        if series.notes:
            serious = any(note.serious for note in series.notes)
            icon = QMessageBox.Icon.Warning if serious else QMessageBox.Icon.Information
            message(self.window(), "\n\n".join(map(str, series.notes[:8])), icon).open()


class FolderReader(QWidget):
    """Finds the files of every series, by their names, in a folder that the user chooses."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._document, self._runner = session.document, session.new_runner(self._take, self._refuse)
        self.setLayout(row(button(_("Choose the folder with the files…"), self._choose, "folder-open-outline"), None))

    def _choose(self) -> None:
        if folder := folder_to_open(self, _("The folder with the files")):
            before = draft = self._document.draft
            for place in [place for place in draft.file_places() if place[0] == "data"]:
                draft = draft.set(place, name_in(draft, Path(folder, Path(draft.get(place)).name)))
            self._runner.submit(lambda progress: (before, refresh_cases(draft, progress)[0]), _("Reading…"))

    def _take(self, outcome: tuple[Draft, Draft]) -> None:
        (before, read), draft = outcome, self._document.draft
        if draft.get(("data",)) == before.get(("data",)):
            start = draft.get(("run", "start"), read.get(("run", "start")))
            self._document.replace(draft.set(("data",), read.get(("data",))).set(("run", "start"), start))

    def _refuse(self, error: ScenarioError) -> None:
        show_error(self, error)


def data_section(session: Session, opened: bool | None = None) -> FormSection:
    """Open, unless told otherwise, if there are cases."""

    def build() -> QWidget:
        adder = button(_("Import a case file…"), lambda: import_into(adder, session), "plus")
        return CardList(session, ("data",), partial(SeriesEditor, session), name_of, adder)

    opened = bool(session.document.get(("data",))) if opened is None else opened
    return section_of(ScenarioSpec, "data", build, opened)
