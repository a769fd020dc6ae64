"""The Data and fit tab: a panel for each estimate that can be made from the scenario's real cases."""

import contextlib
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QMenu, QTabBar, QWidget

from episuite.core.i18n import _
from episuite.core.problems import Problem, ScenarioError
from episuite.document.draft import Draft
from episuite.inference.estimators import FIT, estimators
from episuite.output.charts.chart import Chart
from episuite.output.presentation import Message, Presentation

from ..forms.schema_forms import side_panel
from ..simulation.cases_forms import data_section
from ..state.jobs import LatestJobRunner
from ..state.session import Session
from ..views.page import Export, Page
from ..views.problem_labels import describe_problem
from ..widgets.basics import button, column, escape_mnemonics, panel, row
from . import work
from .fit_forms import range_section
from .panels import EstimatePanel, panels
from .presentation_view import PresentationView


class FitPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._panels = panels()
        self.parts = QTabBar(drawBase=False, expanding=False, documentMode=True)
        self.start_button = button("", self.start, "play")
        self.apply_button = button(_("Apply to the scenario"), self._apply, "check", _("One Undo takes it back."))
        self.open_button = button(_("Open a stage"), tip=_("As a scenario of its own, with its estimates."))
        self.open_button.setMenu(menu := QMenu(self.open_button))
        menu.aboutToShow.connect(self._list_stages)
        self.view = PresentationView(self.apply_button, self.open_button)
        self._forms: dict[object, QWidget] = {}
        self._accounts: dict[str, Presentation] = {}
        self._errors: dict[str, tuple[Draft, ScenarioError]] = {}
        self._glance, self._asked = work.DataPreview(), dict[str, object]()
        self._moving: Chart | None = None
        self._waits: str | None = None
        self._side, self._looking = column(), LatestJobRunner(session.jobs, session)
        self._lanes = {name: LatestJobRunner(session.jobs, session) for name in self._panels}
        for name, runner in self._lanes.items():
            self.parts.addTab(_(self._panels[name].title))
            runner.finished.connect(self._take)
            runner.stopped.connect(self._draw)
        self._lanes[FIT].previewed.connect(self._move)
        self._looking.finished.connect(self._take_glance)
        asked = [
            name for name in self._panels if self.document.get(estimators()[name].request_path) not in (None, False)
        ]
        self.parts.setCurrentIndex(list(self._panels).index(asked[0]) if asked else 0)
        self.parts.currentChanged.connect(self._turn)
        self.view.chart.range_moved.connect(self._set_range)
        session.status.changed.connect(self._follow)
        session.status.changed.connect(self.refresh_if_visible)
        cases = data_section(session, opened=not self.document.get(("data",)))
        sections = side_panel(cases, range_section(session), panel(self._side))
        self._foot = panel(row(self.start_button, margin=8))
        self.arrange(
            panel(column((sections, 1), self._foot, spacing=0)), panel(column(self.parts, (self.view, 1), spacing=0))
        )

    @property
    def name(self) -> str:
        return list(self._panels)[self.parts.currentIndex()]

    def show_part(self, name: str) -> None:
        self.parts.setCurrentIndex(list(self._panels).index(name))

    def _turn(self) -> None:
        self.view.chosen = ""
        self.refresh()

    def refresh(self) -> None:
        part, scenario = self._panels[self.name], self.session.validator.scenario
        if part.form not in self._forms:
            self._side.addWidget(self._forms.setdefault(part.form, part.form(self.session)))
        for form, widget in self._forms.items():
            widget.setVisible(form is part.form)
        self.start_button.setText(escape_mnemonics(_(part.button)))
        self._foot.setVisible(bool(part.button))
        if scenario and self.session.validator.valid:
            if self._asked.get("") is not scenario:
                self._asked[""] = scenario
                self._looking.submit(partial(work.glance, scenario), _("Reading…"), "sweeps")
            if not part.button and self._asked.get(self.name) is not scenario:
                self._submit(self.name)
        self._draw()

    def start(self) -> None:
        """Run the estimate as soon as the last edit has been validated."""
        self.start_button.setFocus()
        self._waits = self.name
        self._follow()

    def _follow(self) -> None:
        if self._waits and not self.session.validator.is_busy:
            name, self._waits = self._waits, None
            if self.session.validator.valid:
                self._submit(name)
                self._draw()

    def _submit(self, name: str) -> None:
        scenario, draft = self.session.validator.scenario, self.document.draft
        assert scenario is not None

        def job(progress: Any) -> tuple[str, Draft, Any]:
            try:
                return name, draft, work.estimated(name, scenario, progress)
            except ScenarioError as error:
                return name, draft, error

        self._asked[name], self._moving = scenario, None
        self._errors.pop(name, None)
        self._lanes[name].submit(job, _(self._panels[name].activity), "sweeps")

    def _take(self, outcome: tuple[str, Draft, Any]) -> None:
        name, draft, found = outcome
        if isinstance(found, ScenarioError):
            self._errors[name] = draft, found
            self._accounts.pop(name, None)
            self.session.estimates.discard(name)
            if self._panels[name].button and self.isVisible() and name == self.name:
                super().go_to(found.problems[0])
        else:
            self._errors.pop(name, None)
            self.session.estimates.put(name, draft, found[0])
            self._accounts[name] = found[1]
        if self._panels[name].button and name == self.name:
            self.view.chosen = ""
        self._draw()

    def recall(self, _memory: Any) -> None:
        """The session has kept the estimates. Present them again, in the present language."""
        if earlier := self.session.estimates.latest():
            runner = LatestJobRunner(self.session.jobs, self.session)
            runner.finished.connect(self._take_accounts)
            runner.submit(
                lambda _progress: {name: work.shown(name, one) for name, one in earlier.items()}, _("Reading…")
            )

    def _take_accounts(self, accounts: dict[str, Presentation]) -> None:
        self._accounts = {name: each for name, each in accounts.items() if name not in self._errors} | self._accounts
        self._draw()

    def _take_glance(self, glance: work.DataPreview) -> None:
        self._glance = glance
        self._draw()

    def _move(self, offered: object) -> None:
        self._moving = work.so_far(offered)
        self._draw()

    def _complaints(self, error: ScenarioError) -> list[Message]:
        return [
            Message(problem.message)
            if problem.place == ("data",)
            else Message(describe_problem(problem, self.document.draft), "failure")
            for problem in error.problems[:10]
        ]

    def _why_stale(self, part: EstimatePanel, running: bool) -> str:
        if part.button:
            return _("The scenario has changed since. Press “{button}” again.", button=_(part.button))
        return (
            _("Working…")
            if running or self.session.validator.is_busy
            else _("This is out of date. Press F5 to run again.")
        )

    def _remarks(self, running: bool) -> list[Message]:
        name, part, glance = self.name, self._panels[self.name], self._glance
        draft, error = self._errors.get(name, (None, None))
        if running and part.button:
            return [Message(_("Working…"))]
        if error and (draft == self.document.draft or not part.button):
            return self._complaints(error)
        if account := self._accounts.get(name):
            if (result := self.session.estimates.get(name)) is None:
                return [Message(self._why_stale(part, running), "warning"), *account.messages]
            if name == FIT and not result.is_applied:
                text = _("The other tabs keep the scenario's own values until you apply these.")
                return [*account.messages, Message(text)]
            return list(account.messages)
        if glance.problem and (name == FIT or not glance.chart):
            return self._complaints(glance.problem)
        return [Message(_(part.hint))] if part.hint else []

    def _draw(self) -> None:
        name, glance, job = self.name, self._glance, self._lanes[self.name].job
        account, current = self._accounts.get(name), self.session.estimates.get(name) is not None
        running = bool(job and not job.stop.wait(0))
        busy = running and bool(self._panels[name].button)
        charts: list[Chart] = list(account.charts) if account and not busy else []
        if name == FIT:
            first = (self._moving if busy else charts[0] if charts and current else None) or glance.chart
            charts, ranged = [*filter(None, [first]), *charts[1:]], 0
        else:
            cases = [replace(glance.chart, title=_("The cases, and the dates used"))] if glance.chart else []
            charts, ranged = charts + cases, len(charts)
        self.view.show_parts(charts, account.tables if account and not busy else (), ranged, glance.ends)
        self.view.show_messages(self._remarks(running))
        self.view.table.setEnabled(current)
        self.start_button.setEnabled(not busy)
        self.apply_button.setVisible(self._panels[name].can_apply)
        self.apply_button.setEnabled(self._applied() is not None)
        self.open_button.setVisible(self._panels[name].opens_drafts)

    def _applied(self) -> Draft | None:
        result, draft = self.session.estimates.get(self.name), self.document.draft
        with contextlib.suppress(ScenarioError):
            if result and self._panels[self.name].can_apply and (applied := result.applied(draft)) != draft:
                return applied  # type: ignore[no-any-return]
        return None

    def _apply(self) -> None:
        if (applied := self._applied()) and self.name == FIT:
            self.session.estimates.apply_fit(self.session.estimates.get(FIT))
        elif applied:
            self.document.replace(applied)

    def _list_stages(self) -> None:
        menu = self.open_button.menu()
        menu.clear()
        if result := self.session.estimates.latest().get(self.name):
            for draft in estimators()[self.name].drafts(result).values():
                menu.addAction(escape_mnemonics(draft.data["name"]), partial(self.opening.emit, draft))

    def _set_range(self, first: float, last: float) -> None:
        scenario, chart, draft = self.session.validator.scenario, self.view.chart.chart, self.document.draft
        if scenario and scenario.resolved and chart:
            low, high = replace(chart, x_range=None).x_limits()
            for key, day, inside in (
                ("first", round(first), first > low + 0.5),
                ("last", round(last), last < high - 0.5),
            ):
                draft = draft.set(("fit", key), (scenario.resolved.date(day + 0.0) or day) if inside else None)
            self.document.replace(draft)
            self._glance = replace(self._glance, ends=(round(first), round(last)))

    def go_to(self, problem: Problem) -> bool:
        table, key = (*problem.place, "", "")[:2]
        if table == "fit" and key not in ("first", "last", *self._panels[self.name].shared_keys):
            self.show_part(str(key) if key in self._panels else FIT)
        return super().go_to(problem)

    def exports(self) -> list[Export]:
        account, chart = self._accounts.get(self.name), self.view.chart.chart
        if account and self.session.estimates.get(self.name) is None:
            return []
        found = self.picture_export(chart.title, chart) if chart and self.view.chart.isVisible() else []
        if account and (sheets := [*account.tables, *account.details]):
            found += self.table_export(account.title, lambda _progress: sheets)
            for sheet in account.details:
                found += self.table_export(sheet.title, partial(lambda own, _progress: [own], sheet))
        return found
