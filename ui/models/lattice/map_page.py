"""Painting zones, first cases and the vaccinated."""

import math
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QSlider

from episuite.core.i18n import _, ngettext
from episuite.core.progress import Progress
from episuite.models.lattice.engine.painting import MARKS
from episuite.models.lattice.engine.population import population_of
from episuite.models.lattice.presentation.frames import FIRST_STATE_SHADE, FrameImage, map_image, save_image
from episuite.models.lattice.schema.spec import Disease, LatticeSpec

from ...forms.schema_forms import form, section, side_panel
from ...state.session import Session
from ...views.page import Export, Page
from ...widgets.basics import ComboBox, button, column, icon_button, label, panel, row
from .views import ColourKey, PaintView
from .zone_forms import zone_sections


def _draw_map(spec: LatticeSpec, folder: Path, progress: Progress) -> tuple[FrameImage, int]:
    population = population_of(spec, folder, progress)
    return map_image(spec, population), population.people


class LatticeMapPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.map, self.key, self.note = PaintView(), ColourKey(), label(look="muted", wrap=True)
        self.brush, self.brush_width, self._cells = ComboBox(_("Brush")), QSlider(Qt.Orientation.Horizontal), label()
        self.brush_width.setAccessibleName(_("Width of the brush"))
        self.brush_width.setRange(1, 60)
        self.brush_width.setValue(15)
        self.brush_width.setMaximumWidth(180)
        self._cells.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 10))
        self._clear = button(_("Clear the painting"), partial(self.document.set, ("strokes",), None), "eraser")
        self._spec: LatticeSpec | None = None
        self._runner = session.new_runner(self._show, session.status.report)
        self.map.stroked.connect(self._add_stroke)
        self.brush.activated.connect(self._ready_brush)
        self.brush_width.valueChanged.connect(self._ready_brush)
        session.validator.validated.connect(self.refresh_if_visible)
        whole = icon_button("fit-to-screen-outline", _("Show it all"), self.map.show_all)
        self._tools = panel(
            row(label(_("Brush")), self.brush, (self.brush_width, 1), self._cells, None, self._clear, whole)
        )
        cases = partial(form, session, ("disease",), Disease, only="initial_infected")
        side = side_panel(*zone_sections(session), section(_("Cases placed at random"), cases, opened=True))
        self.arrange(side, panel(column(self._tools, (self.map, 1), self.key, self.note, margin=6), "paper"))

    def refresh(self) -> None:
        scenario = self.session.validator.scenario
        if not scenario or not isinstance(spec := scenario.spec, LatticeSpec) or spec is self._spec:
            return
        added = self._spec and len(spec.zones) > len(self._spec.zones)
        self._spec, zones = spec, [(("zone", zone.name), zone.name) for zone in spec.zones]
        people = [(("infected", None), _("First cases")), (("vaccinated", None), _("Vaccinated"))]
        erasers = [(("nobody", None), _("Erase cases and vaccinated"))]
        if zones:
            erasers.append((("no-zone", None), _("Erase zones")))
        self.brush.set_options(zones + people + erasers)
        if added:
            self.brush.choose(zones[-1][0])
        self._clear.setEnabled(bool(spec.strokes))
        for widget in (self._tools, self.map, self.key):
            widget.setEnabled(not spec.on_network)
        if spec.on_network:
            self._runner.cancel()
            self.note.setText(_("These people live on a network. To paint, choose the lattice in the Simulate tab."))
        else:
            self._runner.submit(partial(_draw_map, spec, scenario.draft.folder), _("Drawing…"))

    def _show(self, outcome: tuple[FrameImage, int]) -> None:
        self.map.show_picture(outcome[0])
        self.key.show_key(outcome[0])
        text = ngettext(
            "{count} person lives here. Drag to paint; Undo takes a stroke back.",
            "{count} people live here. Drag to paint; Undo takes a stroke back.",
            outcome[1],
        )
        self.note.setText(text)
        self._ready_brush()

    @property
    def _width(self) -> int:
        """In cells. The slider is finer at its narrow end."""
        share = (self.brush_width.value() - 1) / (self.brush_width.maximum() - 1)
        return round(1 + math.pow(share, 1.5) * self.map.side * 0.4)

    def _ready_brush(self) -> None:
        self._cells.setText(ngettext("{count} cell", "{count} cells", self._width))
        if self.map.shown:
            paint = self.brush.value[0]
            mark = MARKS.get(paint)
            shade = self.brush.currentIndex() + 1 if paint == "zone" else FIRST_STATE_SHADE + mark if mark else 0
            self.map.set_brush(QColor(*self.map.shown.palette[shade].tolist()), self._width)

    def _add_stroke(self, path: list[float]) -> None:
        (paint, zone), count = self.brush.value, len(self.document.draft.tables("strokes"))
        width = round(self._width / self.map.side, 4) if self._width > 1 else 0
        self.document.set(("strokes", count), {"paint": paint, "zone": zone, "width": width, "path": path})

    def _export(self) -> None:
        if (picture := self.map.shown) and (target := self._ask_export_path(_("Map"), [(_("Picture"), ".png")])):
            self.session.exporter.write(lambda _progress: save_image(picture, target[0]), target[0])

    def exports(self) -> list[Export]:
        return [(_("{what}, as a picture…", what=_("Map")), self._export)] if self.map.shown else []
