"""A row of metrics with their captions."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QWidget

from episuite.output.presentation import Metric

from ..widgets.basics import ElidedLabel, column, label, panel, row, set_style, set_tooltip


class MetricsBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.shown: Sequence[Metric] = ()
        self._cards: list[tuple[QWidget, QLabel, ElidedLabel]] = []
        self._row = row(spacing=24)
        self.setLayout(row(self._row, None))
        self.show_metrics([Metric(" ", " ")])

    def show_metrics(self, metrics: Sequence[Metric]) -> None:
        self.shown = metrics
        while len(self._cards) < len(metrics):
            value, caption = label(size=1.6, bold=True), ElidedLabel("muted")
            value.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            self._cards.append((panel(column(value, caption, spacing=0)), value, caption))
            self._row.addWidget(self._cards[-1][0])
        for position, (card, value, caption) in enumerate(self._cards):
            card.setVisible(position < len(metrics))
            if position < len(metrics):
                metric = metrics[position]
                value.setText(metric.value)
                caption.setText(metric.caption)
                set_style(value, "error" if metric.alarming else "")
                set_tooltip(card, metric.help or metric.caption)
