"""What a search for a policy minimises, and the limits that it keeps."""

from functools import partial

from PySide6.QtWidgets import QWidget

from episuite.core.i18n import N_, _
from episuite.core.problems import KeyPath
from episuite.document.fields import About
from episuite.simulation.kind import kind_of
from episuite.simulation.sweep_axes import flatten_entries
from episuite.simulation.sweep_schema import Policy
from episuite.studies.presentation import label_of

from ..forms.lists import NamedRows, add_button
from ..forms.scalars import ChoiceField, NumberField
from ..forms.schema_forms import form
from ..state.session import Session
from ..widgets.basics import column, panel, remove_button, row

POLICY, LIMITS = ("sweep", "policy"), ("sweep", "policy", "limits")


def _metric_options(session: Session, *more: object) -> list[tuple[str, str]]:
    """Those that have labels. The others can be named in the file."""
    if (scenario := session.validator.scenario) is None:
        return []
    names = list(kind_of(scenario).offered_metrics(scenario))
    names += [".".join(key) for key, _given in flatten_entries(scenario.sweep.vary)] if scenario.sweep else []
    names += [name for name in more if isinstance(name, str)]
    return [(name, label_of(scenario, name)) for name in dict.fromkeys(names)]


def _metric_field(session: Session, place: KeyPath, about: About) -> QWidget:
    return ChoiceField(
        session, place, about, lambda: [(None, _("Automatic")), *_metric_options(session, session.document.get(place))]
    )


def _limit_row(session: Session, place: KeyPath) -> QWidget:
    name, tip = str(place[-1]), N_("A policy that gives more than this is ruled out.")
    field = NumberField(session, place, About(name, tip))
    field.set_title(
        label_of(session.validator.scenario, name) if session.validator.scenario else name, _("at most"), _(tip)
    )
    return panel(row((field, 1), remove_button(partial(field.commit, None))))


def policy_form(session: Session) -> QWidget:
    def add(name: str) -> None:
        session.document.set((*LIMITS, name), session.document.get((*LIMITS, name), 100))

    adder = add_button(
        _("Add a limit"), lambda: [(text, partial(add, name)) for name, text in _metric_options(session)]
    )
    fields = form(session, POLICY, Policy, {"minimise": _metric_field, "against": _metric_field})
    return panel(column(fields, NamedRows(session, LIMITS, partial(_limit_row, session), adder)))
