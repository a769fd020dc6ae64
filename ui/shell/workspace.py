"""An open scenario: its tabs, with the headline figures above them and the problems below."""

from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QSizePolicy, QStackedWidget, QTabBar, QWidget

from episuite.core.i18n import N_, _
from episuite.core.problems import Problem
from episuite.models.compartments.presentation.metrics import compartment_metrics
from episuite.native import cache
from episuite.output.presentation import Metric

from ..inference.page import FitPage
from ..models.branching import pages as branching
from ..models.compartments.pages.analysis import AnalysisPage
from ..models.compartments.pages.ensemble import EnsemblePage
from ..models.compartments.pages.measures import MeasuresPage
from ..models.compartments.pages.model import ModelPage
from ..models.compartments.pages.population import PopulationPage
from ..models.compartments.pages.simulate import SimulatePage
from ..models.lattice import pages as lattice
from ..reports import page as report
from ..simulation.compare_page import ComparePage
from ..state.session import Session
from ..studies import page as explore
from ..views.metrics import MetricsBar
from ..views.page import Page, Tab
from ..widgets import theme
from ..widgets.basics import ElidedLabel, column, label, panel, row, scaled_font
from .status import Activity, Problems
from .text_page import TextPage

MANY_VARIANTS = 5
"""A scenario with this many is about comparing them, and opens there unless it has a map to show."""
TEXT = Tab(N_("File text"), TextPage)
TABS = {
    "compartments": (
        Tab(N_("Model"), ModelPage, "compartments transitions outputs"),
        Tab(N_("Population"), PopulationPage, "population contacts flows mobility"),
        Tab(N_("Measures"), MeasuresPage, "interventions capacity events"),
        Tab(N_("Simulate"), SimulatePage, "parameters run name description data"),
        Tab(N_("Chance"), EnsemblePage),
        Tab(N_("Compare"), ComparePage, "variants"),
        Tab(N_("Analysis"), AnalysisPage),
        Tab(N_("Data and fit"), FitPage, "fit"),
        explore.TAB,
        report.TAB,
    ),
    "lattice": (*lattice.TABS, explore.TAB, report.TAB),
    "branching": (*branching.TABS, explore.TAB, report.TAB),
}
HEADLINES = {"compartments": compartment_metrics, "lattice": lattice.metrics, "branching": branching.metrics}


class Workspace(QWidget):
    opening = Signal(object)

    def __init__(self, session: Session, memories: dict[Tab, object]) -> None:
        """`memories` are those of the workspace that this one replaces."""
        super().__init__()
        self._memories = memories
        self.session, self.document = session, session.document
        self.tabs, self._stack, self.metrics = QTabBar(drawBase=False, expanding=False), QStackedWidget(), MetricsBar()
        self.outdated, self.problems, self.activity = ElidedLabel("warning"), Problems(session), Activity(session)
        self.outdated.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.outdated.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)  # the tabs come first
        self.outdated.setFont(scaled_font(self.font(), bold=True))
        self.tabs.setStyleSheet(theme.tab_style())
        self._stack.addWidget(QWidget())
        self._tabs: tuple[Tab, ...] = ()
        self._pages: dict[Tab, Page] = {}
        self._rule = panel(row(), "card")
        self._rule.setFixedHeight(1)
        self.metrics.setContentsMargins(14, 4, 10, 0)
        top = column(self.metrics, row(self.tabs, (self.outdated, 1), label(" ")), self._rule, spacing=0)
        self.setLayout(column(top, (self._stack, 1), self.problems, self.activity, spacing=0))
        self.tabs.currentChanged.connect(self._show_page)
        self.problems.chosen.connect(self.go_to)
        self.document.changed.connect(self._follow_document)
        session.simulation.result_changed.connect(self._show_metrics)
        session.status.changed.connect(self._show_state)
        session.exporter.written.connect(self._written)
        session.jobs.began.connect(self._show_state)
        self._follow_document()
        self._show_metrics()

    @property
    def page(self) -> Page:
        return self._pages[self._tabs[self.tabs.currentIndex()]]

    def memories(self) -> dict[Tab, object]:
        return self._memories | {tab: page.memory() for tab, page in self._pages.items()}

    def open(self, page: type[Page]) -> Page:
        self.tabs.setCurrentIndex([tab.page for tab in self._tabs].index(page))
        self._raise_page()
        return self.page

    def _follow_document(self) -> None:
        tabs, broken = (
            (*TABS.get(str(self.document.get(("kind",))), ()), TEXT),
            self.document.state.broken_text is not None,
        )
        if tabs != self._tabs:
            on_text = bool(self._tabs) and self._tabs[self.tabs.currentIndex()] == TEXT
            self._tabs = tabs
            self.tabs.blockSignals(True)
            while self.tabs.count():
                self.tabs.removeTab(0)
            for tab in tabs:
                self.tabs.addTab(_(tab.title))
            drawn = self.document.get(("compartments",)) != {}
            wanted = "Chance" if self.document.get(("run", "engine")) in ("exact", "binomial") else "Simulate"
            many = len(self.document.draft.tables("variants")) >= MANY_VARIANTS
            wanted = "Compare" if many and not self.document.get(("population", "territory")) else wanted
            wanted = "Explore" if self.document.get(("sweep",)) else wanted
            wanted = "Data and fit" if self.document.get(("fit",)) else wanted
            first = next((k for k, tab in enumerate(tabs) if tab.title == wanted and drawn), 0)
            self.tabs.setCurrentIndex(len(tabs) - 1 if on_text else first)
            self.tabs.blockSignals(False)
            self._show_page()
        if broken:
            self.open(TextPage)
        for position in range(len(tabs) - 1):
            if self.tabs.isTabEnabled(position) == broken:
                self.tabs.setTabEnabled(position, not broken)
        self.activity.note.setText(" ".join(str(self.document.get(("description",), "")).split()))

    def _show_page(self) -> None:
        tab = self._tabs[self.tabs.currentIndex()]
        if tab not in self._pages:
            page = self._pages[tab] = tab.page(self.session)
            page.opening.connect(self.opening)
            if derived := getattr(page, "derived", None):
                derived.changed.connect(self._show_state)
            if tab in self._memories:
                page.recall(self._memories.pop(tab))
            self._stack.addWidget(page)
            QTimer.singleShot(0, self, self._raise_page)  # building and painting it at one go would be felt
        else:
            self._raise_page()
        self._show_state()

    def _raise_page(self) -> None:
        self._stack.setCurrentWidget(self.page)

    def _show_metrics(self) -> None:
        if result := self.session.simulation.result:
            self.metrics.show_metrics(HEADLINES[result.scenario.kind](result))

    def _explain_the_wait(self) -> None:
        """Where the figures will be, since the page below is still empty."""
        session, engine = self.session, self.session.validator.scenario and self.session.validator.scenario.engine
        waiting = engine and not (session.status.errors or session.status.interrupted or cache.is_warm(engine))
        text = _("The first time, this kind of model takes about a minute to prepare. After that it starts at once.")
        self.metrics.show_metrics([Metric(_("Preparing…"), text) if waiting else Metric(" ", " ")])

    def _show_state(self) -> None:
        session, derived = self.session, getattr(self.page, "derived", None)
        current = derived.up_to_date if derived and derived.value is not None else session.simulation.up_to_date
        if session.status.errors and session.simulation.result:
            text = _("Out of date: see the problem below.")
        else:
            text = (
                _("Stopped. Press F5 to run again.")
                if session.status.interrupted and not (current and not derived)
                else ""
            )
        self.outdated.setText(text)
        self.metrics.setEnabled(not text)
        if session.simulation.result is None:
            self._explain_the_wait()

    def go_to(self, problem: Problem) -> None:
        """To its field, or to its line if it has none, or if the text is what is being edited."""
        tab = next((tab for tab in self._tabs if problem.place[:1] and problem.place[0] in tab.tables.split()), TEXT)
        in_text = isinstance(self.page, TextPage) or problem.code == "unknown-key"
        if in_text or not (self.page.go_to(problem) or self.open(tab.page).go_to(problem)):
            self.open(TextPage).go_to(problem)

    def _written(self, path: Path) -> None:
        self.activity.note.setText(_("Saved {path}.", path=path))
