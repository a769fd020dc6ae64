"""A drawing that can also be saved as a picture, and the strokes that drawings share."""

import math

from PySide6.QtCore import QBuffer, QMarginsF, QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QImage, QPageSize, QPainter, QPainterPath, QPaintEvent, QPdfWriter, QPen, QPolygonF
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QWidget

from . import theme
from .basics import elided
from .theme import Theme

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter


class Canvas(QWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setMinimumSize(160, 100)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def draw(self, painter: QPainter, look: Theme) -> None:
        raise NotImplementedError

    def draw_notice(self, painter: QPainter, look: Theme, text: str, area: QRectF | None = None) -> None:
        """What an empty drawing says instead."""
        painter.setPen(QColor(look.muted))
        painter.drawText(QRectF(area or self.rect()).adjusted(24, 0, -24, 0), CENTRE | Qt.TextFlag.TextWordWrap, text)

    def _paint(self, painter: QPainter, look: Theme) -> None:
        painter.fillRect(self.rect(), QColor(look.paper))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        font = self.font()
        font.setPixelSize(self.fontInfo().pixelSize())
        painter.setFont(font)
        painter.setPen(QColor(look.text))
        self.draw(painter, look)

    def paintEvent(self, _event: QPaintEvent, /) -> None:
        with QPainter(self) as painter:
            self._paint(painter, theme.current())

    def to_bytes(self, form: str) -> bytes:
        """As a "png", "svg" or "pdf" file, on white."""
        buffer = QBuffer()
        buffer.open(QBuffer.OpenModeFlag.WriteOnly)
        device: QImage | QSvgGenerator | QPdfWriter
        if form == "png":
            device = QImage(self.size() * 2, QImage.Format.Format_RGB32)
            device.setDevicePixelRatio(2)
        elif form == "svg":
            device = QSvgGenerator()
            device.setOutputDevice(buffer)
            device.setSize(self.size())
            device.setViewBox(self.rect())
        else:
            device = QPdfWriter(buffer)
            exact = QPageSize.SizeMatchPolicy.ExactMatch
            device.setPageSize(QPageSize(QSizeF(self.size()), QPageSize.Unit.Point, "", exact))
            device.setPageMargins(QMarginsF())
            device.setResolution(72)
        with QPainter(device) as painter:
            self._paint(painter, theme.LIGHT)
        if isinstance(device, QImage):
            device.save(buffer, "PNG")  # type: ignore[call-overload]
        return bytes(buffer.data().data())


def draw_text(
    painter: QPainter, area: QRectF, text: str, colour: str | QColor, alignment: Qt.AlignmentFlag = CENTRE
) -> None:
    painter.setPen(QColor(colour))
    shown = elided(painter.fontMetrics(), text, math.ceil(area.width()))
    painter.drawText(area, alignment, shown)


def draw_arrow(painter: QPainter, path: QPainterPath, pen: QPen) -> None:
    size, length = 7 + 1.5 * pen.widthF(), path.length()
    if length < 1:
        return
    tip, base = path.pointAtPercent(1), path.pointAtPercent(path.percentAtLength(max(0, length - size)))
    across = QPointF(base.y() - tip.y(), tip.x() - base.x()) * 0.45
    painter.strokePath(path.trimmed(0, max(0, 1 - 0.8 * size / length)), pen)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(pen.color())
    painter.drawPolygon(QPolygonF([tip, base + across, base - across]))


def curved_path(start: QPointF, end: QPointF, bend: float) -> QPainterPath:
    """Bent to its left by `bend` pixels at the middle."""
    along = end - start
    offset = QPointF(along.y(), -along.x()) * (2 * bend / (math.hypot(along.x(), along.y()) or 1))
    path = QPainterPath(start)
    path.quadTo((start + end) / 2 + offset, end)
    return path
