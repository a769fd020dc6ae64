"""Engines that are not compiled yet are compiled in the background, and the tool bar says for how long."""

import threading

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from episuite.core.i18n import _
from episuite.native import preparation

from ..widgets.basics import ElidedLabel, row, set_tooltip

HEAD_START_MS = 1500
"""For the engine of a scenario that opens at once."""


class EnginePreparation(QObject):
    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.waiting: list[str] = []
        self._thread = threading.Thread(target=preparation.prepare_in_background, args=(self.waiting,), daemon=True)
        self._timer = QTimer(self, interval=500)
        self._timer.timeout.connect(self._follow)

    def start(self) -> None:
        preparation.enable()
        QTimer.singleShot(HEAD_START_MS, self, self._begin)

    def _begin(self) -> None:
        self._thread.start()
        self._timer.start()

    def _follow(self) -> None:
        if not self._thread.is_alive():
            self._timer.stop()
        self.changed.emit()


class PreparationView(QWidget):
    def __init__(self, background: EnginePreparation) -> None:
        super().__init__()
        self._background, self._text = background, ElidedLabel("muted")
        set_tooltip(
            self, _("They are being compiled for this computer, and nothing is downloaded. You can start meanwhile.")
        )
        self.setLayout(row(None, self._text))
        self.setContentsMargins(12, 0, 8, 0)
        background.changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        """Whoever waits for one engine is told of that one, and a second countdown would only confuse."""
        waiting = [] if preparation.awaited else list(self._background.waiting)
        self._text.setText(preparation.summary_text(waiting) if waiting else "")
