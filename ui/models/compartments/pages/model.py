"""A compartment model's structure: its diagram and equations."""

from functools import partial
from typing import Any

from PySide6.QtWidgets import QMessageBox, QTextBrowser

from episuite.core.i18n import _
from episuite.models.compartments import editing
from episuite.models.compartments.presentation.equations import equations_html
from episuite.models.compartments.presets import with_preset
from episuite.models.compartments.sbml.writing import save_sbml
from episuite.models.compartments.schema import roles
from episuite.simulation import examples

from ....forms.lists import add_button
from ....forms.schema_forms import side_panel
from ....state.session import Session
from ....views.page import Export, Page
from ....widgets import theme
from ....widgets.basics import button, label, row, scaled_font, split
from ....widgets.dialogs import message
from ..editors.diagram import DiagramEditor
from ..editors.model_forms import (
    ask_compartment,
    compartments_section,
    outputs_section,
    parameters_section,
    transitions_section,
)
from ..resolved import last_valid_model


class ModelPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.diagram, self.equations, self._html = DiagramEditor(session), QTextBrowser(openLinks=False), ""
        self.equations.setAccessibleName(_("Equations"))
        self.equations.setFrameShape(QTextBrowser.Shape.NoFrame)
        self.equations.setFont(scaled_font(self.font(), 1.1))
        self.equations.document().setDocumentMargin(10)
        self.add = button(_("Compartment"), partial(ask_compartment, self, session), "plus")
        tip = _("Beds, counted beside the population, with illustrative values.")
        self.beds = button(_("Hospital and ICU"), self._add_beds, "plus", tip)
        self.presets = add_button(_("Start from a preset"), self._preset_options)
        self.presets.setIcon(theme.icon("shape-outline"))
        tip = _("Place the boxes automatically.")
        tidy = button(_("Tidy up"), partial(self.document.set, ("diagram",), None), "auto-fix", tip)
        text = _("Drag from the dot on a box to another box to add a transition. Double-click to change anything.")
        hint = label(text, "muted", wrap=True)
        self.diagram.chosen.connect(self.reveal)
        session.validator.validated.connect(self.refresh_if_visible)
        views = split((self.diagram, 66), (self.equations, 34))
        top = row(self.add, self.beds, self.presets, tidy, None, margin=6)
        sections = compartments_section(session, opened=True), transitions_section(session), parameters_section(session)
        self.arrange(side_panel(*sections, outputs_section(session)), top, (views, 1), row(hint, margin=6))

    def _preset_options(self) -> list[tuple[str, Any]]:
        def use(name: str) -> None:
            preset = examples.translate(examples.built_in(name))
            draft, removed = with_preset(self.document.draft, preset)
            self.document.replace(draft)
            if removed:
                text = _(
                    "These named parts of the old model, and were removed: {names}. One Undo takes it all back.",
                    names="; ".join(removed[:20]) + ("; …" if removed[20:] else ""),
                )
                message(self.window(), text, QMessageBox.Icon.Information).open()

        return [(_(examples.built_in(name).data["name"]), partial(use, name)) for name in examples.PRESETS]

    def _roles(self) -> dict[str, str]:
        resolved = last_valid_model(self.session)
        return dict(roles.role_columns(resolved.spec)) if resolved else {}

    def _add_beds(self) -> None:
        self.document.replace(editing.with_hospital(self.document.draft, self._roles()["ill"]))

    def refresh(self) -> None:
        resolved = last_valid_model(self.session)
        self.beds.setEnabled(self._roles().keys() & {"ill", "hospital", "icu"} == {"ill"})
        if resolved and (html := equations_html(resolved.spec, theme.current().text)) != self._html:
            self._html = html
            self.equations.setHtml(html)

    def exports(self) -> list[Export]:
        sbml = [(_("Model, as SBML…"), self._export_sbml)] if self.session.validator.valid else []
        return self.picture_export(_("Flow diagram"), self.diagram) + sbml

    def _export_sbml(self) -> None:
        scenario = self.session.validator.scenario
        if scenario and (target := self._ask_export_path(_("Model"), [("SBML", ".xml")])):
            self.session.exporter.write(lambda _progress: save_sbml(scenario, target[0]), target[0])
