"""The foot of the window: problems, each a link to its field, and progress with Stop."""

import time
from collections.abc import Mapping

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QProgressBar, QWidget

from episuite.core.i18n import _, ngettext
from episuite.core.problems import Problem
from episuite.native import preparation

from ..simulation.kind import Remedy
from ..state.session import Session
from ..views.problem_labels import describe_problem
from ..widgets import theme
from ..widgets.basics import ElidedLabel, button, label, row

QUIET_SECONDS = 0.25
MAX_LISTED = 50


class ProblemList(QListWidget):
    chosen = Signal(object)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setWordWrap(True)
        self._session, self.listed = session, list[Problem]()
        self.setAccessibleName(_("Problems"))
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        self.itemClicked.connect(self._choose)
        self.itemActivated.connect(self._choose)
        session.status.changed.connect(self._follow)
        self.hide()
        self._follow()

    def _follow(self) -> None:
        errors, look = self._session.status.errors, theme.current()
        if (problems := [*errors, *self._session.status.warnings][:MAX_LISTED]) == self.listed:
            return
        self.listed = problems
        self.clear()
        texts = [describe_problem(problem, self._session.document.draft).replace("\n", "   ") for problem in problems]
        for problem, text in zip(problems, texts, strict=True):
            icon = theme.icon("alert-circle", look.error) if problem in errors else theme.icon("alert", look.warning)
            QListWidgetItem(icon, text, self)
        lines = sum(
            1 + self.fontMetrics().horizontalAdvance(text) // max(400, self.window().width() - 60) for text in texts
        )
        self.setFixedHeight(min(4, lines) * (self.fontMetrics().lineSpacing() + 2) + 8)
        self.setVisible(bool(problems))

    def _choose(self, item: QListWidgetItem) -> None:
        self.clearSelection()
        self.chosen.emit(self.listed[self.row(item)])


class ActivityBar(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._jobs, self._timer = session.jobs, QTimer(self, interval=100)
        self.note, self.doing, self.bar = ElidedLabel("muted"), label(), QProgressBar(textVisible=False)
        self.stop_button = button(_("Stop"), session.jobs.stop, "stop")
        self.remedies: Mapping[str, Remedy] = {}
        self.remedy_button = button("", self._apply_remedy)
        self.remedy_button.hide()
        self._session = session
        session.status.changed.connect(self._offer_remedy)
        self.bar.setFixedSize(160, 12)
        self.setLayout(row((self.note, 1), self.remedy_button, self.doing, self.bar, self.stop_button))
        self.setContentsMargins(8, 1, 8, 1)
        self.setFixedHeight(self.stop_button.sizeHint().height() + 2)
        self._timer.timeout.connect(self._follow)
        session.jobs.began.connect(self._wake)
        self._wake()
        self._follow()

    def _remedy(self) -> Remedy | None:
        return next(filter(None, (self.remedies.get(problem.code) for problem in self._session.status.errors)), None)

    def _offer_remedy(self) -> None:
        remedy = self._remedy()
        self.remedy_button.setText(_(remedy.label) if remedy else "")
        self.remedy_button.setVisible(remedy is not None)

    def _apply_remedy(self) -> None:
        if remedy := self._remedy():
            self._session.document.set(remedy.place, remedy.value)

    def _wake(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def _follow(self) -> None:
        now, running = time.monotonic(), self._jobs.running
        job = min(
            (job for job in running if now - job.started > QUIET_SECONDS), key=lambda job: job.started, default=None
        )
        for widget in (self.doing, self.bar, self.stop_button):
            widget.setVisible(job is not None)
        if not running:
            self._timer.stop()
        if job:
            text = preparation.wait_text(engine) if (engine := job.awaited_engine) else job.title
            since, first = job.first_step or (now, 0)
            if job.done - first > 0.02 and now - since > 1 and not engine:
                left = (now - since) * (1 - job.done) / (job.done - first)
                text += "  " + (
                    ngettext("{count} s left", "{count} s left", round(left) + 1)
                    if left < 90
                    else _("{count} min left", count=round(left / 60))
                )
            self.doing.setText(text)
            self.bar.setMaximum(1000 if job.done else 0)
            self.bar.setValue(round(1000 * job.done))
