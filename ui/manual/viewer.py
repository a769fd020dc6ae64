"""The manual's window: contents or search results beside a page, with back and forward."""

from collections.abc import Callable
from functools import partial
from html import escape

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, Qt, QUrl, SignalInstance
from PySide6.QtGui import QKeySequence, QMouseEvent, QShortcut
from PySide6.QtWidgets import QFrame, QLineEdit, QMainWindow, QTreeWidget, QTreeWidgetItem, QWidget

from episuite.core import i18n
from episuite.core.i18n import _

from ..widgets import theme
from ..widgets.basics import column, icon_button, label, panel, row, scaled_font, split
from . import pages
from .hit_card import DETAILS, HitCard
from .page_view import PageView
from .pages import CONTENTS, Address
from .search import search

ADDRESS = Qt.ItemDataRole.UserRole
Keys = QKeySequence.StandardKey
MAX_HITS = 60


class Manual(QMainWindow):
    def __init__(self, window: QWidget, restyled: SignalInstance) -> None:
        super().__init__(window)
        self._visits: list[tuple[Address, int | None]] = []
        self._at, self._entries = -1, dict[Address, QTreeWidgetItem]()
        self._build()
        shortcuts: dict[Keys | str, Callable[[], object]] = {
            Keys.Back: partial(self.step, -1),
            Keys.Forward: partial(self.step, 1),
            Keys.Find: self._begin_search,
            "Esc": lambda: self.query.clear() if self.query.text() else self.close(),
            "Ctrl++": partial(self._zoom, 1.1),
            "Ctrl+=": partial(self._zoom, 1.1),
            "Ctrl+-": partial(self._zoom, 1 / 1.1),
        }
        for keys, action in shortcuts.items():
            QShortcut(keys if isinstance(keys, Keys) else QKeySequence(keys), self).activated.connect(action)
        room = self.screen().availableSize()
        self.resize(min(1140, room.width() - 40), min(860, room.height() - 70))
        restyled.connect(self._follow_settings)

    def _build(self) -> None:
        self._look = (i18n.language(), theme.current())
        self.setWindowTitle(_("EpiSuite manual"))
        self.view, self.contents, self.hits = PageView(), self._tree(_("Contents")), self._tree(_("Search results"))
        self.view.setAccessibleName(_("Manual"))
        self.view.anchorClicked.connect(self._follow_link)
        self.view.viewport().installEventFilter(self)
        self.hits.setRootIsDecorated(False)
        self.hits.setItemDelegate(HitCard(self.hits))
        self.query = QLineEdit(placeholderText=_("Search the manual"), clearButtonEnabled=True)
        self.query.setAccessibleName(_("Search the manual"))
        self.query.addAction(theme.icon("magnify"), QLineEdit.ActionPosition.LeadingPosition)
        self.query.textChanged.connect(self._search)
        self.query.returnPressed.connect(self._next_hit)
        self._found = label(look="muted", wrap=True)
        self._found.setMargin(8)
        self._side = panel(column(self._found, self.contents, self.hits, spacing=0), "paper")
        self.back = icon_button("arrow-left", _("Back"), partial(self.step, -1))
        self.forward = icon_button("arrow-right", _("Forward"), partial(self.step, 1))
        toggle = icon_button(
            "table-of-contents", _("Show or hide the contents"), lambda: self._side.setHidden(self._side.isVisible())
        )
        body = split((self._side, 26), (self.view, 88))
        body.setStretchFactor(1, 1)
        tools = row(toggle, self.back, self.forward, (self.query, 1), margin=6)
        self._whole = panel(column(tools, (body, 1), spacing=0))
        self.setCentralWidget(self._whole)
        self._list_contents()
        self._search("")

    def _tree(self, name: str) -> QTreeWidget:
        tree = QTreeWidget()
        tree.setHeaderHidden(True)
        tree.setIndentation(16)
        tree.setAccessibleName(name)
        tree.setFrameShape(QFrame.Shape.NoFrame)
        tree.setStyleSheet("QTreeView::item { padding: 2px; }")
        tree.currentItemChanged.connect(self._open_entry)
        tree.itemClicked.connect(self._open_entry)
        return tree

    def _pages(self) -> list[pages.ManualPage]:
        return [pages.read(name, i18n.language()) for name in pages.names()]

    def _entry(self, parent: QTreeWidget | QTreeWidgetItem, text: str, address: Address) -> QTreeWidgetItem:
        item = QTreeWidgetItem(parent, [text])
        item.setData(0, ADDRESS, "#".join(address))
        item.setToolTip(0, f"<p>{escape(text)}</p>")
        return item

    def _list_contents(self) -> None:
        self._entries = {}
        for page in self._pages():
            parents = {1: self._entry(self.contents, page.title, Address(page.name))}
            self._entries[Address(page.name)] = parents[1]
            for address, level, title, _text in page.sections[1:]:
                parents[level] = self._entries[address] = self._entry(
                    parents.get(level - 1, parents[1]), title, address
                )

    def go(self, address: Address) -> None:
        if self._visits and address != self.view.address:
            self._visits[self._at :] = [(self.view.address, self.view.position), (address, None)]
            self._at += 1
        elif not self._visits:
            self._visits, self._at = [(address, None)], 0
        self._display(address, None)

    def step(self, by: int) -> None:
        if 0 <= self._at + by < len(self._visits):
            self._visits[self._at] = (self.view.address, self.view.position)
            self._at += by
            self._display(*self._visits[self._at])

    def _display(self, address: Address, position: int | None) -> None:
        self.view.display(address, position)
        self.back.setEnabled(self._at > 0)
        self.forward.setEnabled(self._at < len(self._visits) - 1)
        if entry := self._entries.get(address) or self._entries.get(Address(address.page)):
            with QSignalBlocker(self.contents):
                self.contents.collapseAll()
                self.contents.setCurrentItem(entry)
                self.contents.expandItem(entry)
                self.contents.scrollToItem(entry)

    def _follow_link(self, link: QUrl) -> None:
        address = self.view.address.follow(link.toString())
        if not pages.is_external(link.toString()) and (pages.FOLDER / address.page).is_file():
            self.go(address)

    def _open_entry(self, item: QTreeWidgetItem | None) -> None:
        if item:
            self.go(Address(*item.data(0, ADDRESS).split("#")))
            self.view.reveal_mark()

    def _begin_search(self) -> None:
        self.query.setFocus()
        self.query.selectAll()

    def _search(self, text: str) -> None:
        found, searching = search(text, self._pages()), bool(text.strip())
        with QSignalBlocker(self.hits):
            self.hits.clear()
        for hit in found[:MAX_HITS]:
            self._entry(self.hits, hit.section.title, hit.section.address).setData(
                0, DETAILS, [hit.page.title, hit.excerpt]
            )
        self._found.setText(
            _("Sections found: {count}", count=len(found))
            if found
            else _("No section has all these words. Try fewer, or only their first letters.")
        )
        for widget, shown in ((self._found, searching), (self.hits, searching), (self.contents, not searching)):
            widget.setVisible(shown)
        if searching:
            self._side.show()
        self.view.mark(text)

    def _next_hit(self) -> None:
        if count := self.hits.topLevelItemCount():
            self.hits.setCurrentIndex(self.hits.model().index((self.hits.currentIndex().row() + 1) % count, 0))

    def _zoom(self, factor: float) -> None:
        position, font = self.view.position, scaled_font(self.view.font(), factor)
        if 7 <= font.pointSizeF() <= 30:
            self.view.setFont(font)
            self.view.display(self.view.address, position)

    def _follow_settings(self) -> None:
        if self._look != (i18n.language(), theme.current()):
            address, position = self.view.address, self.view.position if self._look[0] == i18n.language() else None
            self._build()
            self._whole.show()
            self._display(address, position)

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        """The side buttons of a mouse."""
        steps = {Qt.MouseButton.BackButton: -1, Qt.MouseButton.ForwardButton: 1}
        if (
            isinstance(event, QMouseEvent)
            and event.type() == QEvent.Type.MouseButtonRelease
            and event.button() in steps
        ):
            self.step(steps[event.button()])
            return True
        return False


def show_manual(window: QWidget, link: str, restyled: SignalInstance) -> Manual:
    """An empty link is the contents. `restyled` tells that the language or the colours may have changed."""
    manual = window.findChild(Manual) or Manual(window, restyled)
    manual.setWindowState(manual.windowState() & ~Qt.WindowState.WindowMinimized)
    manual.show()
    manual.raise_()
    manual.activateWindow()
    manual.query.clear()
    manual.go(Address(CONTENTS).follow(link))
    manual.view.setFocus()
    return manual
