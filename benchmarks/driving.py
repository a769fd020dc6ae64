"""The real window, started as the command starts it, and driven from a script."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from episuite.ui.shell import app
from PySide6.QtCore import QEventLoop, QSettings, Qt, QTimer


class Driver:
    def __init__(self) -> None:
        self._settings = tempfile.TemporaryDirectory()
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, self._settings.name)
        self.application, self.window = app.launch(None)
        self.window.resize(1366, 740)
        self.longest_stall, self._beaten = 0.0, time.perf_counter()
        self._pulse = QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
        self._pulse.timeout.connect(self._beat)
        self._pulse.start()

    def _beat(self) -> None:
        before, self._beaten = self._beaten, time.perf_counter()
        self.longest_stall = max(self.longest_stall, self._beaten - before)

    def stall(self) -> float:
        """The longest time that the GUI thread could not answer, since this was last asked."""
        found, self.longest_stall, self._beaten = self.longest_stall, 0.0, time.perf_counter()
        return found

    def wait(self, until: Callable[[], object] | float) -> float:
        """Run the event loop, for some seconds or until something is true. Returns the time that took."""
        loop, timer, start = QEventLoop(), QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer), time.perf_counter()

        def check() -> None:
            if until() if callable(until) else time.perf_counter() - start > until:
                loop.quit()

        timer.timeout.connect(check)
        timer.start()
        loop.exec()
        timer.stop()
        return time.perf_counter() - start

    def settle(self) -> None:
        self.wait(lambda: not self.window.session.jobs.running)
        self.wait(0.2)

    def open(self, source: str | Path, tab: str = "Simulate") -> Any:
        if self.window.session:
            self.window.session.document.history.setClean()
        self.window.open(source)
        self.settle()
        return self.show(tab)

    def show(self, tab: str) -> Any:
        tabs = self.window.workspace.tabs
        tabs.setCurrentIndex([tabs.tabText(k) for k in range(tabs.count())].index(tab))
        self.wait(0.05)
        self.settle()
        return self.window.workspace.page

    def close(self) -> None:
        self.window.session.document.history.setClean()
        self.window.close()
