"""The forms of measures, capacities and variants."""

from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from episuite.core.i18n import N_, _
from episuite.core.problems import KeyPath
from episuite.data.geography.countries import SETTINGS
from episuite.document.draft import Draft
from episuite.document.expressions import NAME
from episuite.document.fields import About
from episuite.document.naming import unused_name
from episuite.models.compartments import editing
from episuite.models.compartments.schema.measures import CompartmentVariant, Intervention
from episuite.models.compartments.schema.spec import Capacity, CompartmentSpec
from episuite.simulation.scenario import Scenario

from ....forms.field import FormSection
from ....forms.lists import CardList, ItemNameField, NamedRows, add_button, name_of
from ....forms.scalars import MultiChoiceField
from ....forms.schema_forms import EditorFactory, form, section_of
from ....simulation.variant_forms import variants_section
from ....state.session import Session
from ....widgets.basics import button, column, label, panel, remove_button, row
from .formulas import ModelFormulaField
from .model_forms import picker
from .quantities import FactorField, setting_text
from .schedule import day_or_date, days_of


def settings_of(draft: Draft) -> list[str]:
    own = draft.table("contacts", "settings")
    return list(dict.fromkeys([*(SETTINGS if draft.get(("population", "country")) else ()), *own]))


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
    taken = [str(draft.get((*other, "name"))) for other in editing.measure_paths(draft)]
    measure: dict[str, Any] = {"name": unused_name(name, taken, " ")}
    if "when" not in keys:
        measure |= {"start": day_or_date(draft, round(days / 8)), "end": day_or_date(draft, round(days * 3 / 8) + 1)}
    if "policy" not in keys and target:
        measure["multiply"] = {target: 0.6}
    return draft.with_item(place, measure | keys)


def _factors(session: Session, place: KeyPath, metadata: About) -> QWidget:
    document = session.document

    def options() -> list[tuple[str, Any]]:
        parameters = list(document.draft.table("parameters")) if place[-1] == "multiply" else []
        taken = document.draft.table(*place)
        free = [name for name in parameters + settings_of(document.draft) if name not in taken]
        return [
            (name if name in parameters else setting_text(name), partial(document.set, (*place, name), 0.5))
            for name in free
        ]

    adder = add_button(_(metadata.label), options)
    adder.setToolTip(_(metadata.help))
    return NamedRows(session, place, lambda own: FactorField(session, own, metadata), adder)


MEASURE: dict[str, EditorFactory | None] = {
    "name": ItemNameField,
    "when": ModelFormulaField,
    "until": ModelFormulaField,
    "multiply": _factors,
    "multiply_both": _factors,
    "regions": picker("regions"),
    "close": picker("regions", N_("None")),
}


def _measures(session: Session, place: KeyPath) -> QWidget:
    def add() -> None:
        session.document.replace(with_measure(session.document.draft, place, _("Distancing")))

    keys = "name start end multiply multiply_both policy when until regions close young_below old_from"
    make = partial(form, session, table=Intervention, factories=MEASURE, only=keys)
    return CardList(session, place, make, name_of, button(_("Add a measure"), add, "plus"))


def measures_section(session: Session) -> FormSection:
    return section_of(CompartmentSpec, "interventions", partial(_measures, session, ("interventions",)), opened=True)


def capacity_section(session: Session) -> FormSection:
    document = session.document

    def options() -> list[tuple[str, Any]]:
        names = [*document.draft.table("compartments"), *document.draft.table("outputs")]
        free = [name for name in names if name not in document.draft.table("capacity")]
        return [(name, partial(document.set, ("capacity", name), {"beds": 100})) for name in free]

    def make(place: KeyPath) -> QWidget:
        remove = remove_button(lambda: document.remove(place))
        title = label(str(document.get(("labels", place[-1], "text"), place[-1])), wrap=True, bold=True)
        return panel(column(row((title, 1), remove), form(session, place, Capacity), margin=6), "card")

    def build() -> QWidget:
        return NamedRows(session, ("capacity",), make, add_button(_("Add a capacity"), options))

    return section_of(CompartmentSpec, "capacity", build, opened=bool(document.get(("capacity",))))


def _changeable_values(scenario: Scenario) -> dict[str, Any]:
    draft, keys = scenario.draft, []
    for table in ("parameters", "compartments"):
        for name in draft.table(table):
            keys.append(f"{table}.{name}.r0" if "r0" in draft.table(table, name) else f"{table}.{name}")
    keys += [f"capacity.{name}.beds" for name in draft.table("capacity")]
    return {key: draft.get(draft.place_of(key), 0) for key in keys}


def compartment_variants_section(session: Session) -> FormSection:
    def without(_session: Session, place: KeyPath, metadata: About) -> QWidget:
        return MultiChoiceField(
            session, place, metadata, lambda: session.document.draft.names_in("interventions"), _("None")
        )

    def added(_session: Session, place: KeyPath, metadata: About) -> QWidget:
        return panel(column(label(_(metadata.label), "muted"), _measures(session, place), spacing=2))

    factories: dict[str, EditorFactory] = {"without": without, "interventions": added}
    return variants_section(session, _changeable_values, CompartmentVariant, factories)
