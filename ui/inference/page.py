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
from ..state.session import Session
from ..views.page import Export, Page
from ..views.problem_labels import describe_problem
from ..widgets.basics import button, column, escape_mnemonics, panel, row
from . import work
from .fit_forms import range_section
from .panels import EstimatePanel, panels
from .presentation_view import PresentationView
from .series_forms import current_model


class FitPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._panels = panels()
        self.parts = QTabBar(drawBase=False, expanding=False, documentMode=True)
        self.start_button = button("", self.start, "play")
        self.apply_button = button(_("Apply to the scenario"), self._apply, "check", _("One Undo takes it back."))
        self.open_button = button(_("Open a stage"), tip=_("As a scenario of its own, with its estimates."))
        self.open_button.setMenu(menu := QMenu(self.open_button))
        menu.aboutToShow.connect(self._list_drafts)
        self.view = PresentationView(self.apply_button, self.open_button)
        self._forms: dict[object, QWidget] = {}
        self._presentations: dict[str, Presentation] = {}
        self._errors: dict[str, tuple[Draft, ScenarioError]] = {}
        self._preview, self._submitted = work.DataPreview(), dict[str, object]()
        self._progress_chart: Chart | None = None
        self._pending: str | None = None
        self._side, self._preview_runner = column(), session.new_runner(self._take_preview)
        self._runners = {name: session.new_runner(self._take_outcome, stopped=self._draw) for name in self._panels}
        for estimate in self._panels.values():
            self.parts.addTab(_(estimate.title))
        self._runners[FIT].previewed.connect(self._show_progress)
        requests = (self.document.get(estimators()[name].request_path) for name in self._panels)
        self.parts.setCurrentIndex(next((k for k, request in enumerate(requests) if request not in (None, False)), 0))
        self.parts.currentChanged.connect(self._switch_panel)
        self.view.chart.range_moved.connect(self._set_range)
        session.status.changed.connect(self._start_pending)
        session.status.changed.connect(self.refresh_if_visible)
        cases = data_section(session, opened=not self.document.get(("data",)))
        sections = side_panel(cases, range_section(session), panel(self._side))
        self._foot = panel(row(self.start_button, margin=8))
        self.arrange(panel(column((sections, 1), self._foot, spacing=0)), self.parts, (self.view, 1))

    @property
    def name(self) -> str:
        return list(self._panels)[self.parts.currentIndex()]

    def show_part(self, name: str) -> None:
        self.parts.setCurrentIndex(list(self._panels).index(name))

    def _switch_panel(self) -> None:
        self.view.chosen = ""
        self._submitted.pop("", None)  # each estimate has its own preview
        self.refresh()

    def refresh(self) -> None:
        estimate, scenario = self._panels[self.name], self.session.validator.scenario
        if estimate.form not in self._forms:
            self._side.addWidget(self._forms.setdefault(estimate.form, estimate.form(self.session)))
        for form, widget in self._forms.items():
            widget.setVisible(form is estimate.form)
        self.start_button.setText(escape_mnemonics(_(estimate.button)))
        self._foot.setVisible(bool(estimate.button))
        if scenario and self.session.validator.valid:
            if self._submitted.get("") is not scenario:
                self._submitted[""] = scenario
                preview = partial(work.preview_data, self.name, scenario)
                self._preview_runner.submit(preview, _("Reading…"), "sweeps" if self.name == FIT else None)
            if not estimate.button and self._submitted.get(self.name) is not scenario:
                self._submit(self.name)
        self._draw()

    def start(self) -> None:
        """Run the estimate as soon as the last edit has been validated."""
        self.start_button.setFocus()
        self._pending = self.name
        self._start_pending()

    def _start_pending(self) -> None:
        if self._pending and not self.session.validator.is_busy:
            name, self._pending = self._pending, None
            if self.session.validator.valid:
                self._submit(name)
                self._draw()

    def _submit(self, name: str) -> None:
        scenario, draft = self.session.validator.scenario, self.document.draft
        assert scenario is not None

        def job(progress: Any) -> tuple[str, Draft, Any]:
            try:
                return name, draft, work.run_and_present(name, scenario, progress)
            except ScenarioError as error:
                return name, draft, error

        self._submitted[name], self._progress_chart = scenario, None
        self._errors.pop(name, None)
        self._runners[name].submit(job, _(self._panels[name].activity))

    def _take_outcome(self, outcome: tuple[str, Draft, Any]) -> None:
        name, draft, found = outcome
        if isinstance(found, ScenarioError):
            self._errors[name] = draft, found
            self._presentations.pop(name, None)
            self.session.estimates.discard(name)
            if self._panels[name].button and self.isVisible() and name == self.name:
                super().go_to(found.problems[0])
        else:
            self._errors.pop(name, None)
            self.session.estimates.put(name, draft, found[0])
            self._presentations[name] = found[1]
            if self._panels[name].button and name != FIT:
                self.session.estimates.record_requests()
        if self._panels[name].button and name == self.name:
            self.view.chosen = ""
        self._draw()

    def restore_state(self, _state: Any) -> None:
        """The session has kept the estimates. Present them again, in the present language."""
        if earlier := self.session.estimates.latest():
            self.session.new_runner(self._take_presentations).submit(
                lambda _progress: {name: work.present(name, one) for name, one in earlier.items()}, _("Reading…")
            )

    def _take_presentations(self, presentations: dict[str, Presentation]) -> None:
        restored = {name: each for name, each in presentations.items() if name not in self._errors}
        self._presentations = restored | self._presentations
        self._draw()

    def _take_preview(self, preview: work.DataPreview) -> None:
        self._preview = preview
        self._draw()

    def _show_progress(self, partial_result: object) -> None:
        self._progress_chart = work.progress_chart(partial_result)
        self._draw()

    def _problem_messages(self, error: ScenarioError) -> list[Message]:
        return [
            Message(problem.message)
            if problem.place == ("data",)
            else Message(describe_problem(problem, self.document.draft), "failure")
            for problem in error.problems[:10]
        ]

    def _stale_text(self, estimate: EstimatePanel, running: bool) -> str:
        if estimate.button:
            return _("The scenario has changed since. Press “{button}” again.", button=_(estimate.button))
        working = running or self.session.validator.is_busy
        return _("Working…") if working else _("This is out of date. Press F5 to run again.")

    def _messages(self, running: bool) -> list[Message]:
        name, estimate, preview = self.name, self._panels[self.name], self._preview
        draft, error = self._errors.get(name, (None, None))
        if running and estimate.button:
            return [Message(_("Working…"))]
        if error and (draft == self.document.draft or not estimate.button):
            return self._problem_messages(error)
        if presentation := self._presentations.get(name):
            if (result := self.session.estimates.get(name)) is None:
                return [Message(self._stale_text(estimate, running), "warning"), *presentation.messages]
            if name == FIT and not result.is_applied:
                text = _("The other tabs keep the scenario's own values until you apply these.")
                return [*presentation.messages, Message(text)]
            return list(presentation.messages)
        if preview.problem and (name == FIT or not preview.chart):
            return self._problem_messages(preview.problem)
        return [Message(_(estimate.hint))] if estimate.hint else []

    def _draw(self) -> None:
        name, preview, job = self.name, self._preview, self._runners[self.name].job
        presentation, current = self._presentations.get(name), self.session.estimates.get(name) is not None
        running = bool(job and not job.stop.wait(0))
        busy = running and bool(self._panels[name].button)
        charts: list[Chart] = list(presentation.charts) if presentation and not busy else []
        if name == FIT:
            first = (self._progress_chart if busy else charts[0] if charts and current else None) or preview.chart
            charts, range_chart = [*filter(None, [first]), *charts[1:]], 0
        else:
            cases = [replace(preview.chart, title=_("The cases, and the dates used"))] if preview.chart else []
            charts, range_chart = charts + cases, len(charts)
        tables = presentation.tables if presentation and not busy else ()
        self.view.show_parts(charts, tables, range_chart, preview.ends)
        self.view.show_messages(self._messages(running))
        self.view.table.setEnabled(current)
        self.start_button.setEnabled(not busy)
        self.apply_button.setVisible(self._panels[name].can_apply)
        self.apply_button.setEnabled(self._applied_draft() is not None)
        self.open_button.setVisible(self._panels[name].opens_drafts)

    def _applied_draft(self) -> Draft | None:
        result, draft = self.session.estimates.get(self.name), self.document.draft
        with contextlib.suppress(ScenarioError):
            if result and self._panels[self.name].can_apply and (applied := result.apply_to(draft)) != draft:
                return applied  # type: ignore[no-any-return]
        return None

    def _apply(self) -> None:
        if (applied := self._applied_draft()) and self.name == FIT:
            self.session.estimates.apply_fit(self.session.estimates.get(FIT))
        elif applied:
            self.document.replace(applied)

    def _list_drafts(self) -> None:
        menu = self.open_button.menu()
        menu.clear()
        if result := self.session.estimates.latest().get(self.name):
            for draft in estimators()[self.name].drafts(result).values():
                menu.addAction(escape_mnemonics(draft.data["name"]), partial(self.opening.emit, draft))

    def _set_range(self, first: float, last: float) -> None:
        resolved, chart, draft = current_model(self.session), self.view.chart.chart, self.document.draft
        if resolved and chart:
            low, high = replace(chart, x_range=None).x_limits()
            ends = ("first", round(first), first > low + 0.5), ("last", round(last), last < high - 0.5)
            for key, day, inside in ends:
                draft = draft.set(("fit", key), (resolved.date(day + 0.0) or day) if inside else None)
            self.document.replace(draft)
            self._preview = replace(self._preview, ends=(round(first), round(last)))

    def go_to(self, problem: Problem) -> bool:
        table, key = (*problem.place, "", "")[:2]
        if table == "fit" and key not in ("first", "last", *self._panels[self.name].shared_keys):
            self.show_part(str(key) if key in self._panels else FIT)
        return super().go_to(problem)

    def exports(self) -> list[Export]:
        presentation, chart = self._presentations.get(self.name), self.view.chart.chart
        if presentation and self.session.estimates.get(self.name) is None:
            return []
        found = self.picture_export(chart.title, chart) if chart and self.view.chart.isVisible() else []
        if presentation and (tables := [*presentation.tables, *presentation.details]):
            found += self.table_export(presentation.title, lambda _progress: tables)
            for table in presentation.details:
                found += self.table_export(table.title, partial(lambda own, _progress: [own], table))
        return found
