"""The zones of a lattice, and the picture that they may come from."""

from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtGui import QColor
from PySide6.QtWidgets import QColorDialog, QWidget

from episuite.core.i18n import _
from episuite.core.problems import KeyPath
from episuite.document.draft import Draft
from episuite.document.fields import About
from episuite.document.naming import unused_name
from episuite.models.lattice.schema.files import dominant_colours
from episuite.models.lattice.schema.space import ZONE_COLOURS, Map, Zone
from episuite.models.lattice.schema.spec import LatticeSpec

from ...forms.files import FileField
from ...forms.lists import CardList
from ...forms.scalars import TextField
from ...forms.schema_forms import form, section_of
from ...forms.tables import name_in
from ...state.session import Session
from ...widgets.basics import button, column, icon_button, label, panel


def with_zone(draft: Draft, colour: str | None = None) -> Draft:
    zones = draft.tables("zones")
    spare = sorted(ZONE_COLOURS, key=[zone.get("colour") for zone in zones].count)
    name = unused_name(_("Zone"), draft.names_in("zones"), " ")
    return draft.with_item(("zones",), {"name": name, "colour": colour or spare[0], "residents": 1})


class _ZoneName(TextField):
    def commit(self, value: Any, gesture: object = None) -> None:
        """Its strokes follow a zone to its new name."""
        draft = self.document.draft
        if value in (None, *draft.names_in("zones")):
            self.show_problem("" if value == self.value else _("Give a name that no other zone has."))
            return
        for position, stroke in enumerate(draft.tables("strokes")):
            if self.value and stroke.get("zone") == self.value:
                draft = draft.set(("strokes", position, "zone"), value)
        self.document.replace(draft.set(self.place, value))


class _ZoneColour(TextField):
    def build(self) -> None:
        self.assemble(self.entry, icon_button("palette-outline", _("Choose a colour…"), self._pick))

    def _pick(self) -> None:
        if (colour := QColorDialog.getColor(QColor(str(self.value)), self, self.name)).isValid():
            self.commit(colour.name().upper())


class _Zones(CardList):
    def _remove(self, position: int) -> None:
        draft = self.document.draft
        zones, name = draft.tables("zones"), draft.get(("zones", position, "name"))
        strokes = [stroke for stroke in draft.tables("strokes") if not name or stroke.get("zone") != name]
        if not (zones := zones[:position] + zones[position + 1 :]):
            draft = draft.set(("map", "zones_file"), None)
        self.document.replace(draft.set(("zones",), zones or None).set(("strokes",), strokes or None))


class _PictureField(FileField):
    """A picture that is chosen brings a zone for each of its main colours."""

    def __init__(self, session: Session, place: KeyPath, metadata: About) -> None:
        patterns = "*.png *.jpg *.jpeg *.gif *.bmp *.tif *.tiff *.webp"
        super().__init__(session, place, metadata, _("Pictures") + f" ({patterns})")
        self._runner = session.new_runner(self._adopt, self.show_error)

    def take(self, path: Path) -> None:
        self._runner.submit(lambda _progress: (path, dominant_colours(path)), _("Reading…"))

    def _adopt(self, outcome: tuple[Path, list[str]]) -> None:
        draft = self.document.draft.set(self.place, name_in(self.document.draft, outcome[0]))
        known = [str(zone.get("colour")).upper() for zone in draft.tables("zones")]
        for colour in outcome[1]:
            draft = draft if colour in known else with_zone(draft, colour)
        self.document.replace(draft)


def zone_sections(session: Session) -> list[QWidget]:
    def card(place: KeyPath) -> QWidget:
        fields = form(session, place, Zone, {"name": _ZoneName, "colour": _ZoneColour})
        return panel(column(fields, label(_("What is left empty is as outside the zones."), "muted", wrap=True)))

    def zones() -> QWidget:
        add = button(_("Add a zone"), lambda: session.document.replace(with_zone(session.document.draft)), "plus")
        return _Zones(session, ("zones",), card, lambda zone: str(zone.get("name", "?")), add)

    whole = partial(form, session, ("map",), Map, {"zones_file": _PictureField})
    return [section_of(LatticeSpec, "zones", zones, True), section_of(LatticeSpec, "map", whole, True)]
