"""The main window: menus and notices around the open scenario, in the chosen language and colours."""

from PySide6.QtCore import QLibraryInfo, QTimer, QTranslator
from PySide6.QtWidgets import QApplication

from episuite.core import i18n
from episuite.core.i18n import _

from ..widgets import settings, theme
from ..widgets.basics import column, panel
from ..widgets.notices import Notice, NoticeBars
from .document_window import DocumentWindow
from .menus import Commands
from .safeguards import Safeguards


class Window(DocumentWindow):
    def __init__(self) -> None:
        super().__init__()
        self.commands: Commands | None = None
        self.safeguards, self._translator = Safeguards(self), QTranslator(self)
        self.safeguards.changed.connect(self._show_notices)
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
        page_states = self.workspace.page_states() if self.workspace else {}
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
        self.notices = NoticeBars()
        self.setCentralWidget(panel(column(self.notices, (self._make_views(), 1), spacing=0)))
        self._show_notices()
        self.commands = Commands(self, self.restyle)
        if self.session:
            workspace = self._show_session(self.session, page_states)
            self.session.validator.validate()
            self.toggle_gallery() if tab is None else workspace.tabs.setCurrentIndex(tab)
        self._show_title()

    def _show_notices(self) -> None:
        notices = self.safeguards.notices()
        if self._postponed.isActive():
            text = _("The language or the colours will change when the work in progress ends.")
            notices.append(Notice(text, [(_("Stop it and change now"), self.rebuild)]))
        self.notices.show_notices(notices)
