"""A model's equations, typeset in the plain HTML that both browsers and Qt draw."""

from html import escape

from episuite.core.i18n import _
from episuite.document.expressions import PRECEDENCE, Node, parse
from episuite.document.typesetting import symbol, typeset
from episuite.models.compartments.schema.spec import CompartmentSpec, Transition
from episuite.output.reporting.equations import Equation


def _flux(transition: Transition) -> str:
    node = parse(transition.formula)
    if transition.people is not None:
        return f"{escape(_('share of'))}({typeset(node)})"
    if transition.rate is not None and transition.source:
        node = Node("*", (node, Node("name", name=transition.source)))
    text = typeset(node, PRECEDENCE["*"])
    return text.replace(" ", "&nbsp;").replace("/&nbsp;", "/&#8288;&nbsp;") if len(transition.formula) < 32 else text


def _change_term(transition: Transition, change: float) -> str:
    coefficient = "" if abs(change) == 1 else f"{abs(change):.10g}&nbsp;·&nbsp;"
    return f"{'+' if change > 0 else '−'}&nbsp;{coefficient}{_flux(transition)}"


def equations_of(spec: CompartmentSpec) -> tuple[list[Equation], list[str]]:
    """With notes on them, in plain text."""
    has_movement = bool(spec.flows or spec.mobility.outflow or spec.population.ageing)
    rows = []
    for name in spec.compartments:
        terms = [f"+&nbsp;{_flux(transition)}" for transition in spec.transitions if transition.target == name]
        terms += [f"−&nbsp;{_flux(transition)}" for transition in spec.transitions if transition.source == name]
        terms += [_change_term(each, change) for each in spec.transitions if (change := each.changes.get(name))]
        if has_movement and name not in spec.population.outside:
            terms.append("+&nbsp;<i>φ</i>")
        rows.append(Equation(symbol(name), tuple(terms), is_derivative=True))
    formulas = {name: value for name, value in spec.parameters.items() if isinstance(value, str)} | dict(spec.outputs)
    rows += [Equation(symbol(name), (typeset(parse(text)),)) for name, text in formulas.items()]
    notes = []
    if any(part.op == "contact" for transition in spec.transitions for part in parse(transition.formula).walk()):
        by_matrix = bool(spec.contacts.settings or spec.population.country)
        divisor = {"source": "<i>N<sub>j</sub></i>", "target": "<i>N<sub>k</sub></i>", "total": "total(<i>N</i>)"}
        definition = f"Σ<sub><i>j</i></sub> <i>C<sub>kj</sub> X<sub>j</sub></i> / {divisor[spec.contacts.divide_by]}"
        rows.append(Equation("contact(<i>X</i>)", (definition if by_matrix else "total(<i>X</i>) / total(<i>N</i>)",)))
        if by_matrix:
            notes.append(_("The equations hold for each group k, which has C contacts a day with group j."))
    if has_movement:
        notes.append(_("φ is what flows, travel and ageing bring, less what they take."))
    notes += [
        _("“{name}” takes {count} stages, with this mean rate.", name=each.name, count=each.stages)
        for each in spec.transitions
        if each.stages > 1
    ]
    for transition in spec.transitions:
        if names := ", ".join(transition.groups + transition.regions):
            notes.append(_("“{name}” applies only to: {names}.", name=transition.name, names=names))
    return rows, notes


def equations_html(spec: CompartmentSpec, colour: str = "black") -> str:
    rows, notes = equations_of(spec)
    return "".join(row.html(colour) for row in rows) + "".join(f"<p><small>{escape(n)}</small></p>" for n in notes)
