"""How a result of the search is drawn: its section, its page, and the words around the match."""

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSize, Qt
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import QStyle, QStyledItemDelegate, QStyleOptionViewItem

from ..widgets import theme
from ..widgets.basics import elided, scaled_font

DETAILS = Qt.ItemDataRole.UserRole + 1
"""The page's title and the excerpt."""


class HitCard(QStyledItemDelegate):
    def sizeHint(self, option: QStyleOptionViewItem, _index: QModelIndex | QPersistentModelIndex, /) -> QSize:
        return QSize(100, 4 * option.fontMetrics.lineSpacing() + 12)

    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex, /
    ) -> None:
        look, area, (page, excerpt) = theme.current(), option.rect.adjusted(8, 6, -6, -6), index.data(DETAILS)
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(option.rect, QColor(look.tint))
        for text, colour, bold in ((index.data(), look.text, True), (page, look.accent, False)):
            painter.setPen(QColor(colour))
            painter.setFont(scaled_font(option.font, bold=bold))
            painter.drawText(area, 0, elided(painter.fontMetrics(), text, area.width()))
            area.adjust(0, option.fontMetrics.lineSpacing(), 0, 0)
        painter.setPen(QColor(look.muted))
        shortened = elided(painter.fontMetrics(), excerpt, int(1.7 * area.width()))
        painter.drawText(area, Qt.TextFlag.TextWordWrap, shortened)
        painter.restore()
