"""Lines to type in."""

import re
from collections.abc import Callable, Iterable

from PySide6.QtCore import QStringListModel, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QUndoGroup
from PySide6.QtWidgets import QAbstractItemView, QCompleter, QLineEdit, QWidget

from episuite.document.expressions import FUNCTIONS


def pass_to_history(widget: QWidget, event: QKeyEvent) -> bool:
    """Text widgets keep the keys of Undo and Redo for themselves. This gives them to the window's history."""
    undo, redo = event.matches(QKeySequence.StandardKey.Undo), event.matches(QKeySequence.StandardKey.Redo)
    if not (undo or redo) or not (histories := widget.window().findChild(QUndoGroup)):
        return False
    histories.undo() if undo else histories.redo()
    return True


class Entry(QLineEdit):
    """Reports its text when the user has finished changing it."""

    entered = Signal(str)

    def __init__(self, name: str, hint: str = "") -> None:
        super().__init__(placeholderText=hint)
        self._shown = ""
        self.setAccessibleName(name)
        self.setMinimumWidth(50)
        self.editingFinished.connect(self.finish)

    def show_text(self, text: str) -> None:
        self._shown = text
        if text != self.text():
            self.setText(text)
            self.setCursorPosition(0)

    def finish(self) -> None:
        if self.text() != self._shown:
            self._shown = self.text()
            self.entered.emit(self._shown)

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        # With nothing half typed, Undo and Redo belong to the document.
        if not (self.text() == self._shown and pass_to_history(self, event)):
            super().keyPressEvent(event)


class FormulaEntry(Entry):
    """Offers the names that begin like the word being typed. Tab, or the arrows and Enter, take one."""

    def __init__(self, name: str, names: Callable[[], Iterable[str]], hint: str = "") -> None:
        super().__init__(name, hint)
        self._names = names
        self.suggestions: QCompleter | None = None
        self.textEdited.connect(self._suggest)

    def _word(self) -> str:
        found = re.search(r"(?<![\w.])[^\W\d]\w*$", self.text()[: self.cursorPosition()])
        return found[0] if found else ""

    def _suggest(self) -> None:
        word, names = self._word(), [*self._names(), *(f"{function}(" for function in FUNCTIONS)]
        matches = [name for name in names if word and word not in names and name.lower().startswith(word.lower())]
        if self.suggestions is None:
            self.suggestions = QCompleter(self)
            self.suggestions.setWidget(self)
            self.suggestions.activated.connect(self._complete)
        self.suggestions.setModel(QStringListModel(matches, self.suggestions))
        self.suggestions.complete()

    def _complete(self, name: str) -> None:
        self.cursorBackward(True, len(self._word()))
        self.insert(name)

    def _open_popup(self) -> QAbstractItemView | None:
        popup = self.suggestions.popup() if self.suggestions else None
        return popup if popup and popup.isVisible() else None

    def _take_suggestion(self, or_first: bool) -> bool:
        if not (popup := self._open_popup()):
            return False
        chosen = popup.currentIndex() if popup.currentIndex().isValid() or not or_first else popup.model().index(0, 0)
        popup.hide()
        if chosen.isValid():
            self._complete(chosen.data())
        return chosen.isValid()

    def focusNextPrevChild(self, forward: bool, /) -> bool:
        return self._take_suggestion(or_first=True) or super().focusNextPrevChild(forward)

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if event.key() == Qt.Key.Key_Escape and (popup := self._open_popup()):
            popup.hide()
        elif not (event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self._take_suggestion(or_first=False)):
            super().keyPressEvent(event)
