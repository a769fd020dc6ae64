"""The Simulate tab of a kind that brings none: a form made from its schema, its chart and its table."""

from episuite.core.i18n import _
from episuite.simulation.kind import kind_of
from episuite.simulation.result_tables import series_table

from ..forms.schema_forms import heading_section, schema_of, schema_sections, side_panel
from ..state.session import Session
from ..views.charts.view import ChartView
from ..views.page import Export, Page
from ..views.table import TableView
from ..widgets.basics import split
from .cases_forms import data_section


class DefaultSimulatePage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.chart, self.table = ChartView(), TableView()
        sections = schema_sections(session, schema_of(self.document.draft))
        self.arrange(
            side_panel(*sections, data_section(session), heading_section(session)),
            split((self.chart, 65), (self.table, 35), vertical=True),
        )

    def refresh(self) -> None:
        if result := self.session.simulation.result:
            self.chart.show_chart(kind_of(result).chart(result))
            self.table.show_table(series_table(result))

    def exports(self) -> list[Export]:
        return self.picture_export(_("Chart"), self.chart.chart) + self.result_export()
