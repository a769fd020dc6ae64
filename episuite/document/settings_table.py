"""A table of a document's settings, for reports."""

from collections.abc import Iterable

from episuite.core.i18n import _
from episuite.document import fields
from episuite.output.formatting import value_text
from episuite.output.reporting.blocks import table
from episuite.output.reporting.document import TableBlock


def settings_table(*parts: tuple[fields.SchemaTable, Iterable[str]]) -> TableBlock:
    """Some keys of some tables, in the words of the forms."""
    rows = []
    for keys, names in parts:
        for name in names:
            about, value = fields.about(type(keys).model_fields[name]), getattr(keys, name)
            if value is not None:
                text = _(dict(about.choices)[value]) if about.choices else value_text(value)
                rows.append([_(about.label), text, about.unit and _(about.unit), _(about.help)])
    return table([_("Parameter"), _("Value"), _("Unit"), _("Meaning")], rows)
