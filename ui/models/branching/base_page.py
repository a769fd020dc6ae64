"""What the tabs of a branching scenario share: the forms, and views that a worker prepares from the result."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QLabel, QWidget

from episuite.core.i18n import _
from episuite.core.progress import Progress
from episuite.models.branching.result import BranchingResult

from ...forms.schema_forms import heading_section, side_panel
from ...state.session import Session
from ...views.charts.view import ChartView
from ...views.page import Export, Page
from ...widgets.basics import column, label, panel, row
from .forms import branching_sections

ViewBuilder = Callable[[BranchingResult, Progress], Any]


def note() -> QLabel:
    return label(look="muted", wrap=True)


def with_title(title: str, view: QWidget, message: QLabel | None = None) -> QWidget:
    top = row(label(title, bold=True), *([(message, 1)] if message else []), margin=6, spacing=12)
    return panel(column(top, (view, 1), spacing=0), "paper")


class BranchingPage(Page):
    """Computes only while in view. `work` runs on a worker, and `show_outcome` gets what it returns."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.charts: dict[str, ChartView] = {}
        self._requested: BranchingResult | None = None
        self._runner = session.new_runner(self.show_outcome, session.status.report, session.status.note_stop)

    @property
    def result(self) -> BranchingResult | None:
        return self.session.simulation.result if isinstance(self.session.simulation.result, BranchingResult) else None

    def fill(self, main: QWidget, *more_sections: QWidget) -> None:
        self.arrange(side_panel(*branching_sections(self.session), *more_sections, heading_section(self.session)), main)

    def chart(self, name: str) -> ChartView:
        """A new view, which is exported under this name."""
        view = self.charts[name] = ChartView()
        return view

    def work(self) -> ViewBuilder:
        raise NotImplementedError

    def show_outcome(self, outcome: Any) -> None:
        raise NotImplementedError

    def request(self) -> None:
        if result := self.result:
            self._requested = result
            self._runner.submit(partial(self.work(), result), _("Calculating…"))

    def refresh(self) -> None:
        if self.result is not self._requested:
            self.request()

    def hideEvent(self, _event: QHideEvent, /) -> None:
        if self._runner.job:
            self._runner.cancel()
            self._requested = None

    def exports(self) -> list[Export]:
        pictures = [export for name, view in self.charts.items() for export in self.picture_export(name, view.chart)]
        return pictures + self.result_export()
