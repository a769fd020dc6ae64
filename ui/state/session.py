"""An open scenario: each edit is validated, then simulated, away from the GUI thread."""

from collections.abc import Callable

from PySide6.QtCore import QObject

from .document import Document
from .estimates import EstimateStore
from .exporter import Exporter
from .jobs import Jobs, LatestJobRunner
from .simulation import SimulationRunner
from .status import Status
from .validation import Validator

Slot = Callable[..., object]


class Session(QObject):
    def __init__(self, document: Document, parent: QObject | None = None) -> None:
        """It is deleted once `jobs` is closed and its threads have stopped; nothing waits for that."""
        super().__init__(parent)
        document.setParent(self)
        self.document, self.jobs, self.status = document, Jobs(self), Status(self)
        self.validator = Validator(document, self.jobs, self.status)
        self.simulation = SimulationRunner(self.validator, self.jobs, self.status)
        self.estimates = EstimateStore(document, self.status)
        self.exporter = Exporter(self.jobs)
        self.jobs.closed.connect(self.deleteLater)

    def new_runner(self, finished: Slot, failed: Slot | None = None, stopped: Slot | None = None) -> LatestJobRunner:
        """The slots should be methods of a QObject, so that they are disconnected when it is deleted."""
        runner = LatestJobRunner(self.jobs, self)
        for signal, slot in ((runner.finished, finished), (runner.failed, failed), (runner.stopped, stopped)):
            if slot:
                signal.connect(slot)
        return runner
