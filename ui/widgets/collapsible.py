"""A heading that opens onto its content."""

from collections.abc import Callable

import shiboken6
from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtWidgets import QFrame, QSizePolicy, QToolButton, QWidget

from . import theme
from .basics import column, elided, escape_mnemonics, row, scaled_font, set_style, set_tooltip

PAUSE_MS = 12
_waiting: list[tuple[QWidget, Callable[[], object]]] = []


def build_later(owner: QWidget, build: Callable[[], object]) -> None:
    """Do a part of the building of a tab soon, with paints in between, unless `owner` is gone by then."""
    _waiting.append((owner, build))
    if len(_waiting) == 1:
        QTimer.singleShot(PAUSE_MS, _build_next)


def _build_next() -> None:
    owner, build = _waiting[0]
    try:
        if shiboken6.isValid(owner):
            build()
    finally:
        del _waiting[0]
        if _waiting:
            QTimer.singleShot(PAUSE_MS, _build_next)


class CollapsiblePanel(QFrame):
    """The content is built when first opened. Those that start open take turns, with paints in between."""

    def __init__(
        self, title: str, build: Callable[[], QWidget], opened: bool = False, tip: str = "", card: bool = False
    ) -> None:
        super().__init__()
        self._build = build
        self.content: QWidget | None = None
        set_style(self, "card" if card else "")
        self.heading = QToolButton(autoRaise=True, toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.heading.setFont(scaled_font(self.font(), bold=True))
        self.heading.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.heading.setIconSize(QSize(18, 18))
        self.heading.clicked.connect(self._toggle)
        set_tooltip(self.heading, tip)
        self.top = row((self.heading, 1), spacing=0)
        self._layout = column(self.top, margin=2 if card else 0, spacing=2)
        self.setLayout(self._layout)
        self.set_title(title)
        self._show(False)
        if opened:
            build_later(self, self.open)

    def set_title(self, title: str) -> None:
        self.heading.setText(escape_mnemonics(elided(self.heading.fontMetrics(), title, 240)))

    def open(self) -> None:
        self._show(True)

    def _toggle(self) -> None:
        self._show(self.content is None or self.content.isHidden())

    def _show(self, opened: bool) -> None:
        self.heading.setIcon(theme.icon("chevron-down" if opened else "chevron-right"))
        if opened and self.content is None:
            self.content = self._build()
            self.content.setContentsMargins(4, 0, 2, 4)
            self._layout.addWidget(self.content)
        if self.content:
            self.content.setVisible(opened)
