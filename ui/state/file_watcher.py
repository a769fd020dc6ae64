"""Noticing that the open scenario's file, or a table that it names, was changed by another program.

It polls every few seconds. The system's notifications miss network folders, and keep a USB stick from being ejected.
"""

from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

from PySide6.QtCore import QObject, QTimer, Signal

from episuite.core.files import split_sheet
from episuite.core.progress import Progress
from episuite.document.draft import Draft

from .document import Document, digest_of
from .jobs import Jobs, LatestJobRunner

POLL_MS = 2000
Stamp = tuple[int, int] | None


class _FileState(NamedTuple):
    stamp: Stamp
    digest: str | None
    tables: dict[Path, Stamp]


def _stamp(path: Path) -> Stamp:
    try:
        found = path.stat()
    except (OSError, ValueError):
        return None
    return found.st_mtime_ns, found.st_size


def _read_state(path: Path | None, draft: Draft, before: _FileState | None, _progress: Progress) -> _FileState:
    # The files of real cases are left out: the scenario holds their counts.
    names = [draft.get(place) for place in draft.file_places() if place[0] != "data"]
    tables = {split_sheet(draft.folder / name)[0] for name in names}
    stamp, digest = None, None
    if path:
        stamp = _stamp(path)
        digest = before.digest if before and before.digest and before.stamp == stamp else digest_of(path)
    return _FileState(stamp, digest, {table: _stamp(table) for table in tables})


class FileWatcher(QObject):
    changed = Signal()
    table_changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.file_status: Literal["changed", "gone"] | None = None
        """Of the scenario's own file."""
        self.tables: list[Path] = []
        """Those that changed since the last run."""
        self._document: Document | None = None
        self._seen: _FileState | None = None
        self._runner, self._timer = LatestJobRunner(Jobs(self), self), QTimer(self, interval=POLL_MS)
        self._runner.finished.connect(self._take)
        self._timer.timeout.connect(self.poll)

    def follow(self, document: Document | None) -> None:
        self._document, self.tables = document, []
        self._timer.start() if document else self._timer.stop()
        if document:
            document.saved.connect(self._start_again)
        self._start_again()

    def _start_again(self) -> None:
        self._runner.cancel()
        self._seen = self.file_status = None
        self.changed.emit()
        self.poll()

    def poll(self) -> None:
        if (document := self._document) and not (self._runner.job and self._seen):
            self._runner.submit(partial(_read_state, document.path, document.draft, self._seen), "")

    def dismiss(self) -> None:
        """Until the next change. Saving still asks."""
        self.file_status = None
        self.changed.emit()

    def forget_tables(self) -> None:
        if self.tables:
            self.tables = []
            self.changed.emit()

    def _take(self, state: _FileState) -> None:
        if (document := self._document) is None:
            return
        before, self._seen, shown = self._seen, state, (self.file_status, self.tables)
        if before and (tables := [path for path, at in state.tables.items() if before.tables.get(path, at) != at]):
            self.tables = sorted({*self.tables, *tables})
            self.table_changed.emit()
        if document.path and state.digest != (before.digest if before else document.on_disk):
            self.file_status = None if state.digest == document.on_disk else "changed" if state.digest else "gone"
            if self.file_status == "gone":
                document.history.resetClean()  # the window now has the only copy
            elif self.file_status is None and document.state is document.saved_state:
                document.history.setClean()
        if shown != (self.file_status, self.tables):
            self.changed.emit()
