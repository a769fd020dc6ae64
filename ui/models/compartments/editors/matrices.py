"""Every matrix of a scenario, one at a time, as an editable heat map with both axes named in words."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problems import KeyPath, ScenarioError
from episuite.data.tables.scenario_tables import read_grid
from episuite.document.fields import is_rows
from episuite.models.compartments.resolution.strata import Axis

from ....forms.field import BoundWidget
from ....forms.tables import table_file, to_lists
from ....state.session import Session
from ....widgets.basics import ComboBox, button, column, label, row
from ....widgets.number_grid import NumberGrid
from ..resolved import last_valid_model
from .measure_forms import settings_of
from .quantities import setting_text

SUMMED: KeyPath = ("contacts", "settings")
MAX_WRITTEN = 100
"""A matrix with more rows stays in its table file."""


@dataclass(frozen=True)
class MatrixLabels:
    title: str
    axis: Axis | None
    down: str
    across: str


class MatrixEditor(BoundWidget):
    def __init__(self, session: Session) -> None:
        super().__init__(session, ())
        self.choice, self.grid = ComboBox(_("Matrix"), narrow=True), NumberGrid(_("Matrix"))
        self.note = label(look="muted", wrap=True)
        self._buttons = [
            button(_("Paste"), self.grid.paste, "content-paste", _("Paste cells copied from a spreadsheet.")),
            button(_("From a file…"), self._from_file, "file-table-outline"),
        ]
        self.choice.activated.connect(self.refresh)
        self.grid.edited.connect(self._store)
        self.setLayout(column(row((self.choice, 1), *self._buttons), (self.grid, 1), self.note, margin=8))
        self.follow()

    def _matrices(self) -> dict[KeyPath, MatrixLabels]:
        draft, found = self.document.draft, {}
        meeting = (_("A person of this group…"), _("…has so many contacts a day with people of this group"))
        moving = (_("From"), _("To"))
        settings = settings_of(draft)
        if len(settings) > 1:
            found[SUMMED] = MatrixLabels(_("Contacts: {name}", name=_("all settings")), "groups", *meeting)
        for name in settings:
            found[*SUMMED, name] = MatrixLabels(setting_text(name), "groups", *meeting)
        for k, flow in enumerate(draft.tables("flows")):
            unit = _("People per day") if flow.get("unit") == "people" else _("Share per day")
            axis: Axis = "regions" if flow.get("between") == "regions" else "groups"
            found["flows", k, "matrix"] = MatrixLabels(
                _("Flow {position}: {unit}", position=k + 1, unit=unit), axis, *moving
            )
        weights = _("People of this region…"), _("…give this weight to contacts with this region")
        others: dict[KeyPath, MatrixLabels] = {
            ("contacts", "regions"): MatrixLabels(_("Contacts between regions"), "regions", *weights),
            ("mobility", "destinations"): MatrixLabels(_("Origin–destination table"), "regions", *moving),
            ("population", "grid"): MatrixLabels(
                _("Grid of densities"), None, _("From north to south"), _("From west to east")
            ),
        }
        return found | {place: matrix for place, matrix in others.items() if draft.get(place) is not None}

    def view(self) -> Any:
        keys = [self.document.get((key,)) for key in ("population", "contacts", "flows", "mobility")]
        scenario = self.session.validator.valid and self.session.validator.scenario
        return keys, self.strata_names("groups"), self.strata_names("regions"), scenario

    def show_matrix(self, place: KeyPath) -> None:
        self.choice.choose(place)
        self.refresh()

    def _values(self, place: KeyPath, matrix: MatrixLabels) -> Array:
        given = self.document.get(place)
        resolved = last_valid_model(self.session)
        if is_rows(given):
            width = max(map(len, given))
            return np.array([[*line, *[0] * (width - len(line))] for line in given], float)
        if resolved and place[:2] == SUMMED:
            chosen = [values for name, values in resolved.mixing.settings.items() if place[2:] in ((), (name,))]
            return np.sum(chosen, axis=0) if chosen else np.zeros(resolved.strata.shape[:1] * 2)
        if isinstance(given, str) and resolved and self.session.validator.valid:
            folder = self.document.draft.folder
            return (
                resolved.strata.square_matrix(matrix.axis, given, folder) if matrix.axis else read_grid(folder / given)
            )
        return np.zeros((0, 0))

    def refresh(self) -> None:
        matrices = self._matrices()
        self.choice.set_options((place, matrix.title) for place, matrix in matrices.items())
        for widget in (self.choice, self.grid, *self._buttons):
            widget.setVisible(bool(matrices))
        if (place := self.choice.value) is None:
            self.note.setText(
                _("Everyone mixes with everyone. Choose a country, or add groups and a setting under Contacts.")
            )
            return
        matrix, given = matrices[place], self.document.get(place)
        try:
            values = self._values(place, matrix)
        except ScenarioError:
            values = np.zeros((0, 0))
        if matrix.axis and values.size:
            # One of the wrong shape is shown in the right one, and the next edit makes it so.
            names = self.strata_names(matrix.axis) or (_("Everyone"),)
            size = len(names)
            values = np.pad(values, [(0, max(0, size - length)) for length in values.shape])[:size, :size]
            self.grid.show_values(values, names, names)
        else:
            self.grid.show_numbered(values)
        self.grid.name_axes(matrix.down, matrix.across)
        self.grid.any_shape = matrix.axis is None
        self.grid.editable = place != SUMMED and (len(values) <= MAX_WRITTEN or not isinstance(given, str))
        self._buttons[0].setEnabled(self.grid.editable)
        self._buttons[1].setEnabled(place != SUMMED)
        self.note.setText(self._source(place, given))

    def _source(self, place: KeyPath, given: Any) -> str:
        resolved = last_valid_model(self.session)
        if place == SUMMED:
            text = _("The sum of the settings. Choose one above to edit it.")
            if resolved and resolved.mixing.divisor != 1:
                text += " " + _("The model divides it by {value}.", value=number(resolved.mixing.divisor))
            return text
        if isinstance(given, str):
            return _("Read from {path}.", path=given)
        if given is None:
            return _("Projected for the country by Prem et al. (2021). An edit makes a copy in the scenario.")
        return _("Type in a cell, or paste cells from a spreadsheet.")

    def _store(self, values: Array) -> None:
        self.document.set(self.choice.value, to_lists(values))

    def _from_file(self) -> None:
        if name := table_file(self, self.document.draft):
            self.document.set(self.choice.value, name)
