"""Something computed from the simulation's result, only when it is looked at."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, Signal

from episuite.core.progress import Progress
from episuite.simulation.result import Result

from .session import Session


class DerivedResult(QObject):
    changed = Signal()

    def __init__(self, session: Session, work: Callable[[Result, Progress], Any], title: str, parent: QObject) -> None:
        super().__init__(parent)
        self.value: Any = None
        self._simulation, self._work, self._title = session.simulation, work, title
        self._requested: Result | None = None
        self._shown: Result | None = None
        self._runner = session.new_runner(self._take, session.status.report, session.status.note_stop)

    @property
    def up_to_date(self) -> bool:
        return self._simulation.up_to_date and self._shown is self._simulation.result

    def request(self) -> None:
        result, work = self._simulation.result, self._work
        if result is not None and result is not self._requested and not self._simulation.unfinished:
            self._requested = result
            self._runner.submit(lambda progress: (result, work(result, progress)), self._title)

    def cancel(self) -> None:
        self._runner.cancel()
        self._requested = self._shown

    def _take(self, outcome: tuple[Result, Any]) -> None:
        self._shown, self.value = outcome
        self.changed.emit()
