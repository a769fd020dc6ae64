"""Sweeps, uncertainty, sensitivity and the search for a policy, for every kind of scenario."""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QModelIndex, Qt, Signal

from episuite.core.i18n import N_, _
from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.document.draft import Draft
from episuite.output.charts.chart import Chart
from episuite.output.formatting import amount
from episuite.output.tables.result_table import ResultTable
from episuite.simulation.scenario import validate
from episuite.simulation.sweep_schema import ChartSpec
from episuite.studies.charts import study_chart
from episuite.studies.checkpoint import cache_folder
from episuite.studies.export import runs_table
from episuite.studies.plan import plan_study
from episuite.studies.policy import with_best_policy
from episuite.studies.presentation import label_of, point_text, status_text
from episuite.studies.running import run_study
from episuite.studies.study import Study

from ..forms.schema_forms import side_panel
from ..state.session import Session
from ..views.charts.view import ChartView
from ..views.page import Export, Page, Tab
from ..views.table import TableView
from ..widgets.basics import button, column, label, panel, row, set_style, stack
from ..widgets.entries import Entry
from .chart_choices import ChartChooser
from .forms import study_form

PREVIEW_SECONDS = 0.6


class StudyDisplay(NamedTuple):
    content: Chart | ResultTable | str
    """What to show, or why there is nothing."""
    finding: str = ""
    has_best_policy: bool = False
    is_incomplete: bool = False


def _display_of(study: Study, spec: ChartSpec | None, progress: Progress) -> StudyDisplay:
    try:
        content: Chart | ResultTable | str = study_chart(study, spec, progress) if spec else runs_table(study)
    except ScenarioError as error:
        content = error.problems[0].message
    solved = study.plan.sweep.goal == "policy" and study.done.all() and study.policy()["best"]
    return StudyDisplay(content, status_text(study), bool(solved), bool(study.lost))


def _inputs_of(draft: Draft | None) -> object:
    return draft and [item for item in draft.data.items() if item[0] not in ("diagram", "variants", "description")]


class ExplorePage(Page):
    _preview_ready = Signal(object, object)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.study: Study | None = None
        self._source: Draft | None = None
        self._content: Chart | ResultTable | str = ""
        self._attempt = object()
        self._running = session.new_runner(self._finish, self._fail, self._stop)
        self._drawing = session.new_runner(self._show, self._fail)
        self.cluster = Entry(_("Address of a Dask scheduler"), "tcp://10.0.0.5:8786")
        tip = _("It goes on from any runs that are saved.")
        self.start_button = button(_("Run the study"), self.start, "play", tip)
        self.best = button(_("Open the best as a variant"), self._apply_best, "source-branch")
        self.choices, self.finding, self.stale = ChartChooser(), label(wrap=True), label(look="warning", wrap=True)
        self.chart, self.table = ChartView(self._describe), TableView()
        self.chart.plot.setAccessibleName(_("Chart of the study"))
        self.chart.legend.max_label_width = 420
        self.notice = label(look="muted", wrap=True)
        self.notice.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._stack = stack(panel(column(self.notice, margin=24), "paper"), self.chart, self.table)
        self._preview_ready.connect(self._preview, Qt.ConnectionType.QueuedConnection)
        self.choices.changed.connect(self._draw)
        self.chart.picked.connect(self.open_run)
        self.table.activated.connect(self._open_row)
        self.document.changed.connect(self.refresh)
        side = panel(column((side_panel(*study_form(session, self.cluster)), 1), row(self.start_button, margin=8)))
        foot = row((column(self.finding, self.stale, spacing=0), 1), self.best, margin=8)
        self.arrange(side, self.choices, (self._stack, 1), foot)
        self._clear(_("Choose what to vary, then press “Run the study”. Results appear here as they arrive."))

    def _clear(self, message: str) -> None:
        self._drawing.cancel()
        self.study = None
        self.choices.hide()
        self._show(StudyDisplay(message))

    def refresh(self) -> None:
        changed = self.study is not None and _inputs_of(self._source) != _inputs_of(self.document.draft)
        self.stale.setText(_("Out of date: the scenario has changed. Run the study again."))
        self.stale.setVisible(changed)

    def save_state(self) -> tuple[Study | None, Draft | None, str]:
        return self.study, self._source, self.cluster.text()

    def restore_state(self, state: tuple[Study | None, Draft | None, str]) -> None:
        study, self._source, address = state
        self.cluster.setText(address)
        if study:
            self._finish(study)

    def start(self) -> None:
        self.start_button.setFocus()  # which ends what is being typed
        draft, address, attempt = self.document.draft, self.cluster.text().strip() or None, object()
        self._source, self._attempt, next_preview = draft, attempt, 0.0

        def watch(so_far: Callable[[], Study]) -> None:
            nonlocal next_preview
            if time.monotonic() > next_preview:
                self._preview_ready.emit(attempt, so_far())
                next_preview = time.monotonic() + PREVIEW_SECONDS

        def work(progress: Progress) -> Study:
            plan = plan_study(validate(draft, variants=False))
            return run_study(plan, progress, cache_folder(), cluster=address, watch=watch)

        if self.session.validator.valid and self.session.status.errors:
            self.session.status.report(ScenarioError(()))  # those of the last attempt
        self._running.cancel()
        self._clear(_("Starting…"))
        self._running.submit(work, _("Running the study…"))

    def _preview(self, attempt: object, study: Study) -> None:
        if attempt is self._attempt and self._running.job and not self._drawing.job:
            self._finish(study)

    def _finish(self, study: Study) -> None:
        self.study = study
        self.choices.set_study(study)
        self.choices.show()
        self._draw()

    def _stop(self) -> None:
        show = self.finding.setText if self.study else self._clear
        show(_("Stopped. Run the study again to go on from the runs that are saved."))
        self._attempt = object()

    def _fail(self, error: ScenarioError) -> None:
        if self.study is None:
            self._clear(str(error))
        self.finding.setText(str(error) if self.study else "")
        set_style(self.finding, "error")
        if error.problems[0].place:
            self.session.status.report(error)

    def _draw(self) -> None:
        if self.study:
            self._drawing.submit(partial(_display_of, self.study, self.choices.spec), _("Drawing…"))

    def _show(self, display: StudyDisplay) -> None:
        content = self._content = display.content
        if isinstance(content, Chart):
            self.chart.show_chart(content)
            self._stack.setCurrentWidget(self.chart)
        elif isinstance(content, ResultTable):
            self.table.show_table(content)
            self._stack.setCurrentWidget(self.table)
        else:
            self.notice.setText(content)
            self._stack.setCurrentIndex(0)
        self.finding.setText(display.finding)
        set_style(self.finding, "warning" if display.is_incomplete else "")
        self.best.setVisible(display.has_best_policy)
        self.refresh()

    def _describe(self, run: int) -> str:
        study, spec = self.study, self.choices.spec
        if not (study and spec):
            return ""
        names = [name for name in dict.fromkeys((spec.x, spec.y, spec.colour)) if name in study.metrics]
        metrics = [f"{label_of(study.plan.base, name)} = {amount(study.metrics[name][run])}" for name in names]
        return "\n".join([point_text(study, run, "\n"), *metrics, _("Click to open run {count}.", count=run + 1)])

    def _open_row(self, index: QModelIndex) -> None:
        self.open_run(int(index.siblingAtColumn(0).data().replace(",", "").replace(".", "")) - 1)

    def open_run(self, run: int) -> None:
        if self.study:
            try:
                draft = self.study.draft(run)
            except ScenarioError as error:
                self._fail(error)
                return
            name = _("{name}, run {count}", name=self.study.plan.base.name[:150], count=run + 1)
            self.opening.emit(Draft.parse(draft.set(("name",), name).text, draft.folder))

    def _apply_best(self) -> None:
        if self.study:
            try:
                self.document.replace(with_best_policy(self.study, self.document.draft))
            except ScenarioError as error:
                self._fail(error)
                return
            self.best.hide()
            self.finding.setText(_("The best policy is now a variant. See it under Compare."))

    def exports(self) -> list[Export]:
        if (study := self.study) is None:
            return []
        exports = self.table_export(_("Runs"), lambda _progress: [runs_table(study)])
        if isinstance(chart := self._content, Chart):  # its title names the file, but is too long for a menu
            ((_text, export),) = self.picture_export(chart.title, chart)
            exports.insert(0, (_("{what}, as a picture…", what=_("Chart")), export))
        return exports


TAB = Tab(N_("Explore"), ExplorePage, "sweep")
