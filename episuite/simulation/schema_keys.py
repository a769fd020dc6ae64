"""What a schema says about its dotted keys: their titles, and the values worth trying."""

from collections.abc import Collection
from typing import Any

from pydantic.fields import FieldInfo

from episuite.core.i18n import _
from episuite.document.fields import About, SchemaTable, is_number
from episuite.document.schema_validation import tables_in


def _about(field: FieldInfo) -> About | None:
    return next((item for item in field.metadata if isinstance(item, About)), None)


def key_title(schema: type[SchemaTable], key: str) -> str:
    """The label of `table.key`, or "" if it has none."""
    table, _dot, name = key.partition(".")
    outer = schema.model_fields.get(table)
    fields = [inner.model_fields.get(name) for inner in tables_in(outer.annotation)] if outer else []
    return next((_(about.label) for field in fields if field and (about := _about(field))), "")


def subtables(spec: SchemaTable) -> dict[str, SchemaTable]:
    return {name: table for name, table in spec if isinstance(table, SchemaTable)}


def slider_ranges(spec: SchemaTable, tables: Collection[str] = ()) -> dict[str, Any]:
    """As [sweep.vary] writes them, for each switch, choice and slider of `tables`: by default, of all but [run]."""
    ranges: dict[str, Any] = {}
    for table, values in subtables(spec).items():
        included = table in tables if tables else table != "run"
        for name, field in type(values).model_fields.items() if included else ():
            key, value, about = f"{table}.{name}", getattr(values, name), _about(field)
            if isinstance(value, bool):
                ranges[key] = [True, False]
            elif about and about.choices:
                ranges[key] = [choice for choice, _label in about.choices]
            elif about and about.slider and is_number(value):
                ends, whole = list(about.slider), isinstance(value, int) and field.annotation is not float
                form = "integers" if whole else "log_uniform" if about.logarithmic and ends[0] else "uniform"
                ranges[key] = {form: ends}
    return ranges
