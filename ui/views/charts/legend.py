"""A chart's legend: a check box for each key."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QIcon, QPainter, QPen, QPixmap
from PySide6.QtWidgets import QCheckBox, QWidget

from episuite.output.charts.chart import legend_entries
from episuite.output.charts.marks import Bars, Line, Mark, ShadedBand

from ...widgets.basics import clear, elided, escape_mnemonics, set_tooltip
from ...widgets.flow import FlowLayout
from .items import brush_of, colour_of

MAX_ENTRIES = 40


def _swatch(mark: Mark) -> QIcon:
    pixmap = QPixmap(36, 20)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        if isinstance(mark, Line):
            dashed = mark.style == "dashed"
            painter.setPen(QPen(colour_of(mark), 7, Qt.PenStyle.DotLine if dashed else Qt.PenStyle.SolidLine))
            painter.drawLine(0, 10, 36, 10)
        elif isinstance(mark, ShadedBand | Bars):
            painter.setPen(QPen(colour_of(mark, mark.opacity), 2))
            painter.setBrush(brush_of(mark))
            painter.drawRect(1, 4, 34, 12)
        else:
            painter.fillRect(10, 3, 16, 14, colour_of(mark))
    return QIcon(pixmap)


class Legend(QWidget):
    toggled = Signal()
    max_label_width = 290

    def __init__(self) -> None:
        super().__init__()
        self.boxes: dict[str, QCheckBox] = {}
        self._defaults: dict[str, bool] = {}
        self._chosen: dict[str, bool] = {}
        self._signature: object = None
        self._flow = FlowLayout(gap=4)
        self.setLayout(self._flow)

    def is_shown(self, mark: Mark) -> bool:
        return self._chosen.get(mark.key, self._defaults[mark.key]) if mark.key in self._defaults else mark.shown

    def set_marks(self, marks: Sequence[Mark]) -> None:
        entries = legend_entries(marks)
        signature = [(key, type(mark), mark.label, mark.colour, mark.shown) for key, mark in entries.items()]
        if signature == self._signature:
            return
        self._signature, self._defaults, self.boxes = signature, {key: mark.shown for key, mark in entries.items()}, {}
        clear(self._flow)
        for key, mark in list(entries.items())[:MAX_ENTRIES]:
            text = elided(self.fontMetrics(), mark.label, self.max_label_width)
            box = self.boxes[key] = QCheckBox(escape_mnemonics(text))
            set_tooltip(box, mark.label)
            box.setIcon(_swatch(mark))
            box.setIconSize(QSize(18, 10))
            box.setChecked(self.is_shown(mark))
            box.clicked[bool].connect(partial(self._toggle, key))  # type: ignore[index]
            self._flow.addWidget(box)
            box.show()

    def _toggle(self, key: str, shown: bool) -> None:
        self._chosen[key] = shown
        self.toggled.emit()
