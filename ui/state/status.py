"""What stands between an open scenario and an up-to-date result: its problems, or a stop."""

from PySide6.QtCore import QObject, Signal

from episuite.core.problems import Problem, ScenarioError


class Status(QObject):
    changed = Signal()
    """The problems changed, or whether a result is out of date."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.errors: tuple[Problem, ...] = ()
        self.warnings: tuple[Problem, ...] = ()
        self.interrupted = False

    def report(self, error: ScenarioError) -> None:
        self.errors = error.problems
        self.changed.emit()

    def note_stop(self) -> None:
        self.interrupted = True
        self.changed.emit()
