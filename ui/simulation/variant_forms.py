"""The forms of variants: each has a name, and the values in which it differs from the scenario."""

import tomllib
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

from pydantic.fields import FieldInfo
from PySide6.QtWidgets import QWidget

from episuite.core.i18n import _
from episuite.core.problems import KeyPath
from episuite.document.fields import About, about, is_number
from episuite.document.naming import unused_name
from episuite.document.schema_validation import tables_in
from episuite.document.toml_writer import inline
from episuite.simulation.kind import kind_of
from episuite.simulation.scenario import Scenario
from episuite.simulation.scenario_schema import ScenarioSpec, Variant
from episuite.simulation.schema_keys import subtables

from ..forms.field import FormSection
from ..forms.lists import CardList, MenuOptions, NamedRows, add_button, name_of
from ..forms.scalars import TextField, number_or_text, text_of
from ..forms.schema_forms import EditorFactory, field_for, form, keys_of, schema_of, section_of
from ..state.session import Session
from ..widgets.basics import button, panel, remove_button, row
from ..widgets.dialogs import ask_text

ChangeableValues = Callable[[Scenario], Mapping[str, Any]]
"""Gives the dotted keys that a variant is offered, each with the value to start from."""


def scalar_values(scenario: Scenario, excluded: Collection[str] = ("run",)) -> dict[str, Any]:
    """The numbers, switches and choices of the scenario's tables. `excluded` holds tables or dotted keys."""
    found = {}
    for name, table in subtables(scenario.spec).items():
        values = table.model_dump(by_alias=True, warnings=False)
        for key, info in keys_of(type(table)).items():
            scalar = isinstance(values[key], int | float) or (about(info).choices and isinstance(values[key], str))
            if scalar and name not in excluded and f"{name}.{key}" not in excluded:
                found[f"{name}.{key}"] = values[key]
    return found


def _schema_field(schema: type[ScenarioSpec], key: str) -> tuple[str, FieldInfo] | None:
    """For `table.key`, the table's label and the key's field."""
    table, _dot, name = key.partition(".")
    if outer := keys_of(schema).get(table):
        for inner in tables_in(outer.annotation):
            if name in keys_of(inner):
                return _(about(outer).label), keys_of(inner)[name]
    return None


class ChangeField(TextField):
    """A number, a formula, or any value as the file would write it."""

    stacked = True

    def view(self) -> Any:
        scenario, key = self.session.validator.scenario, ".".join(map(str, self.place[3:]))
        return self.value, kind_of(scenario).key_label(scenario.spec, key) if scenario else key

    def read(self, text: str) -> Any:
        if is_number(value := number_or_text(text)):
            return value
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except ValueError:
            return text.strip()

    def refresh(self) -> None:
        value, title = self.view()
        self.set_title(title, "", _(self.about.help))
        self.entry.show_text(inline(value).as_string() if isinstance(value, list | dict | bool) else text_of(value))


class ChangeRows(NamedRows):
    """A variant's `set`, with the editor that the schema gives to each key."""

    def __init__(self, session: Session, place: KeyPath, metadata: About, changeable: ChangeableValues) -> None:
        self._about, self._changeable, self._schema = metadata, changeable, schema_of(session.document.draft)
        super().__init__(session, place, self._row, add_button(_("Change a value"), self._options))

    def view(self) -> list[KeyPath]:
        """Without quotes, TOML reads `disease.cure` as a table in a table."""
        keys: list[KeyPath] = []
        for key, value in self.document.draft.table(*self.place).items():
            nested = value and isinstance(value, dict) and "." not in key
            keys += [(key, inner) for inner in value] if nested else [(key,)]
        return keys

    def _row(self, place: KeyPath) -> QWidget:
        editor = None
        if found := _schema_field(self._schema, ".".join(map(str, place[3:]))):
            table, info = found
            if not (isinstance(self.document.get(place), list | dict) or any(tables_in(info.annotation))):
                editor = field_for(self.session, place, info, title=f"{table} › {_(about(info).label)}")
        remove = remove_button(partial(self.document.remove, place))
        return panel(row((editor or ChangeField(self.session, place, self._about), 1), remove, spacing=2))

    def _add_key(self, key: str) -> None:
        self.document.set((*self.place, key), self.document.get(self.document.draft.place_of(key), 0))

    def _options(self) -> MenuOptions:
        scenario, taken = self.session.validator.scenario, {".".join(map(str, key)) for key in self.view()}
        options: list[tuple[str | tuple[str, str], Callable[[], object]]] = []
        for key, value in self._changeable(scenario).items() if scenario else ():
            if scenario and key not in taken:
                text, found = kind_of(scenario).key_label(scenario.spec, key), _schema_field(self._schema, key)
                add = partial(self.document.set, (*self.place, key), value)
                options.append(((found[0], text) if found else text, add))
        question = _("A key of the file, such as run.runs:")
        other = partial(ask_text, self, _(self._about.label), question, "", self._add_key)
        return [*options, (_("Another key…"), other)]


def variants_section(
    session: Session,
    changeable: ChangeableValues = scalar_values,
    table: type[Variant] = Variant,
    factories: Mapping[str, EditorFactory] | None = None,
) -> FormSection:
    """`factories` edit the keys that `table` has besides a name and changes."""
    document = session.document

    def add() -> None:
        name = unused_name(_("Variant"), document.draft.names_in("variants"), " ")
        document.append(("variants",), {"name": name})

    def build() -> QWidget:
        editors: dict[str, EditorFactory] = {"set": partial(ChangeRows, changeable=changeable), **(factories or {})}
        make = partial(form, session, table=table, factories=editors)
        return CardList(session, ("variants",), make, name_of, button(_("Add a variant"), add, "plus"))

    return section_of(ScenarioSpec, "variants", build, opened=True)
