"""Editors of collections: rows of named values, and cards of tables."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PySide6.QtWidgets import QMenu, QPushButton, QWidget

from episuite.core.i18n import _
from episuite.core.problems import KeyPath
from episuite.simulation import editing

from ..state.session import Session
from ..widgets.basics import button, clear, column, escape_mnemonics, remove_button, row
from .field import BoundWidget, FormSection
from .scalars import TextField

RowFactory = Callable[[KeyPath], QWidget]
MenuOptions = Sequence[tuple[str | tuple[str, str], Callable[[], object]]]
"""Each has a text, or the texts of a submenu and of its entry."""


def name_of(item: dict[str, Any]) -> str:
    return str(item.get("name", ""))


def add_button(text: str, options: Callable[[], MenuOptions]) -> QPushButton:
    """A button with a menu that is filled when it opens."""
    widget = button(text, icon="plus")
    menu = QMenu(widget)

    def fill() -> None:
        menu.clear()
        for old in menu.findChildren(QMenu):
            old.deleteLater()
        submenus: dict[str, QMenu] = {}
        for name, action in options():
            if isinstance(name, str):
                menu.addAction(escape_mnemonics(name), action)
                continue
            if name[0] not in submenus:
                submenus[name[0]] = menu.addMenu(escape_mnemonics(name[0]))
            submenus[name[0]].addAction(escape_mnemonics(name[1]), action)
        if menu.isEmpty():
            menu.addAction(_("Nothing to add")).setEnabled(False)

    menu.aboutToShow.connect(fill)
    widget.setMenu(menu)
    return widget


class ItemNameField(TextField):
    """Renames an item of a top-level list wherever it is mentioned."""

    def commit(self, value: Any, gesture: object = None) -> None:
        if value and len(self.place) == 3:
            self.document.replace(editing.rename_item(self.document.draft, self.place[:2], value))
        else:
            super().commit(value)


class NamedRows(BoundWidget):
    """A widget for each key of a table."""

    def __init__(self, session: Session, place: KeyPath, make: RowFactory, *adders: QWidget) -> None:
        super().__init__(session, place)
        self._make, self._rows = make, column(spacing=6)
        self.setLayout(column(self._rows, row(*adders, None)))
        self.follow()

    def view(self) -> list[KeyPath]:
        return [(key,) for key in self.document.draft.table(*self.place)]

    def refresh(self) -> None:
        clear(self._rows)
        for key in self.view():
            self._rows.addWidget(self._make((*self.place, *key)))


class CardList(BoundWidget):
    """A collapsible card for each table of a list. One that is added opens."""

    def __init__(
        self,
        session: Session,
        place: KeyPath,
        make: RowFactory,
        title: Callable[[dict[str, Any]], str],
        *adders: QWidget,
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
        self.document.replace(editing.remove_item(draft, place))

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
            card.top.addWidget(remove_button(partial(self._remove, position)))
            self._column.addWidget(card)
            self.cards.append(card)
        for card, title in zip(self.cards, titles, strict=True):
            card.set_title(title)
        self._built = True
