"""The latest fit, forecast and other estimates, each with the drafts that it holds for."""

from typing import Any

from episuite.document.draft import Draft
from episuite.inference.estimators import inputs_of

from .document import Document
from .status import Status


class EstimateStore:
    def __init__(self, document: Document, status: Status) -> None:
        self._document, self._status = document, status
        self._entries: dict[str, list[tuple[Draft | None, Any]]] = {}
        """An estimate holds for no draft once a file that it read has changed."""

    def put(self, name: str, draft: Draft, estimate: Any) -> None:
        self._entries[name] = [(draft, estimate)]

    def discard(self, name: str) -> None:
        self._entries.pop(name, None)

    def get(self, name: str) -> Any:
        """None unless it is up to date."""
        wanted, entries = inputs_of(self._document.draft, name), self._entries.get(name, ())
        return next((found for draft, found in entries if draft and inputs_of(draft, name) == wanted), None)

    def current(self) -> dict[str, Any]:
        """Those that are up to date."""
        return {name: found for name in self._entries if (found := self.get(name)) is not None}

    def latest(self) -> dict[str, Any]:
        """The last of each kind, up to date or not."""
        return {name: entries[0][1] for name, entries in self._entries.items()}

    def invalidate(self) -> None:
        self._entries = {name: [(None, found)] for name, found in self.latest().items()}
        self._status.changed.emit()

    def apply_fit(self, fit: Any) -> None:
        """As one edit. The fit holds after it, and again after an Undo."""
        applied = fit.apply_to(self._document.draft)
        if self.get("fit"):
            self._entries["fit"].append((applied, fit.as_applied()))
        self._document.replace(applied)
