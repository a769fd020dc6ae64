"""The tabs that summarise the runs of a lattice scenario."""

import numpy as np

from episuite.core.i18n import _, number
from episuite.core.progress import Progress
from episuite.models.lattice.derived_scenarios import compare_spaces, mean_field_draft
from episuite.models.lattice.mean_field import MeanField
from episuite.models.lattice.presentation.charts import (
    STATES,
    group_size_chart,
    mean_field_chart,
    mean_field_equations,
    result_chart,
    spaces_chart,
)
from episuite.models.lattice.schema.labels import LABELS
from episuite.output.charts.chart import Chart
from episuite.output.formatting import amount, percent
from episuite.output.presentation import Metric
from episuite.output.tables.result_table import ResultTable
from episuite.simulation.result import Result

from ...state.session import Session
from ...views.charts.view import ChartView
from ...views.metrics import MetricsBar
from ...views.page import DerivedPage, Export, Page
from ...views.table import TableView
from ...widgets.basics import button, column, label, panel, row, split
from .forms import lattice_forms


class LatticeRunsPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.chart, self.sizes, self.note = ChartView(), ChartView(), label(look="muted", wrap=True)
        self.arrange(
            lattice_forms(session, ("run", "lattice"), cases=True),
            row(self.note, margin=8),
            (split((self.chart, 62), (self.sizes, 38)), 1),
        )

    def refresh(self) -> None:
        if result := self.session.simulation.result:
            summary, runs = result.summary, result.summary["runs"]
            self.chart.show_chart(result_chart(result))
            self.sizes.show_chart(group_size_chart(result.scenario.name, np.array(summary["group_sizes"])))
            if runs > 1:
                means = _("Means of {runs} runs with seed {seed}.", runs=runs, seed=result.seed)
                extinct = _("The disease died out in {count}.", count=round(runs * summary["extinct_share"]))
                self.note.setText(" ".join([means, _("The bands hold 50% and 90% of the runs."), extinct]))
            else:
                text = _("One run, with seed {seed}. Raise the number of runs to see how much chance matters.")
                self.note.setText(text.format(seed=result.seed))

    def exports(self) -> list[Export]:
        sizes = self.picture_export(_("Group sizes"), self.sizes.chart)
        return self.picture_export(_("Chart"), self.chart.chart) + sizes + self.result_export()


def _solve_mean_field(result: Result, _progress: Progress) -> tuple[Result, Chart]:
    return result, mean_field_chart(result)


class MeanFieldPage(DerivedPage):
    def __init__(self, session: Session) -> None:
        super().__init__(session, _solve_mean_field, _("Solving…"))
        self.chart, self.metrics, self.note = ChartView(), MetricsBar(), label(look="muted", wrap=True)
        self.equations, self.rates = label(), label()
        self.open_button = button(_("Open as a compartment model"), self._open, "open-in-new")
        self.open_button.setEnabled(False)
        top = row((self.metrics, 1), self.open_button, margin=8)
        below = row(self.equations, self.rates, (self.note, 1), margin=10, spacing=28)
        self.arrange(lattice_forms(session), top, (self.chart, 1), below, look="paper")

    def draw(self) -> None:
        result, chart = self.derived.value
        field = MeanField.from_summary(result.summary)
        self.chart.show_chart(chart)
        self.open_button.setEnabled(True)
        cards = [Metric(amount(field.r0), _("R0 of the equations"), "a N / (b + c)")]
        if endemic := field.endemic():
            for state, share in endemic.items():
                cards.append(Metric(percent(share), _("endemic {state}", state=state), _(STATES[state])))
        else:
            cards.append(Metric(_("None"), _("endemic state"), _("In these equations the disease cannot persist.")))
        self.metrics.show_metrics(cards)
        self.equations.setText("\n".join(mean_field_equations(field)))
        self.rates.setText("\n".join(f"{_(LABELS[name])} = {number(rate, 3)}" for name, rate in field.rates.items()))
        words = [_("The equations (dashed) let everyone meet everyone, so their outbreak may take another course.")]
        if result.summary["extinct_share"] == 1:
            words.append(_("The disease died out, so the rates come from all the steps."))
        else:
            words.append(_("The rates come from the last 20 steps."))
        if field.r0 > 1 and not endemic and "V" in field.states:
            words.append(_("R0 supposes that nobody is vaccinated."))
        if field.start:
            words.append(_("The equations start at the last change, step {step}.", step=field.start))
        self.note.setText(" ".join(words))

    def _open(self) -> None:
        self.opening.emit(mean_field_draft(self.derived.value[0]))

    def exports(self) -> list[Export]:
        return self.picture_export(_("Chart"), self.chart.chart)


def _compare_networks(result: Result, progress: Progress) -> tuple[Chart, ResultTable]:
    results = compare_spaces(result.scenario, progress)
    summaries = [each.summary for each in results.values()]
    columns = {
        _("Space"): list(results),
        _("People"): [each["people"] for each in summaries],
        _("Neighbours"): [each["neighbours"] for each in summaries],
        "R0": [each["r0"] for each in summaries],
        _("Infected, %"): [100 * each["steady"]["I"] for each in summaries],
        _("Temperature"): [each["temperature"] for each in summaries],
        _("Mean group size"): [each["mean_group_size"] for each in summaries],
    }
    table = ResultTable(_("Networks"), list(columns), list(columns.values()))
    return spaces_chart(result.scenario.name, results), table


class NetworksPage(DerivedPage):
    def __init__(self, session: Session) -> None:
        super().__init__(session, _compare_networks, _("Comparing…"))
        self.chart, self.table = ChartView(), TableView()
        text = _("The same disease on a lattice without zones and on networks, alike in people and in neighbours.")
        text += " " + _("A large lattice is cut down to the sizes in the table.")
        views = split((self.chart, 70), (self.table, 30), vertical=True)
        main = column(row(label(text, "muted", wrap=True), margin=8), (views, 1), spacing=0)
        self.arrange(lattice_forms(session, ("network", "lattice")), panel(main))

    def draw(self) -> None:
        self.chart.show_chart(self.derived.value[0])
        self.table.show_table(self.derived.value[1])

    def exports(self) -> list[Export]:
        if not (found := self.derived.value):
            return []
        table = self.table_export(_("Networks"), lambda _progress: [found[1]])
        return self.picture_export(_("Chart"), self.chart.chart) + table
