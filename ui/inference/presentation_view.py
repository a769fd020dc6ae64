"""An account of an estimate: one of its charts, its remarks, and one of its tables."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QWidget

from episuite.core.i18n import _
from episuite.output.charts.chart import Chart
from episuite.output.presentation import Message
from episuite.output.tables.result_table import ResultTable

from ..views.chart import ChartView
from ..views.table import TableView
from ..widgets import theme
from ..widgets.basics import ComboBox, clear, column, label, panel, row, scroll_area, split

LOOKS = {"plain": "", "warning": "warning", "failure": "error"}


class PresentationView(QWidget):
    def __init__(self, *actions: QWidget) -> None:
        super().__init__()
        self.chart, self.table, self._remarks = ChartView(), TableView(), column(spacing=5, margin=8)
        self.charts, self.tables = ComboBox(_("Chart")), ComboBox(_("Table"))
        self.logarithmic, self._hint = (
            QCheckBox(_("Log scale")),
            label(_("Drag the blue lines to choose the dates."), "muted"),
        )
        self.messages: Sequence[Message] = ()
        self._charts: Sequence[Chart] = ()
        self._sheets: Sequence[ResultTable] = ()
        self._ranged, self._range = 0, (0.0, 0.0)
        self.chosen = ""
        """The title of the chart that the user asked for. Without it, the first is shown."""
        self.charts.textActivated.connect(partial(setattr, self, "chosen"))
        for signal in (self.charts.activated, self.tables.activated, self.logarithmic.clicked):
            signal.connect(self._draw)
        self._top = panel(
            column(row(self.charts, self.logarithmic, None, self._hint, margin=4), (self.chart, 1), spacing=0)
        )
        self._tables = panel(column(row(self.tables, None, *actions), (self.table, 1), margin=4, spacing=3))
        foot = split((scroll_area(panel(column(self._remarks, None))), 42), (self._tables, 58))
        self.setLayout(column(split((self._top, 64), (foot, 36), vertical=True)))

    def show_messages(self, messages: Sequence[Message]) -> None:
        if list(messages) == list(self.messages):
            return
        self.messages = messages
        clear(self._remarks)
        for message in messages:
            text, mark = label(message.text, "error" * (message.level == "failure"), wrap=True), label()
            text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            if look := LOOKS[message.level]:
                mark.setPixmap(theme.icon("alert", getattr(theme.current(), look)).pixmap(16))
            self._remarks.addLayout(row(*[column(mark, None)] * bool(look), (text, 1)))

    def show_parts(
        self, charts: Sequence[Chart], sheets: Sequence[ResultTable], ranged: int, ends: tuple[float, float]
    ) -> None:
        """The range of dates is drawn on the chart at the position `ranged`."""
        self._charts, self._sheets, self._ranged, self._range = charts, sheets, ranged, ends
        self.charts.set_options((chart.title, chart.title) for chart in charts)
        self.charts.setCurrentIndex(max(0, self.charts.findText(self.chosen)))
        self.tables.set_options((sheet.title, sheet.title) for sheet in sheets)
        self._top.setVisible(bool(charts))
        self._tables.setVisible(bool(sheets))
        self._draw()

    def _draw(self) -> None:
        if self._charts:
            chart, ranged = self._charts[self.charts.currentIndex()], self.charts.currentIndex() == self._ranged
            low, high = chart.x_limits()
            can_log = not (
                chart.logarithmic
                or any((line.y < 0).any() for line in chart.lines if line.style != "points")
                or (chart.levels and not ranged)
            )
            logarithmic = chart.logarithmic or (can_log and self.logarithmic.isChecked())
            self.chart.show_chart(
                replace(chart, logarithmic=logarithmic, x_range=(low - (high - low) / 50, high + (high - low) / 50))
            )
            self.chart.show_range((max(self._range[0], low), min(self._range[1], high)) if ranged else None)
            self.logarithmic.setVisible(can_log)
            self._hint.setVisible(ranged)
        if self._sheets:
            self.table.show_table(self._sheets[self.tables.currentIndex()])
            self.table.setMinimumHeight(60)
