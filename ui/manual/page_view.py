"""One page of the manual on the screen. It loads the manual's pictures, and nothing else."""

from html import escape
from typing import Any

from PySide6.QtCore import QPoint, QPointF, QRectF, Qt, QTimer, QUrl
from PySide6.QtGui import (
    QColor,
    QFontDatabase,
    QImage,
    QPainter,
    QResizeEvent,
    QTextCharFormat,
    QTextCursor,
    QTextDocument,
    QTextOption,
)
from PySide6.QtWidgets import QFrame, QTextBrowser, QTextEdit

from episuite.core import i18n

from ..widgets import theme
from ..widgets.basics import scaled_font
from . import markup, pages, search
from .pages import Address

MARGIN = 22


class PageView(QTextBrowser):
    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self.address, self._query = Address(pages.CONTENTS), ""
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setWordWrapMode(QTextOption.WrapMode.WordWrap)  # or a narrow column would break its words
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setFont(scaled_font(self.font(), 1.12))
        self.document().setDocumentMargin(MARGIN)
        self._refit = QTimer(self, singleShot=True, interval=80)
        self._refit.timeout.connect(self.redraw)

    @property
    def shows_picture(self) -> bool:
        return self.address.page.endswith(".png")

    @property
    def position(self) -> int:
        """The character at the top of the view, which outlasts a change of width."""
        return self.cursorForPosition(QPoint(MARGIN, 6)).position() if self.verticalScrollBar().value() else 0

    def display(self, address: Address, position: int | None = None) -> None:
        """A page, or a picture at its full size."""
        self.address, fixed = address, QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont).family()
        self.document().clear()  # also the pictures that were fitted to another width
        self.document().setDefaultStyleSheet(markup.STYLE.format(fixed=fixed, **vars(theme.current())))
        if self.shows_picture:
            self.setHtml(f'<img src="{escape(address.page.rpartition("/")[2])}">')
        else:
            self.setHtml(markup.html(pages.read(address.page, i18n.language())))
        layout = self.document().documentLayout()
        layout.blockBoundingRect(self.document().lastBlock())  # lays out all of it now, so that it can be scrolled
        if position is None and address.anchor:
            self.scrollToAnchor(address.anchor)
        elif position:
            self._scroll_to(position)
        self.mark(self._query)

    def redraw(self) -> None:
        self.display(self.address, self.position)

    def _cursor(self, position: int) -> QTextCursor:
        cursor = QTextCursor(self.document())
        cursor.setPosition(min(position, self.document().characterCount() - 1))
        return cursor

    def _scroll_to(self, position: int, below: int = 0) -> None:
        bar = self.verticalScrollBar()
        bar.setValue(bar.value() + self.cursorRect(self._cursor(position)).top() - below)

    def mark(self, query: str) -> None:
        self._query, marks, look = query, [], QTextCharFormat()
        look.setBackground(theme.with_opacity("#F0B400", 0.4))
        for start, end in sorted(search.match_spans(query, self.document().toRawText())):
            mark: Any = QTextEdit.ExtraSelection()
            cursor = self._cursor(start)
            cursor.setPosition(end, QTextCursor.MoveMode.KeepAnchor)
            mark.cursor, mark.format = cursor, look
            marks.append(mark)
        self.setExtraSelections(marks)

    def reveal_mark(self) -> None:
        """In a long section, the first match may be below the view."""
        starts = [start for start, _end in search.match_spans(self._query, self.document().toRawText())]
        first, height = min((start for start in starts if start >= self.position), default=0), self.viewport().height()
        if first and self.cursorRect(self._cursor(first)).bottom() > height:
            self._scroll_to(first, height // 3)

    def loadResource(self, kind: int, name: QUrl | str, /) -> Any:
        link = QUrl(name).toString()
        if kind != QTextDocument.ResourceType.ImageResource.value or pages.is_external(link):
            return b""  # given nothing, Qt would look for the file by itself
        picture = QImage(str(pages.picture_file(self.address.follow(link).page, i18n.language())))
        room, density = self.viewport().width() - 2 * MARGIN - 2, self.devicePixelRatioF()
        if not self.shows_picture and picture.width() > room:
            picture = picture.scaledToWidth(int(room * density), Qt.TransformationMode.SmoothTransformation)
            picture.setDevicePixelRatio(density)
        picture.convertTo(QImage.Format.Format_RGB32)
        if not picture.isNull():
            with QPainter(picture) as painter:
                painter.setPen(QColor(theme.current().line))
                painter.drawRect(QRectF(QPointF(), picture.deviceIndependentSize()).adjusted(0, 0, -1, -1))
        return picture

    def resizeEvent(self, event: QResizeEvent, /) -> None:
        position = self.position
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            if position:
                self._scroll_to(position)
            self._refit.start()
