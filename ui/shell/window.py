"""The main window: opening, saving and closing, around the gallery or a workspace."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLibraryInfo, QTimer, QTranslator, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QUndoGroup
from PySide6.QtWidgets import QApplication, QMainWindow, QMessageBox, QStackedWidget

from episuite.core import i18n
from episuite.core.i18n import _
from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.document.draft import Draft
from episuite.document.migrations import FORMAT
from episuite.simulation import examples

from ..importing import SUFFIXES
from ..simulation.cases_forms import import_into
from ..state.document import Document, DocumentState
from ..state.engine_preparation import EnginePreparation
from ..state.jobs import Jobs, LatestJobRunner, wait_for_all
from ..state.recovery import Copy
from ..state.session import Session
from ..views.page import Tab
from ..widgets import settings, theme
from ..widgets.basics import column, panel
from ..widgets.dialogs import Buttons, decide, file_to_open, file_to_save, message, show_error
from ..widgets.notices import Notice, Notices
from .gallery import Gallery
from .menus import Commands
from .safeguards import Safeguards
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


def _imported(path: Path, _progress: Progress) -> Draft:
    from episuite.models.compartments.sbml.reading import read_sbml

    return read_sbml(path)


class Window(QMainWindow):
    changed = Signal()
    """What is open, or what is in view."""
    released = Signal()
    """A scenario was closed, and its last job has ended."""

    def __init__(self) -> None:
        super().__init__()
        self.session: Session | None = None
        self.workspace: Workspace | None = None
        self.histories, self._translator = QUndoGroup(self), QTranslator(self)
        self.commands: Commands | None = None
        self.importing = LatestJobRunner(Jobs(self), self)
        self.importing.finished.connect(self.open)
        self.importing.failed.connect(self._complain)
        self.safeguards, self.preparation = Safeguards(self), EnginePreparation(self)
        self.safeguards.changed.connect(self._show_notices)
        self.setAcceptDrops(True)
        self.histories.cleanChanged.connect(self._show_title)
        self._postponed = QTimer(self, interval=300)
        self._postponed.timeout.connect(self.restyle)
        QApplication.styleHints().colorSchemeChanged.connect(self.restyle)
        self.rebuild()

    def restyle(self) -> None:
        """Take up the chosen language and colours, once that would cut short no study, fit or open dialog."""
        busy = self.session and (self.session.jobs.in_long_work or self.session.exporter.awaited_report)
        if not (busy or QApplication.activeModalWidget()):
            self.rebuild()
        elif not self._postponed.isActive():
            self._postponed.start()
            self._show_notices()

    def rebuild(self) -> None:
        """Make every widget again, in the chosen language and colours. The open scenario stays as it is."""
        self._postponed.stop()
        self.finish_typing()
        memories = self.workspace.memories() if self.workspace else {}
        if self.session:
            self.session.jobs.cancel()  # they would report to pages that are gone
            self.session.exporter.awaited_report = None
        i18n.set_language(settings.recall("language") or None)
        QApplication.removeTranslator(self._translator)
        if self._translator.load(
            f"qtbase_{i18n.language()}", QLibraryInfo.path(QLibraryInfo.LibraryPath.TranslationsPath)
        ):
            QApplication.installTranslator(self._translator)
        tab = self.workspace.tabs.currentIndex() if self.workspace and self.workspace.isVisible() else None
        if self.commands:
            self.commands.remove()
        theme.apply(settings.recall("theme"))
        self._stack, self.gallery, self.workspace = QStackedWidget(), Gallery(), None
        self._stack.addWidget(self.gallery)
        self.notices = Notices()
        self.setCentralWidget(panel(column(self.notices, (self._stack, 1), spacing=0)))
        self._show_notices()
        self.gallery.chosen.connect(self.open)
        self.commands = Commands(self)
        if self.session:
            workspace = self._show_session(self.session, memories)
            self.session.validator.validate()
            self.toggle_gallery() if tab is None else workspace.tabs.setCurrentIndex(tab)
        self._show_title()

    def _show_notices(self) -> None:
        text = _("The language or the colours will change when the work in progress ends.")
        waiting = [Notice(text, [(_("Stop it and change now"), self.rebuild)])] * self._postponed.isActive()
        self.notices.show_notices(self.safeguards.notices() + waiting)

    @property
    def in_gallery(self) -> bool:
        return self._stack.currentWidget() is self.gallery

    def toggle_gallery(self) -> None:
        self._stack.setCurrentWidget(self.workspace if self.workspace and self.in_gallery else self.gallery)
        self.changed.emit()

    def _show_session(self, session: Session, memories: dict[Tab, object]) -> Workspace:
        self.workspace = Workspace(session, memories)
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
        if path := file_to_open(self, _("Open"), _("Scenarios and SBML models") + " (*.toml *.episuite *.xml *.sbml)"):
            self.open(path)

    def open(self, source: Path | str | Draft | None) -> None:
        """A file, a built-in scenario by its name, a draft, or an empty model."""
        if isinstance(source, Path) and source.suffix.lower() in SUFFIXES:
            self.import_cases(source)
            return
        self.importing.cancel()
        if isinstance(source, Path) and source.suffix.lower() in (".xml", ".sbml"):
            # It becomes a new scenario, so that saving never writes over the model.
            self.importing.submit(partial(_imported, source), _("Checking…"))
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
                document = Document(
                    DocumentState(replace(examples.translated(examples.built_in(source)), folder=Path.home()))
                )
        except ScenarioError as error:
            if isinstance(source, Path):
                settings.note_recent(source.absolute(), keep=False)
            show_error(self, error)
            return
        self.show_document(document)

    def show_document(self, document: Document, recovered_from: Copy | None = None) -> None:
        self._close_session()
        session = self.session = Session(document, self)
        self.safeguards.follow(session, recovered_from)
        session.jobs.closed.connect(self.released)
        session.exporter.failed.connect(self._complain)
        self.histories.addStack(document.history)
        self.histories.setActiveStack(document.history)
        self._show_session(session, {})
        session.validator.validate()

    def import_cases(self, path: Path | None = None) -> None:
        import_into(self, None if self.in_gallery else self.session, path)

    def _complain(self, error: ScenarioError) -> None:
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
        self.safeguards.follow(None)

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
