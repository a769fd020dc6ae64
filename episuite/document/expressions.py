"""The language of rates and conditions. Text is parsed into a tree here, and never run as Python."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError, input_error, suggestion

MAX_LENGTH = 10_000
MAX_DEPTH = 150

# Function -> minimum and maximum number of arguments.
_UNARY = ("exp", "log", "sqrt", "sin", "cos", "abs", "floor", "ceil", "total", "contact", "use")
FUNCTIONS = dict.fromkeys(_UNARY, (1, 1)) | {"min": (2, 100), "max": (2, 100), "if": (3, 3)}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
RESERVED = frozenset({"t", "N", "pi", "time", "and", "or", "not", *FUNCTIONS})
NAME = re.compile(r"[^\W\d]\w*")
PRECEDENCE = {
    "or": 1,
    "and": 2,
    "not": 3,
    **dict.fromkeys(COMPARISONS, 4),
    "+": 5,
    "-": 5,
    "*": 6,
    "/": 6,
    "neg": 7,
    "^": 8,
}

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_NUMBER = re.compile(rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][+-]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}|\*\*|[<>=!]=|\S")
_TYPOGRAPHIC = str.maketrans("−×·", "-**")


@dataclass(frozen=True)
class Node:
    """An operator or function with its arguments, or a leaf: `number` with a value or `name` with a name."""

    op: str
    args: tuple["Node", ...] = ()
    value: float = 0.0
    name: str = ""
    depth: int = 1

    def walk(self) -> Iterator["Node"]:
        yield self
        for arg in self.args:
            yield from arg.walk()

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(node.name for node in self.walk() if node.op == "name"))


def _too_complex() -> ScenarioError:
    return input_error("expression", (), _("This expression is too long. Move parts of it into parameters."))


def _node(op: str, *args: Node) -> Node:
    depth = 1 + max(arg.depth for arg in args)
    if depth > MAX_DEPTH:
        raise _too_complex()
    return Node(op, args, depth=depth)


class _Parser:
    """Precedence climbing over the tokens of one expression."""

    def __init__(self, text: str) -> None:
        self.tokens = [(match.group(), match.start()) for match in _TOKEN.finditer(text)] + [("", len(text))]
        self.position = 0
        self.nesting = 0

    @property
    def token(self) -> str:
        return self.tokens[self.position][0]

    def take(self) -> str:
        self.position += 1
        return self.tokens[self.position - 1][0]

    def expect(self, token: str) -> None:
        if self.token != token:
            raise self.unexpected()
        self.position += 1

    def unexpected(self) -> ScenarioError:
        token, column = self.tokens[self.position]
        if not token:
            return input_error("expression", (), _("The expression is unfinished. Add what is missing, or a “)”."))
        remedy = {
            "**": _("Write powers with ^."),
            "=": _("Compare with ==."),
            ",": _("Write decimals with a point, as in 0.5."),
        }.get(token, _("An expression is arithmetic, such as beta * I / N; it cannot hold code."))
        message = _("“{token}” at character {column} is not understood.", token=token[:40], column=column + 1)
        return input_error("expression", (), f"{message} {remedy}")

    def expression(self, min_precedence: int = 0) -> Node:
        self.nesting += 1
        if self.nesting > MAX_DEPTH:
            raise _too_complex()
        left, compared = self.operand(), None
        while self.token not in ("not", "neg") and PRECEDENCE.get(self.token, 0) > min_precedence:
            op = self.take()
            right = self.expression(PRECEDENCE[op] - (op == "^"))
            # 10 < t < 20 means both comparisons, as in mathematics.
            chained = op in COMPARISONS and compared
            left = _node("and", left, _node(op, chained, right)) if chained else _node(op, left, right)
            compared = right if op in COMPARISONS else None
        self.nesting -= 1
        return left

    def operand(self) -> Node:
        token = self.token
        if token in ("-", "+", "not"):
            op = {"-": "neg", "+": "neg"}.get(self.take(), token)
            inner = self.expression(PRECEDENCE[op])
            return inner if token == "+" else _node(op, inner)
        if token == "(":
            self.take()
            inner = self.expression()
            self.expect(")")
            return inner
        if _NUMBER.fullmatch(token) and math.isfinite(float(token)):
            return Node("number", value=float(self.take()))
        if not NAME.fullmatch(token) or token in ("and", "or"):
            raise self.unexpected()
        self.take()
        if self.token == "(":
            return self.call(token)
        return Node("number", value=math.pi) if token == "pi" else Node("name", name=token)

    def call(self, function: str) -> Node:
        if function not in FUNCTIONS:
            unknown = _("There is no function “{name}”; an expression is arithmetic, not code.", name=function[:40])
            remedy = _("To multiply, write *.")
            raise input_error("expression", (), f"{unknown} {suggestion(function, FUNCTIONS)} {remedy}")
        self.take()
        args = [self.expression()]
        while self.token == ",":
            self.take()
            args.append(self.expression())
        self.expect(")")
        min_args, max_args = FUNCTIONS[function]
        if function == "if":
            if len(args) != max_args:
                text = _("if() takes a condition, the value where it holds, and the value elsewhere.")
                raise input_error("expression", (), text)
            return _node(function, *args)
        if not min_args <= len(args) <= max_args:
            text = _("{name}() takes one value.") if max_args == 1 else _("{name}() takes from 2 to 100 values.")
            raise input_error("expression", (), text.format(name=function))
        node = _node(function, *args[:2])
        for arg in args[2:]:
            node = _node(function, node, arg)
        return node


@lru_cache(maxsize=4096)
def parse(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise _too_complex()
    parser = _Parser(text.translate(_TYPOGRAPHIC))
    node = parser.expression()
    parser.expect("")
    return node


def rename(text: str, old: str, new: str) -> str:
    """`text` with every use of one name replaced."""
    return _TOKEN.sub(lambda match: new if match.group() == old else match.group(), text)
