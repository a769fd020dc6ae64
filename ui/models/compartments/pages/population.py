"""Who the people are, whom they meet and where they go."""

from episuite.core.i18n import _
from episuite.output.tables.result_table import ResultTable

from ....forms.schema_forms import side_panel
from ....state.session import Session
from ....views.page import Export, Page
from ....widgets.basics import ComboBox, column, panel, row, split, stack
from ..editors.matrices import MatrixEditor
from ..editors.population_forms import population_sections
from ..resolved import last_valid_model
from ..views.population import CircleLayout, GroupDiagram, PopulationPyramid, lay_out_circles


class PopulationPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.matrices, self.pyramid, self.diagram = MatrixEditor(session), PopulationPyramid(), GroupDiagram()
        self.picture, self._stack = ComboBox(_("Picture"), narrow=True), stack(self.pyramid, self.diagram)
        self._runner = session.new_runner(self._show_circles)
        self.picture.activated.connect(self.refresh)
        session.validator.validated.connect(self.refresh_if_visible)
        pictures = panel(column(row(self.picture, margin=8), (self._stack, 1), spacing=0), "paper")
        self.arrange(
            side_panel(*population_sections(session, self.matrices.show_matrix)),
            split((pictures, 28), (self.matrices, 72)),
        )

    def refresh(self) -> None:
        if not (resolved := last_valid_model(self.session)):
            return
        options = [
            ("people", _("Age pyramid") if resolved.strata.ages else _("People by group")),
            ("groups", _("Group diagram")),
        ]
        if resolved.strata.regions:
            options.append(("regions", _("Region diagram")))
        named = len(resolved.strata.groups) > 1 and not resolved.strata.ages
        self.picture.set_options(options, "groups" if named else "people")
        self.pyramid.resolved, axis = resolved, self.picture.value
        self.pyramid.update()
        self._stack.setCurrentWidget(self.pyramid if axis == "people" else self.diagram)
        if axis != "people":
            self._runner.submit(lambda _progress: lay_out_circles(resolved, axis), _("Checking…"))

    def _show_circles(self, circles: CircleLayout | None) -> None:
        self.diagram.circles = circles
        self.diagram.update()

    def exports(self) -> list[Export]:
        grid = self.matrices.grid
        table = ResultTable(_("Matrix"), ["", *grid.columns], [grid.rows, *grid.values.T])
        found = self.picture_export(
            self.picture.currentText(), self.pyramid if self.picture.value == "people" else self.diagram
        )
        return found + (self.table_export(_("Matrix"), lambda _progress: [table]) if grid.isVisible() else [])
