"""The forms of a branching scenario."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from episuite.document.draft import Draft
from episuite.document.fields import SchemaTable, about
from episuite.models.branching.result import BranchingResult
from episuite.models.branching.schema import (
    FAMILY_KEYS,
    BranchingRun,
    BranchingSpec,
    Control,
    OffspringData,
    OffspringSpec,
    VaccineCoverage,
)

from ...forms.field import BoundWidget
from ...forms.files import TableFileField
from ...forms.scalars import ChoiceField, translated_choices
from ...forms.schema_forms import field_for, form, keys_of, section_of
from ...state.session import Session
from ...widgets.basics import column

PLACE = ("offspring",)


def with_offspring(draft: Draft, keys: dict[str, Any]) -> Draft:
    """Key by key, so that the comments of those that stay are kept."""
    for key in keys_of(OffspringSpec):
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


class OffspringForm(BoundWidget):
    """Shows the keys of the chosen family, and any other that the file has, so that it can be removed."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, PLACE)
        known = keys_of(OffspringSpec)
        metadata = about(known.pop("family"))
        options = translated_choices(metadata)
        family = ChoiceField(session, (*PLACE, "family"), metadata, lambda: options, choose=self._choose)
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
            return TableFileField(self.session, place, about(info), "probabilities")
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


def branching_sections(session: Session, opened: bool = True) -> list[QWidget]:
    tables: dict[str, type[SchemaTable]] = {"vaccination": VaccineCoverage, "control": Control, "run": BranchingRun}
    sections = [
        section_of(BranchingSpec, key, partial(form, session, (key,), table), opened) for key, table in tables.items()
    ]
    return [section_of(BranchingSpec, "offspring", partial(OffspringForm, session), opened), *sections]


class ObservedForm(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        known, self._headings = keys_of(OffspringData), tuple[str, ...]()
        self.file = TableFileField(session, ("observed", "file"), about(known["file"]), "column")
        self.column = ChoiceField(session, ("observed", "column"), about(known["column"]), self._columns)
        self.setLayout(column(self.file, self.column, form(session, ("observed",), OffspringData, only="clusters")))

    def _columns(self) -> list[tuple[Any, str]]:
        unnamed = self._headings[0] if len(self._headings) == 1 else "–"
        return [(None, unnamed), *((name, name) for name in self._headings if name != unnamed)]

    def set_options(self, headings: Sequence[str]) -> None:
        self._headings = tuple(headings)
        self.column.follow()
