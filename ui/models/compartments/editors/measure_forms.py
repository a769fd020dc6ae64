"""The forms of measures, capacities and variants."""

import tomllib
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from episuite.core.i18n import N_, _
from episuite.core.problems import KeyPath
from episuite.data.geography.countries import SETTINGS
from episuite.document.draft import Draft
from episuite.document.expressions import NAME
from episuite.document.fields import About, is_number
from episuite.document.naming import unused_name
from episuite.document.writing import inline
from episuite.models.compartments import editing
from episuite.models.compartments.schema.measures import CompartmentVariant, Intervention
from episuite.models.compartments.schema.spec import Capacity, CompartmentSpec
from episuite.studies.labels import label_of

from ....forms.field import FormSection
from ....forms.lists import CardList, NamedRows, add_button
from ....forms.scalars import MultiChoiceField, TextField, number_or_text, text_of
from ....forms.schema_forms import Maker, form, section_of
from ....state.session import Session
from ....widgets.basics import button, column, icon_button, label, panel, row
from ....widgets.dialogs import ask_text
from .model_forms import picker
from .quantities import FactorField, setting_text
from .schedule import days_of, moment_of


def settings_of(draft: Draft) -> list[str]:
    own = draft.table("contacts", "settings")
    return list(dict.fromkeys([*(SETTINGS if draft.get(("population", "country")) else ()), *own]))


def _key_text(session: Session, key: str) -> str:
    return label_of(session.validator.scenario, key) if session.validator.scenario else key


def transmission_parameter(draft: Draft) -> str | None:
    """The first parameter in the rate of an infection."""
    for transition in draft.tables("transitions"):
        for name in NAME.findall(str(transition.get("rate", transition.get("flow")))):
            if transition.get("infection") and name in draft.table("parameters"):
                return str(name)
    return None


def with_measure(draft: Draft, place: KeyPath, name: str, **keys: Any) -> Draft:
    """Unless `keys` say otherwise, it cuts transmission by 40% for a while."""
    days, target = days_of(draft), transmission_parameter(draft)
    taken = [str(draft.get((*other, "name"))) for other in editing.measure_places(draft)]
    measure: dict[str, Any] = {"name": unused_name(name, taken, " ")}
    if "when" not in keys:
        measure |= {"start": moment_of(draft, round(days / 8)), "end": moment_of(draft, round(days * 3 / 8) + 1)}
    if "policy" not in keys and target:
        measure["multiply"] = {target: 0.6}
    return draft.appended(place, measure | keys)


def _titled(words: About, content: QWidget) -> QWidget:
    return panel(column(label(_(words.label), "muted"), content, spacing=2))


def _factors(session: Session, place: KeyPath, words: About) -> QWidget:
    document = session.document

    def options() -> list[tuple[str, Any]]:
        parameters = list(document.draft.table("parameters")) * (place[-1] == "multiply")
        taken = document.draft.table(*place)
        free = [name for name in parameters + settings_of(document.draft) if name not in taken]
        return [
            (name if name in parameters else setting_text(name), partial(document.set, (*place, name), 0.5))
            for name in free
        ]

    adder = add_button(_(words.label), options)
    adder.setToolTip(_(words.help))
    return NamedRows(session, place, lambda own: FactorField(session, own, words), adder)


class MeasureName(TextField):
    def commit(self, value: Any, gesture: object = None) -> None:
        if self.place[0] in ("interventions", "data") and value:
            self.document.replace(editing.renamed_item(self.document.draft, self.place[:2], value))
        else:
            super().commit(value)


MEASURE: dict[str, Maker | None] = {
    "name": MeasureName,
    "multiply": _factors,
    "multiply_both": _factors,
    "regions": picker("regions"),
    "close": picker("regions", N_("None")),
}


def _name(item: dict[str, Any]) -> str:
    return str(item.get("name", ""))


def _measures(session: Session, place: KeyPath) -> QWidget:
    def add() -> None:
        session.document.replace(with_measure(session.document.draft, place, _("Distancing")))

    keys = "name start end multiply multiply_both policy when until regions close young_below old_from"
    make = partial(form, session, table=Intervention, makers=MEASURE, only=keys)
    return CardList(session, place, make, _name, button(_("Add a measure"), add, "plus"))


def measures_section(session: Session) -> FormSection:
    return section_of(CompartmentSpec, "interventions", partial(_measures, session, ("interventions",)), opened=True)


def capacity_section(session: Session) -> FormSection:
    document = session.document

    def options() -> list[tuple[str, Any]]:
        names = [*document.draft.table("compartments"), *document.draft.table("outputs")]
        free = [name for name in names if name not in document.draft.table("capacity")]
        return [(name, partial(document.set, ("capacity", name), {"beds": 100})) for name in free]

    def make(place: KeyPath) -> QWidget:
        remove = icon_button("trash-can-outline", _("Remove"), lambda: document.replace(document.draft.removed(place)))
        title = label(str(document.get(("labels", place[-1], "text"), place[-1])), wrap=True, bold=True)
        return panel(column(row((title, 1), remove), form(session, place, Capacity), margin=6), "card")

    def build() -> QWidget:
        return NamedRows(session, ("capacity",), make, add_button(_("Add a capacity"), options))

    return section_of(CompartmentSpec, "capacity", build, opened=bool(document.get(("capacity",))))


class ChangeField(TextField):
    """A number, a formula, or any value as the file would write it."""

    def build(self) -> None:
        self.set_title(_key_text(self.session, str(self.place[-1])), "", _(self.about.help))
        remove = icon_button(
            "trash-can-outline",
            _("Remove"),
            lambda: self.document.replace(self.document.draft.removed(self.place)),
        )
        self.assemble(self.entry, remove, stacked=True)

    def read(self, text: str) -> Any:
        try:
            return (
                number_or_text(text) if is_number(number_or_text(text)) else tomllib.loads(f"value = {text}")["value"]
            )
        except ValueError:
            return text.strip()

    def refresh(self) -> None:
        structured = isinstance(self.value, list | dict | bool)
        self.entry.show_text(inline(self.value).as_string() if structured else text_of(self.value))


def _changes(session: Session, place: KeyPath, words: About) -> QWidget:
    document = session.document

    def add(key: str) -> None:
        document.set((*place, key), document.get(document.draft.place_of(key), 0))

    def options() -> list[tuple[str, Any]]:
        keys = [
            f"{table}.{name}" + ".r0" * ("r0" in document.draft.table(table, name))
            for table in ("parameters", "compartments")
            for name in document.draft.table(table)
        ]
        keys += [f"capacity.{name}.beds" for name in document.draft.table("capacity")]
        other = partial(ask_text, rows, _(words.label), _("A key of the file, such as run.days:"), "", add)
        return [*((_key_text(session, key), partial(add, key)) for key in keys), (_("Another key…"), other)]

    rows = NamedRows(
        session, place, lambda own: ChangeField(session, own, words), add_button(_("Change a value"), options)
    )
    return rows


def variants_section(session: Session) -> FormSection:
    document = session.document

    def without(_session: Session, place: KeyPath, words: About) -> QWidget:
        return MultiChoiceField(session, place, words, lambda: document.draft.names_in("interventions"), _("None"))

    def add() -> None:
        name = unused_name(_("Variant"), document.draft.names_in("variants"), " ")
        document.replace(document.draft.appended(("variants",), {"name": name}))

    def build() -> QWidget:
        makers: dict[str, Maker | None] = {
            "set": _changes,
            "without": without,
            "interventions": lambda _session, place, words: _titled(words, _measures(session, place)),
        }
        make = partial(form, session, table=CompartmentVariant, makers=makers)
        return CardList(session, ("variants",), make, _name, button(_("Add a variant"), add, "plus"))

    return section_of(CompartmentSpec, "variants", build, opened=True)
