"""What every tab has: refreshing while it is in view, and things to export."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtCore import Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from episuite.core.files import save_bytes
from episuite.core.i18n import _
from episuite.core.problems import KeyPath, Problem
from episuite.core.progress import Progress
from episuite.output.charts.chart import Chart
from episuite.output.charts.saving import save_chart
from episuite.output.tables.result_table import ResultTable
from episuite.output.tables.saving import save_tables
from episuite.simulation.result import Result
from episuite.simulation.result_tables import all_tables

from ..forms.field import reveal
from ..state.derived_result import DerivedResult
from ..state.session import Session
from ..widgets.basics import Part, column, panel, split
from ..widgets.canvas import Canvas
from ..widgets.dialogs import file_to_save

Export = tuple[str, Callable[[], None]]


class Page(QWidget):
    opening = Signal(object)
    """A draft to open in place of this scenario."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.document = session, session.document
        session.simulation.result_changed.connect(self.refresh_if_visible)

    def arrange(self, side: QWidget, *rows: Part, look: str = "") -> None:
        """The forms on the left, and on the right these rows, one above the other."""
        splitter = split((side, 1), (panel(column(*rows, spacing=0), look), 3))
        splitter.setStretchFactor(1, 1)
        splitter.setSizes([345, 1000])
        self.setLayout(column(splitter))

    def refresh_if_visible(self) -> None:
        if self.isVisible():
            self.refresh()

    def showEvent(self, _event: QShowEvent, /) -> None:
        self.refresh()

    def refresh(self) -> None:
        """Show what the session now knows."""

    def save_state(self) -> Any:
        """What the page that replaces this one, in another language or other colours, gets in `restore_state`."""

    def restore_state(self, state: Any) -> None:
        pass

    def go_to(self, problem: Problem) -> bool:
        return reveal(self, problem.place)

    def reveal(self, place: KeyPath) -> None:
        reveal(self, place, focus=False)

    def exports(self) -> list[Export]:
        return []

    def _ask_export_path(self, what: str, kinds: Sequence[tuple[str, str]]) -> tuple[Path, int] | None:
        return file_to_save(self, _("Export"), f"{self.document.get(('name',), '')} - {what}", kinds)

    def picture_export(self, what: str, picture: Chart | Canvas | None) -> list[Export]:
        def export() -> None:
            kinds = [(_("Picture"), ".png"), (_("Drawing"), ".svg"), (_("Document"), ".pdf")]
            if picture and (target := self._ask_export_path(what, kinds)):
                path = target[0]
                if isinstance(picture, Chart):
                    self.session.exporter.write(lambda _progress: save_chart(picture, path), path)
                else:
                    content = picture.to_bytes(path.suffix[1:].lower())
                    self.session.exporter.write(lambda _progress: save_bytes(path, content), path)

        return [(_("{what}, as a picture…", what=what), export)] if picture else []

    def table_export(self, what: str, tables: Callable[[Progress], Sequence[ResultTable]]) -> list[Export]:
        """`tables` is called on a worker thread."""

        def write(path: Path, brazilian: bool, progress: Progress) -> Any:
            save_tables(tables(progress.span(0, 0.5)), path, brazilian, progress.span(0.5, 1))

        def export() -> None:
            kinds = [(_("Workbook"), ".xlsx"), (_("CSV for a Brazilian spreadsheet"), ".csv"), (_("Plain CSV"), ".csv")]
            if target := self._ask_export_path(what, kinds):
                self.session.exporter.write(partial(write, target[0], target[1] == 1), target[0])

        return [(_("{what}, as a table…", what=what), export)]

    def result_export(self) -> list[Export]:
        result = self.session.simulation.result
        return self.table_export(_("Results"), partial(all_tables, result)) if result else []


class DerivedPage(Page):
    """Shows something that is computed from the result, only while it is in view."""

    def __init__(self, session: Session, work: Callable[[Result, Progress], Any], activity: str) -> None:
        super().__init__(session)
        self.derived = DerivedResult(session, work, activity, self)
        self.derived.changed.connect(self.draw)

    def refresh(self) -> None:
        self.derived.request()

    def hideEvent(self, _event: QHideEvent, /) -> None:
        self.derived.cancel()

    def draw(self) -> None:
        raise NotImplementedError


class Tab(NamedTuple):
    title: str
    page: type[Page]
    tables: str = ""
    """The parts of the file that it edits. Those that no tab names are looked for under Simulate."""
    manual: str = ""
    """Where F1 opens the manual."""
