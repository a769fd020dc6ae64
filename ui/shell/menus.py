"""The menus and the tool bar."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QMenuBar, QMessageBox, QSizePolicy, QTextBrowser, QToolButton

from episuite.core import i18n
from episuite.core.bundle import resource
from episuite.core.i18n import _
from episuite.core.version import VERSION

from ..state.engine_preparation import PreparationView
from ..widgets import settings, theme
from ..widgets.basics import escape_mnemonics
from ..widgets.dialogs import FormDialog, message
from ..widgets.playback import PlaybackControls
from .document_window import DocumentWindow

Keys = QKeySequence.StandardKey


class Commands(QObject):
    def __init__(self, window: DocumentWindow, restyle: Callable[[], None]) -> None:
        super().__init__(window)
        self._window, self._restyle, bar = window, restyle, QMenuBar()
        self.actions: dict[str, QAction] = {}
        file, edit, run, view, help_menu = map(bar.addMenu, (_("&File"), _("&Edit"), _("&Run"), _("&View"), _("&Help")))
        gallery = self._add(file, "gallery", _("Gallery"), window.toggle_gallery, "Ctrl+G", "view-grid-outline")
        gallery.setCheckable(True)
        self._add(file, "new", _("New model"), partial(window.open, None), Keys.New)
        self._add(file, "open", _("Open"), window.ask_to_open, Keys.Open, "folder-open-outline")
        self._add(file, "import", _("Import a case file…"), window.import_cases, "Ctrl+I", "table-arrow-left")
        self._recent = file.addMenu(_("Recent files"))
        file.addSeparator()
        self._add(file, "save", _("Save"), window.save, Keys.Save, "content-save-outline")
        self._add(file, "save-as", _("Save as…"), partial(window.save, ask=True), "Ctrl+Shift+S")
        self.exports = file.addMenu(theme.icon("export-variant"), _("Export"))
        self._add(file, "report", _("Report…"), self._report, "Ctrl+R", "file-document-outline")
        file.addSeparator()
        self._add(file, "quit", _("Quit"), window.close, "Ctrl+Q")
        self._add(edit, "undo", _("Undo"), self._undo, Keys.Undo, "undo")
        self._add(edit, "redo", _("Redo"), window.histories.redo, Keys.Redo, "redo")
        self._add(run, "again", _("Run again"), self._run_again, "F5", "refresh")
        self._add(run, "stop", _("Stop"), self._stop, "Esc", "stop")
        run.addSeparator()
        self._add(run, "play", _("Play or pause"), partial(self._drive, PlaybackControls.toggle), "F6")
        self._add(run, "step", _("One step"), partial(self._drive, PlaybackControls.step), "F7")
        self._add(run, "reset", _("Back to the start"), partial(self._drive, PlaybackControls.reset), "F8")
        self._add(view, "next", _("Next tab"), partial(self._turn, 1), "Ctrl+PgDown")
        self._add(view, "previous", _("Previous tab"), partial(self._turn, -1), "Ctrl+PgUp")
        view.addSeparator()
        self._preference(view.addMenu(_("Colours")), "theme", {"light": _("Light"), "dark": _("Dark")})
        self._preference(view.addMenu(_("Language")), "language", i18n.LANGUAGES)
        self._add(help_menu, "manual", _("Manual"), self._manual, "F1", "help-circle-outline")
        self._add(help_menu, "about", _("About EpiSuite"), self._about)
        window.setMenuBar(bar)
        self._tools = window.addToolBar(_("Tools"))
        self._tools.setMovable(False)
        self._tools.toggleViewAction().setVisible(False)
        self._tools.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self._tools.setIconSize(self._tools.iconSize() * 0.8)
        for keys in ("gallery open save", "undo redo", "again"):
            self._tools.addActions([self.actions[key] for key in keys.split()])
            self._tools.addSeparator()
        self._tools.addAction(self.actions["report"])
        self._tools.addAction(self.exports.menuAction())
        if isinstance(exporter := self._tools.widgetForAction(self.exports.menuAction()), QToolButton):
            exporter.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self._tools.addSeparator()
        self._tools.addAction(self.actions["manual"])
        preparing = PreparationView(window.preparation)
        preparing.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self._tools.addWidget(preparing)
        self._recent.aboutToShow.connect(self._list_recent)
        self.exports.aboutToShow.connect(self._list_exports)
        for signal in (window.changed, window.histories.indexChanged):
            signal.connect(self._enable)

    def remove(self) -> None:
        self._window.removeToolBar(self._tools)
        self._window.changed.disconnect(self._enable)
        self._window.histories.indexChanged.disconnect(self._enable)
        for part in (self._tools, self):
            part.deleteLater()

    def _add(
        self, menu: QMenu, key: str, text: str, action: Callable[[], object], keys: Keys | str = "", icon: str = ""
    ) -> QAction:
        item = self.actions[key] = menu.addAction(text, lambda: action())
        item.setShortcuts(keys) if isinstance(keys, Keys) else item.setShortcut(keys)
        if icon:
            item.setIcon(theme.icon(icon))
        return item

    def _preference(self, menu: QMenu, key: str, options: dict[str, str]) -> None:
        def choose(value: str) -> None:
            settings.remember(key, value)
            QTimer.singleShot(0, self._window, self._restyle)  # after this menu has closed

        for value, text in ({"": _("As the system")} | options).items():
            item = self.actions[f"{key}-{value}"] = menu.addAction(text, partial(choose, value))
            item.setCheckable(True)
            item.setChecked(settings.recall(key) == value)

    def _playback(self) -> PlaybackControls | None:
        workspace = self._window.workspace
        found = workspace and workspace.page.findChild(PlaybackControls)
        return found if found and found.isVisible() else None

    def _enable(self) -> None:
        window = self._window
        working = window.session is not None and not window.in_gallery
        enabled = dict.fromkeys(
            ("save", "save-as", "again", "report", "stop", "play", "step", "reset", "next", "previous"), working
        )
        enabled |= {"undo": working and window.histories.canUndo(), "redo": working and window.histories.canRedo()}
        for key, state in (enabled | {"gallery": window.session is not None}).items():
            self.actions[key].setEnabled(state)
        self.actions["gallery"].setChecked(window.in_gallery)
        self.exports.menuAction().setEnabled(working)

    def _undo(self) -> None:
        self._window.finish_typing()
        self._window.histories.undo()

    def _run_again(self) -> None:
        self._window.finish_typing()
        if self._window.session:
            self._window.session.validator.validate_with_new_seed()

    def _stop(self) -> None:
        if self._window.session:
            self._window.session.jobs.stop()
        self._drive(PlaybackControls.pause)

    def _drive(self, action: Callable[[PlaybackControls], None]) -> None:
        if playback := self._playback():
            action(playback)

    def _turn(self, by: int) -> None:
        if self._window.workspace and self._window.workspace.document.state.broken_text is None:
            tabs = self._window.workspace.tabs
            tabs.setCurrentIndex((tabs.currentIndex() + by) % tabs.count())

    def _fill(self, menu: QMenu, items: list[tuple[str, Callable[[], None]]]) -> None:
        menu.clear()
        for text, action in items:
            menu.addAction(escape_mnemonics(text), action)
        if not items:
            menu.addAction(_("Nothing here yet")).setEnabled(False)

    def _list_recent(self) -> None:
        self._fill(self._recent, [(str(path), partial(self._window.open, path)) for path in settings.recent_files()])

    def _list_exports(self) -> None:
        self._fill(self.exports, self._window.workspace.page.exports() if self._window.workspace else [])

    def _report(self) -> None:
        self._window.finish_typing()
        if (workspace := self._window.workspace) is None:
            return
        if workspace.document.state.broken_text is not None or workspace.session.validator.scenario is None:
            text = _("Mend the problem listed below, then make the report.")
            message(self._window, text, QMessageBox.Icon.Information).open()
        else:
            workspace.save_report()

    def _manual(self) -> None:
        from ..manual.viewer import show_manual  # its Markdown parser would slow the start

        window = self._window
        link = window.workspace.manual_link if window.workspace and not window.in_gallery else ""
        show_manual(window, link, window.changed)

    def _about(self) -> None:
        text = QTextBrowser(openLinks=False)
        notice = resource("data", "NOTICE.md" if i18n.language() == "en" else f"NOTICE.{i18n.language()}.md")
        credits = notice.read_text(encoding="utf-8").replace("# ", "### ", 1)
        text.setMarkdown(
            f"## EpiSuite {VERSION}\n\n{_('The Portuguese translation was written by a language model.')}\n\n{credits}"
        )
        dialog = FormDialog(self._window, _("About EpiSuite"), None, text)
        dialog.resize(640, 480)
        dialog.open()
