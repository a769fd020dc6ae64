"""The latest fit, forecast and other estimates, each with the drafts that it holds for."""

from typing import Any

from episuite.document.draft import Draft
from episuite.inference.estimators import FIT, estimators, inputs_of, with_request

from .document import Document
from .status import Status


def _inputs(draft: Draft, name: str) -> object:
    """Asking for an estimate in the scenario leaves it up to date."""
    table = estimators()
    for other, estimator in table.items():
        if other != FIT and estimator.settings_key == table[name].settings_key:
            draft = with_request(draft, other)
    return inputs_of(draft, name)


class EstimateStore:
    def __init__(self, document: Document, status: Status) -> None:
        self._document, self._status = document, status
        self._entries: dict[str, list[tuple[Draft | None, Any]]] = {}
        """An estimate holds for no draft once a file that it read has changed."""
        self.revision = 0
        """It rises whenever an estimate arrives, goes, or is put out of date by a file."""

    def _note_change(self) -> None:
        self.revision += 1
        self._status.changed.emit()

    def put(self, name: str, draft: Draft, estimate: Any) -> None:
        self._entries[name] = [(draft, estimate)]
        self._note_change()

    def discard(self, name: str) -> None:
        if self._entries.pop(name, None):
            self._note_change()

    def get(self, name: str) -> Any:
        """None unless it is up to date."""
        wanted, entries = _inputs(self._document.draft, name), self._entries.get(name, ())
        return next((found for draft, found in entries if draft and _inputs(draft, name) == wanted), None)

    def current(self) -> dict[str, Any]:
        """Those that are up to date."""
        return {name: found for name in self._entries if (found := self.get(name)) is not None}

    def latest(self) -> dict[str, Any]:
        """The last of each kind, up to date or not."""
        return {name: entries[0][1] for name, entries in self._entries.items()}

    def invalidate(self) -> None:
        self._entries = {name: [(None, found)] for name, found in self.latest().items()}
        self._note_change()

    def with_requests(self) -> Draft:
        """The document's draft, asking for every estimate that was made, so that none is lost when its cases change."""
        draft = self._document.draft
        if draft.get(("kind",)) == "compartments" and (draft.get(("data",)) or draft.table("fit").get("data")):
            for name in self._entries:
                draft = draft if name == FIT else with_request(draft, name)
        return draft

    def record_requests(self) -> None:
        """As an edit, so that the saved scenario's report has them too."""
        self._document.replace(self.with_requests())

    def apply_fit(self, fit: Any) -> None:
        """As one edit. The fit holds after it, and again after an Undo."""
        applied = fit.apply_to(self._document.draft)
        if self.get("fit"):
            self._entries["fit"].append((applied, fit.as_applied()))
        self._document.replace(applied)
