"""An open scenario: each edit is validated, then simulated, away from the GUI thread."""

from PySide6.QtCore import QObject

from .document import Document
from .estimates import EstimateStore
from .exporter import Exporter
from .jobs import Jobs
from .simulation import SimulationRunner
from .status import Status
from .validation import Validator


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
