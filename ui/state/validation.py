"""Validates the document after each edit that can change a result."""

import time
from functools import partial

from PySide6.QtCore import QObject, Signal

from episuite.core.i18n import _
from episuite.core.problems import Problem, ScenarioError
from episuite.core.progress import Progress
from episuite.document.draft import Draft
from episuite.simulation.result_summary import seed_or_new
from episuite.simulation.scenario import Scenario, validate

from .document import Document
from .jobs import Jobs, LatestJobRunner
from .status import Status


def _validate_with_seed(draft: Draft, seed: int, _progress: Progress) -> Scenario:
    """A stochastic scenario with no seed gets this one, so that what is shown and exported is one run."""
    scenario = validate(draft, variants=False)
    unseeded = scenario.is_stochastic and draft.get(("run", "seed")) is None
    return validate(draft.set(("run", "seed"), seed), variants=False) if unseeded else scenario


def _check_further(scenario: Scenario, progress: Progress) -> list[Problem]:
    """Validates the variants, and returns the warnings that take solving the model."""
    if scenario.spec.variants:
        for _tick in range(10):  # a slider that is still moving will ask for a stop
            time.sleep(0.01)
            progress.check()
        scenario = validate(scenario.draft)
    return scenario.accuracy_warnings(progress)


def _result_inputs(draft: Draft) -> object:
    """All that a result depends on: not comments, nor where the diagram's boxes are."""
    return [item for item in draft.data.items() if item[0] != "diagram"]


class Validator(QObject):
    validated = Signal()
    rejected = Signal()
    kind_changed = Signal()

    def __init__(self, document: Document, jobs: Jobs, status: Status) -> None:
        super().__init__(jobs)
        self._document, self._status = document, status
        self.scenario: Scenario | None = None
        """The last valid one."""
        self.valid = False
        self._seed, self._inputs = seed_or_new(None), object()
        self._runner, self._further_runner = LatestJobRunner(jobs, self), LatestJobRunner(jobs, self)
        self._runner.finished.connect(self._accept)
        self._runner.failed.connect(self._reject)
        self._runner.stopped.connect(status.note_stop)
        self._accuracy_warnings: list[Problem] = []
        self._further_runner.finished.connect(self._show_accuracy_warnings)
        self._further_runner.failed.connect(status.report)
        document.changed.connect(self._follow_document)

    @property
    def is_busy(self) -> bool:
        return self._runner.job is not None

    def validate(self) -> None:
        self._status.interrupted, self._inputs = False, _result_inputs(self._document.draft)
        self._further_runner.cancel()
        if syntax := self._document.state.syntax:
            self._runner.cancel()
            self._reject(ScenarioError(syntax))
        else:
            self._runner.submit(partial(_validate_with_seed, self._document.draft, self._seed), _("Checking…"))

    def validate_with_new_seed(self) -> None:
        """The scenario's own seed, if it gives one, still holds."""
        self._seed = seed_or_new(None)
        self.validate()

    def check_further(self) -> None:
        """A step of its own, since the curves do not wait for it."""
        if self.scenario:
            self._further_runner.submit(partial(_check_further, self.scenario), _("Checking…"))

    def _show_accuracy_warnings(self, warnings: list[Problem]) -> None:
        if self.scenario and self.valid and warnings != self._accuracy_warnings:
            self._accuracy_warnings, self._status.warnings = warnings, (*self.scenario.warnings, *warnings)
            self._status.changed.emit()

    def _follow_document(self) -> None:
        document = self._document
        if self.scenario and document.get(("kind",)) != self.scenario.kind:  # its tabs cannot show the old one
            self.scenario, self._status.warnings = None, ()
            self.kind_changed.emit()
        if document.state.syntax or not self.valid or _result_inputs(document.draft) != self._inputs:
            self.validate()

    def _accept(self, scenario: Scenario) -> None:
        # Those of the last result stay until the next, or they would flicker while a slider moves.
        if not self.scenario or self.scenario.draft.get(("run",)) != scenario.draft.get(("run",)):
            self._accuracy_warnings = []
        self.scenario, self.valid = scenario, True
        self._status.errors, self._status.warnings = (), (*scenario.warnings, *self._accuracy_warnings)
        self.validated.emit()
        self._status.changed.emit()

    def _reject(self, error: ScenarioError) -> None:
        if not self._runner.superseded or self._document.state.syntax:
            self.valid, self._status.warnings = False, ()
            self.rejected.emit()
            self._status.report(error)
