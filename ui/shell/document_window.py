"""The part of the main window that holds a scenario: opening, saving and closing, around the gallery or a workspace."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QUndoGroup
from PySide6.QtWidgets import QApplication, QMainWindow, QMessageBox, QStackedWidget, QWidget

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError
from episuite.data.tables.formats.registry import has_table_extension, table_extensions
from episuite.document.draft import Draft
from episuite.document.migrations import FORMAT
from episuite.simulation import examples

from ..state.document import Document, DocumentState
from ..state.engine_preparation import EnginePreparation
from ..state.jobs import Jobs, LatestJobRunner, wait_for_all
from ..state.recovery import RecoveryCopy
from ..state.session import Session
from ..widgets import settings
from ..widgets.dialogs import Buttons, decide, file_to_open, file_to_save, message, show_error
from .gallery import Gallery

if TYPE_CHECKING:
    from ..views.page import Tab
    from .workspace import Workspace

EMPTY = f"""format = {FORMAT}
name = "?"
kind = "compartments"

[run]
days = 250

[population]
size = 1_000_000

[compartments]
"""


class DocumentWindow(QMainWindow):
    changed = Signal()
    """What is open, or what is in view."""
    session_changed = Signal(object, object)
    """The new session or None, and the recovery copy that it came from, if any."""
    released = Signal()
    """A scenario was closed, and its last job has ended."""

    def __init__(self) -> None:
        super().__init__()
        self.session: Session | None = None
        self.workspace: Workspace | None = None
        self.histories, self.preparation = QUndoGroup(self), EnginePreparation(self)
        self.importing = LatestJobRunner(Jobs(self), self)
        self.importing.finished.connect(self.open)
        self.importing.failed.connect(self._show_error)
        self.setAcceptDrops(True)
        self.histories.cleanChanged.connect(self._show_title)

    def _make_views(self) -> QWidget:
        self._stack, self.gallery, self.workspace = QStackedWidget(), Gallery(), None
        self._stack.addWidget(self.gallery)
        self.gallery.chosen.connect(self.open)
        return self._stack

    @property
    def in_gallery(self) -> bool:
        return self._stack.currentWidget() is self.gallery

    def toggle_gallery(self) -> None:
        self._stack.setCurrentWidget(self.workspace if self.workspace and self.in_gallery else self.gallery)
        self.changed.emit()

    def _show_session(self, session: Session, page_states: "dict[Tab, object]") -> "Workspace":
        from .workspace import Workspace  # the gallery does not wait for the charts' library

        self.workspace = Workspace(session, page_states)
        self._stack.addWidget(self.workspace)
        self._stack.setCurrentWidget(self.workspace)
        self.workspace.tabs.setFocus()
        self.workspace.opening.connect(self.open)
        self.workspace.tabs.currentChanged.connect(self.changed)
        self._show_title()
        return self.workspace

    def _show_title(self) -> None:
        document = self.session.document if self.session else None
        self.setWindowTitle(f"{document.title.replace('[*]', '[*][*]')}[*] – EpiSuite" if document else "EpiSuite")
        self.setWindowModified(bool(document and not document.history.isClean()))
        self.changed.emit()

    def finish_typing(self) -> None:
        """What is half typed in a field belongs to the document before it is saved or left."""
        if widget := QApplication.focusWidget():
            widget.clearFocus()
            widget.setFocus()

    def ask_to_open(self) -> None:
        patterns = " *".join(["*.toml", ".episuite", ".xml", ".sbml", *table_extensions()])
        if path := file_to_open(self, _("Open"), f"{_('Scenarios, SBML models and case files')} ({patterns})"):
            self.open(path)

    def open(self, source: Path | str | Draft | None) -> None:
        """A file, a built-in scenario by its name, a draft, or an empty model."""

        if isinstance(source, Path) and has_table_extension(source):
            self.import_cases(source)
            return
        self.importing.cancel()
        if isinstance(source, Path) and source.suffix.lower() in examples.IMPORTERS:
            # It becomes a new scenario, so that saving never writes over the model.
            self.importing.submit(lambda _progress: examples.read(source), _("Checking…"))
            return
        if not self.may_leave():
            return
        try:
            if isinstance(source, Path):
                document = Document.read(source)
                settings.note_recent(source.absolute())
            elif isinstance(source, Draft):
                document = Document(DocumentState(source))
            elif source is None:
                document = Document(DocumentState(Draft.parse(EMPTY, Path.home()).set(("name",), _("Untitled"))))
            else:
                example = examples.translate(examples.built_in(source))
                document = Document(DocumentState(replace(example, folder=Path.home())))
        except ScenarioError as error:
            if isinstance(source, Path):
                settings.note_recent(source.absolute(), keep=False)
            show_error(self, error)
            return
        self.show_document(document)

    def show_document(self, document: Document, recovered_from: RecoveryCopy | None = None) -> None:
        self._close_session()
        session = self.session = Session(document, self)
        self.session_changed.emit(session, recovered_from)
        session.jobs.closed.connect(self.released)
        session.exporter.failed.connect(self._show_error)
        self.histories.addStack(document.history)
        self.histories.setActiveStack(document.history)
        self._show_session(session, {})
        session.validator.validate()

    def import_cases(self, path: Path | None = None) -> None:
        from ..simulation.cases_forms import import_into

        import_into(self, None if self.in_gallery else self.session, path)

    def _show_error(self, error: ScenarioError) -> None:
        show_error(self, error)

    def save(self, ask: bool = False) -> bool:
        if self.session is None:
            return False
        self.finish_typing()
        document, path = self.session.document, self.session.document.path
        if ask or path is None:
            stem = path.stem if path else document.title
            kinds = [(_("Scenarios"), ".toml"), (_("Scenarios that open by double-click"), ".episuite")]
            if path and path.suffix.lower() == ".episuite":
                kinds.reverse()
            if not (target := file_to_save(self, _("Save"), stem, kinds)):
                return False
            path = target[0]
        if document.would_overwrite(path):
            text = _("“{name}” was changed outside this window. Saving over it loses those changes.", name=path.name)
            if (answer := decide(self, text, _("Save as…"), _("Save over it"))) != 1:
                return answer == 0 and self.save(ask=True)
        self.session.estimates.record_requests()
        try:
            document.save(path)
        except ScenarioError as error:
            text = f"{error}\n\n{_('Nothing was changed there, and your work is still open.')}"
            return decide(self, text, _("Save as…")) == 0 and self.save(ask=True)
        settings.note_recent(path.absolute())
        self._show_title()
        return True

    def may_leave(self) -> bool:
        self.finish_typing()
        if self.session and (report := self.session.exporter.awaited_report):
            text = _("“{name}” is still being written, and will not be saved if you leave now.", name=report.name)
            if decide(self, text, _("Wait"), _("Leave without it")) != 1:
                return False
        if self.session is None or self.session.document.history.isClean():
            return True
        question = _("Save the changes to “{name}”?", name=self.session.document.title)
        answer = message(
            self, question, QMessageBox.Icon.Question, Buttons.Save | Buttons.Discard | Buttons.Cancel
        ).exec()
        return answer == Buttons.Discard or (answer == Buttons.Save and self.save())

    def _close_session(self) -> None:
        if self.workspace:
            self._stack.removeWidget(self.workspace)
            self.workspace.hide()
            self.workspace.deleteLater()
        if self.session:
            self.histories.removeStack(self.session.document.history)
            self.session.jobs.close()
        self.session = self.workspace = None
        self.session_changed.emit(None, None)

    def closeEvent(self, event: QCloseEvent, /) -> None:
        event.setAccepted(self.may_leave())
        if event.isAccepted():
            self._close_session()
            self.importing.cancel()
            self.hide()
            wait_for_all()

    def dragEnterEvent(self, event: QDragEnterEvent, /) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()[:1]))

    def dropEvent(self, event: QDropEvent, /) -> None:
        # Later, since a question about unsaved edits would hold up the program that the file is dragged from.
        QTimer.singleShot(0, self, partial(self.open, Path(event.mimeData().urls()[0].toLocalFile())))
