"""Editors of things that come in numbers: rows of named values, and cards of tables."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtWidgets import QMenu, QPushButton, QWidget

from episuite.core.i18n import _
from episuite.core.problems import KeyPath
from episuite.models.compartments import editing

from ..state.session import Session
from ..widgets.basics import button, clear, column, escape_mnemonics, icon_button, row
from .field import BoundWidget, FormSection

Make = Callable[[KeyPath], QWidget]


def add_button(text: str, options: Callable[[], list[tuple[str, Callable[[], object]]]]) -> QPushButton:
    """A button with a menu that is filled when it opens."""
    widget = button(text, icon="plus")
    menu = QMenu(widget)

    def fill() -> None:
        menu.clear()
        for name, action in options():
            menu.addAction(escape_mnemonics(name), action)
        if menu.isEmpty():
            menu.addAction(_("Nothing to add")).setEnabled(False)

    menu.aboutToShow.connect(fill)
    widget.setMenu(menu)
    return widget


class NamedRows(BoundWidget):
    """A widget for each key of a table."""

    def __init__(self, session: Session, place: KeyPath, make: Make, *adders: QWidget) -> None:
        super().__init__(session, place)
        self._make, self._rows = make, column(spacing=6)
        self.setLayout(column(self._rows, row(*adders, None)))
        self.follow()

    def view(self) -> Any:
        return list(self.document.draft.table(*self.place))

    def refresh(self) -> None:
        clear(self._rows)
        for key in self.view():
            self._rows.addWidget(self._make((*self.place, key)))


class CardList(BoundWidget):
    """A fold for each table of a list. One that is added opens."""

    def __init__(
        self, session: Session, place: KeyPath, make: Make, title: Callable[[dict[str, Any]], str], *adders: QWidget
    ) -> None:
        super().__init__(session, place)
        self._make, self._title, self._column = make, title, column(spacing=4)
        self.cards: list[FormSection] = []
        self._built = False
        self.setLayout(column(self._column, row(*adders, None)))
        self.follow()

    def view(self) -> Any:
        return [self._title(item) for item in self.document.draft.tables(*self.place)]

    def _remove(self, position: int) -> None:
        draft, place = self.document.draft, (*self.place, position)
        self.document.replace(editing.without_item(draft, place))

    def refresh(self) -> None:
        titles = self.view()
        if len(titles) < len(self.cards):
            clear(self._column)
            self.cards, self._built = [], False
        grew_by_one = self._built and len(titles) == len(self.cards) + 1
        for position in range(len(self.cards), len(titles)):
            place = (*self.place, position)
            card = FormSection("", partial(self._make, place), opened=grew_by_one, card=True)
            card.places = (place,)
            card.top.addWidget(icon_button("trash-can-outline", _("Remove"), partial(self._remove, position)))
            self._column.addWidget(card)
            self.cards.append(card)
        for card, title in zip(self.cards, titles, strict=True):
            card.set_title(title)
        self._built = True
