"""The first screen: recent files, examples with pictures, and the model families."""

import tomllib
from collections.abc import Callable
from functools import cache, partial

from PySide6.QtCore import QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QPaintEvent, QPen, QPixmap, QShowEvent
from PySide6.QtWidgets import QAbstractButton, QCheckBox, QPushButton, QWidget

from episuite.core.bundle import resource
from episuite.core.i18n import _
from episuite.simulation import examples

from ..widgets import settings, theme
from ..widgets.basics import button, clear, column, label, panel, row, scaled_font, scroll_area, set_tooltip
from ..widgets.flow import FlowLayout

PICTURE = QSize(228, 96)


@cache
def _heading(name: str) -> dict[str, str]:
    """A built-in scenario's keys before its first table. Parsing all the files whole would slow the start."""
    text = resource("presets" if name in examples.PRESETS else "examples", f"{name}.toml").read_text(encoding="utf-8")
    return tomllib.loads(text.partition("\n[")[0])


def _example_button(name: str, choose: Callable[[str], None]) -> QPushButton:
    return button(_(_heading(name)["name"]), partial(choose, name), tip=_(_heading(name)["description"]))


class ExampleCard(QAbstractButton):
    def __init__(self, name: str) -> None:
        super().__init__()
        self._title, self._description = _(_heading(name)["name"]), _(_heading(name)["description"])
        self._picture = QPixmap(str(resource("pictures", f"{name}.png")))
        self.setAccessibleName(self._title)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        set_tooltip(self, self._description)

    def sizeHint(self) -> QSize:
        return QSize(PICTURE.width() + 24, PICTURE.height() + 6 * self.fontMetrics().lineSpacing() + 8)

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.click()
        else:
            super().keyPressEvent(event)

    def paintEvent(self, _event: QPaintEvent, /) -> None:
        look, lit, wrap = theme.current(), self.underMouse() or self.hasFocus(), Qt.TextFlag.TextWordWrap
        with QPainter(self) as painter:
            painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
            painter.setPen(QPen(QColor(look.accent if lit else look.line), 2 if lit else 1))
            painter.setBrush(QColor(look.paper))
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(1, 1, -1, -1), 8, 8)
            painter.drawPixmap(12, 10, PICTURE.width(), PICTURE.height(), self._picture)
            area = self.rect().adjusted(12, PICTURE.height() + 16, -10, -4)
            painter.setPen(QColor(look.text))
            painter.setFont(scaled_font(self.font(), bold=True))
            area.setTop(painter.drawText(area, wrap, self._title).bottom() + 3)
            painter.setPen(QColor(look.muted))
            painter.setFont(scaled_font(self.font(), 0.9))
            words = self._description.split()
            text = self._description
            while len(words) > 1 and painter.boundingRect(area, wrap, text).height() > area.height():
                words.pop()
                text = " ".join(words).rstrip(".,") + "…"
            painter.drawText(area, wrap, text)


class Gallery(QWidget):
    chosen = Signal(object)
    """The name of a built-in scenario, the path of a file, or None for an empty model."""

    def __init__(self) -> None:
        super().__init__()
        self.cards, self._recent = {name: ExampleCard(name) for name in examples.EXAMPLES}, FlowLayout()
        for name, card in self.cards.items():
            card.clicked.connect(partial(self._choose, name))
        self.births, tip = QCheckBox(_("With births and deaths")), _("Draw your own compartments and arrows.")
        self.empty = button(_("Empty model"), partial(self._choose, None), "plus", tip)
        self.families = {name: _example_button(name, self._choose_family) for name in examples.FAMILIES}
        self.studies = {name: _example_button(name, self._choose) for name in (*examples.FITS, *examples.STUDIES)}
        self._recent_title = label(_("Recent files"), size=1.2, bold=True)
        content = column(
            self._recent_title,
            panel(self._recent),
            row(label(_("Start a model"), size=1.2, bold=True), self.births, None, spacing=24),
            panel(FlowLayout(self.empty, *self.families.values())),
            label(_("Or open an example"), size=1.2, bold=True),
            panel(FlowLayout(*self.cards.values(), gap=10)),
            label(_("Or learn from real cases"), size=1.2, bold=True),
            panel(FlowLayout(*(self.studies[name] for name in examples.FITS))),
            label(_("Or repeat a study of many runs"), size=1.2, bold=True),
            panel(FlowLayout(*(self.studies[name] for name in examples.STUDIES))),
            None,
            margin=18,
            spacing=9,
        )
        self.setLayout(column(scroll_area(panel(content))))

    def _choose(self, what: object) -> None:
        self.chosen.emit(what)

    def _choose_family(self, name: str) -> None:
        self._choose(f"{name}-births" if self.births.isChecked() else name)

    def showEvent(self, _event: QShowEvent, /) -> None:
        clear(self._recent)
        for path in (recent := settings.recent_files()):
            self._recent.addWidget(button(path.name, partial(self._choose, path), "file-outline", str(path)))
        self._recent_title.setVisible(bool(recent))
