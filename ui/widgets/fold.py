"""A heading that opens onto its content."""

from collections.abc import Callable

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QFrame, QSizePolicy, QToolButton, QWidget

from .. import theme
from .basics import column, explain, literal, row


class Fold(QFrame):
    """The content is built when first opened, so that long forms cost nothing until then."""

    def __init__(
        self, title: str, build: Callable[[], QWidget], opened: bool = False, tip: str = "", card: bool = False
    ) -> None:
        super().__init__()
        self._build, self._title = build, title
        self.content: QWidget | None = None
        self.setProperty("look", "card" * card)
        self.heading = QToolButton(checkable=True, toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.heading.setProperty("look", "heading")
        self.heading.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.heading.setIconSize(QSize(18, 18))
        self.heading.toggled.connect(self._toggle)
        explain(self.heading, tip)
        self.top = row((self.heading, 1), spacing=0)
        self._layout = column(self.top, margin=4 * card, spacing=2)
        self.setLayout(self._layout)
        self.set_title(title)
        self._toggle(False)
        self.heading.setChecked(opened)

    def set_title(self, title: str) -> None:
        self._title = title
        self.heading.setText(literal(self.heading.fontMetrics().elidedText(title, Qt.TextElideMode.ElideRight, 240)))

    def open(self) -> None:
        self.heading.setChecked(True)

    def _toggle(self, opened: bool) -> None:
        self.heading.setIcon(theme.icon("chevron-down" if opened else "chevron-right"))
        if opened and self.content is None:
            self.content = self._build()
            self.content.setContentsMargins(4, 0, 2, 4)
            self._layout.addWidget(self.content)
        if self.content:
            self.content.setVisible(opened)
