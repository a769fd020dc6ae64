"""On the first start the engines are compiled in the background, and the tool bar says so."""

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QProgressBar, QWidget

from episuite.core.i18n import _
from episuite.native import cache

from ..widgets.basics import ElidedLabel, row, set_tooltip


class EnginePreparation(QObject):
    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.ready: int | None = None
        """How many engines are, while the others are being prepared."""
        self._timer = QTimer(self, interval=400)
        self._timer.timeout.connect(self._follow)

    def start(self) -> None:
        """After a moment, so that the engine of a scenario that opens at once goes first."""
        self._timer.start()

    def _follow(self) -> None:
        cache.warm_in_turn()
        self.ready = sum(map(cache.is_warm, cache.ENGINES)) if cache.is_preparing() else None
        if self.ready is None:
            self._timer.stop()
        self.changed.emit()


class PreparationView(QWidget):
    def __init__(self, preparation: EnginePreparation) -> None:
        super().__init__()
        self._preparation = preparation
        self._text, self._bar = ElidedLabel("muted"), QProgressBar(textVisible=False, maximum=len(cache.ENGINES))
        self._text.setText(_("Preparing the engines, only this once…"))
        set_tooltip(
            self, _("They are being compiled for this computer, and nothing is downloaded. You can start meanwhile.")
        )
        self._bar.setFixedSize(100, 12)
        self.setLayout(row(None, self._text, self._bar))
        self.setContentsMargins(12, 0, 8, 0)
        preparation.changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        for part in (self._text, self._bar):
            part.setVisible(self._preparation.ready is not None)
        self._bar.setValue(self._preparation.ready or 0)
