"""A table of results, to read, sort and copy."""

import datetime
from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QTableView

from episuite.core.i18n import _, date_text
from episuite.output.tables.csv_files import escape_formula
from episuite.output.tables.result_table import ResultTable, Value, format_cell

from ..widgets.canvas import CENTRE, LEFT, RIGHT
from ..widgets.number_grid import Index, Role
from ..widgets.numbers import number_text

MAX_COPIED = 100_000
ROWS_IN_VIEW = 8
"""The seven policies and a pinned result."""


def _clipboard_text(value: Value) -> str:
    if isinstance(value, datetime.date):
        return date_text(value)
    if isinstance(value, str):
        return escape_formula(value)
    return "" if value is None else number_text(float(value), 15).replace(" ", "")


class _TableModel(QAbstractTableModel):
    result_table = ResultTable("", [], [[]])
    order: Any = range(0)
    sorted_by: tuple[int, bool] = (-1, False)

    def rowCount(self, _parent: Index | None = None, /) -> int:
        return len(self.result_table)

    def columnCount(self, _parent: Index | None = None, /) -> int:
        return len(self.result_table.header)

    def headerData(self, section: int, orientation: Qt.Orientation, /, role: int = Role.DisplayRole) -> Any:
        header, wanted = self.result_table.header, role == Role.DisplayRole and orientation == Qt.Orientation.Horizontal
        return header[section] if wanted and section < len(header) else None

    def value(self, row: int, column: int) -> Value:
        value: Value = self.result_table.columns[column][self.order[row]]
        return value

    def data(self, index: Index, /, role: int = Role.DisplayRole) -> Any:
        if role not in (Role.DisplayRole, Role.TextAlignmentRole):
            return None
        value = self.value(index.row(), index.column())
        return format_cell(value) if role == Role.DisplayRole else LEFT if isinstance(value, str) else RIGHT

    def sort(self, column: int, /, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self.sorted_by = column, order == Qt.SortOrder.DescendingOrder
        self.take(self.result_table)

    def take(self, table: ResultTable) -> None:
        if reshaped := (len(table), list(table.header)) != (len(self.result_table), list(self.result_table.header)):
            self.beginResetModel()
        self.result_table, self.order, (column, descending) = table, range(len(table)), self.sorted_by
        if 0 <= column < len(table.header):
            keys: Any = table.columns[column]
            if isinstance(keys, np.ndarray):
                self.order = keys.argsort()
            else:
                self.order = sorted(self.order, key=lambda k: (keys[k] is None, keys[k] or 0))
            self.order = self.order[::-1] if descending else self.order
        if reshaped:
            self.endResetModel()
        elif len(table):
            self.dataChanged.emit(self.index(0, 0), self.index(len(table) - 1, len(table.header) - 1))


class TableView(QTableView):
    def __init__(self) -> None:
        super().__init__(showGrid=False, wordWrap=False)
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self._rows = _TableModel(self)
        self.setModel(self._rows)
        self.setAccessibleName(_("Table"))
        self.setFrameShape(QTableView.Shape.NoFrame)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 3)
        self.horizontalHeader().setDefaultAlignment(CENTRE | Qt.TextFlag.TextWordWrap)
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)

    @property
    def result_table(self) -> ResultTable:
        """In the order that is shown."""
        table, order = self._rows.result_table, self._rows.order
        columns = (
            table.columns if isinstance(order, range) else [[values[k] for k in order] for values in table.columns]
        )
        return ResultTable(table.title, table.header, columns)

    def show_table(self, table: ResultTable) -> None:
        self._rows.take(table)
        self._fit()

    def _fit(self) -> None:
        table, metrics, lines = self._rows.result_table, self.fontMetrics(), 1
        for position, (title, values) in enumerate(zip(table.header, table.columns, strict=False)):
            samples = [format_cell(values[k]) for k in range(0, len(values), 1 + len(values) // 12)]
            width = min(330, max(map(metrics.horizontalAdvance, ["0" * 8, *samples, *title.split()])) + 22)
            while self._lines(title, width) > 3 and width < 330:
                width += 15
            self.setColumnWidth(position, width)
            lines = max(lines, self._lines(title, width))
        heading = min(lines, 3) * metrics.lineSpacing() + 8
        self.horizontalHeader().setFixedHeight(heading)
        rows = min(len(table), ROWS_IN_VIEW) * self.verticalHeader().defaultSectionSize()
        self.setMinimumHeight(heading + rows + self.horizontalScrollBar().sizeHint().height())

    def _lines(self, title: str, width: int) -> int:
        metrics = self.fontMetrics()
        height = metrics.boundingRect(0, 0, width - 20, 999, Qt.TextFlag.TextWordWrap, title).height()
        return round(height / metrics.lineSpacing())

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if not event.matches(QKeySequence.StandardKey.Copy):
            super().keyPressEvent(event)
        elif (ranges := self.selectionModel().selection()).count():
            area = ranges.at(0)
            columns = range(area.left(), area.right() + 1)
            rows = range(area.top(), area.bottom() + 1)[: MAX_COPIED // len(columns)]
            lines: list[list[Value]] = [
                [self._rows.result_table.header[k] for k in columns],
                *([self._rows.value(r, k) for k in columns] for r in rows),
            ]
            QApplication.clipboard().setText("\n".join("\t".join(map(_clipboard_text, line)) for line in lines))
