"""The dialog that turns a case file into a clean series."""

from episuite.data.tables.formats.registry import table_extensions

from .dialog import import_table

SUFFIXES = table_extensions()

__all__ = ["SUFFIXES", "import_table"]
