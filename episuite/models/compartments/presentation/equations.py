"""A model's equations, typeset in the plain HTML that both browsers and Qt draw."""

from html import escape

from episuite.core.i18n import _
from episuite.document.expressions import BINDING, Node, parse
from episuite.document.typesetting import symbol, typeset
from episuite.models.compartments.schema.spec import CompartmentSpec, Transition
from episuite.output.report.equations import Equation


def _flux(transition: Transition) -> str:
    node = parse(transition.formula)
    if transition.people is not None:
        return f"{escape(_('share of'))}({typeset(node)})"
    if transition.rate is not None and transition.source:
        node = Node("*", (node, Node("name", name=transition.source)))
    text = typeset(node, BINDING["*"])
    return text.replace(" ", "&nbsp;").replace("/&nbsp;", "/&#8288;&nbsp;") if len(transition.formula) < 32 else text


def _change(transition: Transition, by: float) -> str:
    times = "" if abs(by) == 1 else f"{abs(by):.10g}&nbsp;·&nbsp;"
    return f"{'+' if by > 0 else '−'}&nbsp;{times}{_flux(transition)}"


def equations_of(spec: CompartmentSpec) -> tuple[list[Equation], list[str]]:
    """With notes on them, in plain text."""
    moved = bool(spec.flows or spec.mobility.outflow or spec.population.ageing)
    rows = []
    for name in spec.compartments:
        terms = [f"+&nbsp;{_flux(move)}" for move in spec.transitions if move.target == name]
        terms += [f"−&nbsp;{_flux(move)}" for move in spec.transitions if move.source == name]
        terms += [_change(move, by) for move in spec.transitions if (by := move.changes.get(name))]
        terms += ["+&nbsp;<i>φ</i>"] * (moved and name not in spec.population.outside)
        rows.append(Equation(symbol(name), tuple(terms), is_derivative=True))
    formulas = {name: value for name, value in spec.parameters.items() if isinstance(value, str)} | dict(spec.outputs)
    rows += [Equation(symbol(name), (typeset(parse(text)),)) for name, text in formulas.items()]
    notes = []
    if any(part.op == "contact" for move in spec.transitions for part in parse(move.formula).walk()):
        by_matrix = bool(spec.contacts.settings or spec.population.country)
        divisor = {"source": "<i>N<sub>j</sub></i>", "target": "<i>N<sub>k</sub></i>", "total": "total(<i>N</i>)"}
        meaning = f"Σ<sub><i>j</i></sub> <i>C<sub>kj</sub> X<sub>j</sub></i> / {divisor[spec.contacts.divide_by]}"
        rows.append(Equation("contact(<i>X</i>)", (meaning if by_matrix else "total(<i>X</i>) / total(<i>N</i>)",)))
        notes += [_("The equations hold for each group k, which has C contacts a day with group j.")] * by_matrix
    notes += [_("φ is what flows, travel and ageing bring, less what they take.")] * moved
    notes += [
        _("“{name}” takes {count} stages, with this mean rate.", name=move.name, count=move.stages)
        for move in spec.transitions
        if move.stages > 1
    ]
    notes += [
        _("“{name}” applies only to: {names}.", name=move.name, names=", ".join(move.groups + move.regions))
        for move in spec.transitions
        if move.groups or move.regions
    ]
    return rows, notes


def equations_html(spec: CompartmentSpec, colour: str = "black") -> str:
    rows, notes = equations_of(spec)
    return "".join(row.html(colour) for row in rows) + "".join(f"<p><small>{escape(n)}</small></p>" for n in notes)
