"""The field of a parameter: a number with a slider, a formula, a table, a schedule, or a wanted R0."""

from functools import partial
from typing import Any

import numpy as np
from PySide6.QtWidgets import QPlainTextEdit

from episuite.core.i18n import N_, _, number
from episuite.core.problems import ScenarioError, input_error
from episuite.document.evaluation import evaluate
from episuite.document.expressions import parse
from episuite.document.fields import is_number, is_row

from ....forms.scalars import number_or_text, text_of
from ....forms.tables import ask_values, to_lists
from ....widgets.basics import column, label, panel
from ....widgets.dialogs import FormDialog
from ....widgets.entries import Entry, FormulaEntry
from ....widgets.numbers import NumberSlider, parse_date, parse_number
from .formulas import formula_names
from .quantities import DeclaredNameField
from .schedule import ScheduleCurve, day_or_date, days_of, is_schedule

# Borges (PUC-Rio, 2021).
DISEASES = (
    (N_("Influenza"), 0.9, 2.8),
    (N_("Seasonal flu"), 2, 3),
    (N_("Ebola"), 1.5, 1.9),
    (N_("HIV"), 2, 5),
    (N_("COVID-19"), 1.9, 5.7),
    (N_("Smallpox"), 3.5, 6),
    (N_("Rubella"), 5, 7),
    (N_("Measles"), 12, 18),
)


class ParameterField(DeclaredNameField):
    def make_entry(self) -> Entry:
        return FormulaEntry(self.key, lambda: formula_names(self.document.draft))

    def make_below(self) -> Any:
        self.slider = NumberSlider(self.key)
        self.note = label(look="muted", wrap=True)
        self.curve = ScheduleCurve(self.session, self.key)
        self.curve.setFixedHeight(110)
        self.slider.moved.connect(self._slide)
        self.session.simulation.result_changed.connect(self._show_solved)
        return panel(column(self.slider, self.note, self.curve, spacing=1))

    @property
    def from_r0(self) -> bool:
        return isinstance(self.value, dict) and "r0" in self.value

    @property
    def _summary(self) -> dict[str, Any]:
        result = self.session.simulation.result
        return result.summary if result else {}

    def scalar(self) -> float | None:
        """What the slider shows."""
        value = self.value["r0"] if self.from_r0 else self.value
        try:
            value = evaluate(parse(value), {}) if isinstance(value, str) else value
        except ScenarioError:
            return None
        value = value.item() if isinstance(value, np.ndarray) else value
        return float(value) if value is not None and is_number(value) else None

    def current(self) -> Any:
        """Its values now, to start another form from."""
        solved = self._summary.get("solved", {})
        first = self.curve.points()[0][1] if self.curve.points() else self.scalar() or 0
        return np.asarray(
            self.resolved.constants.get(self.key, solved.get(self.key, first)) if self.resolved else first
        )

    def summary(self) -> str:
        if self.from_r0 or not isinstance(self.value, list | dict):
            return ""
        if is_schedule(self.value):
            return _("Schedule…")
        return _("By region…") if "by_region" in self.value else _("By group…")

    def read(self, text: str) -> Any:
        return {"r0": number_or_text(text)} if self.from_r0 else number_or_text(text)

    def _slide(self, value: float, gesture: object) -> None:
        self.commit({"r0": value} if self.from_r0 else value, gesture)

    def refresh(self) -> None:
        super().refresh()
        scalar, ends = self.scalar(), self.label_table.get("range")
        if self.from_r0:
            self.entry.show_text(text_of(self.value["r0"]))
            self.set_title("R0", _("cases per case"), _("“{name}” takes whatever value gives this R0.", name=self.key))
            ends = (0.1, 6 if (scalar or 0) <= 6 else 20)
        self.slider.setVisible(scalar is not None)
        if scalar is not None:
            self.slider.show_value(scalar, (ends[0], ends[1]) if ends and is_row(ends) and len(ends) == 2 else None)
        self.curve.setVisible(is_schedule(self.value))
        self._show_solved()

    def _show_solved(self) -> None:
        solved = self._summary.get("solved", {}).get(self.key)
        self.note.setVisible(self.from_r0)
        self.note.setText(f"{self.name}: {'…' if solved is None else number(solved)}")

    def fill_menu(self) -> None:
        typical = to_lists(np.array(float(f"{self.current().mean():.4g}")))
        self.add_action(_("One number or formula"), partial(self.commit, typical), isinstance(self.value, list | dict))
        self.add_action(_("By group…"), partial(self._ask, True, False), self.strata_names("groups"))
        self.add_action(_("By region…"), partial(self._ask, False, True), self.strata_names("regions"))
        both = self.strata_names("groups") and self.strata_names("regions")
        self.add_action(_("By group and region…"), partial(self._ask, True, True), both)
        if is_schedule(self.value):
            linear = self.value.get("between") == "linear"
            between = partial(self.document.set, (*self.place, "between"), None if linear else "linear")
            self.add_action(_("Change in steps") if linear else _("Change gradually"), between)
        else:
            draft = self.document.draft
            days = [day_or_date(draft, round(days_of(draft) * share)) for share in (0, 1 / 3, 2 / 3)]
            self.add_action(_("Changing in time"), partial(self.commit, {"days": days, "values": [typical] * 3}))
        diseases = self.menu.addMenu(_("Found from R0"))
        r0 = self._summary.get("r0")
        diseases.addAction(_("Keep the present R0"), partial(self.commit, {"r0": round(r0 or 2.5, 2)}))
        for disease, low, high in DISEASES:
            choose = partial(self.commit, {"r0": round((low + high) / 2, 2)})
            diseases.addAction(f"{_(disease)}: {number(low)}–{number(high)}", choose)
        super().fill_menu()

    def _ask(self, by_group: bool, by_region: bool) -> None:
        groups = self.strata_names("groups") if by_group else ()
        regions = self.strata_names("regions") if by_region else ()
        values = np.atleast_2d(self.current())
        values = values.mean(
            axis=tuple(axis for axis, names in enumerate((groups, regions)) if not names), keepdims=True
        )
        if groups or regions:
            ask_values(
                self, self.name, groups, regions, values, lambda v: self.commit({"by_region": v} if regions else v)
            )

    def open_table(self) -> None:
        if is_schedule(self.value):
            self._ask_schedule()
        else:
            self._ask(
                len(np.atleast_2d(self.current())) > 1 or "by_region" not in self.value, "by_region" in self.value
            )

    def _ask_schedule(self) -> None:
        draft = self.document.draft
        text = QPlainTextEdit(
            "\n".join(f"{text_of(day_or_date(draft, day))}\t{text_of(v)}" for day, v in self.curve.points())
        )

        def store() -> None:
            days, values = [], []
            for position, line in enumerate(text.toPlainText().splitlines(), 1):
                when, what = (*line.replace(";", " ").split(None, 1), "", "")[:2]
                day, value = parse_date(when) or parse_number(when), parse_number(what)
                if when and (day is None or value is None):
                    raise input_error(
                        "type", (), _("Line {line} needs a day or a date, and then a number.", line=position)
                    )
                if when:
                    days.append(day)
                    values.append(value)
            self.commit(self.value | {"days": days, "values": values})

        hint = label(_("On each line, a day or a date and then the value. Two columns can be pasted."), wrap=True)
        FormDialog(self, self.name, store, hint, text).open()
