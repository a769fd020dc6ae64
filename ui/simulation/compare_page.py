"""A scenario beside its variants."""

from dataclasses import replace

from PySide6.QtGui import QHideEvent

from episuite.core.i18n import _
from episuite.core.progress import Progress
from episuite.document.naming import unused_name
from episuite.models.compartments import editing
from episuite.models.compartments.presentation.curves import overlay, resolved_of
from episuite.simulation.comparison import comparison_table, with_labels
from episuite.simulation.result import Result
from episuite.simulation.result_tables import provenance
from episuite.simulation.running import with_variants
from episuite.simulation.scenario import validate

from ..forms.schema_forms import side_panel
from ..models.compartments.editors.measure_forms import variants_section
from ..models.compartments.editors.model_forms import parameters_section
from ..models.compartments.editors.schedule import days_of, moment_of
from ..models.compartments.pages.simulate import CurveOptions
from ..state.derived_result import DerivedResult
from ..state.session import Session
from ..views.chart import ChartView
from ..views.page import Export, Page
from ..views.table import TableView
from ..widgets.basics import ComboBox, button, column, label, panel, row, split


def _with_variants(result: Result, progress: Progress) -> Result:
    return with_variants(replace(result, scenario=validate(result.scenario.draft)), progress)


class ComparePage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.derived = DerivedResult(session, _with_variants, _("Running the variants…"), self)
        self.options, self.chart, self.table = CurveOptions(), ChartView(), TableView()
        self.baseline, self.hint = ComboBox(_("Baseline")), label(look="muted", wrap=True)
        self.options.split.hide()
        self.baseline.setMaximumWidth(300)
        self.policies = button(
            _("Add the seven policies"),
            self._add_policies,
            "format-list-numbered",
            _("A variant for each, beside doing nothing."),
        )
        self.export = button(_("Export the table…"), self._export_table, "table-arrow-right")
        self.derived.changed.connect(self._draw)
        self.options.changed.connect(self._draw)
        self.baseline.activated.connect(self._draw)
        bar = row(label(_("Averted against:")), self.baseline, (self.hint, 1), self.export, margin=6)
        views = split((self.chart, 55), (panel(column(bar, (self.table, 1), spacing=0)), 45), vertical=True)
        side = side_panel(
            variants_section(session), panel(row(self.policies, None, margin=4)), parameters_section(session)
        )
        self.arrange(side, panel(column(row(self.options, margin=6), (views, 1), spacing=0)))

    def _add_policies(self) -> None:
        draft = self.document.draft
        self.document.replace(editing.with_policy_variants(draft, moment_of(draft, round(days_of(draft) / 12))))

    def refresh(self) -> None:
        self.policies.setEnabled(bool(self.document.get(("population", "country"))))
        self.derived.ask()
        self._draw()

    def hideEvent(self, _event: QHideEvent, /) -> None:
        self.derived.abandon()

    def _draw(self) -> None:
        self.export.setEnabled(self.derived.value is not None)
        if (result := self.derived.value) is None:
            return
        results = with_labels(result)
        if (pinned := self.session.simulation.pinned) and pinned.scenario.resolved:
            results[unused_name(_("Pinned"), results, " ")] = replace(pinned, variants={})
        plain = next((name for name, each in results.items() if not resolved_of(each).measures), None)
        self.baseline.set_options([(name, name) for name in results], plain)
        self.hint.setText(_("Add a variant, or pin a result under Simulate, to compare.") if len(results) == 1 else "")
        self.chart.show_chart(overlay(results, self.options.selection(resolved_of(result).spec)))
        self.table.show_table(comparison_table(results, self.baseline.currentIndex()))

    def _export_table(self) -> None:
        self.exports()[-1][1]()

    def exports(self) -> list[Export]:
        if (result := self.derived.value) is None:
            return []
        sheet = self.table.sheet
        tables = self.table_export(_("Comparison"), lambda _progress: [sheet, provenance(result)])
        return self.picture_export(_("Chart"), self.chart.chart) + tables
