"""Forms made from the schema: each key's label, unit, range and help are declared there, once."""

import datetime
import typing
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from pydantic.fields import FieldInfo
from PySide6.QtWidgets import QWidget

from episuite.core.i18n import _
from episuite.core.problems import KeyPath
from episuite.document.draft import Draft
from episuite.document.fields import About, Expression, SchemaTable, about
from episuite.document.schema_validation import tables_in
from episuite.simulation.kind_registry import KINDS
from episuite.simulation.scenario_schema import ScenarioSpec

from ..state.session import Session
from ..widgets.basics import button, column, label, panel, scroll_area
from .field import FormSection
from .lists import CardList, name_of
from .scalars import (
    CheckBoxField,
    ChoiceField,
    FormulaField,
    LinesField,
    NumberField,
    NumbersField,
    TextField,
    TimeField,
    translated_choices,
)

EditorFactory = Callable[[Session, KeyPath, About], QWidget | None]
"""Makes the editor of a key that needs more than its type tells."""


def _parts(annotation: Any) -> Iterator[Any]:
    yield typing.get_origin(annotation) or annotation
    for inner in typing.get_args(annotation):
        yield from _parts(inner)


def field_for(session: Session, place: KeyPath, info: FieldInfo, title: str = "") -> QWidget | None:
    parts, metadata = [*_parts(info.annotation), *info.metadata], about(info)
    if title:
        metadata = replace(metadata, label=title)
    default = None if info.is_required() else info.get_default(call_default_factory=True)
    if metadata.choices:
        options: list[tuple[Any, str]] = translated_choices(metadata)
        if type(None) in parts:
            options.insert(0, (None, "–"))
        return ChoiceField(session, place, metadata, lambda: options, default) if len(options) > 1 else None
    if bool in parts:
        return CheckBoxField(session, place, metadata, bool(default))
    if datetime.date in parts:
        return TimeField(session, place, metadata)
    if tuple in parts:
        return NumbersField(session, place, metadata, default)
    if float in parts or int in parts:
        return NumberField(session, place, metadata, default, whole=int in parts)
    if typing.get_args(Expression)[-1] in parts:
        return FormulaField(session, place, metadata, default)
    return LinesField(session, place, metadata) if place[-1] == "description" else TextField(session, place, metadata)


def keys_of(table: type[SchemaTable]) -> dict[str, FieldInfo]:
    fields = table.model_fields.items()
    return {info.alias or name: info for name, info in fields if any(isinstance(item, About) for item in info.metadata)}


def form(
    session: Session,
    place: KeyPath,
    table: type[SchemaTable],
    factories: Mapping[str, EditorFactory | None] | None = None,
    only: str = "",
) -> QWidget:
    """A key whose factory is None is edited elsewhere. `only` names the keys to show, in order."""
    fields, factories, known = [], factories or {}, keys_of(table)
    for key in only.split() or known:
        if key not in factories:
            fields.append(field_for(session, (*place, key), known[key]))
        elif factory := factories[key]:
            fields.append(factory(session, (*place, key), about(known[key])))
    return panel(column(*filter(None, fields)))


def section(
    title: str, build: Callable[[], QWidget], *places: KeyPath, opened: bool = False, tip: str = ""
) -> FormSection:
    group = FormSection(title, build, opened, tip)
    group.places = places
    return group


def section_of(schema: type[SchemaTable], key: str, build: Callable[[], QWidget], opened: bool = False) -> FormSection:
    metadata = about(keys_of(schema)[key])
    return section(_(metadata.label), build, (key,), opened=opened, tip=_(metadata.help))


def heading_section(session: Session) -> FormSection:
    def build() -> QWidget:
        return form(session, (), ScenarioSpec, only="name description")

    return section(_("Name and description"), build, ("name",), ("description",))


def side_panel(*sections: QWidget) -> QWidget:
    area = scroll_area(panel(column(*sections, None, margin=8, spacing=4)))
    area.setMinimumWidth(area.fontMetrics().horizontalAdvance("x" * 44))
    return area


def schema_of(draft: Draft) -> type[ScenarioSpec]:
    kind = KINDS.get(str(draft.get(("kind",))))
    return kind.schema if kind else ScenarioSpec


def _table_editor(session: Session, place: KeyPath, info: FieldInfo) -> QWidget | None:
    """For a table or a list of tables. A mapping of named values is left to the file's text."""
    table = next(tables_in(info.annotation), None)
    if table is None or Mapping in _parts(info.annotation):
        return None

    def make(own: KeyPath) -> QWidget:
        editors = [_any_editor(session, (*own, key), inner) for key, inner in keys_of(table).items()]
        return panel(column(*filter(None, editors)))

    if tuple not in _parts(info.annotation):
        return make(place)
    document = session.document
    add = button(_("Add"), lambda: document.append(place, {}), "plus")
    return CardList(session, place, make, lambda item: name_of(item) or _(about(info).label), add)


def _is_single_value(info: FieldInfo) -> bool:
    return not any(tables_in(info.annotation)) and Mapping not in _parts(info.annotation)


def _any_editor(session: Session, place: KeyPath, info: FieldInfo) -> QWidget | None:
    return (field_for if _is_single_value(info) else _table_editor)(session, place, info)


def schema_sections(session: Session, schema: type[ScenarioSpec], opened: bool = True) -> list[QWidget]:
    """A section for each table that a kind adds to the common keys, after one for its single values."""
    own = {key: info for key, info in keys_of(schema).items() if key not in ScenarioSpec.model_fields}
    sections: list[QWidget] = []
    if single := [key for key, info in own.items() if _is_single_value(info)]:
        build = partial(form, session, (), schema, only=" ".join(single))
        sections.append(section(_("Model"), build, *((key,) for key in single), opened=opened))

    def build_table(key: str) -> QWidget:
        return _table_editor(session, (key,), own[key]) or label(_("Edit this under File text."), "muted", wrap=True)

    return sections + [section_of(schema, key, partial(build_table, key), opened) for key in own if key not in single]
