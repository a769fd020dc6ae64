"""The forms of a branching scenario."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from episuite.core.i18n import _
from episuite.core.problems import KeyPath
from episuite.document.draft import Draft
from episuite.document.fields import About, SchemaTable, about
from episuite.models.branching.result import BranchingResult
from episuite.models.branching.schema import (
    FAMILY_KEYS,
    BranchingRun,
    BranchingSpec,
    Control,
    OffspringData,
    OffspringKeys,
    VaccineCoverage,
)

from ...forms.field import BoundWidget
from ...forms.scalars import ChoiceField, TextField
from ...forms.schema_forms import field_for, form, heading_section, keys_of, section_of, side_panel
from ...forms.tables import table_file
from ...state.session import Session
from ...widgets.basics import column, icon_button

PLACE = ("offspring",)


def with_offspring(draft: Draft, keys: dict[str, Any]) -> Draft:
    """Key by key, so that the comments of those that stay are kept."""
    for key in keys_of(OffspringKeys):
        draft = draft.set((*PLACE, key), keys.get(key))
    return draft


def _with_mean(family: str, mean: float) -> dict[str, Any]:
    """A change of family keeps R, as nearly as the new one allows."""
    trials = min(10**6, max(3, int(2 * mean)))
    largest = min(1000, int(mean) + 2)
    share = round(min(1, mean / largest), 4)
    values = {
        "n": trials,
        "p": round(mean / trials, 6),
        "mean": round(min(1000, max(mean, 1 if family == "geometric-from-one" else 0)), 6),
        "k": 0.5,
        "probabilities": [round(1 - share, 4), *[0] * (largest - 1), share],
    }
    return {"family": family} | {key: values.get(key) for key in FAMILY_KEYS[family]}


class FileField(TextField):
    """Naming a file removes the key that it stands in for."""

    def __init__(self, session: Session, place: KeyPath, about: About, instead_of: str) -> None:
        self._other = (*place[:-1], instead_of)
        super().__init__(session, place, about)

    def build(self) -> None:
        self.assemble(self.entry, icon_button("folder-open-outline", _("Choose a table"), self._browse), stacked=True)

    def commit(self, value: Any, gesture: object = None) -> None:
        draft = self.document.draft.set(self.place, value)
        self.document.replace(draft if value is None else draft.set(self._other, None), gesture)

    def _browse(self) -> None:
        if name := table_file(self, self.document.draft):
            self.commit(name)


class OffspringForm(BoundWidget):
    """Shows the keys of the chosen family, and any other that the file has, so that it can be removed."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, PLACE)
        known = keys_of(OffspringKeys)
        words = about(known.pop("family"))
        options = [(value, _(text)) for value, text in words.choices]
        family = ChoiceField(session, (*PLACE, "family"), words, lambda: options, choose=self._choose)
        self._known, self._fields = known, dict[str, QWidget]()
        self._column = column(family)
        self.setLayout(self._column)
        self.follow()

    def view(self) -> list[str]:
        wanted = FAMILY_KEYS.get(str(self.document.get((*PLACE, "family"))), ())
        return [key for key in self._known if key in wanted or self.document.get((*PLACE, key)) is not None]

    def _field(self, key: str) -> QWidget:
        place, info = (*PLACE, key), self._known[key]
        if key == "file":
            return FileField(self.session, place, about(info), "probabilities")
        field = field_for(self.session, place, info)
        assert field is not None
        return field

    def refresh(self) -> None:
        shown = self.view()
        for key in shown:
            if key not in self._fields:
                position = 1 + sum(other in self._fields for other in list(self._known)[: list(self._known).index(key)])
                self._fields[key] = self._field(key)
                self._column.insertWidget(position, self._fields[key])
        for key, field in self._fields.items():
            field.setVisible(key in shown)

    def _choose(self, family: str) -> None:
        if family in FAMILY_KEYS and family != self.document.get((*PLACE, "family")):
            result = self.session.simulation.result
            keys = _with_mean(family, result.process.offspring.mean if isinstance(result, BranchingResult) else 1.5)
            self.document.replace(with_offspring(self.document.draft, keys))


def model_forms(session: Session) -> QWidget:
    tables: dict[str, type[SchemaTable]] = {"vaccination": VaccineCoverage, "control": Control, "run": BranchingRun}
    sections = [
        section_of(BranchingSpec, key, partial(form, session, (key,), table), True) for key, table in tables.items()
    ]
    offspring = section_of(BranchingSpec, "offspring", partial(OffspringForm, session), True)
    return side_panel(offspring, *sections, heading_section(session, BranchingSpec))


class ObservedForm(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        known, self._headings = keys_of(OffspringData), tuple[str, ...]()
        self.file = FileField(session, ("observed", "file"), about(known["file"]), "column")
        self.column = ChoiceField(session, ("observed", "column"), about(known["column"]), self._columns)
        self.setLayout(column(self.file, self.column, form(session, ("observed",), OffspringData, only="clusters")))

    def _columns(self) -> list[tuple[Any, str]]:
        unnamed = self._headings[0] if len(self._headings) == 1 else "–"
        return [(None, unnamed), *((name, name) for name in self._headings if name != unnamed)]

    def set_options(self, headings: Sequence[str]) -> None:
        self._headings = tuple(headings)
        self.column.follow()
