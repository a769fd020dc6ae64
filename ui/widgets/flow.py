"""A row of widgets that wraps like words."""

from collections.abc import Collection

from PySide6.QtWidgets import QWidget
from superqt import QFlowLayout

from .basics import clear


class FlowPanel(QWidget):
    def __init__(self, *widgets: QWidget, gap: int = 6) -> None:
        super().__init__()
        self.widgets: list[QWidget] = []
        self._shown: list[QWidget] = []
        self._layout = QFlowLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setHorizontalSpacing(gap)
        self._layout.setVerticalSpacing(gap)
        self.add(*widgets)

    def add(self, *widgets: QWidget) -> None:
        for widget in widgets:
            self._layout.addWidget(widget)
        self.widgets += widgets
        self._shown += widgets

    def clear(self) -> None:
        clear(self._layout)
        self.widgets, self._shown = [], []

    def show_only(self, wanted: Collection[QWidget]) -> None:
        """The others leave the layout, which would keep a gap for each."""
        if (shown := [widget for widget in self.widgets if widget in wanted]) != self._shown:
            self._shown = shown
            for widget in self.widgets:
                self._layout.removeWidget(widget)
                widget.setVisible(widget in shown)
            for widget in shown:
                self._layout.addWidget(widget)
