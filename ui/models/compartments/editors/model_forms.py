"""The forms of a compartment model's structure and numbers."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from episuite.core.i18n import N_, _, ngettext
from episuite.core.problems import KeyPath, ScenarioError
from episuite.document.draft import Draft
from episuite.document.fields import About, about
from episuite.models.compartments import editing
from episuite.models.compartments.schema.spec import CompartmentSpec, Transition

from ....forms.field import BoundWidget, Field, FormSection
from ....forms.lists import CardList, NamedRows
from ....forms.scalars import MultiChoiceField, TextField, name_field
from ....forms.schema_forms import EditorFactory, form, keys_of, section_of
from ....state.session import Session
from ....widgets.basics import ComboBox, button, column, icon_button, label, row
from ....widgets.dialogs import FormDialog, ask_text
from ..resolved import last_valid_model
from .events import named_values
from .formulas import RateField
from .parameters import ParameterField
from .quantities import InitialField, OutputField, ask_label
from .run_form import RunForm


def picker(axis: str, empty: str = N_("All")) -> EditorFactory:
    def make(session: Session, place: KeyPath, metadata: About) -> QWidget:
        def options() -> tuple[str, ...]:
            resolved = last_valid_model(session)
            return resolved.strata.names("groups" if axis == "groups" else "regions") if resolved else ()

        return MultiChoiceField(session, place, metadata, options, _(empty))

    return make


def _end_of_transition(session: Session, place: KeyPath, metadata: About) -> QWidget:
    return name_field(session, place, metadata, lambda: session.document.draft.table("compartments"), _("(outside)"))


class TransitionName(TextField):
    def build(self) -> None:
        describe = icon_button(
            "tag-outline", _("Label, unit and role…"), lambda: ask_label(self, self.session, str(self.value))
        )
        self.assemble(self.entry, describe)

    def enter(self, text: str) -> None:
        try:
            draft, name = self.document.draft, text.strip()
            alone = editing.declared_names(draft).count(self.value) == 1
            self.document.replace(
                editing.rename_symbol(draft, self.value, name) if alone else draft.set(self.place, name)
            )
        except ScenarioError as error:
            self.show_problem(str(error))


class RateEditor(BoundWidget):
    """One of `rate`, `flow` and `people`, with a choice of which."""

    def __init__(self, session: Session, place: KeyPath, _metadata: About) -> None:
        super().__init__(session, place[:-1])
        self._metadata = {key: about(keys_of(Transition)[key]) for key in editing.FORMULA_KEYS}
        options = [(key, _(metadata.label)) for key, metadata in self._metadata.items()]
        self.choice = ComboBox(_("How it is given"), options, narrow=True)
        self.choice.activated.connect(self._convert)
        self._fields = {key: RateField(session, (*self.place, key), each) for key, each in self._metadata.items()}
        self.setLayout(column(row((label(_("Given as")), 1), (self.choice, 1)), *self._fields.values()))
        self.follow()

    def view(self) -> Any:
        return [key for key in editing.FORMULA_KEYS if self.document.get((*self.place, key)) is not None]

    def _convert(self) -> None:
        given = self.document.draft.table(*self.place)
        formula = next((given[key] for key in self.view()), "0")
        others = {key: value for key, value in given.items() if key not in editing.FORMULA_KEYS}
        self.commit(others | {self.choice.value: formula})

    def refresh(self) -> None:
        keys = self.view() or [self.choice.value]
        self.choice.choose(keys[0])
        for key, field in self._fields.items():
            field.setVisible(key in keys)


class OrderField(Field):
    """Groups in turns. Those in one turn share it."""

    def __init__(self, session: Session, place: KeyPath, metadata: About) -> None:
        super().__init__(session, place, metadata)
        self.button = button("", self._ask)
        self.assemble(self.button)

    def view(self) -> Any:
        return self.value, self.strata_names("groups"), self.document.get((*self.place[:-1], "people")) is None

    def refresh(self) -> None:
        if isinstance(self.value, list):
            self.button.setText(ngettext("{count} turn", "{count} turns", len(self.value)) + "…")
        else:
            self.button.setText(_("All at once…"))
        self.setEnabled(self.value is not None or (bool(self.strata_names("groups")) and not self.view()[2]))

    def _ask(self) -> None:
        given = self.value if isinstance(self.value, list) else []
        turns = [turn if isinstance(turn, list) else [turn] for turn in given]
        rest = [[name] for name in self.strata_names("groups") if not any(name in turn for turn in turns)]
        listing, checked = QListWidget(), Qt.CheckState.Checked
        listing.setDragDropMode(QListWidget.DragDropMode.InternalMove)
        listing.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)

        def insert(position: int, turn: list[str], served: bool) -> None:
            item = QListWidgetItem(" + ".join(map(str, turn)))
            item.setData(Qt.ItemDataRole.UserRole, turn)
            item.setCheckState(checked if served else Qt.CheckState.Unchecked)
            listing.insertItem(position, item)

        def move(by: int) -> None:
            if (position := listing.currentRow()) >= 0 and 0 <= position + by < listing.count():
                listing.insertItem(position + by, listing.takeItem(position))
                listing.setCurrentRow(position + by)

        def join_or_part() -> None:
            positions = sorted(listing.row(item) for item in listing.selectedItems())
            names = [
                name for k in reversed(positions) for name in listing.takeItem(k).data(Qt.ItemDataRole.UserRole)[::-1]
            ]
            for turn in [names[::-1]] if len(positions) > 1 else [[name] for name in names]:
                insert(positions[0], turn, True)

        def store() -> None:
            ticked = [item for item in map(listing.item, range(listing.count())) if item.checkState() == checked]
            served = [item.data(Qt.ItemDataRole.UserRole) for item in ticked]
            self.commit([turn if len(turn) > 1 else turn[0] for turn in served] or None)

        for position, turn in enumerate(turns + rest):
            insert(position, turn, turn in turns or not turns)
        moves = button(_("Earlier"), partial(move, -1), "arrow-up"), button(_("Later"), partial(move, 1), "arrow-down")
        buttons = row(*moves, button(_("Join or part"), join_or_part))
        FormDialog(self, self.name, store, label(_(self.about.help), wrap=True), listing, buttons).open()


TRANSITION: dict[str, EditorFactory | None] = {
    "name": TransitionName,
    "from": _end_of_transition,
    "to": _end_of_transition,
    "rate": RateEditor,
    "flow": None,
    "people": None,
    "order": OrderField,
    "changes": named_values,
    "groups": picker("groups"),
    "regions": picker("regions"),
}


def ask_compartment(
    parent: QWidget, session: Session, position: list[int] | None = None, base: Callable[[], Draft] | None = None
) -> None:
    document = session.document

    def add(name: str) -> None:
        draft = editing.with_compartment(base() if base else document.draft, name)
        document.replace(draft.set(("diagram", name), position) if position else draft)

    offered = next((name for name in "SEIRD" if name not in editing.declared_names(document.draft)), "")
    ask_text(parent, _("Add a compartment"), _("The name that formulas use:"), offered, add)


def _named_values_section(
    session: Session, key: str, field: EditorFactory, text: str, first: Any, opened: bool
) -> FormSection:
    metadata, document = about(keys_of(CompartmentSpec)[key]), session.document

    def add(name: str) -> None:
        editing.require_unused_name(document.draft, name)
        document.set((key, name), first)

    def ask() -> None:
        if key == "compartments":
            ask_compartment(group, session)
        else:
            ask_text(group, text, _("The name that formulas use:"), "", add)

    def build() -> QWidget:
        adder = button(text, ask, "plus")
        return NamedRows(session, (key,), lambda place: field(session, place, metadata) or QWidget(), adder)

    group = section_of(CompartmentSpec, key, build, opened)
    return group


def parameters_section(session: Session, opened: bool = True) -> FormSection:
    return _named_values_section(
        session, "parameters", ParameterField, _("Add a parameter"), editing.NEW_PARAMETER_VALUE, opened
    )


def compartments_section(session: Session, opened: bool = False) -> FormSection:
    return _named_values_section(session, "compartments", InitialField, _("Add a compartment"), 0, opened)


def outputs_section(session: Session) -> FormSection:
    return _named_values_section(session, "outputs", OutputField, _("Add an output"), "N", False)


def transitions_section(session: Session) -> FormSection:
    def title(item: dict[str, Any]) -> str:
        return f"{' → '.join(editing.transition_ends(item))}   {item.get('name', '')}".strip()

    def add() -> None:
        names: list[str | None] = [*session.document.draft.table("compartments"), None, None]
        session.document.replace(editing.with_transition(session.document.draft, names[0], names[1], "0"))

    def build() -> QWidget:
        make = partial(form, session, table=Transition, factories=TRANSITION)
        adder = button(_("Add a transition"), add, "plus")
        return CardList(session, ("transitions",), make, title, adder)

    return section_of(CompartmentSpec, "transitions", build, opened=True)


def run_section(session: Session, opened: bool = False) -> FormSection:
    return section_of(CompartmentSpec, "run", partial(RunForm, session), opened)
