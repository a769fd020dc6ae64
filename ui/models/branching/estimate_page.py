"""R and k from the user's own counts."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.models.branching.estimation import OffspringEstimate, estimate_counts
from episuite.models.branching.presentation.charts import estimate_chart
from episuite.models.branching.presentation.summaries import estimate_metrics, estimate_table
from episuite.models.branching.schema import BranchingSpec, OffspringData
from episuite.models.branching.tables import OffspringTable
from episuite.output.charts.chart import Chart

from ...forms.schema_forms import section_of, side_panel
from ...state.session import Session
from ...views.charts.view import ChartView
from ...views.metrics import MetricsBar
from ...views.page import Export, Page
from ...widgets.basics import button, column, label, panel, row, set_style
from .forms import ObservedForm, with_offspring


class EstimateView(NamedTuple):
    headings: tuple[str, ...] = ()
    estimate: OffspringEstimate | None = None
    chart: Chart | None = None
    error: str = ""
    """Shown here and not among the scenario's problems, since the model runs without the data."""


def _estimate(observed: OffspringData, folder: Path, progress: Progress) -> EstimateView:
    if observed.file is None:
        return EstimateView()
    headings: tuple[str, ...] = ()
    try:
        table = OffspringTable.read(folder / observed.file)
        headings = table.headings
        estimate = estimate_counts(table.counts(observed.column, int(observed.clusters)), observed.clusters, progress)
    except ScenarioError as error:
        return EstimateView(headings, error=str(error))
    return EstimateView(headings, estimate, estimate_chart(estimate, Path(observed.file).name))


class EstimatePage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.estimate: OffspringEstimate | None = None
        self.form, self.metrics, self.chart = ObservedForm(session), MetricsBar(), ChartView()
        self.message = label(wrap=True)
        tip = _("Make the fitted distribution this scenario's.")
        self.use = button(_("Use these estimates"), self._use, "check", tip)
        self._runner = session.new_runner(self._show, stopped=session.status.note_stop)
        session.validator.validated.connect(self.refresh_if_visible)
        self._found = panel(column(row(self.metrics, margin=10), (self.chart, 1), spacing=0))
        self.message.setContentsMargins(16, 16, 16, 16)
        main = column(self.message, (self._found, 1000), None, spacing=0)
        data = section_of(BranchingSpec, "observed", lambda: self.form, True)
        self.arrange(side_panel(data, panel(row(self.use, None, margin=4))), panel(main, "paper"))
        self.form.setParent(self)
        self.form.hide()  # until its section opens
        self._requested: object = None
        self._show(EstimateView())

    def refresh(self) -> None:
        scenario = self.session.validator.scenario
        if scenario and scenario is not self._requested and isinstance(scenario.spec, BranchingSpec):
            self._requested = scenario
            self._runner.submit(partial(_estimate, scenario.spec.observed, scenario.draft.folder), _("Estimating…"))

    def _show(self, outcome: EstimateView) -> None:
        self.estimate = outcome.estimate
        self.form.set_options(outcome.headings)
        self.use.setEnabled(self.estimate is not None)
        self._found.setVisible(self.estimate is not None)
        self.message.setVisible(self.estimate is None)
        invitation = _(
            "Choose a table on the left. It needs a column with the number of people whom each case infected, "
            "zeros included, or with the size of each cluster, lone cases included."
        )
        self.message.setText(outcome.error or invitation)
        set_style(self.message, "error" if outcome.error else "muted")
        if self.estimate and outcome.chart:
            self.metrics.show_metrics(estimate_metrics(self.estimate))
            self.chart.show_chart(outcome.chart)

    def _use(self) -> None:
        if estimate := self.estimate:
            mean, k = float(f"{estimate.r:.4g}"), float(f"{estimate.k:.4g}")
            keys = {"family": "negative-binomial", "k": k} if k < 1e9 else {"family": "poisson"}
            self.document.replace(with_offspring(self.document.draft, {**keys, "mean": mean}))

    def exports(self) -> list[Export]:
        if (estimate := self.estimate) is None:
            return []
        table = self.table_export(_("Estimates"), lambda _progress: [estimate_table(estimate)])
        return self.picture_export(_("Chart"), self.chart.chart) + table
