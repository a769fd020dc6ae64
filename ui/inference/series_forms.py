"""Choosing series of real cases, and saying what each counts in the model."""

from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox, QWidget

from episuite.core.i18n import _
from episuite.core.problems import KeyPath
from episuite.data.cases.day_axis import SERIES_TYPES
from episuite.document.draft import Draft
from episuite.document.fields import About, about
from episuite.inference.fitting.observation_model import default_formula
from episuite.models.compartments.editing import declared_names
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.schema.fitting import Match
from episuite.simulation.cases_schema import CasesSpec

from ..forms.field import BoundWidget, Field
from ..forms.scalars import ChoiceField, FormulaField, MultiChoiceField, NumberField, name_field
from ..forms.schema_forms import form, keys_of, section
from ..state.session import Session
from ..widgets.basics import clear, column, elided, escape_mnemonics, label, panel

OBSERVE = ("fit", "observe")


def current_model(session: Session) -> ResolvedModel | None:
    """That of the last valid scenario."""
    scenario = session.validator.scenario
    return scenario.resolved if scenario and isinstance(scenario.resolved, ResolvedModel) else None


def series_in(draft: Draft) -> list[str]:
    columns = draft.table(*OBSERVE)
    return list(dict.fromkeys([*draft.names_in("data"), *columns]))


def series_field(session: Session, place: KeyPath, description: About, empty: str = "") -> QWidget:
    empty = empty or _("The first series")
    return name_field(session, place, description, lambda: series_in(session.document.draft), empty)


def _default_match(session: Session, name: str) -> dict[str, Any]:
    data = session.document.draft.tables("data")
    shows: Any = next((item.get("shows", "incidence") for item in data if item.get("name") == name), "prevalence")
    resolved = current_model(session)
    return {"model": default_formula(resolved.spec, shows) if resolved else "I"}


def matches(session: Session) -> dict[str, dict[str, Any]]:
    """As the fit will take them, each written out as a table."""
    given = session.document.draft.table(*OBSERVE)
    spelt = {name: match if isinstance(match, dict) else {"model": match} for name, match in given.items()}
    return spelt or {name: _default_match(session, name) for name in series_in(session.document.draft)[:1]}


class _MatchField(Field):
    """A match may be only a formula, or be left out, until it is edited."""

    @property
    def value(self) -> Any:
        return matches(self.session).get(str(self.place[2]), {}).get(str(self.place[3]))

    def commit(self, value: Any, gesture: object = None) -> None:
        self.document.replace(self.document.draft.set(OBSERVE, matches(self.session)).set(self.place, value), gesture)


class _MatchFormula(_MatchField, FormulaField):
    stacked = False

    def names(self) -> list[str]:
        return [*declared_names(self.document.draft), "N", "t"]

    def enter(self, text: str) -> None:
        self.show_problem("")
        self.commit(text.strip() or self.value)
        self.refresh()


class _MatchNumber(_MatchField, NumberField):
    pass


class _MatchChoice(_MatchField, ChoiceField):
    pass


class _MatchMultiChoice(_MatchField, MultiChoiceField):
    pass


class ObservationForm(BoundWidget):
    def __init__(self, session: Session) -> None:
        super().__init__(session, OBSERVE)
        self._rows = column(spacing=4)
        self.setLayout(self._rows)
        self.follow()

    def view(self) -> Any:
        return [(name, name in matches(self.session)) for name in series_in(self.document.draft)]

    def refresh(self) -> None:
        clear(self._rows)
        for name, used in self._seen:
            box = QCheckBox(escape_mnemonics(elided(self.fontMetrics(), name, 270)))
            box.setChecked(used)
            box.setEnabled(not used or len(matches(self.session)) > 1)
            box.clicked.connect(partial(self._use, name, not used))
            self._rows.addWidget(box)
            if used:
                self._rows.addWidget(self._editor((*OBSERVE, name)))
        if not self._seen:
            self._rows.addWidget(label(_("Import a case file first."), "muted", wrap=True))

    def _use(self, name: str, used: bool) -> None:
        draft = self.document.draft.set(OBSERVE, matches(self.session))
        if not used:
            for key in ("share", "delay"):
                draft = draft.without(("fit", "free", f"fit.observe.{name}.{key}"))
        self.document.replace(draft.set((*OBSERVE, name), _default_match(self.session, name) if used else None))

    def _editor(self, place: KeyPath) -> QWidget:
        session, keys = self.session, keys_of(Match)

        def details() -> QWidget:
            fields: list[QWidget] = [
                _MatchNumber(session, (*place, key), about(keys[key]), keys[key].default)
                for key in ("share", "delay", "weight")
            ]
            for axis in ("groups", "regions"):
                if self.strata_names(axis):
                    names = partial(self.strata_names, axis)
                    fields.append(_MatchMultiChoice(session, (*place, axis), about(keys[axis]), names, _("All")))
            return panel(column(*fields))

        places = [(*place, key) for key in keys if key != "model"]
        formula = _MatchFormula(session, (*place, "model"), about(keys["model"]))
        if place[-1] in (own := self.document.draft.names_in("data")):
            kind: QWidget = form(session, ("data", own.index(str(place[-1]))), CasesSpec, only="shows")
        else:
            usual = "incidence" if place[-1] == self.document.get(("fit", "time")) else "prevalence"
            options = [(key, _(text)) for key, text in SERIES_TYPES]
            kind = _MatchChoice(session, (*place, "shows"), about(keys["shows"]), lambda: options, usual)
        editor = panel(column(kind, formula, section(_("Share, delay and place"), details, *places), spacing=0))
        editor.setContentsMargins(20, 0, 0, 0)
        return editor
