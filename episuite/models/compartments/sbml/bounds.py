"""The least and the most that a formula can be. This tells which flows may turn round, or overdraw their source."""

import math
from collections.abc import Callable

import numpy as np

from episuite.document.arithmetic import OPERATIONS
from episuite.document.expressions import COMPARISONS, Node

Range = tuple[float, float]
ANY: Range = (-math.inf, math.inf)
POSITIVE: Range = (0.0, math.inf)
NOTHING: Range = (0.0, 0.0)


def hull(*ranges: Range) -> Range:
    return min(low for low, _high in ranges), max(high for _low, high in ranges)


def bounds(node: Node, known: Callable[[str], Range]) -> Range:
    if not node.args:
        return known(node.name) if node.name else (node.value, node.value)
    args = [bounds(arg, known) for arg in node.args]
    with np.errstate(all="ignore"):
        low, high = _combined(node.op, args)
    return (float(low), float(high)) if low <= high else ANY


def _times(left: Range, right: Range) -> Range:
    corners = [a * b if a and b else 0.0 for a in left for b in right]
    return min(corners), max(corners)


def _inverse(values: Range) -> Range:
    low, high = values
    if low < 0 < high or values == NOTHING:
        return ANY
    return 1 / high if high else -math.inf, 1 / low if low else math.inf


def _combined(op: str, args: list[Range]) -> Range:
    first, last = args[0], args[-1]
    if op == "if":
        return hull(*args[1:]) if first[0] < first[1] else args[1 if first[0] else 2]
    if op in ("*", "/"):
        return _times(first, last if op == "*" else _inverse(last))
    if all(low == high for low, high in args):
        value = float(OPERATIONS[op](*(low for low, _high in args)))
        return value, value
    if op in ("-", "neg"):
        start = first if op == "-" else NOTHING
        return start[0] - last[1], start[1] - last[0]
    if op in ("+", "min", "max", "exp", "floor", "ceil"):
        return OPERATIONS[op](*(low for low, _high in args)), OPERATIONS[op](*(high for _low, high in args))
    if op in ("log", "sqrt"):
        return OPERATIONS[op](max(first[0], 0.0)), OPERATIONS[op](first[1])
    if op == "abs":
        return 0.0, max(-first[0], first[1])
    if op == "^":
        if first[0] >= 0:
            corners = [np.power(base, power) for base in first for power in last]
            return min(corners), max(corners)
        return POSITIVE if last[0] == last[1] and last[0] % 2 == 0 else ANY
    if op == "and" and NOTHING in args:
        return NOTHING
    if op in ("and", "or", "not", *COMPARISONS):
        return 0.0, 1.0
    return (-1.0, 1.0) if op in ("sin", "cos") else ANY
