"""An open scenario: its tabs, with the main metrics above them and the problems below."""

from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtWidgets import QSizePolicy, QStackedWidget, QTabBar, QWidget

from episuite.core.i18n import N_, _
from episuite.core.problems import Problem
from episuite.native import preparation
from episuite.output.presentation import Metric
from episuite.simulation.kind import kind_of

from ..reports import page as report
from ..simulation.kind import WindowKind, window_kind
from ..state.session import Session
from ..studies import page as explore
from ..views.metrics import MetricsBar
from ..views.page import Page, Tab
from ..widgets import theme
from ..widgets.basics import ElidedLabel, column, label, panel, row, scaled_font
from .status import ActivityBar, ProblemList
from .text_page import TextPage

TEXT = Tab(N_("File text"), TextPage)
SHARED_TABS = (explore.TAB._replace(manual="explore.md"), report.TAB)


def tabs_of(kind: WindowKind | None) -> tuple[Tab, ...]:
    return (*kind.tabs, *SHARED_TABS, TEXT) if kind else (TEXT,)


class Workspace(QWidget):
    opening = Signal(object)

    def __init__(self, session: Session, page_states: dict[Tab, object]) -> None:
        """`page_states` are those of the workspace that this one replaces."""
        super().__init__()
        self._page_states = page_states
        self.session, self.document = session, session.document
        self.tabs, self._stack, self.metrics = QTabBar(drawBase=False, expanding=False), QStackedWidget(), MetricsBar()
        self.outdated, self.problems, self.activity = ElidedLabel("warning"), ProblemList(session), ActivityBar(session)
        self.outdated.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.outdated.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)  # the tabs come first
        self.outdated.setFont(scaled_font(self.font(), bold=True))
        self.tabs.setStyleSheet(theme.tab_style())
        self._stack.addWidget(QWidget())
        self._kind_name: str | None = None
        self._kind: WindowKind | None = None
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
        self._wait_timer = QTimer(self, interval=250, singleShot=True)
        self._wait_timer.timeout.connect(self._explain_the_wait)
        self._follow_document()
        self._show_metrics()

    @property
    def tab(self) -> Tab:
        return self._tabs[self.tabs.currentIndex()]

    @property
    def page(self) -> Page:
        return self._pages[self.tab]

    @property
    def manual_link(self) -> str:
        return (self._kind or WindowKind()).manual_link(self.tab, self.page)

    def page_states(self) -> dict[Tab, object]:
        return self._page_states | {tab: page.save_state() for tab, page in self._pages.items()}

    def open(self, page: type[Page]) -> Page:
        self.tabs.setCurrentIndex(next(k for k, tab in enumerate(self._tabs) if issubclass(tab.page, page)))
        self._raise_page()
        return self.page

    def save_report(self) -> None:
        page = self.open(report.ReportPage)
        assert isinstance(page, report.ReportPage)
        page.save()

    def _follow_document(self) -> None:
        if (name := str(self.document.get(("kind",)))) != self._kind_name:
            self._set_kind(name)
        broken = self.document.state.broken_text is not None
        if broken:
            self.open(TextPage)
        for position in range(len(self._tabs) - 1):
            if self.tabs.isTabEnabled(position) == broken:
                self.tabs.setTabEnabled(position, not broken)
        self.activity.note.setText(" ".join(str(self.document.get(("description",), "")).split()))

    def _set_kind(self, name: str) -> None:
        on_text = bool(self._tabs) and self.tab == TEXT
        for tab in self._kind.tabs if self._kind else ():
            if page := self._pages.pop(tab, None):
                self._stack.removeWidget(page)
                page.deleteLater()
        self._kind_name, self._kind = name, window_kind(name)
        self._tabs, self.activity.remedies = tabs_of(self._kind), self._kind.remedies if self._kind else {}
        titles = [tab.title for tab in self._tabs]
        with QSignalBlocker(self.tabs):
            while self.tabs.count():
                self.tabs.removeTab(0)
            for title in titles:
                self.tabs.addTab(_(title))
            first = self._kind.first_tab(self.document.draft) if self._kind and not on_text else TEXT.title
            self.tabs.setCurrentIndex(titles.index(first) if first in titles else 0)
        self._show_page()

    def _show_page(self) -> None:
        if (tab := self.tab) not in self._pages:
            page = self._pages[tab] = tab.page(self.session)
            page.opening.connect(self.opening)
            if derived := getattr(page, "derived", None):
                derived.changed.connect(self._show_state)
            if tab in self._page_states:
                page.restore_state(self._page_states.pop(tab))
            self._stack.addWidget(page)
            QTimer.singleShot(0, self, self._raise_page)  # building and painting it at one go would be felt
        else:
            self._raise_page()
        self._show_state()

    def _raise_page(self) -> None:
        self._stack.setCurrentWidget(self.page)

    def _show_metrics(self) -> None:
        if result := self.session.simulation.result:
            self.metrics.show_metrics(kind_of(result).metrics(result))

    def _explain_the_wait(self) -> None:
        """Where the metrics will be, since the page below is still empty."""
        if self.session.simulation.result is not None:
            return
        if self.session.jobs.running:
            self._wait_timer.start()
        engine = next(filter(None, (job.awaited_engine for job in self.session.jobs.running)), None)
        self.metrics.show_metrics(
            [Metric(_("Preparing…"), preparation.wait_text(engine)) if engine else Metric(" ", " ")]
        )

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
        self._explain_the_wait()

    def go_to(self, problem: Problem) -> None:
        """To its field, or to its line if it has none, or if the text is what is being edited."""
        owners = [tab for tab in self._tabs if problem.place and problem.place[0] in tab.tables.split()]
        if problem.place:
            owners += [tab for tab in self._tabs if tab.title == "Simulate"]
        tab = owners[0] if owners else TEXT
        in_text = isinstance(self.page, TextPage) or problem.code == "unknown-key"
        if in_text or not (self.page.go_to(problem) or self.open(tab.page).go_to(problem)):
            self.open(TextPage).go_to(problem)

    def _written(self, path: Path) -> None:
        self.activity.note.setText(_("Saved {path}.", path=path))
