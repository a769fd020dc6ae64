"""The dialog that turns a case file into a clean series."""

from .dialog import import_table

__all__ = ["import_table"]
