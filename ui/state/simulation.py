"""Runs each scenario that passes validation, and keeps its result and the pinned one."""

from functools import partial

from PySide6.QtCore import QObject, Signal

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError
from episuite.simulation.result import Result
from episuite.simulation.running import run_one

from .jobs import Jobs, LatestJobRunner
from .status import Status
from .validation import Validator


class SimulationRunner(QObject):
    result_changed = Signal()

    def __init__(self, validator: Validator, jobs: Jobs, status: Status) -> None:
        super().__init__(jobs)
        self._validator, self._status = validator, status
        self.result: Result | None = None
        self.pinned: Result | None = None
        self.unfinished = False
        """The result is of only some of the runs."""
        self._runner = LatestJobRunner(jobs, self)
        self._runner.finished.connect(self._show)
        self._runner.previewed.connect(self._show_preview)
        self._runner.failed.connect(self._fail)
        self._runner.stopped.connect(status.note_stop)
        validator.validated.connect(self._run)
        validator.rejected.connect(self._runner.cancel)
        validator.kind_changed.connect(self._clear)

    @property
    def up_to_date(self) -> bool:
        settled = self._validator.valid and not (self._validator.is_busy or self.unfinished)
        return settled and self.result is not None and self.result.scenario is self._validator.scenario

    def pin(self, wanted: bool) -> None:
        self.pinned = self.result if wanted else None
        self.result_changed.emit()

    def _run(self) -> None:
        if scenario := self._validator.scenario:
            self._runner.submit(partial(run_one, scenario), _("Running…"))

    def _clear(self) -> None:
        self._runner.cancel()
        self.result = self.pinned = None

    def _fail(self, error: ScenarioError) -> None:
        if not self._runner.superseded:
            self._status.report(error)

    def _show_preview(self, result: Result) -> None:
        self._show(result, unfinished=True)

    def _show(self, result: Result, unfinished: bool = False) -> None:
        self.result, self.unfinished = result, unfinished
        self.result_changed.emit()
        self._status.changed.emit()
        if self.up_to_date:
            self._validator.check_further()
