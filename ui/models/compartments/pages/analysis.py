"""Rt, thresholds, the endemic state and the compact form."""

from typing import TYPE_CHECKING

import numpy as np

from episuite.core.i18n import _
from episuite.core.progress import Progress
from episuite.models.compartments.presentation.curves import measure_spans, resolved_of, rt_chart
from episuite.models.compartments.presentation.metrics import analysis_metrics
from episuite.models.compartments.simulate.analysis import run_analysis
from episuite.output.tables.result_table import ResultTable
from episuite.simulation.result import Result

from ....forms.schema_forms import side_panel
from ....state.session import Session
from ....views.charts.view import ChartView
from ....views.metrics import MetricsBar
from ....views.page import DerivedPage, Export
from ....widgets.basics import ComboBox, column, label, panel, row, split
from ....widgets.number_grid import NumberGrid
from ..editors.model_forms import parameters_section

if TYPE_CHECKING:
    from episuite.models.compartments.analysis.overview import Analysis


def _analyse(result: Result, progress: Progress) -> tuple[Result, "Analysis"]:
    return result, run_analysis(result.scenario, progress)


class AnalysisPage(DerivedPage):
    def __init__(self, session: Session) -> None:
        super().__init__(session, _analyse, _("Analysing…"))
        self.metrics, self.chart, self.grid = MetricsBar(), ChartView(), NumberGrid(_("Compact form"), editable=False)
        parts = [
            ("B", _("B: the force of infection")),
            ("M", _("M: whom it acts on")),
            ("Gamma", _("Γ: the linear transfers")),
            ("phi", _("φ: the flows in people")),
        ]
        self.matrix, self.note = ComboBox(_("Matrix"), parts), label(look="muted", wrap=True)
        self.matrix.activated.connect(self.draw)
        form = panel(column(row(self.matrix, (self.note, 1)), (self.grid, 1), margin=6))
        views = split((self.chart, 52), (form, 48), vertical=True)
        self.arrange(side_panel(parameters_section(session)), row(self.metrics, margin=8), (views, 1))

    def draw(self) -> None:
        if self.derived.value is None:
            return
        result, analysis = self.derived.value
        self.metrics.show_metrics(analysis_metrics(resolved_of(result), analysis.summary))
        self.chart.show_chart(rt_chart(resolved_of(result), analysis.time, analysis.rt, measure_spans(result)))
        for widget in (self.grid, self.matrix):
            widget.setEnabled(analysis.compact_form is not None)
        if form := analysis.compact_form:
            values = getattr(form, self.matrix.value).reshape(len(form.names), -1)
            self.note.setText(_("The compact form on day 0: dx/dt = (B x) ∘ (M (x / p)) + Γ x + φ"))
            self.grid.show_values(values, form.names, ("φ",) if self.matrix.value == "phi" else form.names)
            self.grid.name_axes(_("Change in"), "" if self.matrix.value == "phi" else _("For each person in"))
        else:
            self.note.setText(_("This model has terms that the compact form cannot hold, or over 1,000 equations."))
            self.grid.show_values(np.zeros((0, 0)), (), ())

    def exports(self) -> list[Export]:
        if self.derived.value is None:
            return []
        analysis = self.derived.value[1]
        found = self.picture_export("Rt", self.chart.chart)
        found += self.table_export(
            "Rt", lambda _progress: [ResultTable("Rt", [_("Day"), "Rt"], [analysis.time, analysis.rt])]
        )
        if form := analysis.compact_form:
            tables = [
                ResultTable(key, ["", *form.names], [form.names, *getattr(form, key).T]) for key in ("B", "M", "Gamma")
            ]
            tables.append(ResultTable("phi", ["", "phi", "p"], [form.names, form.phi, form.p]))
            tables.sort(key=lambda table: table.title != self.matrix.value)
            found += self.table_export(_("Compact form"), lambda _progress: tables)
        return found
