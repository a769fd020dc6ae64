"""A scenario beside its variants and the pinned result."""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from episuite.core.i18n import _
from episuite.core.progress import Progress
from episuite.document.naming import unused_name
from episuite.output.charts.chart import Chart
from episuite.simulation.comparison import comparison_caveat, comparison_table, results_by_label
from episuite.simulation.kind import kind_of
from episuite.simulation.result import Result
from episuite.simulation.result_tables import provenance_table
from episuite.simulation.running import with_variants
from episuite.simulation.scenario import validate

from ..forms.schema_forms import schema_of, schema_sections, side_panel
from ..state.session import Session
from ..views.charts.view import ChartView
from ..views.page import DerivedPage, Export
from ..views.table import TableView
from ..widgets.basics import ComboBox, button, column, label, panel, row, split
from .pin_button import PinButton
from .variant_forms import variants_section


def _run_variants(result: Result, progress: Progress) -> Result:
    return with_variants(replace(result, scenario=validate(result.scenario.draft)), progress)


class ComparePage(DerivedPage):
    """A kind adapts it by overriding `sections`, `chart_options`, `overlay` and `default_baseline`."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, _run_variants, _("Running the variants…"))
        self.chart, self.table = ChartView(), TableView()
        self.baseline, self.hint = ComboBox(_("Baseline")), label(look="muted", wrap=True)
        self.baseline.setMaximumWidth(300)
        self._against = panel(row(label(_("Averted against:")), self.baseline))
        self.pin = PinButton(session.simulation, _("Keep this result, to compare the next edits with it."))
        self.export = button(_("Export the table…"), self._export_table, "table-arrow-right")
        self.baseline.activated.connect(self.draw)
        top = row((self.chart_options(), 1), column(self.pin, None), margin=6)
        bar = row(self._against, (self.hint, 1), self.export, margin=6)
        views = split((self.chart, 55), (panel(column(bar, (self.table, 1), spacing=0)), 45), vertical=True)
        self.arrange(side_panel(*self.sections()), top, (views, 1))

    def sections(self) -> list[QWidget]:
        """Of the side panel."""
        model = schema_sections(self.session, schema_of(self.document.draft), opened=False)
        return [variants_section(self.session), *model]

    def chart_options(self) -> QWidget:
        """The controls above the chart, which call `draw` when they change."""
        self.column = ComboBox(_("Which curve"))
        self.column.activated.connect(self.draw)
        return panel(row(self.column, None))

    def overlay(self, result: Result, compared: dict[str, Result]) -> Chart:
        kind, spec = kind_of(result), result.scenario.spec
        self.column.set_options((name, kind.column_label(spec, name)) for name in kind.compared_columns(spec))
        return kind.comparison_chart(compared, self.column.value)

    def default_baseline(self, compared: dict[str, Result]) -> str | None:
        return None

    def refresh(self) -> None:
        super().refresh()
        self.draw()

    def draw(self) -> None:
        result = self.derived.value
        self.export.setEnabled(result is not None)
        if result is None:
            return
        compared = results_by_label(result)
        if pinned := self.session.simulation.pinned:
            compared[unused_name(_("Pinned"), compared, " ")] = replace(pinned, variants={})
        self.baseline.set_options([(name, name) for name in compared], self.default_baseline(compared))
        self._against.setVisible(any(outcome.averted_label for outcome in kind_of(result).outcomes(result).values()))
        invitation = _("To compare, add a variant, or pin this result and change a value.")
        self.hint.setText(invitation if len(compared) == 1 else comparison_caveat(compared))
        self.chart.show_chart(self.overlay(result, compared))
        self.table.show_table(comparison_table(compared, self.baseline.currentIndex()))

    def _export_table(self) -> None:
        self.exports()[-1][1]()

    def exports(self) -> list[Export]:
        if (result := self.derived.value) is None:
            return []
        table = self.table.result_table
        tables = self.table_export(_("Comparison"), lambda _progress: [table, provenance_table(result)])
        return self.picture_export(_("Chart"), self.chart.chart) + tables
