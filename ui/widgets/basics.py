"""Factories for the widgets that every screen uses."""

from collections.abc import Callable, Iterable
from html import escape
from typing import Any

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QPaintEvent, QPalette, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QLabel,
    QLayout,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QSplitter,
    QStackedWidget,
    QToolButton,
    QWidget,
)

from episuite.core.i18n import _

from . import theme

Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | None
"""Of a row or column: with a share of the spare room if in a tuple; None is spare room itself."""


def _box(direction: QBoxLayout.Direction, parts: Iterable[Part], margin: int, spacing: int) -> QBoxLayout:
    layout = QBoxLayout(direction)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for part in parts:
        item, stretch = part if isinstance(part, tuple) else (part, 0)
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QWidget):
            layout.addWidget(item, stretch)
        else:
            layout.addLayout(item, stretch)
    return layout


def row(*parts: Part, margin: int = 0, spacing: int = 6) -> QBoxLayout:
    return _box(QBoxLayout.Direction.LeftToRight, parts, margin, spacing)


def column(*parts: Part, margin: int = 0, spacing: int = 6) -> QBoxLayout:
    return _box(QBoxLayout.Direction.TopToBottom, parts, margin, spacing)


def panel(layout: QLayout, look: str = "") -> QFrame:
    frame = QFrame()
    set_style(frame, look)
    frame.setLayout(layout)
    return frame


def clear(layout: QLayout) -> None:
    """Later, since the widget whose signal asked for this may be among them."""
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()
        elif inner := item.layout():
            clear(inner)


def split(*parts: tuple[QWidget, int], vertical: bool = False) -> QSplitter:
    splitter = QSplitter(Qt.Orientation.Vertical if vertical else Qt.Orientation.Horizontal)
    splitter.setHandleWidth(1)
    splitter.setChildrenCollapsible(False)
    for widget, _share in parts:
        splitter.addWidget(widget)
    splitter.setSizes([10 * share for _widget, share in parts])
    return splitter


def stack(*widgets: QWidget) -> QStackedWidget:
    stacked = QStackedWidget()
    for widget in widgets:
        stacked.addWidget(widget)
    return stacked


def scroll_area(widget: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(widget)
    return area


def set_style(widget: QWidget, look: str) -> None:
    """A text may be "muted", a "warning" or an "error"; an entry, an "error"; a frame, a "card" or "paper"."""
    if (widget.property("look") or "") == look:
        return
    widget.setProperty("look", look)
    colours, palette, role = theme.current(), QPalette(), QPalette.ColorRole
    if isinstance(widget, QLineEdit) and look == "error":
        palette.setColor(role.Text, QColor(colours.error))
        palette.setColor(role.Window, QColor(colours.error).lighter(140))  # the outline is made from this
    elif isinstance(widget, QLabel) and look:
        palette.setColor(role.WindowText, QColor(getattr(colours, look)))
    elif look == "paper":
        widget.setBackgroundRole(role.Base)
        widget.setAutoFillBackground(True)
    elif isinstance(widget, QFrame) and look == "card":
        widget.setFrameShape(QFrame.Shape.StyledPanel)
    widget.setPalette(palette)


def set_tooltip(widget: QWidget, text: str) -> None:
    """Tooltips read HTML, and a user's text must not be taken for it."""
    widget.setToolTip(text and "<p>" + escape(text).replace("\n", "<br>") + "</p>")
    widget.setAccessibleDescription(text)


def escape_mnemonics(text: str) -> str:
    """For buttons and menus, where & marks a shortcut."""
    return text.replace("&", "&&")


def elided(metrics: QFontMetrics, text: str, width: float) -> str:
    return metrics.elidedText(text, Qt.TextElideMode.ElideRight, int(width))


def scaled_font(font: QFont, factor: float = 1, bold: bool = False) -> QFont:
    found = QFont(font)
    found.setPointSizeF(font.pointSizeF() * factor)
    found.setBold(bold)
    return found


def label(text: str = "", look: str = "", wrap: bool = False, size: float = 1, bold: bool = False) -> QLabel:
    widget = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    set_style(widget, look)
    if size != 1 or bold:
        widget.setFont(scaled_font(widget.font(), size, bold))
    if wrap:
        widget.setMinimumWidth(40)
    return widget


class ElidedLabel(QLabel):
    """Gives way with an ellipsis where there is no room."""

    def __init__(self, look: str = "") -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        set_style(self, look)

    def minimumSizeHint(self) -> QSize:
        return QSize(30, super().minimumSizeHint().height())

    def paintEvent(self, _event: QPaintEvent, /) -> None:
        with QPainter(self) as painter:
            text = elided(self.fontMetrics(), self.text(), self.width() + 1)
            painter.drawText(self.rect(), self.alignment(), text)
        set_tooltip(self, "" if text == self.text() else self.text())


def button(text: str, action: Callable[[], object] | None = None, icon: str = "", tip: str = "") -> QPushButton:
    widget = QPushButton(escape_mnemonics(text), autoDefault=False)
    if icon:
        widget.setIcon(theme.icon(icon))
    set_tooltip(widget, tip)
    if action:
        widget.clicked.connect(lambda: action())
    return widget


def icon_button(icon: str, name: str, action: Callable[[], object] | None = None) -> QToolButton:
    widget = QToolButton(autoRaise=True)
    widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)  # so that a click first ends what is being typed elsewhere
    widget.setIcon(theme.icon(icon))
    widget.setAccessibleName(name)
    set_tooltip(widget, name)
    if action:
        widget.clicked.connect(lambda: action())
    return widget


def remove_button(action: Callable[[], object]) -> QToolButton:
    return icon_button("trash-can-outline", _("Remove"), action)


class ComboBox(QComboBox):
    """Holds values with their labels. `activated` tells of the user's choices only."""

    def __init__(self, name: str, options: Iterable[tuple[Any, str]] = (), narrow: bool = False) -> None:
        super().__init__()
        self._options: list[tuple[Any, str]] = []
        self.setAccessibleName(name)
        set_tooltip(self, name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMaxVisibleItems(20)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        if narrow:
            self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.set_options(options)

    def minimumSizeHint(self) -> QSize:
        return QSize(70, super().minimumSizeHint().height())

    @property
    def value(self) -> Any:
        return self._options[self.currentIndex()][0] if self._options else None

    def set_options(self, options: Iterable[tuple[Any, str]], default: Any = None) -> None:
        """The choice stays if it is still among them."""
        if (options := list(options)) != self._options:
            before, self._options = [self.value] if self._options else [], options
            with QSignalBlocker(self):
                self.clear()
                self.addItems([text for _value, text in options])
            for value in (default, *before):
                self.choose(value)

    def choose(self, value: Any) -> None:
        values = [known for known, _text in self._options]
        if value in values:
            self.setCurrentIndex(values.index(value))

    def showPopup(self) -> None:
        self.view().setMinimumWidth(min(600, self.view().sizeHintForColumn(0) + 30))
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent, /) -> None:
        event.ignore()  # scrolling a form must not change it
