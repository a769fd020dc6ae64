"""What frames a chart on screen: its axes, its colour bar, and the spans and levels over it."""

import math
from dataclasses import replace
from html import escape
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QPen

from episuite.output.charts.marks import Level, Span
from episuite.output.charts.scales import Scale

from ...widgets import theme
from ...widgets.basics import elided, scaled_font
from ...widgets.canvas import LEFT, RIGHT, draw_text


class ScaleAxis(pg.AxisItem):  # type: ignore[misc]
    """The plot's coordinates are those of `Scale.transform`."""

    def __init__(self, side: str) -> None:
        self.chart_scale, self._labels = Scale("", 0, 1), dict[float, str]()
        super().__init__(side, pen=theme.current().line, textPen=theme.current().muted)
        self.enableAutoSIPrefix(False)
        self.setStyle(hideOverlappingLabels=False)

    def set_scale(self, scale: Scale) -> None:
        self.chart_scale, self.picture = scale, None
        if self.labelText != escape(scale.label):
            self.setLabel(escape(scale.label), color=theme.current().muted)
        self.fit_width()
        self.update()

    def fit_width(self) -> None:
        if self.orientation == "left":
            metrics, scale = QFontMetrics(self.font()), self.chart_scale
            texts = [text if scale.categories else "0" * len(text) for _value, text in scale.ticks(7)]
            widest = max(map(metrics.horizontalAdvance, ["000", *texts]))
            if (width := 34 + min(widest, max(90, self.getViewWidget().width() // 3))) != self.fixedWidth:
                self.setWidth(width)

    def boundingRect(self) -> QRectF:
        """With room for the labels at the very ends, which would be left out."""
        return QRectF(super().boundingRect()).adjusted(-12, -10, 12, 10)

    def tickValues(self, low: float, high: float, size: float) -> Any:
        scale, bottom = self.chart_scale, self.orientation == "bottom"
        low, high = scale.inverse([low, high]).tolist()
        ticks = replace(scale, low=low, high=high).ticks(max(3, size / (78 if bottom else 45)))
        if scale.categories and ticks:
            room = size / len(ticks) - 8 if bottom else self.fixedWidth - 30
            ticks = [(value, elided(QFontMetrics(self.font()), text, room)) for value, text in ticks]
        positions = scale.transform([value for value, _text in ticks]).tolist()
        self._labels = dict(zip(positions, (text for _value, text in ticks), strict=True))
        return [(1, positions)]

    def tickStrings(self, values: Any, _scale: float, _spacing: float) -> list[str]:
        return [self._labels.get(value, "") for value in values]


class ColourBar(pg.GraphicsWidget):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.colour_scale: Scale | None = None
        self.setFixedWidth(0)

    def set_scale(self, scale: Scale | None) -> None:
        if scale != self.colour_scale:
            self.colour_scale, metrics = scale, QFontMetrics(self.font())
            widths = [metrics.horizontalAdvance(text) for _value, text in scale.ticks(8)] if scale else []
            self.setFixedWidth(min(max(widths, default=0), 200) + 3.6 * metrics.height() if scale else 0)
            self.update()

    def boundingRect(self) -> QRectF:
        return QRectF(self.rect()).adjusted(0, -10, 0, 10)

    def paint(self, painter: QPainter, *_rest: object) -> None:
        if (scale := self.colour_scale) is None:
            return
        width, height, line = self.size().width(), self.size().height(), painter.fontMetrics().height()
        step, muted = height / len(scale.ramp), theme.current().muted
        for index, colour in enumerate(scale.ramp, 1):
            painter.fillRect(QRectF(line, height - index * step, 0.8 * line, step + 1), QColor(colour))
        for value, text in scale.ticks(8):
            top = height * (1 - float(scale.normalise(value))) - line / 2
            draw_text(painter, QRectF(2.1 * line, top, width - 3.2 * line, line), text, muted, LEFT)
        painter.rotate(-90)
        draw_text(painter, QRectF(-height, width - line, height, line), scale.label, muted)


class Annotations(pg.GraphicsWidget):  # type: ignore[misc]
    """Spans and levels with their labels, drawn in pixels over a view box."""

    def __init__(self, box: Any) -> None:
        super().__init__(box)
        self._box, self._spans, self._levels = box, list[Span](), list[Level]()

    def annotate(self, spans: tuple[Span, ...], levels: list[Level], x: Scale, y: Scale) -> None:
        self._spans = [Span(float(x.transform(span.start)), float(x.transform(span.end)), span.label) for span in spans]
        self._levels = [Level(float(y.transform(level.value)), level.label) for level in levels]
        self.update()

    def boundingRect(self) -> QRectF:
        return QRectF(self._box.boundingRect())

    def paint(self, painter: QPainter, *_rest: object) -> None:
        look, area = theme.current(), self.boundingRect()
        painter.setClipRect(area)
        painter.setFont(scaled_font(self.font(), 0.9))
        rows: dict[str, int] = {}
        for span in self._spans:
            left, right = (self._box.mapFromView(QPointF(x, 0)).x() for x in (span.start, span.end))
            painter.fillRect(QRectF(left, 0, max(1, right - left), area.height()), theme.with_opacity(look.muted, 0.13))
            if span.label not in rows and right > 0:
                top, left = 16 * rows.setdefault(span.label, len(rows)), max(0, min(left, area.width() - 120))
                draw_text(painter, QRectF(left + 4, top + 2, area.width() - left - 4, 16), span.label, look.muted, LEFT)
        for level in self._levels:
            if math.isfinite(y := self._box.mapFromView(QPointF(0, level.value)).y()):
                painter.setPen(QPen(QColor(look.text), 1, Qt.PenStyle.DashLine))
                painter.drawLine(QPointF(0, y), QPointF(area.width(), y))
                place = QRectF(0, y - 18 if y > 18 else y, area.width() - 6, 18)
                draw_text(painter, place, level.label, look.text, RIGHT)
