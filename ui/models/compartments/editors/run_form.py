"""The settings of a compartment model's run: only those that its engine uses."""

from typing import Any

from episuite.core.i18n import _, number
from episuite.core.problems import KeyPath
from episuite.document.fields import About
from episuite.models.compartments.schema.spec import STOCHASTIC_ENGINES, Run

from ....forms.field import BoundWidget, Field
from ....forms.scalars import NumberField
from ....forms.schema_forms import form
from ....state.session import Session
from ....widgets.basics import column

USED_BY = {
    "step": ("euler", "noisy", "binomial"),
    "tolerance": ("ode",),
    "runs": STOCHASTIC_ENGINES,
    "seed": STOCHASTIC_ENGINES,
    "minor_outbreak": STOCHASTIC_ENGINES,
    "random_travellers": ("noisy",),
    "hours_allowed": ("exact",),
}


class StepField(NumberField):
    """Left empty for the binomial engine, it says so, and its title gives the step that was chosen."""

    def __init__(self, session: Session, place: KeyPath, about: About) -> None:
        super().__init__(session, place, about)
        session.simulation.result_changed.connect(self.follow)

    def view(self) -> Any:
        result = self.session.simulation.result
        chosen = result.summary.get("step") if result and result.scenario.draft.get(self.place) is None else None
        return self.value, self.document.get(("run", "engine")) == "binomial", chosen

    def refresh(self) -> None:
        value, is_binomial, chosen = self.view()
        self.default = None if is_binomial else Run.model_fields["step"].default
        self.entry.setPlaceholderText(_("automatic") if is_binomial else "")
        is_chosen = chosen and is_binomial and value is None
        unit = _("in days: {step}", step=number(chosen)) if is_chosen else _(self.about.unit)
        self.set_title(self.name, unit, _(self.about.help))
        super().refresh()


class RunForm(BoundWidget):
    def __init__(self, session: Session, only: str = "") -> None:
        super().__init__(session, ("run",))
        self.setLayout(column(form(session, self.place, Run, {"step": StepField}, only)))
        self.follow()

    def view(self) -> Any:
        """A key that is in the file stays in view, since it may hold an error."""
        engine = self.document.get(("run", "engine"), "ode")
        return [
            key for key, users in USED_BY.items() if engine not in users and self.document.get(("run", key)) is None
        ]

    def refresh(self) -> None:
        for field in self.findChildren(Field):
            field.setVisible(field.place[-1] not in self.view())
