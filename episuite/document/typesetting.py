"""Expressions typeset in the plain HTML that both browsers and Qt draw."""

import re
import unicodedata
from html import escape

from episuite.document.expressions import NAME, PRECEDENCE, Node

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


def typeset(node: Node, outer_precedence: float = 0) -> str:
    """In brackets, if its precedence is below `outer_precedence`."""
    op, args = node.op, node.args
    if op == "number":
        return f"{node.value:.10g}".replace("3.141592654", "π")
    if op == "name":
        return symbol(node.name)
    if op not in PRECEDENCE:
        return f"{op}({', '.join(map(typeset, args))})"
    precedence = PRECEDENCE[op]
    if len(args) == 1:
        text = ("−" if op == "neg" else "not ") + typeset(args[0], precedence)
    elif op == "^":
        text = f"{typeset(args[0], precedence + 1)}<sup>{typeset(args[1])}</sup>"
    else:
        left = typeset(args[0], precedence + 0.5 * (op == "*" and args[0].op == "/"))
        right = typeset(args[1], precedence + 0.5 * (op not in "+*") + 2 * (args[1].op == "neg"))
        text = f"{left} {'·' if op == '*' else escape(_SIGNS.get(op, op))} {right}"
    return f"({text})" if precedence < outer_precedence else text
