"""The lattice, a pixel for each cell, or the network as a graph; and the key to their colours."""

from html import escape

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPainterPath, QPen, QPolygonF
from PySide6.QtWidgets import QGraphicsPathItem, QLabel

from episuite.core.i18n import _
from episuite.models.lattice.presentation.frames import FrameImage, node_size

from ...widgets import theme
from ...widgets.basics import set_tooltip

MAX_PIXELS = 1000
MAX_ROUND_NODES, MAX_NODES = 3000, 20_000
GRAPH_SIDE = 1000


class _NetworkItem(pg.GraphicsObject):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self._nodes: list[tuple[QPen, QPolygonF]] = []
        self._smooth, self._points = True, object()
        self._links = QGraphicsPathItem(self)
        self._links.setFlag(QGraphicsPathItem.GraphicsItemFlag.ItemStacksBehindParent)
        self._links.setCacheMode(QGraphicsPathItem.CacheMode.DeviceCoordinateCache)

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, GRAPH_SIDE, GRAPH_SIDE)

    def show_picture(self, picture: FrameImage) -> None:
        assert picture.points is not None and picture.links is not None
        if picture.points is not self._points:
            self._points, ends = picture.points, picture.points[picture.links.ravel()] * GRAPH_SIDE
            opacity = 0.4 / max(1, len(ends) / 600) ** 0.6 / (1 + len(picture.points) / 5000)
            self._links.setPen(pg.mkPen(theme.with_opacity(theme.current().muted, max(0.015, opacity))))
            self._links.setPath(pg.arrayToQPath(*ends.T, connect="pairs") if len(ends) else QPainterPath())
        stride = 1 + (len(picture.shades) - 1) // MAX_NODES
        points, shades = picture.points[::stride] * GRAPH_SIDE, picture.shades[::stride]
        self._nodes, self._smooth = [], len(points) <= MAX_ROUND_NODES
        cap = Qt.PenCapStyle.RoundCap if self._smooth else Qt.PenCapStyle.SquareCap
        for shade in np.unique(shades):
            own = points[shades == shade]
            polygon = pg.functions.create_qpolygonf(len(own))
            pg.functions.ndarray_from_qpolygonf(polygon)[:] = own
            colour, width = QColor(*picture.palette[shade].tolist()), node_size(len(points)) * GRAPH_SIDE
            self._nodes.append((QPen(colour, width, Qt.PenStyle.SolidLine, cap), polygon))
        self.update()

    def paint(self, painter: QPainter, *_rest: object) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, self._smooth)
        for pen, polygon in self._nodes:
            painter.setPen(pen)
            painter.drawPoints(polygon)


class LatticeView(pg.GraphicsView):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(background=theme.current().paper)
        self.box = pg.ViewBox(lockAspect=True, invertY=True, enableMenu=False, defaultPadding=0.01)
        self.image, self.graph = pg.ImageItem(axisOrder="row-major"), _NetworkItem()
        self.picture = np.zeros((0, 0), np.uint8)
        self.shown: FrameImage | None = None
        self.setCentralItem(self.box)
        self.box.addItem(self.image)
        self.box.addItem(self.graph)
        self.box.sigRangeChanged.connect(self._draw)
        self.setMinimumSize(200, 200)
        self.setAccessibleName(_("Lattice"))
        set_tooltip(self, _("The wheel zooms, a drag moves, and a double click shows it all."))

    @property
    def side(self) -> int:
        return max(1, len(self.picture)) if self.picture.ndim == 2 else GRAPH_SIDE

    def centre(self) -> tuple[float, float] | None:
        """Of what is in view, in shares of the side, if that is not everything."""
        area = self.box.viewRect()
        zoomed = self.shown and min(area.width(), area.height()) < 0.95 * self.side
        return (area.center().x() / self.side, area.center().y() / self.side) if zoomed else None

    def show_picture(self, picture: FrameImage) -> None:
        resized, self.picture, self.shown = picture.shades.shape != self.picture.shape, picture.shades, picture
        self.image.setVisible(picture.points is None)
        self.graph.setVisible(picture.points is not None)
        if picture.points is None:
            self.image.setLookupTable(picture.palette, update=False)
        else:
            self.graph.show_picture(picture)
        if resized:
            self.show_all()
        self._draw()

    def _draw(self) -> None:
        """Only what is in view, and no finer than the screen can show."""
        size, ((left, right), (top, bottom)) = len(self.picture), self.box.viewRange()
        left, right, top, bottom = (int(min(size, max(0, edge))) for edge in (left, right + 1, top, bottom + 1))
        stride = 1 + (max(right - left, bottom - top) - 1) // MAX_PIXELS
        if right > left and bottom > top and self.picture.ndim == 2:
            part = np.ascontiguousarray(self.picture[top:bottom:stride, left:right:stride])
            self.image.setImage(part, autoLevels=False, levels=None, rect=(left, top, right - left, bottom - top))

    def show_all(self) -> None:
        self.box.setRange(xRange=(0, self.side), yRange=(0, self.side))

    def zoom(self, factor: float) -> None:
        self.box.scaleBy((1 / factor, 1 / factor))

    def mouseDoubleClickEvent(self, _event: QMouseEvent) -> None:
        self.show_all()


class PaintView(LatticeView):
    """The left button paints. The stroke is only sketched here, until the picture that has it comes back."""

    stroked = Signal(object)
    """x, y, x, y… in shares of the side."""

    def __init__(self) -> None:
        super().__init__()
        self._points: list[QPointF] = []
        self._colour, self._width = QColor(), 1.0
        self._sketch, self._outline = QGraphicsPathItem(), QGraphicsPathItem()
        self._outline.setPen(pg.mkPen("#1B2129"))
        for item in (self._sketch, self._outline):
            self.box.addItem(item, ignoreBounds=True)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setAccessibleName(_("Map"))
        set_tooltip(self, _("Drag to paint. The wheel zooms, and a drag with the middle button moves."))

    def set_brush(self, colour: QColor, cells: float) -> None:
        self._colour, self._width = colour, cells

    def show_picture(self, picture: FrameImage) -> None:
        super().show_picture(picture)
        if not self._points:
            self._sketch.setPath(QPainterPath())

    def _at(self, event: QMouseEvent) -> QPointF:
        point = self.box.mapSceneToView(self.mapToScene(event.position().toPoint()))
        return QPointF(*(min(1.5 * self.side, max(-0.5 * self.side, along)) for along in (point.x(), point.y())))

    def _extend(self, point: QPointF, min_distance: float) -> None:
        if not self._points or (point - self._points[-1]).manhattanLength() > min_distance:
            self._points.append(point)
            path = QPainterPath(self._points[0] + QPointF(0.01, 0))
            for each in self._points:
                path.lineTo(each)
            style = Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin
            self._sketch.setPen(QPen(self._colour, self._width, *style))
            self._sketch.setPath(path)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.picture.ndim == 2 and self.shown:
            self._extend(self._at(event), 0)
        else:
            super().mousePressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        outline = QPainterPath()
        if self.picture.ndim == 2:
            outline.addEllipse(self._at(event), self._width / 2, self._width / 2)
        self._outline.setPath(outline)
        if self._points:
            self._extend(self._at(event), max(1, self._width / 2))  # closer points would only lengthen the file
        else:
            super().mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton or not self._points:
            super().mouseReleaseEvent(event)
            return
        self._extend(self._at(event), 0.5)
        points, self._points = self._points, []
        digits = len(str(self.side)) + (1 if self.side > 500 else 0)
        self.stroked.emit([round(along / self.side, digits) for point in points for along in (point.x(), point.y())])


class ColourKey(QLabel):
    def __init__(self) -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.RichText, alignment=Qt.AlignmentFlag.AlignHCenter)
        self.setMinimumWidth(40)

    def show_key(self, picture: FrameImage) -> None:
        entries = (
            f'<span style="background: #{picture.palette[shade].tobytes().hex()}">{"&nbsp;" * 4}</span>&nbsp;'
            + escape(text).replace(" ", "&nbsp;")
            for shade, text in picture.key
        )
        self.setText("&nbsp;&nbsp; ".join(entries))
