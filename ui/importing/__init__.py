"""The dialog that turns a case file into a clean series."""

from .dialog import SUFFIXES, import_table

__all__ = ["SUFFIXES", "import_table"]
