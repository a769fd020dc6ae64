"""Forms made from the schema: each key's label, unit, range and help are declared there, once."""

import datetime
import typing
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pydantic.fields import FieldInfo
from PySide6.QtWidgets import QDialogButtonBox, QWidget

from episuite.core.i18n import _
from episuite.core.problems import KeyPath
from episuite.document.fields import About, Expression, SchemaTable, about
from episuite.models.compartments.schema.spec import Label

from ..state.session import Session
from ..widgets.basics import column, panel, scroll_area
from ..widgets.dialogs import FormDialog
from .field import FormSection
from .scalars import (
    CheckBoxField,
    ChoiceField,
    FormulaField,
    LinesField,
    NumberField,
    NumbersField,
    TextField,
    TimeField,
)

Maker = Callable[[Session, KeyPath, About], QWidget | None]
"""Makes the editor of a key that needs more than its type tells."""


def _parts(annotation: Any) -> Iterator[Any]:
    yield typing.get_origin(annotation) or annotation
    for inner in typing.get_args(annotation):
        yield from _parts(inner)


def field_for(session: Session, place: KeyPath, info: FieldInfo) -> QWidget | None:
    parts, words = [*_parts(info.annotation), *info.metadata], about(info)
    default = None if info.is_required() else info.get_default(call_default_factory=True)
    if words.choices:
        options = [(None, "–")] * (type(None) in parts) + [(value, _(text)) for value, text in words.choices]
        return ChoiceField(session, place, words, lambda: options, default) if len(options) > 1 else None
    if bool in parts:
        return CheckBoxField(session, place, words, bool(default))
    if datetime.date in parts:
        return TimeField(session, place, words)
    if tuple in parts:
        return NumbersField(session, place, words, default)
    if float in parts or int in parts:
        return NumberField(session, place, words, default, whole=int in parts)
    if typing.get_args(Expression)[-1] in parts:
        return FormulaField(session, place, words, default)
    return LinesField(session, place, words) if place[-1] == "description" else TextField(session, place, words)


def keys_of(table: type[SchemaTable]) -> dict[str, FieldInfo]:
    fields = table.model_fields.items()
    return {info.alias or name: info for name, info in fields if any(isinstance(item, About) for item in info.metadata)}


def form(
    session: Session,
    place: KeyPath,
    table: type[SchemaTable],
    makers: Mapping[str, Maker | None] | None = None,
    only: str = "",
) -> QWidget:
    """A key whose maker is None is edited elsewhere. `only` names the keys to show, in order."""
    fields, makers, known = [], makers or {}, keys_of(table)
    for key in only.split() or known:
        if key not in makers:
            fields.append(field_for(session, (*place, key), known[key]))
        elif maker := makers[key]:
            fields.append(maker(session, (*place, key), about(known[key])))
    return panel(column(*filter(None, fields)))


def section(
    title: str, build: Callable[[], QWidget], *places: KeyPath, opened: bool = False, tip: str = ""
) -> FormSection:
    fold = FormSection(title, build, opened, tip)
    fold.places = places
    return fold


def section_of(schema: type[SchemaTable], key: str, build: Callable[[], QWidget], opened: bool = False) -> FormSection:
    words = about(keys_of(schema)[key])
    return section(_(words.label), build, (key,), opened=opened, tip=_(words.help))


def heading_section(session: Session, schema: type[SchemaTable]) -> FormSection:
    def build() -> QWidget:
        return form(session, (), schema, only="name description")

    return section(_("Name and description"), build, ("name",), ("description",))


def side_panel(*sections: QWidget) -> QWidget:
    area = scroll_area(panel(column(*sections, None, margin=8, spacing=4)))
    area.setMinimumWidth(area.fontMetrics().horizontalAdvance("x" * 44))
    return area


def ask_label(parent: QWidget, session: Session, name: str) -> None:
    dialog = FormDialog(parent, name, lambda: None, form(session, ("labels", name), Label))
    dialog.buttons.setStandardButtons(QDialogButtonBox.StandardButton.Ok)  # each edit takes effect at once
    dialog.open()
