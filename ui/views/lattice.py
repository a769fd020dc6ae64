"""The lattice, a pixel for each resident."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QMouseEvent

from episuite.engines.lattice.layout import Bytes
from episuite.exchange.lattice_pictures import colour_table as colour_table
from episuite.i18n import _

from .. import theme
from ..widgets.basics import explain

MOST_PIXELS = 1000


class LatticeView(pg.GraphicsView):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(background=theme.current().paper)
        self.box = pg.ViewBox(lockAspect=True, invertY=True, enableMenu=False, defaultPadding=0.01)
        self.image, self.picture = pg.ImageItem(axisOrder="row-major"), np.zeros((0, 0), np.uint8)
        self.image.setLookupTable(colour_table())
        self.setCentralItem(self.box)
        self.box.addItem(self.image)
        self.box.sigRangeChanged.connect(self._draw)
        self.setMinimumSize(200, 200)
        self.setAccessibleName(_("Lattice"))
        explain(self, _("Each cell is one resident. The wheel zooms, a drag moves, and a double click shows it all."))

    def show_picture(self, picture: Bytes) -> None:
        resized, self.picture = picture.shape != self.picture.shape, picture
        if resized:
            self.show_all()
        self._draw()

    def _draw(self) -> None:
        """Only what is in view, and no finer than the screen can show."""
        size, ((left, right), (top, bottom)) = len(self.picture), self.box.viewRange()
        left, right, top, bottom = (int(min(size, max(0, edge))) for edge in (left, right + 1, top, bottom + 1))
        stride = 1 + (max(right - left, bottom - top) - 1) // MOST_PIXELS
        if right > left and bottom > top:
            part = np.ascontiguousarray(self.picture[top:bottom:stride, left:right:stride])
            self.image.setImage(part, autoLevels=False, levels=None, rect=(left, top, right - left, bottom - top))

    def show_all(self) -> None:
        size = max(1, len(self.picture))
        self.box.setRange(xRange=(0, size), yRange=(0, size))

    def zoom(self, factor: float) -> None:
        self.box.scaleBy((1 / factor, 1 / factor))

    def mouseDoubleClickEvent(self, _event: QMouseEvent) -> None:
        self.show_all()
