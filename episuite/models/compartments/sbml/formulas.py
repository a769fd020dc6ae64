"""Building expression trees, taking them apart, and writing them as a scenario's text."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import reduce
from typing import SupportsFloat

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError, input_error
from episuite.document.expressions import COMPARISONS, MAX_DEPTH, PRECEDENCE, Node

MAX_CHAIN = 30
"""Longer sums and products are bracketed in parts, to keep the tree shallow."""


def number(value: SupportsFloat) -> Node:
    return Node("number", value=float(value))


def variable(name: str) -> Node:
    return Node("name", name=name)


ZERO, ONE, TIME = number(0), number(1), variable("t")


def too_long() -> ScenarioError:
    return input_error("too-large", (), _("The formula is too long or too deeply nested. Move parts of it into rules."))


def apply(op: str, *operands: Node | float) -> Node:
    """An operation, less what does nothing, such as a factor of 1."""
    args = tuple(arg if isinstance(arg, Node) else number(arg) for arg in operands)
    neutral = {"+": ZERO, "-": ZERO, "*": ONE, "/": ONE}.get(op)
    if neutral and args[1] == neutral:
        return args[0]
    if op in ("+", "*") and args[0] == neutral:
        return args[1]
    if op == "*" and args[0] == number(-1):
        return apply("neg", args[1])
    if op == "+" and args[1].op == "neg":
        return apply("-", args[0], args[1].args[0])
    if op == "neg" and args[0].op in ("neg", "number"):
        return args[0].args[0] if args[0].args else number(0 - args[0].value)
    depth = 1 + max(arg.depth for arg in args)
    if depth > MAX_DEPTH - 10:
        raise too_long()
    return Node(op, args, depth=depth)


def chain(op: str, nodes: Sequence[Node], empty: Node = ZERO) -> Node:
    while len(nodes) > MAX_CHAIN:
        nodes = [chain(op, nodes[start : start + MAX_CHAIN]) for start in range(0, len(nodes), MAX_CHAIN)]
    return reduce(lambda left, right: apply(op, left, right), nodes) if nodes else empty


def total(nodes: Iterable[Node]) -> Node:
    return chain("+", list(nodes))


def product(*nodes: Node) -> Node:
    return ZERO if ZERO in nodes else chain("*", nodes, ONE)


def substitute(node: Node, values: Mapping[str, Node]) -> Node:
    if node.op == "name":
        return values.get(node.name, node)
    return apply(node.op, *(substitute(arg, values) for arg in node.args)) if node.args else node


def factors(node: Node) -> tuple[list[Node], list[Node]]:
    """What is multiplied, and what is divided by."""
    if node.op not in ("*", "/"):
        return [node], []
    (numerator, denominator), right = factors(node.args[0]), factors(node.args[1])
    more_numerator, more_denominator = right if node.op == "*" else right[::-1]
    return numerator + more_numerator, denominator + more_denominator


def quotient(numerator: Sequence[Node], denominator: Sequence[Node]) -> Node:
    return apply("/", chain("*", numerator, ONE), chain("*", denominator, ONE))


def cancel_factors(node: Node, names: Collection[str]) -> Node:
    """Without the `names` that both multiply and divide it, as a volume does in most kinetic laws."""
    numerator, denominator = factors(node)
    count = len(denominator)
    for factor in list(denominator):
        if factor.name in names and factor in numerator:
            numerator.remove(factor)
            denominator.remove(factor)
    return quotient(numerator, denominator) if len(denominator) < count else node


def per_capita(node: Node, name: str) -> Node | None:
    """`node` over `name`, if that is one of its factors."""
    numerator, denominator = factors(node)
    if variable(name) not in numerator:
        return None
    numerator.remove(variable(name))
    return quotient(numerator, denominator)


def terms(node: Node) -> tuple[list[Node], list[Node]]:
    """What is added, and what is subtracted. A product is multiplied out if only one factor is a difference."""
    if node.op == "neg":
        return terms(node.args[0])[::-1]
    if node.op in ("+", "-"):
        (added, subtracted), right = terms(node.args[0]), terms(node.args[1])
        more_added, more_subtracted = right if node.op == "+" else right[::-1]
        return added + more_added, subtracted + more_subtracted
    if node.op in ("*", "/"):
        numerator, denominator = factors(node)
        differences = [(k, parts) for k, parts in enumerate(map(terms, numerator)) if parts[1]]
        if len(differences) == 1:
            k, parts = differences[0]
            added, subtracted = (
                [quotient([*numerator[:k], total(p), *numerator[k + 1 :]], denominator)] if p else [] for p in parts
            )
            return added, subtracted
    return [node], []


def plain_number(value: float) -> int | float:
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def formula_text(node: Node) -> str:
    """The text that parses back to `node`, with no more brackets than that needs."""
    if not node.args:
        return node.name or repr(plain_number(node.value))
    if node.op not in PRECEDENCE:
        return f"{node.op}({', '.join(map(formula_text, node.args))})"
    binding = PRECEDENCE[node.op]
    if len(node.args) == 1:
        return ("-" if node.op == "neg" else "not ") + _operand(node.args[0], binding + 1)
    # Powers group to the right, and a chain of comparisons would mean both of them.
    left = _operand(node.args[0], binding + (node.op in ("^", *COMPARISONS)))
    return f"{left} {node.op} {_operand(node.args[1], binding + 1)}"


def _operand(node: Node, binding: int) -> str:
    own = PRECEDENCE["neg"] if node.value < 0 else PRECEDENCE.get(node.op, 99)
    return f"({formula_text(node)})" if own < binding else formula_text(node)
