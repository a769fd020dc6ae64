"""Lines to type in."""

import re
from collections.abc import Callable, Iterable

from PySide6.QtCore import QEvent, QStringListModel, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QCompleter, QLineEdit

from episuite.scenario.expressions import FUNCTIONS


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

    def event(self, event: QEvent, /) -> bool:
        # With nothing half typed, Undo and Redo belong to the document.
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride and self.text() == self._shown:
            keys = QKeySequence.StandardKey
            if event.matches(keys.Undo) or event.matches(keys.Redo):
                return False
        return super().event(event)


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

    def event(self, event: QEvent, /) -> bool:
        popup = self.suggestions.popup() if isinstance(event, QKeyEvent) and self.suggestions else None
        if popup and popup.isVisible() and isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress:
            chosen, key = popup.currentIndex(), event.key()
            if key == Qt.Key.Key_Tab or (key in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and chosen.isValid()):
                popup.hide()
                self._complete((chosen if chosen.isValid() else popup.model().index(0, 0)).data())
                return True
            if key in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Escape):
                popup.hide()
                if key == Qt.Key.Key_Escape:
                    return True
        return super().event(event)
