"""Fields whose value has several forms: a compartment's people, the population's size, a factor."""

from functools import partial
from typing import Any

import numpy as np
from PySide6.QtWidgets import QMenu, QWidget

from episuite.core.i18n import _, number
from episuite.core.problems import KeyPath
from episuite.document.fields import About, is_by_name, is_number, is_row
from episuite.models.compartments import editing
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.schema.spec import Label

from ....forms.scalars import TextField, number_or_text, text_of
from ....forms.schema_forms import form
from ....forms.tables import ask_values, table_file, to_lists
from ....state.session import Session
from ....widgets.basics import button, escape_mnemonics, icon_button, label
from ....widgets.dialogs import FormDialog, ask_names, ask_text
from ....widgets.entries import Entry, FormulaEntry
from ..resolved import last_valid_model
from .formulas import formula_names


class QuantityField(TextField):
    """An entry for a single value, or a button that opens a table of them, and a menu of the forms."""

    def build(self) -> None:
        self.opener, self.more = button("", self.open_table), icon_button("dots-vertical", _("More"), self._show_menu)
        for widget in (self.entry, self.opener):
            widget.setFixedWidth(104)
        self.assemble(self.entry, self.opener, self.more, below=self.make_below(), narrow=True)

    def make_below(self) -> Any:
        return None

    @property
    def resolved(self) -> ResolvedModel | None:
        return last_valid_model(self.session)

    def read(self, text: str) -> Any:
        return number_or_text(text)

    def summary(self) -> str:
        """What the button says, for a value that is not a single one."""
        return _("Table…") if isinstance(self.value, list | dict) else ""

    def refresh(self) -> None:
        self.opener.setText(escape_mnemonics(self.summary()))
        self.opener.setVisible(bool(self.summary()))
        self.entry.setVisible(not self.summary())
        super().refresh()

    def _show_menu(self) -> None:
        self.menu = QMenu(self)
        self.menu.aboutToHide.connect(self.menu.deleteLater)
        self.fill_menu()
        self.menu.popup(self.more.mapToGlobal(self.more.rect().bottomLeft()))

    def add_action(self, text: str, action: Any, enabled: object = True) -> None:
        self.menu.addAction(text, action).setEnabled(bool(enabled))

    def fill_menu(self) -> None:
        raise NotImplementedError

    def open_table(self) -> None:
        raise NotImplementedError

    def ask_everywhere(self, values: Any) -> None:
        if any(axes := (self.strata_names("groups"), self.strata_names("regions"))):
            ask_values(self, self.name, *axes, values, self.commit)


class DeclaredNameField(QuantityField):
    """Of a name in the model, which has a label and can be renamed or removed."""

    def __init__(self, session: Session, place: KeyPath, about: About) -> None:
        self.key = str(place[-1])
        super().__init__(session, place, about)

    @property
    def label_table(self) -> dict[str, Any]:
        return self.document.draft.table("labels", self.key)

    def view(self) -> Any:
        return self.value, self.label_table

    def refresh(self) -> None:
        text, unit, source = (str(self.label_table.get(key, "")) for key in ("text", "unit", "source"))
        self.name = text or self.key
        self.entry.setAccessibleName(self.name)
        help = _("Source: {source}", source=source) if source else _(self.about.help)
        self.set_title(self.name, ", ".join(filter(None, (text and self.key, unit))), help)
        super().refresh()

    def enter(self, text: str) -> None:
        super().enter(text if text.strip() else "0")  # an absent value would remove the name

    def fill_menu(self) -> None:
        self.menu.addSeparator()
        self.add_action(_("Label, unit and role…"), partial(ask_label, self, self.session, self.key))
        self.add_action(_("Rename…"), partial(ask_new_name, self, self.session, self.key))
        self.add_action(
            _("Remove"), lambda: self.document.replace(editing.remove_symbol(self.document.draft, self.key))
        )


def ask_label(parent: QWidget, session: Session, name: str) -> None:
    FormDialog(parent, name, None, form(session, ("labels", name), Label)).open()  # each edit takes effect at once


def ask_new_name(parent: QWidget, session: Session, old: str) -> None:
    def rename(new: str) -> None:
        session.document.replace(editing.rename_symbol(session.document.draft, old, new))

    ask_text(parent, _("Rename"), _("The name that formulas use:"), old, rename)


class OutputField(DeclaredNameField):
    def make_entry(self) -> Entry:
        return FormulaEntry(self.key, lambda: formula_names(self.document.draft))

    def build(self) -> None:
        super().build()
        self.entry.setFixedWidth(150)

    def open_table(self) -> None:
        self.commit("0")


class InitialField(DeclaredNameField):
    @property
    def is_restricted(self) -> bool:
        return isinstance(self.value, dict)

    def summary(self) -> str:
        return _("Table…") if isinstance(self.value, list) else ""

    def read(self, text: str) -> Any:
        if text.strip().lower() in ("rest", _("the rest")):
            return "rest"
        return self.value | {"people": number_or_text(text)} if self.is_restricted else number_or_text(text)

    def make_below(self) -> Any:
        self.note = label(look="muted", wrap=True)
        return self.note

    def view(self) -> Any:
        return super().view(), self.document.get(("population", "outside"))

    def refresh(self) -> None:
        super().refresh()
        notes = []
        if names := [name for axis in ("groups", "regions") for name in self.document.draft.texts(*self.place, axis)]:
            notes.append(_("Only in: {names}", names=", ".join(names if len(names) <= 5 else [*names[:5], "…"])))
        if self.key in self.document.draft.texts("population", "outside"):
            notes.append(_("Counted apart"))
        self.note.setText(" · ".join(notes))
        self.note.setVisible(bool(notes))
        if self.is_restricted or self.value == "rest":
            self.entry.show_text(text_of(self.value.get("people")) if self.is_restricted else _("the rest"))

    def current(self) -> Any:
        return np.asarray(self.resolved.initial.get(self.key, 0) if self.resolved else 0)

    def _place(self, axis: str) -> None:
        def store(names: list[str]) -> None:
            people = self.value if is_number(self.value) else to_lists(self.current().sum())
            self.commit((self.value if self.is_restricted else {"people": people}) | {axis: names or None})

        ask_names(self, self.name, self.strata_names(axis), self.document.draft.texts(*self.place, axis), store)

    def fill_menu(self) -> None:
        groups, regions = self.strata_names("groups"), self.strata_names("regions")
        self.add_action(_("One number, spread by population"), partial(self.commit, to_lists(self.current().sum())))
        self.add_action(_("All the rest"), partial(self.commit, "rest"))
        self.add_action(_("Only in some groups…"), partial(self._place, "groups"), groups)
        self.add_action(_("Only in some regions…"), partial(self._place, "regions"), regions)
        self.add_action(_("A number for each…"), self.open_table, groups or regions)
        outside = self.document.draft.texts("population", "outside")
        toggled = [name for name in outside if name != self.key] if self.key in outside else [*outside, self.key]
        toggle = partial(self.document.set, ("population", "outside"), toggled or None)
        apart = self.menu.addAction(_("Counted apart"), toggle)
        apart.setCheckable(True)
        apart.setChecked(self.key in outside)
        super().fill_menu()

    def open_table(self) -> None:
        self.ask_everywhere(self.current())


class SizeField(QuantityField):
    def view(self) -> Any:
        return self.value, self.resolved and float(self.resolved.strata.size.sum())

    def refresh(self) -> None:
        super().refresh()
        self.entry.setPlaceholderText(text_of(round(self.resolved.strata.size.sum())) if self.resolved else "")

    def _from_file(self) -> None:
        if name := table_file(self, self.document.draft):
            draft = self.document.draft
            for key in ("territory", "grid", "groups", "regions"):
                draft = draft.set(("population", key), None)
            self.document.replace(draft.set(self.place, name))

    def fill_menu(self) -> None:
        total = round(self.resolved.strata.size.sum()) if self.resolved else 1000
        self.add_action(_("One number"), partial(self.commit, total))
        stratified = self.strata_names("groups") or self.strata_names("regions")
        self.add_action(_("A number for each…"), self.open_table, stratified)
        self.add_action(_("From a table file…"), self._from_file)

    def open_table(self) -> None:
        self.ask_everywhere(self.resolved.strata.size.round(2) if self.resolved else 0)


def setting_text(name: str) -> str:
    usual = {"home": _("at home"), "work": _("at work"), "school": _("at school"), "other": _("elsewhere")}
    return _("Contacts: {name}", name=usual.get(name, name))


class FactorField(QuantityField):
    def summary(self) -> str:
        return _("By group…") if isinstance(self.value, list | dict) else ""

    def refresh(self) -> None:
        super().refresh()
        name = str(self.place[-1])
        title = name if name in self.document.draft.table("parameters") else setting_text(name)
        self.set_title(title, change_text(self.value) if is_number(self.value) else "", _(self.about.help))

    def fill_menu(self) -> None:
        self.add_action(_("One number"), partial(self.commit, 0.5), self.summary())
        self.add_action(_("By group…"), self.open_table, self.strata_names("groups"))
        self.add_action(_("Remove"), self.remove)

    def open_table(self) -> None:
        groups, given = self.strata_names("groups"), self.value
        values = [given.get(name, 1) for name in groups] if is_by_name(given) else given
        fits = is_number(values) or (is_row(values) and len(values) == len(groups))

        def store(factors: list[float]) -> None:  # by name, so that reordering the groups changes nothing
            self.commit({name: factor for name, factor in zip(groups, factors, strict=True) if factor != 1} or 1)

        if groups:
            ask_values(self, str(self.place[-1]), groups, (), np.reshape(values, (-1, 1)) if fits else 1, store)


def change_text(factor: float) -> str:
    share = number(100 * abs(1 - factor), 3)
    if factor == 1:
        return _("no change")
    return _("{share}% less", share=share) if factor < 1 else _("{share}% more", share=share)
