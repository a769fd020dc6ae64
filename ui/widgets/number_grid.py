"""A table of numbers, shaded by size, that exchanges blocks of cells with spreadsheets."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QApplication, QGridLayout, QTableView, QWidget

from episuite.core.arrays import Array
from episuite.core.files import scratch_folder
from episuite.core.i18n import _, ngettext
from episuite.core.problems import ScenarioError
from episuite.data.tables.scenario_tables import read_matrix

from . import theme
from .basics import ElidedLabel, label, scaled_font
from .canvas import CENTRE, draw_text
from .numbers import number_text, parse_number

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole


class _GridModel(QAbstractTableModel):
    def __init__(self, grid: "NumberGrid") -> None:
        super().__init__(grid)
        self.grid = grid

    def rowCount(self, _parent: Index | None = None, /) -> int:
        return len(self.grid.rows)

    def columnCount(self, _parent: Index | None = None, /) -> int:
        return len(self.grid.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, /, role: int = Role.DisplayRole) -> Any:
        names = self.grid.columns if orientation == Qt.Orientation.Horizontal else self.grid.rows
        return names[section] if role == Role.DisplayRole and section < len(names) else None

    def flags(self, index: Index, /) -> Qt.ItemFlag:
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable if self.grid.editable else super().flags(index)

    def data(self, index: Index, /, role: int = Role.DisplayRole) -> Any:
        if role not in (Role.DisplayRole, Role.EditRole, Role.BackgroundRole, Role.TextAlignmentRole):
            return None
        value = float(self.grid.values[index.row(), index.column()])
        if role == Role.BackgroundRole:
            return theme.with_opacity(
                "#2B83C6" if value < 0 else "#E69F00", 0.75 * (abs(value) / self.grid.largest) ** 0.6
            )
        if role == Role.TextAlignmentRole:
            return CENTRE
        if role == Role.EditRole or not self.grid.dense:
            return number_text(value, 12 if role == Role.EditRole else 6)
        return number_text(
            round(value) if abs(value) >= 100 else round(value, 2) if self.grid.largest > 1 else value, 2
        )

    def setData(self, index: Index, value: Any, /, role: int = Role.EditRole) -> bool:
        if value != self.data(index, Role.EditRole):
            self.grid.put(index.row(), index.column(), [[str(value)]])
        return True


class _VerticalLabel(QWidget):
    """A label that reads from bottom to top."""

    text, span = "", 0
    """It stands beside the first `span` pixels, which the rows fill."""

    def sizeHint(self) -> QSize:
        return QSize(self.fontMetrics().height() + 2, 20)

    def paintEvent(self, _event: QPaintEvent, /) -> None:
        with QPainter(self) as painter:
            painter.rotate(-90)
            length = min(self.height(), max(self.span, self.fontMetrics().horizontalAdvance(self.text) + 4))
            draw_text(painter, QRectF(-length, 0, length, self.width()), self.text, theme.current().text)


class _GridView(QTableView):
    def __init__(self, grid: "NumberGrid") -> None:
        super().__init__()
        self.grid = grid

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if event.matches(QKeySequence.StandardKey.Paste):
            self.grid.paste()
        elif event.matches(QKeySequence.StandardKey.Copy):
            self.grid.copy()
        else:
            super().keyPressEvent(event)


class NumberGrid(QWidget):
    edited = Signal(object)

    def __init__(self, name: str, editable: bool = True) -> None:
        super().__init__()
        self.rows: Sequence[str] = ()
        self.columns: Sequence[str] = ()
        self.values: Array = np.zeros((0, 0))
        self.editable, self.largest, self.dense = editable, 1.0, False
        self.any_shape = False
        """Whether a block pasted at the first cell becomes the whole table."""
        self.table, self._cells = _GridView(self), _GridModel(self)
        self.table.setAccessibleName(name)
        self.table.setModel(self._cells)
        self.table.setWordWrap(False)
        self.table.setFont(scaled_font(self.font(), 0.9))
        self.table.setTabKeyNavigation(False)
        self._across, self._down, self.error_label = ElidedLabel(), _VerticalLabel(), label(look="error", wrap=True)
        self._across.setAlignment(CENTRE)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        layout.addWidget(self._across, 0, 1)
        layout.addWidget(self._down, 1, 0)
        layout.addWidget(self.table, 1, 1)
        layout.addWidget(self.error_label, 2, 1)
        layout.setColumnStretch(1, 1)
        self.error_label.hide()

    def name_axes(self, down: str, across: str) -> None:
        self._down.text = down
        self._across.setText(across)
        self._fit()

    def show_values(self, values: Array, rows: Sequence[str], columns: Sequence[str]) -> None:
        if reshaped := (rows, columns) != (self.rows, self.columns):
            self._cells.beginResetModel()
        self.values, self.rows, self.columns = values, rows, columns
        self.largest, self.dense = float(np.abs(values).max(initial=0)) or 1.0, len(columns) > 8
        if reshaped:
            self._cells.endResetModel()
        self.error_label.hide()
        self._fit()
        self.table.viewport().update()

    def show_numbered(self, values: Array) -> None:
        self.show_values(values, *([str(k + 1) for k in range(size)] for size in values.shape))

    def resizeEvent(self, _event: QResizeEvent, /) -> None:
        self._fit()

    def _fit(self) -> None:
        """All cells in view at once, if they can still be read then."""
        metrics, down, across = self.table.fontMetrics(), self.table.verticalHeader(), self.table.horizontalHeader()
        words = [*self.columns[:40], number_text(-self.largest / 3, 2 if self.dense else 6)]
        min_width = min(150, max(metrics.horizontalAdvance(word) for word in words) + 9)
        for header, room, count, ends in (
            (across, self.table.width() - down.sizeHint().width(), len(self.columns), (min_width, 150)),
            (down, self.table.height() - across.sizeHint().height(), len(self.rows), (metrics.height() + 3, 44)),
        ):
            header.setMinimumSectionSize(10)
            header.setDefaultSectionSize(max(ends[0], min(ends[1], (room - 6) // max(count, 1))))
        self._down.span = across.sizeHint().height() + down.length()
        self._down.update()
        self._across.setMaximumWidth(max(down.sizeHint().width() + across.length(), self._across.sizeHint().width()))

    def _refuse(self, text: str) -> None:
        self.error_label.setText(text)
        self.error_label.show()

    def _refuse_cell(self, cell: str, row: str, column: str) -> None:
        text = _("“{text}” is not a number (row “{row}”, column “{column}”). Nothing was changed.")
        self._refuse(text.format(text=cell[:40], row=row, column=column))

    def _refuse_block(self, rows: int, columns: int) -> None:
        text = ngettext(
            "{count} row of {cells} does not fit from here. Select an earlier cell, or copy fewer.",
            "{count} rows of {cells} do not fit from here. Select an earlier cell, or copy fewer.",
            rows,
            cells=ngettext("{count} cell", "{count} cells", columns),
        )
        self._refuse(text)

    def put(self, top: int, left: int, block: list[list[str]]) -> None:
        values = self.values.copy()
        for i, cells in enumerate(block, top):
            for j, cell in enumerate(cells, left):
                if i >= len(self.rows) or j >= len(self.columns):
                    return self._refuse_block(len(block), max(map(len, block)))
                if (value := 0 if cell.strip() == "-" else parse_number(cell)) is None:
                    return self._refuse_cell(cell, self.rows[i], self.columns[j])
                values[i, j] = value
        return self._take(values)

    def _take(self, values: Array) -> None:
        self.show_values(values, self.rows, self.columns)
        self.edited.emit(values)

    def paste(self) -> None:
        """A block of numbers goes in at the selected cell. A whole matrix may come with its labels, in any order."""
        text = QApplication.clipboard().text().strip("\r\n")
        block = [line.split("\t" if "\t" in text else ";") for line in text.splitlines()]
        if not self.editable or not block:
            return
        at = self.table.currentIndex()
        has_labels = len(block) > 1 and any(parse_number(cell) is None for cell in block[0] if cell != "-")
        if has_labels and self.rows == self.columns and not self.any_shape:
            with scratch_folder() as folder:
                (path := Path(folder, _("clipboard"))).write_text(text, encoding="utf-8")
                try:
                    self._take(read_matrix(path, self.rows))
                except ScenarioError as error:
                    self._refuse(str(error).replace(str(path), path.name))
        elif self.any_shape and max(at.row(), at.column()) <= 0 and len(block) > 1:
            self._reshape(block)
        elif (len(block), len(block[0])) == self.values.shape:
            self.put(0, 0, block)
        else:
            self.put(max(0, at.row()), max(0, at.column()), block)

    def _reshape(self, block: list[list[str]]) -> None:
        values = np.zeros((len(block), max(map(len, block))))
        for i, cells in enumerate(block):
            for j, cell in enumerate(cells):
                if (value := parse_number(cell) if cell.strip() else 0) is None:
                    return self._refuse_cell(cell, str(i + 1), str(j + 1))
                values[i, j] = value
        self.show_numbered(values)
        return self._take(values)

    def copy(self) -> None:
        ranges = self.table.selectionModel().selection()
        values = self.values
        if ranges.count():
            area = ranges.at(0)
            values = values[area.top() : area.bottom() + 1, area.left() : area.right() + 1]
        lines = ("\t".join(number_text(value, 15).replace(" ", "") for value in line) for line in values.tolist())
        QApplication.clipboard().setText("\n".join(lines))
