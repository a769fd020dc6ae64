"""Bars above the work, which tell of something and offer what to do, without holding the user up."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QWidget

from . import theme
from .basics import button, clear, column, label, panel, row


class Notice(NamedTuple):
    text: str
    actions: Sequence[tuple[str, Callable[[], object]]]


class NoticeBars(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._bars = column(spacing=1)
        self.setLayout(self._bars)
        self.hide()

    def show_notices(self, notices: Sequence[Notice]) -> None:
        clear(self._bars)
        look, colours = theme.current(), QPalette()
        colours.setColor(QPalette.ColorRole.Window, QColor(look.notice))
        for text, actions in notices:
            sign = label()
            sign.setPixmap(theme.icon("alert", look.warning).pixmap(18))
            bar = panel(row(sign, (label(text, wrap=True), 1), *(button(*action) for action in actions)))
            bar.setContentsMargins(12, 4, 8, 4)
            bar.setPalette(colours)
            bar.setAutoFillBackground(True)
            self._bars.addWidget(bar)
        self.setVisible(bool(notices))
