"""The settings of a compartment model's run: only those that its engine uses."""

from typing import Any

from episuite.models.compartments.schema.spec import STOCHASTIC_ENGINES, Run

from ....forms.field import BoundWidget, Field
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


class RunForm(BoundWidget):
    def __init__(self, session: Session, only: str = "") -> None:
        super().__init__(session, ("run",))
        self.setLayout(column(form(session, self.place, Run, only=only)))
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
