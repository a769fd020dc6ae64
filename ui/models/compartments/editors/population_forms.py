"""The forms that say who the people are, whom they meet and where they go."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QMessageBox, QWidget

from episuite.core.i18n import _, number
from episuite.core.problems import KeyPath, ScenarioError
from episuite.data.geography.countries import DEFAULT_AGES, countries, find_country
from episuite.data.geography.territories import TERRITORIES, Territory, territory
from episuite.data.names import fold
from episuite.document.fields import About, is_row
from episuite.document.naming import unused_name
from episuite.models.compartments import regrouping
from episuite.models.compartments.resolution.strata import Axis
from episuite.models.compartments.schema.spec import CompartmentSpec, Contacts, Flow, Mobility, PopulationSpec

from ....forms.field import Field, FormSection
from ....forms.lists import CardList, NamedRows, add_button
from ....forms.scalars import ChoiceField, LinesField, MultiChoiceField, NumbersField, translated_choices
from ....forms.schema_forms import EditorFactory, form, section, section_of
from ....state.session import Session
from ....widgets.basics import button, column, panel, remove_button
from ....widgets.dialogs import Buttons, ask_text, message
from ..resolved import last_valid_model
from .formulas import KernelField, RateField
from .quantities import SizeField

ShowMatrix = Callable[[KeyPath], None]


def _people(session: Session) -> float:
    resolved = last_valid_model(session)
    return float(resolved.strata.size.sum()) if resolved else 1e6


def _count(session: Session, axis: Axis) -> int:
    resolved = last_valid_model(session)
    return len(resolved.strata.names(axis)) if resolved else 0


class CountryField(ChoiceField):
    def __init__(self, session: Session, place: KeyPath, metadata: About) -> None:
        known = sorted(((country.code, country.name) for country in countries()), key=lambda pair: fold(pair[1]))
        options = [(None, "–"), *sorted(known, key=lambda pair: pair[0] != "BRA")]

        def choose(code: str | None) -> None:
            session.document.replace(regrouping.with_country(session.document.draft, code, _people(session)))

        super().__init__(session, place, metadata, lambda: options, choose=choose)

    @property
    def value(self) -> Any:
        given = super().value
        try:
            return find_country(given).code if isinstance(given, str) else given
        except ScenarioError:
            return given


def _territory(session: Session, place: KeyPath, metadata: About) -> QWidget:
    def choose(key: str | None) -> None:
        if key != session.document.get(place):
            session.document.replace(regrouping.with_territory(session.document.draft, key, _people(session)))

    options = [(None, "–"), *translated_choices(metadata)]
    return panel(column(ChoiceField(session, place, metadata, lambda: options, choose=choose), PartField(session)))


class PartField(MultiChoiceField):
    """Some of a territory's regions, such as one state."""

    def __init__(self, session: Session) -> None:
        metadata = About(_("Part of the territory"), _("Keep one state, or some of the regions."))
        super().__init__(session, ("population", "regions"), metadata, self._offered, _("All"))

    def _territory(self) -> Territory | None:
        key = self.document.get(("population", "territory"))
        return territory(key) if key in TERRITORIES else None

    def _offered(self) -> Sequence[str]:
        return sorted(whole.names, key=fold) if (whole := self._territory()) else ()

    def refresh(self) -> None:
        super().refresh()
        self.setEnabled(bool(self._territory()))

    def commit(self, value: Any, gesture: object = None) -> None:
        draft, whole = self.document.draft, self._territory()
        assert whole is not None
        before = draft.texts(*self.place) or whole.names
        self.document.replace(
            regrouping.with_strata(draft, "regions", before, value) if value else draft.set(self.place, None)
        )
        sizes = dict(zip(map(fold, whole.names), whole.population.tolist(), strict=True))
        old, new = (sum(sizes.get(fold(name), 0) for name in names) for names in (before, value or whole.names))
        if old and new and old != new and draft.table("capacity") and not draft.get(("population", "size")):
            QTimer.singleShot(0, self, partial(self._ask_about_beds, old, new))  # once the list has closed

    def _ask_about_beds(self, old: float, new: float) -> None:
        """With a country's beds, one state would never seem to run short."""
        text = _(
            "The population goes from {old} to {new}. Change the beds in the same proportion? "
            "You can type the real numbers under Measures.",
            old=number(old),
            new=number(new),
        )
        box = message(self.window(), text, QMessageBox.Icon.Question, Buttons.Yes | Buttons.No)
        box.button(Buttons.Yes).clicked.connect(partial(self._scale_beds, new / old))
        box.open()

    def _scale_beds(self, factor: float) -> None:
        draft = self.document.draft
        for name in draft.table("capacity"):
            for key, minimum in (("beds", 1), ("baseline", 0)):
                if isinstance(count := draft.get(("capacity", name, key)), int | float) and math.isfinite(count):
                    draft = draft.set(("capacity", name, key), max(minimum, round(count * factor)))
        self.document.replace(draft)


class AgesField(NumbersField):
    def view(self) -> Any:
        self.default = DEFAULT_AGES if self.document.get(("population", "country")) else None
        return self.value, self.default

    def commit(self, value: Any, gesture: object = None) -> None:
        before = self.value or self.default
        if all(is_row(ages) and all(isinstance(age, int) for age in ages) for ages in (before, value or before)):
            self.document.replace(regrouping.with_ages(self.document.draft, before, value or ()))
        else:
            super().commit(value)


def _names(session: Session, place: KeyPath, metadata: About) -> QWidget:
    document = session.document
    axis: Axis = "groups" if place[-1] == "groups" else "regions"

    def enter(names: list[str]) -> None:
        resolved = last_valid_model(session)
        before = document.draft.texts(*place) or (resolved.strata.names(axis) if resolved else ())
        draft = document.draft
        if axis == "regions" and not any(draft.get(("population", key)) for key in ("size", "territory", "grid")):
            draft = draft.set(("population", "size"), round(_people(session)))  # a country's, for its regions to share
        document.replace(regrouping.with_strata(draft, axis, before, names))

    return LinesField(session, place, metadata, enter)


class MatrixField(Field):
    """A button that shows a matrix in the editor beside the form, making one first if there is none."""

    def __init__(
        self, session: Session, place: KeyPath, metadata: About, show: ShowMatrix, first: Callable[[], Any]
    ) -> None:
        super().__init__(session, place, metadata)
        self._show, self._first, self.button = show, first, button("", self._open)
        self.remover = remove_button(self.remove)
        if place[1] == "settings":
            self.set_title(str(place[-1]), "", _(metadata.help))
        self.assemble(self.button, self.remover, narrow=True)

    def _open(self) -> None:
        if self.value is None:
            self.commit(self._first())
        self._show(self.place)

    def view(self) -> Any:
        return self.value is None, bool(self.strata_names("regions"))

    def refresh(self) -> None:
        self.button.setText(_("Add") if self.value is None else _("Show"))
        self.button.setEnabled(self.value is not None or self.view()[1] or self.place[-1] == "grid")
        self.remover.setVisible(self.value is not None and self.place[0] != "flows")


def _square(count: int, diagonal: float = 0, others: float = 0) -> list[list[float]]:
    return [[diagonal if i == j else others for j in range(max(count, 1))] for i in range(max(count, 1))]


def _compartment_picker(empty: str) -> EditorFactory:
    return lambda session, place, metadata: MultiChoiceField(
        session, place, metadata, lambda: list(session.document.draft.table("compartments")), empty
    )


def population_sections(session: Session, show: ShowMatrix) -> list[FormSection]:
    document = session.document

    def matrix(first: Callable[[], Any]) -> EditorFactory:
        return partial(MatrixField, show=show, first=first)

    def add_setting(name: str) -> None:
        place = ("contacts", "settings", unused_name(name or "daily", document.draft.table("contacts", "settings")))
        document.set(place, _square(_count(session, "groups"), 1))
        show(place)

    def settings(_session: Session, place: KeyPath, metadata: About) -> QWidget:
        question = _("Where these contacts happen, such as home or market:")
        adder = button(
            _("Add a setting"), lambda: ask_text(rows, _("Add a setting"), question, "", add_setting), "plus"
        )
        rows = NamedRows(session, place, lambda own: MatrixField(session, own, metadata, show, list), adder)
        return rows

    def add_flow(axis: Axis) -> None:
        flow = {"between": axis, "unit": "share", "matrix": _square(_count(session, axis))}
        document.append(("flows",), flow)
        show(("flows", len(document.draft.tables("flows")) - 1, "matrix"))

    titles: dict[Axis, str] = {"groups": _("Between groups"), "regions": _("Between regions")}

    def flow_title(flow: dict[str, Any]) -> str:
        return titles["regions" if flow.get("between") == "regions" else "groups"]

    def flows() -> QWidget:
        adder = add_button(_("Add a flow"), lambda: [(text, partial(add_flow, axis)) for axis, text in titles.items()])
        factories: dict[str, EditorFactory] = {
            "matrix": matrix(list),
            "compartments": _compartment_picker(_("All")),
            "scale": partial(RateField, default="1"),
        }
        make = partial(form, session, table=Flow, factories=factories)
        return CardList(session, ("flows",), make, flow_title, adder)

    people: dict[str, EditorFactory | None] = {
        "size": SizeField,
        "country": CountryField,
        "territory": _territory,
        "ages": AgesField,
        "groups": _names,
        "regions": _names,
        "grid": matrix(lambda: _square(5, 100, 100)),
        "outside": _compartment_picker(_("None")),
        "signed": _compartment_picker(_("None")),
    }

    def part(title: str, keys: str, opened: bool = False) -> FormSection:
        build = partial(form, session, ("population",), PopulationSpec, people, keys)
        return section(title, build, *(("population", key) for key in keys.split()), opened=opened)

    contacts = {"settings": settings, "regions": matrix(lambda: _square(_count(session, "regions"), 1))}
    travel: dict[str, EditorFactory] = {
        "destinations": matrix(lambda: _square(_count(session, "regions"), 0, 1)),
        "outflow": RateField,
        "kernel": KernelField,
    }
    return [
        part(_("Population"), "country territory size ages ageing outside signed", opened=True),
        part(_("Your own groups and regions"), "groups regions grid cell_km"),
        section_of(CompartmentSpec, "contacts", partial(form, session, ("contacts",), Contacts, contacts)),
        section_of(CompartmentSpec, "flows", flows),
        section_of(CompartmentSpec, "mobility", partial(form, session, ("mobility",), Mobility, travel)),
    ]
