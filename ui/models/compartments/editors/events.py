"""The forms of sudden changes: events, and transitions that change several compartments at once."""

from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from episuite.core.i18n import _
from episuite.core.problems import KeyPath
from episuite.document.fields import About, is_number
from episuite.document.naming import unused_name
from episuite.models.compartments import editing
from episuite.models.compartments.schema.measures import Event
from episuite.models.compartments.schema.spec import CompartmentSpec

from ....forms.field import FormSection
from ....forms.lists import CardList, NamedRows, add_button, name_of
from ....forms.schema_forms import form, section_of
from ....state.session import Session
from ....widgets.basics import button, remove_button, set_tooltip
from .formulas import ModelFormulaField, RateField


class _NamedValue(ModelFormulaField):
    def build(self) -> None:
        self.set_title(str(self.place[-1]), "", _(self.about.help))
        self.assemble(self.entry, remove_button(self.remove))


class _NamedRate(_NamedValue, RateField):
    pass


def named_values(session: Session, place: KeyPath, metadata: About) -> QWidget:
    """What a transition adds to each compartment, or what an event gives to compartments and parameters."""
    document = session.document

    def add(name: str) -> None:
        draft = document.draft
        if place[0] == "transitions":
            draft = editing.with_explicit_changes(draft, int(place[1]))
        document.replace(draft.set((*place, name), draft.get((*place, name), name if place[0] == "events" else 1)))

    def options() -> list[tuple[str, Any]]:
        numbers = [name for name, value in document.draft.table("parameters").items() if is_number(value)]
        names = [*(numbers if place[0] == "events" else ()), *document.draft.table("compartments")]
        return [(name, partial(add, name)) for name in names if name not in document.draft.table(*place)]

    adder = add_button(_(metadata.label), options)
    set_tooltip(adder, _(metadata.help))
    field = _NamedRate if place[0] == "transitions" else _NamedValue
    return NamedRows(session, place, lambda own: field(session, own, metadata), adder)


def events_section(session: Session) -> FormSection:
    document = session.document

    def add() -> None:
        name = unused_name(_("Event"), document.draft.names_in("events"), " ")
        document.append(("events",), {"name": name, "when": "t >= 30"})

    def build() -> QWidget:
        make = partial(form, session, table=Event, factories={"when": ModelFormulaField, "set": named_values})
        return CardList(session, ("events",), make, name_of, button(_("Add an event"), add, "plus"))

    return section_of(CompartmentSpec, "events", build, opened=bool(document.get(("events",))))
