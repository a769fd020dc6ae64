"""An error that nothing expected, on any thread, becomes a dialog. The document stays open."""

import contextlib
import platform
import sys
import threading
import time
import traceback
from types import TracebackType

import PySide6
from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QApplication, QDialogButtonBox, QPlainTextEdit

from episuite.core.i18n import _
from episuite.core.version import VERSION

from ..widgets.basics import button, label
from ..widgets.dialogs import FormDialog
from .window import Window

QUIET_SECONDS = 3
"""An error that keeps coming, as one in a paint does, is shown once: its dialog would leave no time to save."""
MAX_LISTED = 5


class CrashReporter(QObject):
    _raised = Signal(str, str)

    def __init__(self, window: Window) -> None:
        super().__init__(window)
        self._window = window
        self._last_seen: dict[str, float] = {}
        self._listed: list[str] = []
        self._details: QPlainTextEdit | None = None
        self._raised.connect(self._show, Qt.ConnectionType.QueuedConnection)

    def install(self) -> None:
        sys.excepthook = self._note
        threading.excepthook = lambda fault: self._note(fault.exc_type, fault.exc_value, fault.exc_traceback)

    def _note(self, kind: type[BaseException], error: BaseException | None, trace: TracebackType | None) -> None:
        details = "".join(traceback.format_exception(kind, error, trace))
        with contextlib.suppress(OSError, ValueError):  # there may be no console
            print(details, file=sys.stderr)
        self._raised.emit(kind.__name__ + "".join(traceback.format_tb(trace)[-1:]), details)

    def _show(self, place: str, details: str) -> None:
        before, self._last_seen[place] = self._last_seen.get(place), time.monotonic()
        if place in self._listed or (before and time.monotonic() - before < QUIET_SECONDS):
            return
        self._listed.append(place)
        self._details = self._details or self._open()
        if len(self._listed) <= MAX_LISTED:
            self._details.appendPlainText(details)
        self._window.safeguards.autosave.keep_now()

    def _open(self) -> QPlainTextEdit:
        versions = f"Python {platform.python_version()}, PySide {PySide6.__version__}"
        details = QPlainTextEdit(f"EpiSuite {VERSION}, {versions}, {platform.system()} {platform.release()}\n")
        details.setReadOnly(True)
        details.setAccessibleName(_("Details"))
        details.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        text = _("EpiSuite met an unexpected error. Your scenario is still open, and can be saved.")
        heading = label(text if self._window.session else _("EpiSuite met an unexpected error."), wrap=True, bold=True)
        advice = label(_("If you report it, include these details. Nothing is sent anywhere."), wrap=True)
        dialog = FormDialog(self._window, "EpiSuite", None, heading, advice, (details, 1))
        copy = button(_("Copy the details"), lambda: QApplication.clipboard().setText(details.toPlainText()))
        dialog.buttons.addButton(copy, QDialogButtonBox.ButtonRole.ActionRole)
        if self._window.session:
            save = button(_("Save as…"), lambda: self._window.save(ask=True))
            dialog.buttons.addButton(save, QDialogButtonBox.ButtonRole.ActionRole)
        dialog.finished.connect(self._closed)
        dialog.resize(720, 400)
        dialog.open()
        return details

    def _closed(self) -> None:
        self._last_seen |= dict.fromkeys(self._listed, time.monotonic())
        self._details, self._listed = None, []
