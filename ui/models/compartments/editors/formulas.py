"""Formulas over a compartment model's names."""

from collections.abc import Sequence

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError
from episuite.document.draft import Draft
from episuite.models.compartments import editing

from ....forms.scalars import FormulaField


def formula_names(draft: Draft) -> list[str]:
    return [*editing.declared_names(draft), "N", "t"]


def new_parameters_note(draft: Draft, formula: str) -> tuple[str, str]:
    """What to say under a formula whose unknown names become parameters, and in what style."""
    try:
        names = editing.undeclared_names(draft, formula) if formula.strip() else []
    except ScenarioError as error:
        return str(error), "error"
    return (_("Enter adds as a new parameter: {names}", names=", ".join(names)), "warning") if names else ("", "")


class ModelFormulaField(FormulaField):
    def names(self) -> Sequence[str]:
        return formula_names(self.document.draft)


class KernelField(FormulaField):
    """A mobility kernel, which also knows the distance and the destination's population."""

    def names(self) -> Sequence[str]:
        return [*formula_names(self.document.draft), "d", "n"]


class RateField(ModelFormulaField):
    """Its unknown names become parameters."""

    def note(self, formula: str) -> tuple[str, str]:
        return new_parameters_note(self.document.draft, formula)

    def enter(self, text: str) -> None:
        draft = self.document.draft.set(self.place, self.read(text))
        self.show_problem("")
        self.document.replace(editing.with_parameters_of(draft, text) if self.entry.hasFocus() else draft)
        self.refresh()
