"""The report of the result on screen: its preview, and saving it as a PDF and a web page."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QColor, QDesktopServices, QHideEvent, QImage, QPalette, QTextDocument
from PySide6.QtWidgets import QFrame, QListWidget, QTextBrowser

from episuite.core.i18n import N_, _
from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.simulation.result import Result
from episuite.studies.checkpoint import cache_folder

from ..state.session import Session
from ..views.page import Export, Page, Tab
from ..widgets import theme
from ..widgets.basics import ComboBox, button, column, label, panel, row, set_style
from ..widgets.dialogs import confirm, file_to_save

if TYPE_CHECKING:
    from episuite.output.reporting.document import Picture
    from episuite.reports.scenario_report import ReportOptions, ScenarioReport

PAGE_WIDTH, MARGIN = 860, 36


class ReportPreview(NamedTuple):
    report: "ScenarioReport"
    body: str
    style: str
    images: list[QImage]


def _render_preview(result: Result, options: "ReportOptions", ratio: float, progress: Progress) -> ReportPreview:
    """The pictures are scaled here, since the text view would do it coarsely and at every paint."""
    from episuite.output.reporting import web
    from episuite.reports.scenario_report import compose_with_pictures

    report, images = compose_with_pictures(result, options, progress), list[QImage]()

    def image(picture: "Picture") -> str:
        progress.check()
        width, smooth = int((PAGE_WIDTH - 2 * MARGIN - 20) * picture.share), Qt.TransformationMode.SmoothTransformation
        images.append(QImage.fromData(picture.png()).scaledToWidth(round(width * ratio), smooth))
        return f'src="picture-{len(images) - 1}" width="{width}" height="{round(images[-1].height() / ratio)}"'

    return ReportPreview(report, web.body_of(report, image), web.STYLE, images)


def _write(report: "ScenarioReport", path: Path, progress: Progress) -> None:
    from episuite.reports.saving import save_report

    save_report(report, path, progress)


class ReportView(QTextBrowser):
    """White in either theme, as the report will be."""

    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self.setAccessibleName(_("Preview of the report"))
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMaximumWidth(PAGE_WIDTH)
        palette = self.palette()
        palette.setColor(QPalette.ColorRole.Base, QColor(theme.LIGHT.paper))
        palette.setColor(QPalette.ColorRole.Text, QColor(theme.LIGHT.text))
        self.setPalette(palette)

    def show_preview(self, preview: ReportPreview) -> None:
        page, place = self.document(), self.verticalScrollBar().value()
        page.clear()
        for position, image in enumerate(preview.images):
            page.addResource(QTextDocument.ResourceType.ImageResource, QUrl(f"picture-{position}"), image)
        page.setDefaultStyleSheet(preview.style)
        page.setDocumentMargin(MARGIN)
        page.setHtml(f"<body>{preview.body}</body>")
        self.verticalScrollBar().setValue(place)


class ReportPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.report: ScenarioReport | None = None
        self._requested: object = None
        self._shown: object = None
        self._stopped_inputs: object = None
        self._saved: Path | None = None
        self._runner = session.new_runner(self._show, self._fail, self._halt)
        self.paper, self.contents, self.status = ReportView(), QListWidget(), label(look="muted", wrap=True)
        self.contents.setAccessibleName(_("Contents"))
        self.contents.setSpacing(2)
        self.contents.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        tip = _("Writes a PDF, and a web page of the same name beside it.")
        self.save_button = button(_("Save the report…"), self.save, "file-document-outline", tip)
        self.open_button = button(_("Open the PDF"), self._open, "open-in-new")
        tip = _("Puts the fitted values in the scenario, so that the projections use them. Undo takes them back.")
        self.apply_button = button(_("Use the fitted values"), self._apply, tip=tip)
        choices = [(None, _("With its study, if short")), (True, _("With its study")), (False, _("Without its study"))]
        self.study = ComboBox(_("The study"), choices, narrow=True)
        self.study.activated.connect(self.refresh)
        self.contents.currentRowChanged.connect(self._turn_to)
        session.status.changed.connect(self.refresh_if_visible)
        session.exporter.written.connect(self._written)
        parts = self.save_button, self.open_button, self.apply_button, self.study, self.status
        heading = label(_("Contents"), bold=True)
        side = panel(column(*parts, heading, (self.contents, 1), margin=10, spacing=8))
        self.arrange(side, panel(row(None, (self.paper, 1000), None, margin=8, spacing=0)))
        self.open_button.hide()

    def refresh_if_visible(self) -> None:
        if self.isVisible() or self.session.exporter.awaited_report:
            self.refresh()

    def hideEvent(self, _event: QHideEvent, /) -> None:
        if not self.session.exporter.awaited_report:
            self._runner.cancel()
            self._requested = self._shown

    def refresh(self) -> None:
        session, result = self.session, self.session.simulation.result
        self.study.setVisible(bool(self.document.get(("sweep", "vary"))))
        self.save_button.setEnabled(not session.status.errors)
        self.apply_button.setVisible(bool(self._is_current and self.report and self.report.unapplied))
        if session.status.errors or self._is_stopped:
            self.session.exporter.awaited_report = None
        if session.status.errors:
            self._runner.cancel()
            self._requested = self._shown
            self._show_status(_("Mend the problem listed below to get a report."), "warning")
        elif self._is_stopped:
            self._show_status(_("Stopped. Press F5 to run again."), "warning")
        elif not session.simulation.up_to_date or result is None:
            self._show_status(_("Waiting for the simulation…"))
        elif self._is_current:
            self._deliver()
        elif self._requested != self._inputs:
            self._make(result)

    @property
    def _inputs(self) -> object:
        """All that the report depends on. The result has neither the comments nor the diagram's latest places."""
        session = self.session
        return session.simulation.result, self.document.draft, self.study.value, session.estimates.revision

    @property
    def _is_current(self) -> bool:
        return self.session.simulation.up_to_date and self._shown == self._inputs

    @property
    def _is_stopped(self) -> bool:
        """The simulation or the report itself, and not some other tab's work."""
        if not self.session.status.interrupted or self._is_current:
            return False
        return not self.session.simulation.up_to_date or self._stopped_inputs == self._inputs

    def _halt(self) -> None:
        self._stopped_inputs = self._inputs
        self.session.status.note_stop()

    def _make(self, result: Result) -> None:
        inputs = self._requested = self._inputs
        draft, study, ratio = self.session.estimates.with_requests(), self.study.value, self.devicePixelRatioF()
        known = self.session.estimates.current()

        def work(progress: Progress) -> tuple[object, ReportPreview]:
            from episuite.reports.scenario_report import ReportOptions, with_draft

            options = ReportOptions(study=study, saved_runs=cache_folder(), estimates=known)
            return inputs, _render_preview(with_draft(result, draft), options, ratio, progress)

        self._runner.submit(work, _("Writing the report…"))
        self._show_status(_("Writing the report…"))

    def _show(self, outcome: tuple[object, ReportPreview]) -> None:
        self._shown, preview = outcome
        self.report = preview.report
        self.paper.show_preview(preview)
        self.contents.clear()
        for number, part in enumerate(self.report.sections):
            self.contents.addItem(f"{number}. {part.title}" if number else part.title)
        self.open_button.hide()
        self.refresh()

    def _fail(self, error: ScenarioError) -> None:
        if not self._runner.superseded:
            self.session.status.report(error)

    def _show_status(self, text: str, look: str = "muted") -> None:
        awaited = self.session.exporter.awaited_report
        self.status.setText(f"{text} {_('It will be saved when it is ready.')}" if awaited else text)
        set_style(self.status, look)

    def _deliver(self) -> None:
        path, self.session.exporter.awaited_report = self.session.exporter.awaited_report, None
        self._show_status(_("This is a preview. Saving writes a PDF and a web page that need no other file."))
        if path and self.report:
            self._saved = path
            self.session.exporter.write(partial(_write, self.report, path), path)

    def _apply(self) -> None:
        if self._is_current and self.report and (fit := self.report.unapplied):
            self.session.estimates.apply_fit(fit)

    def _turn_to(self, position: int) -> None:
        if position >= 0:
            self.paper.scrollToAnchor(f"section-{position}")

    def save(self) -> None:
        """Asks where. The files are written once the report of the result on screen is ready."""
        stem, kinds = f"{self.document.get(('name',), '')} - {_('Report')}", [(_("PDF and web page"), ".pdf")]
        if self.session.status.errors or not (target := file_to_save(self, _("Save the report"), stem, kinds)):
            return
        page = target[0].with_suffix(".html")
        unrelated = page.exists() and not target[0].exists()  # replacing a report replaces both its files
        if unrelated and not confirm(self, _("{name} exists already. Replace it?", name=page.name)):
            return
        if self._is_stopped:
            self._requested, self._stopped_inputs, self.session.status.interrupted = self._shown, None, False
            if not self.session.simulation.up_to_date:
                self.session.validator.validate()
        self.session.exporter.awaited_report = target[0].with_suffix(".pdf")
        self.session.status.changed.emit()

    def _written(self, path: Path) -> None:
        if path == self._saved:
            page = path.with_suffix(".html")
            self._show_status(_("The report is in {pdf} and {html}.", pdf=path.name, html=page.name))
            self.open_button.show()

    def _open(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._saved)))

    def exports(self) -> list[Export]:
        return [] if self.session.status.errors else [(_("Report, as a PDF and a web page…"), self.save)]


TAB = Tab(N_("Report"), ReportPage, manual="reports.md")
