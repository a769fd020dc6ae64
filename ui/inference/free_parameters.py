"""Choosing the free parameters of a fit, and their bounds."""

import contextlib
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError
from episuite.document.fields import About
from episuite.inference.fitting.free_parameters import (
    FreeParameter,
    candidate_parameters,
    free_parameter_named,
    with_transmission_change,
)
from episuite.inference.fitting.likelihood_choice import with_new_fit_method

from ..forms.field import BoundWidget, Field
from ..forms.scalars import number_or_text, text_of
from ..state.session import Session
from ..widgets.basics import button, clear, column, escape_mnemonics, label, panel, row, set_tooltip
from ..widgets.dialogs import show_error
from ..widgets.entries import Entry
from ..widgets.numbers import int_if_whole, parse_date
from .series_forms import OBSERVE, current_model, matches

FREE = ("fit", "free")
MAX_OFFERED = 80


class BoundsField(Field):
    def __init__(self, session: Session, parameter: FreeParameter, tick: Any) -> None:
        super().__init__(session, (*FREE, parameter.key), About("", ""))
        self.box = QCheckBox(
            escape_mnemonics(self.fontMetrics().elidedText(parameter.label, Qt.TextElideMode.ElideMiddle, 280))
        )
        self.entries = [
            Entry(text.format(name=parameter.label)) for text in (_("Lowest: {name}"), _("Highest: {name}"))
        ]
        self._range = panel(
            row(label(_("from"), "muted"), (self.entries[0], 1), label(_("to"), "muted"), (self.entries[1], 1))
        )
        self._range.setContentsMargins(20, 0, 0, 2)
        set_tooltip(self.box, parameter.label)
        self.box.clicked[bool].connect(partial(tick, parameter.key))  # type: ignore[index]
        for side, entry in enumerate(self.entries):
            entry.entered.connect(partial(self._enter, side))
        self.assemble(self.box, below=self._range, stacked=True)
        self.title.hide()

    def _ends(self) -> list[Any]:
        return [*self.value, 0, 0][:2] if isinstance(self.value, list) else [0, 0]

    def _enter(self, side: int, text: str) -> None:
        ends, typed = self._ends(), parse_date(text) or number_or_text(text)
        ends[side] = ends[side] if typed is None else typed
        self.commit(ends)
        self.refresh()

    def refresh(self) -> None:
        self.box.setChecked(self.value is not None)
        self._range.setVisible(self.value is not None)
        for entry, end in zip(self.entries, self._ends(), strict=True):
            entry.show_text(text_of(end))


class FreeParameterList(BoundWidget):
    def __init__(self, session: Session) -> None:
        super().__init__(session, FREE)
        self._rows = column(spacing=2)
        tip = _("Adds a measure that changes transmission from a date, and estimates both its size and its date.")
        self.setLayout(
            column(self._rows, row(button(_("Change in transmission"), self._add_change, "plus", tip), None))
        )
        self.follow()

    def _parameters(self) -> dict[str, FreeParameter]:
        """By the keys that the file uses, with what it names that is not offered, or not known."""
        scenario, result = self.session.validator.scenario, self.session.simulation.result
        if not (scenario and current_model(self.session)):
            return {}
        candidates = candidate_parameters(
            scenario, result.summary["solved"] if result else {}, list(matches(self.session))
        )
        found = {one.place: one for one in candidates[:MAX_OFFERED]}
        for key in self.document.draft.table(*FREE):
            one = FreeParameter(key, (key,), key, 0, 0, 1)
            with contextlib.suppress(ScenarioError):
                one = free_parameter_named(scenario, key, candidates)
            found[one.place] = replace(one, key=key)
        return {one.key: one for one in found.values()}

    def view(self) -> Any:
        return [(key, one.label) for key, one in self._parameters().items()]

    def refresh(self) -> None:
        clear(self._rows)
        for parameter in self._parameters().values():
            self._rows.addWidget(BoundsField(self.session, parameter, self._tick))

    def _tick(self, key: str, free: bool) -> None:
        draft = self.document.draft
        parameter = self._parameters().get(key)
        scenario, resolved = self.session.validator.scenario, current_model(self.session)
        if not (free and parameter and scenario and resolved):
            self.document.replace(draft.without((*FREE, key)))
            return
        ends = [
            (parameter.is_day and resolved.date(end)) or int_if_whole(end) for end in (parameter.low, parameter.high)
        ]
        draft = draft.set(OBSERVE, matches(self.session)) if parameter.place[0] == "fit" else draft
        self.document.replace(with_new_fit_method(draft, scenario).set((*FREE, key), ends))

    def _add_change(self) -> None:
        if self.session.validator.scenario:
            try:
                self.document.replace(with_transmission_change(self.session.validator.scenario))
            except ScenarioError as error:
                show_error(self, error)
