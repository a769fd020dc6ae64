"""Everything that can be read in a window: its widgets' texts, their tooltips, menus, tables, and what is painted."""

import html
import re
from unittest.mock import patch

from episuite.ui.forms.text_editor import TextEditor
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QPainter
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QComboBox,
    QHeaderView,
    QLabel,
    QLineEdit,
    QMenu,
    QPlainTextEdit,
    QTabBar,
    QTextEdit,
    QWidget,
)

ROLES = (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole)
ROWS = 12


def _of_table(view):
    if isinstance(view, QHeaderView) or isinstance(view.window().parent(), QComboBox) or not (model := view.model()):
        return
    for role in ROLES:
        for k in range(ROWS):
            yield from (model.data(index, role) for j in range(ROWS) if (index := model.index(k, j)).isValid())
            if model.index(0, k).isValid():
                yield model.headerData(k, Qt.Orientation.Horizontal, role)


def _of_widget(widget):
    yield from (widget.toolTip(), widget.accessibleName(), widget.windowTitle())
    if isinstance(widget, QLabel | QAbstractButton) or (isinstance(widget, QLineEdit) and not widget.isHidden()):
        yield widget.text()
    if isinstance(widget, QLineEdit | QPlainTextEdit):
        yield widget.placeholderText()
    if isinstance(widget, QTextEdit | QPlainTextEdit) and not isinstance(widget, TextEditor):
        yield from widget.toPlainText().splitlines()
    if isinstance(widget, QComboBox):
        yield from map(widget.itemText, range(min(ROWS, widget.count())))
    if isinstance(widget, QTabBar):
        yield from map(widget.tabText, range(widget.count()))
    if isinstance(widget, QAbstractItemView):
        yield from _of_table(widget)


def _painted(root):
    found, draw = [], QPainter.drawText

    def note(painter, *given):
        found.extend(each for each in given if isinstance(each, str))
        return draw(painter, *given)

    with patch.object(QPainter, "drawText", note):
        root.grab()
    return found


def texts_in(root):
    """Without markup. The scenario's own TOML is left out."""
    for menu in [root] if isinstance(root, QMenu) else root.findChildren(QMenu):
        menu.aboutToShow.emit()  # some are filled only then
    found = [text for widget in (root, *root.findChildren(QWidget)) for text in _of_widget(widget)]
    found += [action.text() for action in root.findChildren(QAction)] + _painted(root)
    plain = (re.sub(r"(?s)<style.*?</style>|</?[a-z][^>]*>", " ", text) for text in found if isinstance(text, str))
    return {" ".join(html.unescape(text).split()) for text in plain}
