"""From libSBML's formulas to ours. Calls of the model's own functions are written out in place."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations, pairwise
from typing import Any

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError, input_error
from episuite.document.expressions import Node, parse
from episuite.models.compartments.sbml.formulas import ONE, TIME, ZERO, apply, chain, number, substitute, too_long

MAX_FORMULA_NODES = 5_000
MAX_MODEL_NODES = 300_000
"""In operations and operands. A few functions that call one another can stand for billions."""
MAX_CALL_DEPTH = 150

_CONSTANTS = {"e": math.e, "pi": math.pi, "true": 1, "false": 0, "avogadro": 6.02214179e23}
_CHAINS = {"plus": ("+", ZERO), "times": ("*", ONE), "and": ("and", ONE), "or": ("or", ZERO)}
_COMPARISONS = {"lt": "<", "leq": "<=", "gt": ">", "geq": ">=", "eq": "==", "neq": "!="}
_TRUNCATED_QUOTIENT = "if(x / y < 0, ceil(x / y), floor(x / y))"
_EQUIVALENTS = {
    **{name: f"{name}(x)" for name in ("exp", "sin", "cos", "abs", "floor")},
    "ceiling": "ceil(x)",
    "ln": "log(x)",
    "log": "log(y) / log(x)",
    "not": "not x",
    "implies": "not x or y",
    "divide": "x / y",
    "power": "x ^ y",
    "root": "y ^ (1 / x)",
    "quotient": _TRUNCATED_QUOTIENT,
    "rem": f"x - y * {_TRUNCATED_QUOTIENT}",
    "tan": "sin(x) / cos(x)",
    "sec": "1 / cos(x)",
    "csc": "1 / sin(x)",
    "cot": "cos(x) / sin(x)",
    "sinh": "(exp(x) - exp(-x)) / 2",
    "cosh": "(exp(x) + exp(-x)) / 2",
    "tanh": "1 - 2 / (exp(2 * x) + 1)",
    "sech": "2 / (exp(x) + exp(-x))",
    "csch": "2 / (exp(x) - exp(-x))",
    "coth": "1 + 2 / (exp(2 * x) - 1)",
    "arcsinh": "if(x < 0, -1, 1) * log(abs(x) + sqrt(x ^ 2 + 1))",
    "arccosh": "log(x + sqrt(x ^ 2 - 1))",
    "arctanh": "log((1 + x) / (1 - x)) / 2",
    "arcsech": "log((1 + sqrt(1 - x ^ 2)) / x)",
    "arccsch": "log(1 / x + sqrt(1 / x ^ 2 + 1))",
    "arccoth": "log((x + 1) / (x - 1)) / 2",
}


@cache
def _node_types() -> dict[int, str]:
    """libSBML's codes, by MathML's names."""
    import libsbml

    kinds = {}
    for constant in dir(libsbml):
        if constant.startswith("AST_") and not constant.startswith("AST_TYPECODE"):
            name = constant.removeprefix("AST_")
            for family in ("FUNCTION_", "LOGICAL_", "RELATIONAL_", "CONSTANT_", "NAME_"):
                name = name.removeprefix(family)
            kinds[getattr(libsbml, constant)] = name.lower()
    return kinds


def finite_number(value: float) -> Node:
    if not abs(value) < 1e308:
        raise input_error(
            "sbml-unsupported", (), _("An infinite or undefined number cannot be used. Give a finite one.")
        )
    return number(value)


def _wrong_count(name: str) -> ScenarioError:
    return input_error("sbml-invalid", (), _("“{name}” is given the wrong number of arguments.", name=name[:60]))


@dataclass(frozen=True)
class _Scope:
    names: Mapping[str, Node]
    """Local parameters, or a function's arguments."""
    calls: tuple[str, ...] = ()
    identifiers: Mapping[str, str] = field(default_factory=dict)
    """What the arguments that are plain identifiers stand for, since rateOf needs the variable itself."""


class MathTranslator:
    def __init__(
        self, functions: Mapping[str, Any], value: Callable[[str], Node], derivative: Callable[[str], Node]
    ) -> None:
        self._functions, self._value, self._derivative = functions, value, derivative
        self._node_count = self._node_limit = 0

    def __call__(self, formula: Any, local: Mapping[str, Node] | None = None) -> Node:
        if formula is None:
            raise input_error("sbml-invalid", (), _("The formula is missing. Add it."))
        self._node_limit = min(self._node_count + MAX_FORMULA_NODES, max(MAX_MODEL_NODES, self._node_count + 20))
        return self._node(formula, _Scope(local or {}), 0)

    def _count_nodes(self, count: int) -> None:
        self._node_count += count
        if self._node_count > self._node_limit:
            raise too_long()

    def _count_copy(self, node: Node) -> Node:
        """Count `node` against the limit again: it will be written out each time that it is used."""
        for _part in node.walk():
            self._count_nodes(1)
        return node

    def _node(self, formula: Any, scope: _Scope, depth: int) -> Node:
        self._count_nodes(1)
        if depth > MAX_CALL_DEPTH:
            raise too_long()
        kind = _node_types().get(formula.getType(), "?")
        if formula.isNumber():
            if kind == "real_e":  # multiplying by the power of ten would be off in the last digit
                return finite_number(float(f"{formula.getMantissa():.25f}e{formula.getExponent()}"))
            return finite_number(formula.getValue())
        if kind in _CONSTANTS:
            return number(_CONSTANTS[kind])
        if kind == "time":
            return TIME
        if kind == "name":
            name = formula.getName() or ""
            return self._count_copy(scope.names[name]) if name in scope.names else self._value(name)
        children = _children(formula, kind)
        if kind == "rate_of" or (kind == "function" and self._is_derivative(formula.getName())):
            return self._rate_of(children, scope)
        args = [self._node(child, scope, depth + 1) for child in children]
        if kind == "function":
            return self._call(formula.getName() or "", children, args, scope, depth)
        return self._operation(kind, args)

    def _is_derivative(self, name: str) -> bool:
        """Before Level 3 Version 2, tools wrote rateOf as a function with no value, and marked it so."""
        function = self._functions.get(name)
        return function is not None and "wikipedia.org/wiki/Derivative" in function.getAnnotationString()

    def _rate_of(self, children: list[Any], scope: _Scope) -> Node:
        identifier = _identifier(children[0], scope) if len(children) == 1 else None
        if identifier is None:
            raise input_error("sbml-unsupported", (), _("rateOf needs the id of one of the model's variables."))
        return self._derivative(identifier)

    def _call(self, name: str, children: list[Any], args: list[Node], scope: _Scope, depth: int) -> Node:
        function = self._functions.get(name)
        if function is None or function.getBody() is None:
            raise input_error("sbml-invalid", (), _("The function “{name}” is not defined.", name=name[:60]))
        if name in scope.calls:
            raise input_error(
                "sbml-invalid", (), _("The function “{name}” calls itself, which SBML forbids.", name=name)
            )
        if function.getNumArguments() != len(args):
            raise _wrong_count(name)
        names = [function.getArgument(k).getName() for k in range(len(args))]
        plain = {n: found for n, child in zip(names, children, strict=True) if (found := _identifier(child, scope))}
        inner = _Scope(dict(zip(names, args, strict=True)), (*scope.calls, name), plain)
        return self._node(function.getBody(), inner, depth + 1)

    def _operation(self, kind: str, args: list[Node]) -> Node:
        if kind in _CHAINS:
            return chain(_CHAINS[kind][0], args, _CHAINS[kind][1])
        if kind in _COMPARISONS:
            pairs = combinations(args, 2) if kind == "neq" else pairwise(args)
            return chain("and", [self._count_copy(apply(_COMPARISONS[kind], *pair)) for pair in pairs], ONE)
        if kind == "xor":
            return chain("!=", [apply("!=", arg, 0) for arg in args])
        if kind == "piecewise":
            # With no `otherwise`, SBML leaves the value undefined.
            node = args[-1] if len(args) % 2 else apply("/", 0, 0)
            for k in reversed(range(0, len(args) - 1, 2)):
                node = apply("if", args[k + 1], args[k], node)
            return node
        if kind in ("min", "max") and args:
            return chain(kind, args)
        if kind == "minus" and len(args) in (1, 2):
            return apply("-" if args[1:] else "neg", *args)
        if kind == "root" and len(args) == 2 and args[0] == number(2):
            return apply("sqrt", args[1])
        if kind in _EQUIVALENTS:
            pattern = parse(_EQUIVALENTS[kind])
            if len(pattern.names) != len(args):
                raise _wrong_count(kind)
            node = substitute(pattern, dict(zip("xy", args, strict=False)))
            return self._count_copy(node) if sum(part.op == "name" for part in pattern.walk()) > len(args) else node
        if kind in ("min", "max", "minus"):
            raise _wrong_count(kind)
        text = _("The function “{name}” has no counterpart in a scenario. Write the formula without it.", name=kind)
        raise input_error("sbml-unsupported", (), text)


def _identifier(formula: Any, scope: _Scope) -> str | None:
    name: str | None = formula.getName() if _node_types().get(formula.getType()) == "name" else None
    return scope.identifiers.get(name) if name and name in scope.names else name


def _children(formula: Any, kind: str) -> list[Any]:
    """libSBML nests a long sum or product in pairs, to the left."""
    found: list[Any] = []
    while True:
        children = [formula.getChild(k) for k in range(formula.getNumChildren())]
        if kind not in ("plus", "times") or not children or children[0].getType() != formula.getType():
            return children + found[::-1]
        found += children[:0:-1]
        formula = children[0]
