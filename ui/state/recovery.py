"""Copies of unsaved work, kept beside the settings, so that it outlives a crash. The user's own file is never touched.

A window holds a lock on its copy. One whose lock is free was left behind, and any window may take it over.
"""

import contextlib
import datetime
import json
import secrets
import threading
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from episuite.core import files
from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.document.draft import Draft

from ..widgets import settings
from .document import Document, DocumentState
from .jobs import Jobs, LatestJobRunner

PAUSE_MS, MAX_DELAY_SECONDS = 700, 4
"""A copy is made at a pause in the edits, or after this long without one."""


def folder() -> Path:
    return settings.folder() / "unsaved"


class RecoveryCopy:
    """One document's copy. Only `write` may be called away from the GUI thread."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path or folder() / f"{secrets.token_hex(8)}.json"
        self._lock = QLockFile(str(self.path.with_suffix(".lock")))
        self._writing, self._removed = threading.Lock(), False

    def claim(self) -> bool:
        return self._lock.isLocked() or self._lock.tryLock(0)

    def release(self) -> None:
        self._lock.unlock()

    def write(
        self, state: DocumentState, title: str, file: Path | None, on_disk: str | None, _progress: Progress
    ) -> None:
        draft = state.draft
        record = {"title": title, "file": file and str(file), "on_disk": on_disk, "folder": str(draft.folder)}
        record |= {"text": draft.text, "newline": draft.newline, "broken_text": state.broken_text}
        with self._writing:
            if not self._removed:
                with files.atomic_write(self.path) as stream:
                    json.dump(record, stream)

    def read(self) -> Document:
        """Raises one of `UNREADABLE`."""
        record = json.loads(self.path.read_bytes())
        draft = replace(Draft.parse(record["text"], Path(record["folder"])), newline=record["newline"])
        state = (
            DocumentState(draft) if record["broken_text"] is None else DocumentState.of(record["broken_text"], draft)
        )
        document = Document(state, record["file"] and Path(record["file"]), record["on_disk"])
        document.history.resetClean()
        return document

    def remove(self) -> None:
        with self._writing, contextlib.suppress(OSError):
            self._removed = True
            self.path.unlink(missing_ok=True)
        self.release()


UNREADABLE = (OSError, ValueError, LookupError, TypeError, AttributeError, ScenarioError)


class OrphanedCopy(NamedTuple):
    path: Path
    title: str
    time: datetime.datetime


def find_orphaned_copies() -> list[OrphanedCopy]:
    """The latest first."""
    found = []
    for path in folder().glob("*.json"):
        if (copy := RecoveryCopy(path)).claim():
            with contextlib.suppress(*UNREADABLE):
                title, written = json.loads(path.read_bytes())["title"], path.stat().st_mtime
                found.append(OrphanedCopy(path, str(title), datetime.datetime.fromtimestamp(written)))
            copy.release()
    return sorted(found, key=lambda work: work.time, reverse=True)


class Autosave(QObject):
    """Keeps a copy of the open document for as long as it has unsaved edits."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.failing = False
        self._document: Document | None = None
        self._copy: RecoveryCopy | None = None
        self._waiting_since = 0.0
        self._timer = QTimer(self, singleShot=True, interval=PAUSE_MS)
        self._timer.timeout.connect(self.keep_now)
        self._runner = LatestJobRunner(Jobs(self), self)
        self._runner.finished.connect(self._succeed)
        self._runner.failed.connect(self._fail)

    def follow(self, document: Document | None, copy: RecoveryCopy | None = None) -> None:
        """The last document was saved or given up. `copy` is the one that this was recovered from."""
        self._forget()
        self._document, self._copy = document, copy
        if document:
            document.changed.connect(self._note_edit)
            document.history.cleanChanged.connect(self._note_clean)

    def _note_clean(self, clean: bool) -> None:
        if self._document and self.sender() is self._document.history:
            self._forget() if clean else self._note_edit()

    def _note_edit(self) -> None:
        if not self._timer.isActive():
            self._waiting_since = time.monotonic()
        if time.monotonic() - self._waiting_since < MAX_DELAY_SECONDS:
            self._timer.start()

    def keep_now(self) -> None:
        self._timer.stop()
        if (document := self._document) is None or document.history.isClean():
            return
        copy = self._copy = self._copy or RecoveryCopy()
        with contextlib.suppress(OSError):  # then the lock fails too
            folder().mkdir(parents=True, exist_ok=True)
        if copy.claim():
            self._runner.submit(
                partial(copy.write, document.state, document.title, document.path, document.on_disk), ""
            )
        else:
            self._fail()

    def _forget(self) -> None:
        self._timer.stop()
        self._runner.cancel()
        if self._copy:
            self._copy.remove()
        self._copy = None
        self._succeed()

    def _succeed(self) -> None:
        if self.failing:
            self.failing = False
            self.changed.emit()

    def _fail(self) -> None:
        if not self.failing:
            self.failing = True
            self.changed.emit()
