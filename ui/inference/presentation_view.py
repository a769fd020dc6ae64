"""The presentation of an estimate: one of its charts, its messages, and one of its tables."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QWidget

from episuite.core.i18n import _
from episuite.output.charts.chart import Chart
from episuite.output.charts.marks import Points
from episuite.output.presentation import Message
from episuite.output.tables.result_table import ResultTable

from ..views.charts.view import ChartView
from ..views.table import TableView
from ..widgets import theme
from ..widgets.basics import ComboBox, clear, column, label, panel, row, scroll_area, split

ICON_COLOURS = {"plain": "", "warning": "warning", "failure": "error"}


class PresentationView(QWidget):
    def __init__(self, *actions: QWidget) -> None:
        super().__init__()
        self.chart, self.table, self._message_rows = ChartView(), TableView(), column(spacing=5, margin=8)
        self.charts, self.tables = ComboBox(_("Chart")), ComboBox(_("Table"))
        self.logarithmic = QCheckBox(_("Log scale"))
        self._hint = label(_("Drag the blue lines to choose the dates."), "muted")
        self.messages: Sequence[Message] = ()
        self._charts: Sequence[Chart] = ()
        self._result_tables: Sequence[ResultTable] = ()
        self._range_chart, self._range = 0, (0.0, 0.0)
        self.chosen = ""
        """The title of the chart that the user asked for. Without it, the first is shown."""
        self.charts.textActivated.connect(partial(setattr, self, "chosen"))
        for signal in (self.charts.activated, self.tables.activated, self.logarithmic.clicked):
            signal.connect(self._draw)
        self._top = panel(
            column(row(self.charts, self.logarithmic, None, self._hint, margin=4), (self.chart, 1), spacing=0)
        )
        self._tables = panel(column(row(self.tables, None, *actions), (self.table, 1), margin=4, spacing=3))
        foot = split((scroll_area(panel(column(self._message_rows, None))), 42), (self._tables, 58))
        self.setLayout(column(split((self._top, 64), (foot, 36), vertical=True)))

    def show_messages(self, messages: Sequence[Message]) -> None:
        if list(messages) == list(self.messages):
            return
        self.messages = messages
        clear(self._message_rows)
        for message in messages:
            text = label(message.text, "error" if message.level == "failure" else "", wrap=True)
            text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            if colour := ICON_COLOURS[message.level]:
                mark = label()
                mark.setPixmap(theme.icon("alert", getattr(theme.current(), colour)).pixmap(16))
                self._message_rows.addLayout(row(column(mark, None), (text, 1)))
            else:
                self._message_rows.addLayout(row((text, 1)))

    def show_parts(
        self, charts: Sequence[Chart], tables: Sequence[ResultTable], range_chart: int, ends: tuple[float, float]
    ) -> None:
        """The range of dates is drawn on the chart at the position `range_chart`."""
        self._charts, self._result_tables, self._range_chart, self._range = charts, tables, range_chart, ends
        self.charts.set_options((chart.title, chart.title) for chart in charts)
        self.charts.setCurrentIndex(max(0, self.charts.findText(self.chosen)))
        self.tables.set_options((table.title, table.title) for table in tables)
        self._top.setVisible(bool(charts))
        self._tables.setVisible(bool(tables))
        self._draw()

    def _draw(self) -> None:
        if self._charts:
            chart = self._charts[self.charts.currentIndex()]
            range_chart = self.charts.currentIndex() == self._range_chart
            low, high = chart.x_limits()
            can_log = not (
                chart.logarithmic
                or any((line.y < 0).any() for line in chart.marks if not isinstance(line, Points))
                or (chart.levels and not range_chart)
            )
            logarithmic = chart.logarithmic or (can_log and self.logarithmic.isChecked())
            self.chart.show_chart(
                replace(chart, logarithmic=logarithmic, x_range=(low - (high - low) / 50, high + (high - low) / 50))
            )
            self.chart.show_range((max(self._range[0], low), min(self._range[1], high)) if range_chart else None)
            self.logarithmic.setVisible(can_log)
            self._hint.setVisible(range_chart)
        if self._result_tables:
            self.table.show_table(self._result_tables[self.tables.currentIndex()])
            self.table.setMinimumHeight(60)
