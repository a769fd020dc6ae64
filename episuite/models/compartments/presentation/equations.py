"""A model's equations, typeset in the plain HTML that both browsers and Qt draw."""

import re
import unicodedata
from html import escape
from typing import NamedTuple

from episuite.core.i18n import _
from episuite.document.expressions import BINDING, NAME, Node, parse
from episuite.models.compartments.schema.spec import CompartmentScenario, Transition

_GREEK = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθικλμνξρστφχψω"
}
_SIGNS = {"-": "−", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}


def in_symbols(formula: str) -> str:
    """A formula as short plain text."""
    return NAME.sub(lambda name: _GREEK.get(name[0], name[0]), formula).replace(" * ", "·").replace(" / ", "/")


def symbol(name: str) -> str:
    """beta_1 becomes β₁. A word stays upright, so that it is not read as a product."""
    parts = re.fullmatch(rf"({'|'.join(_GREEK)}|[^\W\d])(?:_(\w+)|(\d+))?|([A-Z])([a-z])", name)
    if parts is None:
        return escape(name)
    head, index = parts[1] or parts[4], parts[2] or parts[3] or parts[5]
    return f"<i>{_GREEK.get(head, head)}</i>" + (f"<sub>{index}</sub>" if index else "")


def typeset(node: Node, above: float = 0) -> str:
    """In brackets, if it binds less tightly than `above`."""
    op, args = node.op, node.args
    if op == "number":
        return f"{node.value:.10g}".replace("3.141592654", "π")
    if op == "name":
        return symbol(node.name)
    if op not in BINDING:
        return f"{op}({', '.join(map(typeset, args))})"
    binding = BINDING[op]
    if len(args) == 1:
        text = ("−" if op == "neg" else "not ") + typeset(args[0], binding)
    elif op == "^":
        text = f"{typeset(args[0], binding + 1)}<sup>{typeset(args[1])}</sup>"
    else:
        left = typeset(args[0], binding + 0.5 * (op == "*" and args[0].op == "/"))
        right = typeset(args[1], binding + 0.5 * (op not in "+*") + 2 * (args[1].op == "neg"))
        text = f"{left} {'·' if op == '*' else escape(_SIGNS.get(op, op))} {right}"
    return f"({text})" if binding < above else text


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


class Equation(NamedTuple):
    """The terms are kept apart, so that a long sum can be cut between two of them."""

    left: str
    terms: tuple[str, ...]
    is_derivative: bool = False

    @property
    def right(self) -> str:
        return " ".join(self.terms).removeprefix("+&nbsp;") or "0"

    def html(self, colour: str = "black") -> str:
        """`colour` is that of the text, for the fraction's bar."""
        if not self.is_derivative:
            return f"<p>{self.left} = {self.right}</p>"
        return (
            f'<table cellspacing="0" cellpadding="1" style="margin-top: 8px; border-collapse: collapse"><tr>'
            f'<td align="center" style="border-bottom: 1px solid {colour}; white-space: nowrap">d{self.left}</td>'
            f'<td rowspan="2" valign="middle">&nbsp;=&nbsp;</td>'
            f'<td rowspan="2" valign="middle">{self.right}</td></tr>'
            f'<tr><td align="center">d<i>t</i></td></tr></table>'
        )


def equations_of(spec: CompartmentScenario) -> tuple[list[Equation], list[str]]:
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


def equations_html(spec: CompartmentScenario, colour: str = "black") -> str:
    rows, notes = equations_of(spec)
    return "".join(row.html(colour) for row in rows) + "".join(f"<p><small>{escape(n)}</small></p>" for n in notes)
