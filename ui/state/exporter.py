"""Writes exported files away from the GUI thread."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from episuite.core.i18n import _
from episuite.core.progress import Progress

from .jobs import Jobs, LatestJobRunner


class Exporter(QObject):
    written = Signal(object)
    failed = Signal(object)

    def __init__(self, jobs: Jobs) -> None:
        super().__init__(jobs)
        self._jobs = jobs
        self.awaited_report: Path | None = None
        """Where to save the report as soon as it is ready."""

    def write(self, write: Callable[[Progress], None], path: Path) -> None:
        """Each export has its own runner, so that neither a second one nor another scenario cuts it short."""

        def work(progress: Progress) -> Path:
            write(progress)
            return path

        runner = LatestJobRunner(self._jobs, self, outlives_session=True)
        runner.finished.connect(self.written)
        runner.failed.connect(self.failed)
        runner.submit(work, _("Exporting…"))
