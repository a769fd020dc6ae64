"""A layout that wraps its widgets like words."""

from collections.abc import Mapping

from PySide6.QtWidgets import QWidget
from superqt import QFlowLayout


class FlowLayout(QFlowLayout):
    def __init__(self, *widgets: QWidget, gap: int = 6) -> None:
        super().__init__()
        self.setContentsMargins(0, 0, 0, 0)
        self.setHorizontalSpacing(gap)
        self.setVerticalSpacing(gap)
        for widget in widgets:
            self.addWidget(widget)

    def set_shown(self, shown: Mapping[QWidget, bool]) -> None:
        """Lay these out in this order. The hidden ones leave the layout, which would keep a gap for each."""
        if any((self.indexOf(widget) >= 0) != wanted for widget, wanted in shown.items()):
            for widget, wanted in shown.items():
                self.removeWidget(widget)
                if wanted:
                    self.addWidget(widget)
                widget.setVisible(wanted)
