"""An open scenario and what is known about it: each edit is validated, then run, away from the GUI thread."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from episuite.core.i18n import _
from episuite.core.problems import Problem, ScenarioError
from episuite.core.progress import Progress
from episuite.document.draft import Draft
from episuite.simulation.result import Result
from episuite.simulation.running import run_one
from episuite.simulation.scenario import Scenario, validate
from episuite.simulation.summary import seed_or_new

from .document import Document
from .jobs import Jobs, LatestJobRunner


def _validated(draft: Draft, seed: int, _progress: Progress) -> Scenario:
    """A random scenario with no seed gets the session's, so that what is shown and exported is one run."""
    scenario = validate(draft, variants=False)
    unseeded = scenario.is_stochastic and draft.get(("run", "seed")) is None
    return validate(draft.set(("run", "seed"), seed), variants=False) if unseeded else scenario


def _check_variants(draft: Draft, progress: Progress) -> None:
    for _moment in range(10):  # a slider that is still moving will ask for a stop
        time.sleep(0.01)
        progress.check()
    validate(draft)


def _meaning(draft: Draft) -> object:
    """All that a result depends on: not comments, nor where the diagram's boxes are."""
    return [item for item in draft.data.items() if item[0] != "diagram"]


def _basis(draft: Draft, name: str) -> object:
    """All that one kind of estimate depends on."""
    own = {"fit": "posterior", "backtest": "forecast"}.get(name, name)
    others = {"posterior", "two_stage", "growth", "rt", "forecast"} - {own}
    fit = {key: value for key, value in draft.table("fit").items() if key not in others}
    return {**draft.data, **dict.fromkeys(("diagram", "description", "sweep")), "fit": fit}


class Session(QObject):
    validated = Signal()
    result_changed = Signal()
    state_changed = Signal()
    """The problems changed, or whether the result is out of date."""
    written = Signal(object)
    not_written = Signal(object)

    def __init__(self, document: Document, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.document, self.jobs = document, Jobs(self)
        document.setParent(self)
        self.scenario: Scenario | None = None
        """The last valid one."""
        self.result: Result | None = None
        self.pinned: Result | None = None
        self.estimates: dict[str, list[tuple[Draft | None, Any]]] = {}
        """The last of each kind, with the drafts that it holds for: none, once a file that it read has changed."""
        self.awaited_report: Path | None = None
        """Where to save the report as soon as it is ready."""
        self.errors: tuple[Problem, ...] = ()
        self.valid = self.interrupted = False
        self.unfinished = False
        """The result is of only some of the runs."""
        self._seed, self._checked = seed_or_new(None), object()
        self._checking, self._running = LatestJobRunner(self.jobs, self), LatestJobRunner(self.jobs, self)
        for lane, slot in ((self._checking, self._accept), (self._running, self._show)):
            lane.finished.connect(slot)
            lane.stopped.connect(self.note_stop)
        self._checking.failed.connect(self._refuse)
        self._varying = LatestJobRunner(
            self.jobs, self
        )  # variants are checked last, since the curves do not wait for them
        self._varying.failed.connect(self.report)
        self._running.previewed.connect(self._show_so_far)
        self._running.failed.connect(self._fail)
        document.changed.connect(self._follow)
        self.jobs.closed.connect(self.deleteLater)

    @property
    def warnings(self) -> tuple[Problem, ...]:
        return self.scenario.warnings if self.scenario and self.valid else ()

    @property
    def is_checking(self) -> bool:
        return self._checking.job is not None

    @property
    def up_to_date(self) -> bool:
        settled = self.valid and not (self.is_checking or self.unfinished)
        return settled and self.result is not None and self.result.scenario is self.scenario

    def estimate(self, name: str) -> Any:
        """None unless it is up to date."""
        wanted, known = _basis(self.document.draft, name), self.estimates.get(name, ())
        return next((found for draft, found in known if draft and _basis(draft, name) == wanted), None)

    def outdate_estimates(self) -> None:
        self.estimates = {name: [(None, known[0][1])] for name, known in self.estimates.items()}
        self.state_changed.emit()

    def apply_fit(self, fit: Any) -> None:
        """As one edit. The fit holds after it, and again after an Undo."""
        applied = fit.applied(self.document.draft)
        if self.estimate("fit"):
            self.estimates["fit"].append((applied, fit.once_applied()))
        self.document.replace(applied)

    def _follow(self) -> None:
        if self.scenario and self.document.get(("kind",)) != self.scenario.kind:  # its tabs cannot show the old one
            self._running.cancel()
            self.scenario = self.result = self.pinned = None
        if self.document.state.syntax or not self.valid or _meaning(self.document.draft) != self._checked:
            self.run()

    def run_again(self) -> None:
        """With a new seed, if the scenario gives none."""
        self._seed = seed_or_new(None)
        self.run()

    def run(self) -> None:
        self.interrupted, self._checked = False, _meaning(self.document.draft)
        self._varying.cancel()
        if self.document.state.syntax:
            self._checking.cancel()
            self._refuse(ScenarioError(self.document.state.syntax))
        else:
            self._checking.submit(partial(_validated, self.document.draft, self._seed), _("Checking…"))

    def _accept(self, scenario: Scenario) -> None:
        self.scenario, self.valid, self.errors = scenario, True, ()
        self._running.submit(partial(run_one, scenario), _("Running…"), scenario.engine)
        self.validated.emit()
        self.state_changed.emit()

    def _refuse(self, error: ScenarioError) -> None:
        if not self._checking.superseded or self.document.state.syntax:
            self._running.cancel()
            self.valid, self.errors = False, error.problems
            self.state_changed.emit()

    def _fail(self, error: ScenarioError) -> None:
        if not self._running.superseded:
            self.report(error)

    def report(self, error: ScenarioError) -> None:
        self.errors = error.problems
        self.state_changed.emit()

    def _show_so_far(self, result: Result) -> None:
        self._show(result, unfinished=True)

    def _show(self, result: Result, unfinished: bool = False) -> None:
        self.result, self.unfinished = result, unfinished
        self.result_changed.emit()
        self.state_changed.emit()
        if result.scenario.draft.get(("variants",)) and self.up_to_date:
            self._varying.submit(partial(_check_variants, result.scenario.draft), _("Checking…"))

    def note_stop(self) -> None:
        self.interrupted = True
        self.state_changed.emit()

    def pin(self, wanted: bool) -> None:
        self.pinned = self.result if wanted else None
        self.result_changed.emit()

    def write(self, write: Callable[[Progress], None], path: Path) -> None:
        """An export has a lane of its own, so that neither a second one nor another scenario cuts it short."""

        def work(progress: Progress) -> Path:
            write(progress)
            return path

        lane = LatestJobRunner(self.jobs, self, lasting=True)
        lane.finished.connect(self.written)
        lane.failed.connect(self.not_written)
        lane.submit(work, _("Exporting…"))

    def close(self) -> None:
        """It is deleted once its jobs have stopped; nothing waits for that."""
        self.jobs.close()


class DerivedResult(QObject):
    """Something computed from the session's result, only when it is looked at."""

    changed = Signal()

    def __init__(self, session: Session, work: Callable[[Result, Progress], Any], title: str, parent: QObject) -> None:
        super().__init__(parent)
        self.value: Any = None
        self._session, self._work, self._title = session, work, title
        self._asked: Result | None = None
        self._shown: Result | None = None
        self._lane = LatestJobRunner(session.jobs, session)
        self._lane.finished.connect(self._take)
        self._lane.failed.connect(session.report)
        self._lane.stopped.connect(session.note_stop)

    @property
    def up_to_date(self) -> bool:
        return self._session.up_to_date and self._shown is self._session.result

    def ask(self) -> None:
        result, work = self._session.result, self._work
        if result is not None and result is not self._asked and not self._session.unfinished:
            self._asked = result
            self._lane.submit(lambda progress: (result, work(result, progress)), self._title)

    def abandon(self) -> None:
        self._lane.cancel()
        self._asked = self._shown

    def _take(self, outcome: tuple[Result, Any]) -> None:
        self._shown, self.value = outcome
        self.changed.emit()
