"""A chart's legend: a box to tick for each line."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QColor, QIcon, QPainter, QPen, QPixmap
from PySide6.QtWidgets import QCheckBox, QWidget

from episuite.output.charts.chart import Line

from ..widgets.basics import clear, escape_mnemonics, set_tooltip
from ..widgets.flow import FlowLayout

MAX_ENTRIES = 40


def _swatch(line: Line) -> QIcon:
    picture = QPixmap(36, 20)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        style = Qt.PenStyle.DotLine if line.style == "dashed" else Qt.PenStyle.SolidLine
        painter.setPen(QPen(QColor(line.colour), 14 if line.style in ("bars", "points") else 7, style))
        painter.drawLine(*((17, 10, 19, 10) if line.style == "points" else (0, 10, 36, 10)))
    return QIcon(picture)


class Legend(QWidget):
    switched = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.boxes: dict[str, QCheckBox] = {}
        self._usual: dict[str, bool] = {}
        self._chosen: dict[str, bool] = {}
        self._entries: object = None
        self._flow = FlowLayout(gap=4)
        self.setLayout(self._flow)

    def is_shown(self, key: str) -> bool:
        return self._chosen.get(key, self._usual[key])

    def show_lines(self, lines: Sequence[Line]) -> None:
        firsts: dict[str, Line] = {}
        for line in lines:
            firsts.setdefault(line.key, line)
        if (entries := [(key, line.label, line.colour, line.shown) for key, line in firsts.items()]) == self._entries:
            return
        self._entries, self._usual, self.boxes = entries, {key: line.shown for key, line in firsts.items()}, {}
        clear(self._flow)
        for key, line in list(firsts.items())[:MAX_ENTRIES]:
            box = self.boxes[key] = QCheckBox(
                escape_mnemonics(self.fontMetrics().elidedText(line.label, Qt.TextElideMode.ElideRight, 290))
            )
            set_tooltip(box, line.label)
            box.setIcon(_swatch(line))
            box.setIconSize(QSize(18, 10))
            box.setChecked(self.is_shown(key))
            box.clicked[bool].connect(partial(self._switch, key))  # type: ignore[index]
            self._flow.addWidget(box)
            box.show()

    def _switch(self, key: str, shown: bool) -> None:
        self._chosen[key] = shown
        self.switched.emit()
