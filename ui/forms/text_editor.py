"""The scenario's own text, in step with the forms."""

import re

from PySide6.QtCore import QSignalBlocker, QTimer
from PySide6.QtGui import (
    QColor,
    QFocusEvent,
    QFontDatabase,
    QKeyEvent,
    QKeySequence,
    QShowEvent,
    QSyntaxHighlighter,
    QTextCursor,
    QTextFormat,
)
from PySide6.QtWidgets import QPlainTextEdit, QTextEdit

from episuite.core.i18n import _
from episuite.core.problems import Problem
from episuite.document.draft import line_of

from ..state.document import DocumentState
from ..state.session import Session
from ..widgets import theme
from ..widgets.entries import pass_to_history

PAUSE_MS = 400
_TOKENS = re.compile(r"""(?P<table>^\s*\[\[?[^\W\d][^=,]*?\]\]?)|(?P<text>"(?:\\.|[^"])*"|'[^']*')|(?P<comment>#.*)""")


class _Highlighter(QSyntaxHighlighter):
    def highlightBlock(self, text: str, /) -> None:
        look = theme.current()
        for found in _TOKENS.finditer(text[:2000]):
            colour = {"table": look.accent, "text": look.warning, "comment": look.muted}[str(found.lastgroup)]
            self.setFormat(found.start(), len(found[0]), QColor(colour))


class TextEditor(QPlainTextEdit):
    """What is typed between two pauses is one edit of the document, whose history is the only one."""

    def __init__(self, session: Session) -> None:
        super().__init__(undoRedoEnabled=False, tabChangesFocus=True, lineWrapMode=QPlainTextEdit.LineWrapMode.NoWrap)
        self._session, self._synced_text = session, ""
        self._shown: DocumentState | None = None
        self._wanted: Problem | None = None
        self.setAccessibleName(_("File"))
        self.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.setFrameShape(QPlainTextEdit.Shape.NoFrame)
        self.document().setDocumentMargin(12)
        self._highlighter = _Highlighter(self.document())
        self._pause = QTimer(self, singleShot=True, interval=PAUSE_MS)
        self._runner = session.new_runner(self._show_text)
        self._pause.timeout.connect(self.finish)
        self.document().contentsChange.connect(self._typed)
        session.document.changed.connect(self._follow)
        session.status.changed.connect(self._mark)
        session.status.changed.connect(self._resume)

    def _typed(self) -> None:
        if not self.isReadOnly():
            self._pause.start()

    def finish(self) -> None:
        self._pause.stop()
        if (text := self._text()) != self._synced_text:
            self._synced_text = text
            self._session.document.set_text(text)

    def _text(self) -> str:
        return self.document().toRawText().replace("\u2029", "\n")

    def _follow(self) -> None:
        state = self._session.document.state
        if state is self._shown or not self.isVisible():
            return
        if state.broken_text is not None or not state.draft.edited:
            self._show_text((state, state.draft.source_text if state.broken_text is None else state.broken_text))
        else:
            self.setReadOnly(True)
            self._runner.submit(lambda _progress: (state, state.draft.text), _("Checking…"))

    def _resume(self) -> None:
        """Stop may have cut short the writing of the text, which would leave it locked."""
        if self.isReadOnly() and self._runner.job is None:
            self._follow()

    def _show_text(self, outcome: tuple[DocumentState, str]) -> None:
        if outcome[0] is not self._session.document.state:
            return
        self._shown, text = outcome[0], outcome[1].replace("\r\n", "\n")
        if text != self._text():
            cursor = self.textCursor()
            position, scrolled = cursor.position(), self.verticalScrollBar().value()
            with QSignalBlocker(self):
                self.setPlainText(text)
            cursor.setPosition(min(position, self.document().characterCount() - 1))
            self.setTextCursor(cursor)
            self.verticalScrollBar().setValue(scrolled)
        self._synced_text = self._text()
        self.setReadOnly(False)
        self._mark()
        if wanted := self._wanted:
            self.go_to(wanted)

    def _cursor_at(self, problem: Problem) -> QTextCursor | None:
        line = problem.line or line_of(self.toPlainText(), problem.place)
        return QTextCursor(self.document().findBlockByNumber(min(line, self.blockCount()) - 1)) if line else None

    def _mark(self) -> None:
        marks = []
        for cursor in filter(None, map(self._cursor_at, self._session.status.errors[:20] if self.isVisible() else ())):
            mark = QTextEdit.ExtraSelection()
            mark.cursor = cursor
            mark.format.setBackground(theme.with_opacity(theme.current().error, 0.18))
            mark.format.setProperty(QTextFormat.Property.FullWidthSelection, True)
            marks.append(mark)
        self.setExtraSelections(marks)

    def go_to(self, problem: Problem) -> None:
        self._wanted = problem if self._shown is not self._session.document.state else None
        if cursor := self._cursor_at(problem):
            self.setTextCursor(cursor)
            self.centerCursor()
        self.setFocus()

    def showEvent(self, event: QShowEvent, /) -> None:
        super().showEvent(event)
        self._follow()

    def focusOutEvent(self, event: QFocusEvent, /) -> None:
        self.finish()
        super().focusOutEvent(event)

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if event.matches(QKeySequence.StandardKey.Undo):
            self.finish()
        if not pass_to_history(self, event):
            super().keyPressEvent(event)
