"""Migrating a document that an earlier release saved to the current format."""

import copy
from collections.abc import Callable, Iterable
from typing import Any

FORMAT = 1
"""The format that this release writes. Raise it only where an old file would be misread; a new optional key is not."""

Migration = Callable[[dict[str, Any]], Iterable[str]]
"""Changes a document's data in place, and says what it changed. The document may be of any kind, and invalid."""

MIGRATIONS: dict[int, Migration] = {}
"""By the format that each starts from. It leads to the next one."""


def migrate(data: dict[str, Any]) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The data in the present format, and what was changed. Data that needs nothing comes back as the same object."""
    notes: list[str] = []
    while type(version := data.get("format")) is int and version in MIGRATIONS:
        data = copy.deepcopy(data)
        notes += MIGRATIONS[version](data)
        data["format"] = version + 1
    return data, tuple(notes)
