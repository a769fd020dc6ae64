"""What a search for a policy makes least, and the limits that it keeps."""

from functools import partial

from PySide6.QtWidgets import QWidget

from episuite.core.i18n import N_, _
from episuite.core.problems import KeyPath
from episuite.document.fields import About
from episuite.simulation.sweep_axes import entries
from episuite.simulation.sweep_schema import RESTRICTION, Policy
from episuite.studies.labels import label_of

from ..forms.lists import NamedRows, add_button
from ..forms.scalars import ChoiceField, NumberField
from ..forms.schema_forms import form
from ..state.session import Session
from ..widgets.basics import column, icon_button, panel, row

POLICY, LIMITS = ("sweep", "policy"), ("sweep", "policy", "limits")
OTHER_FIGURES = {
    "lattice": ("steady.I", "steady.new_cases", "r0", "temperature"),
    "branching": ("exact.mean_at_end", "exact.extinction", "simulated.mean_at_end"),
}


def _figures(session: Session, *more: object) -> list[tuple[str, str]]:
    """Those that have plain words. The others can be named in the file."""
    if (scenario := session.validator.scenario) is None:
        return []
    names = list(OTHER_FIGURES.get(scenario.kind, ()))
    if resolved := scenario.resolved:
        names += [RESTRICTION] * bool(resolved.measures) + [f"final.{name}" for name in resolved.spec.columns]
        names += [f"peak.{name}.value" for name in (*resolved.spec.compartments, *resolved.spec.outputs)]
    names += [".".join(key) for key, _given in entries(scenario.sweep.vary)] if scenario.sweep else []
    names += [name for name in more if isinstance(name, str)]
    return [(name, label_of(scenario, name)) for name in dict.fromkeys(names)]


def _figure_field(session: Session, place: KeyPath, about: About) -> QWidget:
    return ChoiceField(
        session, place, about, lambda: [(None, _("Automatic")), *_figures(session, session.document.get(place))]
    )


def _limit(session: Session, place: KeyPath) -> QWidget:
    name, tip = str(place[-1]), N_("A policy that gives more than this is ruled out.")
    field = NumberField(session, place, About(name, tip))
    field.set_title(
        label_of(session.validator.scenario, name) if session.validator.scenario else name, _("at most"), _(tip)
    )
    return panel(row((field, 1), icon_button("trash-can-outline", _("Remove"), partial(field.commit, None))))


def aim_form(session: Session) -> QWidget:
    def add(name: str) -> None:
        session.document.set((*LIMITS, name), session.document.get((*LIMITS, name), 100))

    adder = add_button(_("Add a limit"), lambda: [(text, partial(add, name)) for name, text in _figures(session)])
    fields = form(session, POLICY, Policy, {"minimise": _figure_field, "against": _figure_field})
    return panel(column(fields, NamedRows(session, LIMITS, partial(_limit, session), adder)))
