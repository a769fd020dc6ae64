"""The period that a count covers."""

from episuite.data.tables.dates import Unit

__all__ = ["Unit"]
