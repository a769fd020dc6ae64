"""The scenario being edited: its draft, its file, and the history of its edits."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from episuite.core import files
from episuite.core.i18n import _
from episuite.core.problems import KeyPath, Problem, ScenarioError
from episuite.document.draft import MAX_SCENARIO_BYTES, Draft, read_text


def digest_of(path: Path) -> str | None:
    """None if the file cannot be read."""
    try:
        return hashlib.sha256(files.first_bytes(path, MAX_SCENARIO_BYTES + 1)).hexdigest()
    except ScenarioError:
        return None


@dataclass(frozen=True, eq=False)
class DocumentState:
    draft: Draft
    broken_text: str | None = None
    """Text that is not TOML. `draft` is then the last that was."""
    syntax: tuple[Problem, ...] = ()

    @classmethod
    def of(cls, text: str, before: Draft) -> "DocumentState":
        try:
            return cls(Draft.parse(text, before.folder))
        except ScenarioError as error:
            return cls(before, text, error.problems)


class _Edit(QUndoCommand):
    """Edits that belong to one gesture, such as a drag, merge into one."""

    def __init__(self, document: "Document", after: DocumentState, gesture: object) -> None:
        super().__init__()
        self.document, self.before, self.after, self.gesture = document, document.state, after, gesture

    def id(self) -> int:
        return -1 if self.gesture is None else 1

    def mergeWith(self, other: QUndoCommand, /) -> bool:
        if not isinstance(other, _Edit) or other.gesture is not self.gesture:
            return False
        self.after = other.after
        return True

    def redo(self) -> None:
        self.document.restore(self.after)

    def undo(self) -> None:
        self.document.restore(self.before)


class Document(QObject):
    changed = Signal()
    saved = Signal()

    def __init__(self, state: DocumentState, path: Path | None = None, on_disk: str | None = None) -> None:
        super().__init__()
        self.state, self.path = state, path
        self.on_disk = on_disk
        """The digest of the file as it was last read or saved."""
        self.saved_state: DocumentState | None = None
        self.history = QUndoStack(self)
        self.history.setUndoLimit(1000)

    @classmethod
    def read(cls, path: Path) -> "Document":
        """Text that is not TOML still opens, to be mended."""
        path = path.absolute()
        on_disk = digest_of(path)  # first, so that a change while it is read counts as a later one
        document = cls(DocumentState.of(read_text(path), Draft({}, "", path.parent)), path, on_disk)
        document.saved_state = document.state
        return document

    def reload(self) -> None:
        """As an edit, so that Undo brings back what was here."""
        assert self.path is not None
        fresh = Document.read(self.path)
        self.history.push(_Edit(self, fresh.state, None))
        self._note_saved(self.path, fresh.on_disk)

    def would_overwrite(self, path: Path) -> bool:
        """Whether saving there would lose what another program wrote in this document's file."""
        same = self.path is not None and os.path.realpath(path) == os.path.realpath(self.path)
        return same and os.path.lexists(path) and digest_of(path) != self.on_disk

    @property
    def draft(self) -> Draft:
        return self.state.draft

    @property
    def title(self) -> str:
        return self.path.name if self.path else str(self.get(("name",), _("Untitled")))

    def get(self, place: KeyPath, default: Any = None) -> Any:
        return self.draft.get(place, default)

    def restore(self, state: DocumentState) -> None:
        self.state = state
        self.changed.emit()

    def set(self, place: KeyPath, value: Any, gesture: object = None) -> None:
        self.replace(self.draft.set(place, value), gesture)

    def append(self, place: KeyPath, item: Any) -> None:
        self.replace(self.draft.with_item(place, item))

    def remove(self, place: KeyPath) -> None:
        self.replace(self.draft.without(place))

    def replace(self, draft: Draft, gesture: object = None) -> None:
        if draft != self.draft and self.state.broken_text is None:
            self.history.push(_Edit(self, DocumentState(draft), gesture))

    def set_text(self, text: str, gesture: object = None) -> None:
        self.history.push(_Edit(self, DocumentState.of(text.replace("\n", self.draft.newline), self.draft), gesture))

    def save(self, path: Path) -> None:
        """Table files are still looked for beside the first file; the saved one names them from where it is."""
        if self.state.broken_text is None:
            self.draft.save(path)
        else:
            with files.atomic_write(path) as stream:
                stream.write(self.state.broken_text)
        self._note_saved(path.absolute(), digest_of(path))

    def _note_saved(self, path: Path, on_disk: str | None) -> None:
        self.path, self.on_disk, self.saved_state = path, on_disk, self.state
        self.history.setClean()
        self.saved.emit()
