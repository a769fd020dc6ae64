"""Edits of a scenario's draft that reach other places of it. The draft need not be valid."""

from episuite.core.problems import KeyPath
from episuite.document.draft import Draft
from episuite.simulation.kind_registry import KINDS


def _update_references(draft: Draft, place: KeyPath, name: str | None) -> Draft:
    kind = KINDS.get(str(draft.get(("kind",))))
    return kind.update_references(draft, place, name) if kind else draft


def rename_item(draft: Draft, place: KeyPath, name: str) -> Draft:
    """With an item of a list, such as a measure or a series of real cases, renamed wherever it is mentioned."""
    return _update_references(draft, place, name).set((*place, "name"), name)


def remove_item(draft: Draft, place: KeyPath) -> Draft:
    """Without an item of a list, nor the mentions of it that would be left dangling."""
    return _update_references(draft, place, None).without(place)
