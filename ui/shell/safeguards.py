"""What keeps the user's work from being lost, and the notices that it puts above the window's content."""

from functools import partial

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QMessageBox

from episuite.core.i18n import _, date_text
from episuite.core.problems import ScenarioError

from ..state import recovery
from ..state.file_watcher import FileWatcher
from ..state.recovery import Autosave, OrphanedCopy, RecoveryCopy
from ..state.session import Session
from ..widgets.dialogs import confirm, message, show_error
from ..widgets.notices import Notice
from .document_window import DocumentWindow

MAX_OFFERED = 3


class Safeguards(QObject):
    changed = Signal()

    def __init__(self, window: DocumentWindow) -> None:
        super().__init__(window)
        self._window, self.autosave, self.watch = window, Autosave(self), FileWatcher(self)
        self._offered = recovery.find_orphaned_copies()
        self.autosave.changed.connect(self.changed)
        self.watch.changed.connect(self.changed)
        window.session_changed.connect(self._follow)

    def _follow(self, session: Session | None, copy: RecoveryCopy | None) -> None:
        document = session.document if session else None
        self.autosave.follow(document, copy)
        self.watch.follow(document)
        if session:
            session.validator.validated.connect(self.watch.forget_tables)
            self.watch.table_changed.connect(session.estimates.invalidate)

    def notices(self) -> list[Notice]:
        found = [self._offer(work) for work in self._offered[:MAX_OFFERED]]
        if (session := self._window.session) is None:
            return found
        name, save_as = session.document.title, (_("Save as…"), partial(self._window.save, ask=True))
        if self.watch.file_status == "changed":
            text = _("“{name}” was changed outside this window.", name=name)
            found.append(Notice(text, [(_("Reload"), self._reload), save_as, (_("Keep mine"), self._keep_mine)]))
        elif self.watch.file_status == "gone":
            text = _("“{name}” was moved or deleted, or its disk is gone. Save it again to keep it.", name=name)
            found.append(Notice(text, [save_as, (_("Later"), self.watch.dismiss)]))
        if self.watch.tables:
            names = ", ".join(path.name for path in self.watch.tables[:5])
            text = _("A file that this scenario uses has changed: {names}.", names=names)
            found.append(Notice(text, [(_("Run again"), self._run_again)]))
        if self.autosave.failing:
            text = _("No recovery copy can be kept in {path}. Save your work often.", path=recovery.folder())
            found.append(Notice(text, [(_("Save"), self._window.save)]))
        return found

    def _offer(self, work: OrphanedCopy) -> Notice:
        text = _(
            "EpiSuite closed before “{name}” was saved. It kept your work as of {date}, {time}.",
            name=work.title[:80],
            date=date_text(work.time.date()),
            time=f"{work.time:%H:%M}",
        )
        actions = ((_("Recover"), self._recover), (_("Discard"), self._discard), (_("Later"), self._withdraw))
        return Notice(text, [(words, partial(action, work)) for words, action in actions])

    def _withdraw(self, work: OrphanedCopy) -> None:
        self._offered.remove(work)
        self.changed.emit()

    def _recover(self, work: OrphanedCopy) -> None:
        if not self._window.may_leave():
            return
        self._withdraw(work)
        if not ((copy := RecoveryCopy(work.path)).claim() and work.path.exists()):
            text = _("Another window has already recovered or discarded this work.")
        else:
            try:
                document = copy.read()
            except recovery.UNREADABLE:
                text = _("The copy is damaged. What is left of it is in {path}.", path=work.path)
            else:
                self._window.show_document(document, copy)
                return
        copy.release()
        message(self._window, text, QMessageBox.Icon.Warning).open()

    def _discard(self, work: OrphanedCopy) -> None:
        if confirm(self._window, _("Discard the unsaved work on “{name}” for good?", name=work.title[:80])):
            if (copy := RecoveryCopy(work.path)).claim():
                copy.remove()
            self._withdraw(work)

    def _reload(self) -> None:
        if session := self._window.session:
            self._window.finish_typing()
            try:
                session.document.reload()
            except ScenarioError as error:
                show_error(self._window, error)

    def _keep_mine(self) -> None:
        if session := self._window.session:
            session.document.history.resetClean()
        self.watch.dismiss()

    def _run_again(self) -> None:
        self.watch.forget_tables()
        if session := self._window.session:
            session.validator.validate()
