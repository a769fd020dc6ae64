"""The first screen: recent files, examples with pictures, and the model families."""

from functools import partial

from PySide6.QtCore import QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QPaintEvent, QPen, QPixmap, QShowEvent
from PySide6.QtWidgets import QAbstractButton, QCheckBox, QWidget

from episuite.core.bundle import resource
from episuite.core.i18n import _
from episuite.simulation import examples

from ..widgets import settings, theme
from ..widgets.basics import button, clear, column, label, panel, row, scaled_font, scroll_area, set_tooltip
from ..widgets.flow import FlowLayout

PICTURE = QSize(228, 96)


class ExampleCard(QAbstractButton):
    def __init__(self, name: str) -> None:
        super().__init__()
        data = examples.built_in(name).data
        self._title, self._description = _(data["name"]), _(data["description"])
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
        self.births, cards, families = QCheckBox(_("With births and deaths")), FlowLayout(gap=10), FlowLayout()
        for name, card in self.cards.items():
            card.clicked.connect(partial(self._choose, name))
            cards.addWidget(card)
        self.empty = button(
            _("Empty model"), partial(self._choose, None), "plus", _("Draw your own compartments and arrows.")
        )
        families.addWidget(self.empty)
        self.families = {}
        for name in examples.FAMILIES:
            data = examples.built_in(name).data
            self.families[name] = button(
                _(data["name"]), partial(self._choose_family, name), tip=_(data["description"])
            )
            families.addWidget(self.families[name])
        fits, studies, self.studies = FlowLayout(), FlowLayout(), {}
        for name in (*examples.FITS, *examples.STUDIES):
            data = examples.built_in(name).data
            self.studies[name] = button(_(data["name"]), partial(self._choose, name), tip=_(data["description"]))
            (fits if name in examples.FITS else studies).addWidget(self.studies[name])
        self._recent_title = label(_("Recent files"), size=1.2, bold=True)
        content = column(
            self._recent_title,
            panel(self._recent),
            row(label(_("Start a model"), size=1.2, bold=True), self.births, None, spacing=24),
            panel(families),
            label(_("Or open an example"), size=1.2, bold=True),
            panel(cards),
            label(_("Or learn from real cases"), size=1.2, bold=True),
            panel(fits),
            label(_("Or repeat a study of many runs"), size=1.2, bold=True),
            panel(studies),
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
