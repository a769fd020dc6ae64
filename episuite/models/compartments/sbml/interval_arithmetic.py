"""Interval arithmetic: bounds on a formula, which show whether a flow may reverse or overdraw its source."""

import math
from collections.abc import Callable

import numpy as np

from episuite.document.evaluation import OPERATIONS
from episuite.document.expressions import COMPARISONS, Node

Bounds = tuple[float, float]
UNBOUNDED: Bounds = (-math.inf, math.inf)
NON_NEGATIVE: Bounds = (0.0, math.inf)
EXACTLY_ZERO: Bounds = (0.0, 0.0)


def hull(*ranges: Bounds) -> Bounds:
    return min(low for low, _high in ranges), max(high for _low, high in ranges)


def bounds(node: Node, known: Callable[[str], Bounds]) -> Bounds:
    if not node.args:
        return known(node.name) if node.name else (node.value, node.value)
    args = [bounds(arg, known) for arg in node.args]
    with np.errstate(all="ignore"):
        low, high = _operation_bounds(node.op, args)
    return (float(low), float(high)) if low <= high else UNBOUNDED


def _multiply(left: Bounds, right: Bounds) -> Bounds:
    corners = [a * b if a and b else 0.0 for a in left for b in right]
    return min(corners), max(corners)


def _reciprocal(values: Bounds) -> Bounds:
    low, high = values
    if low < 0 < high or values == EXACTLY_ZERO:
        return UNBOUNDED
    return 1 / high if high else -math.inf, 1 / low if low else math.inf


def _operation_bounds(op: str, args: list[Bounds]) -> Bounds:
    first, last = args[0], args[-1]
    if op == "if":
        return hull(*args[1:]) if first[0] < first[1] else args[1 if first[0] else 2]
    if op in ("*", "/"):
        return _multiply(first, last if op == "*" else _reciprocal(last))
    if all(low == high for low, high in args):
        value = float(OPERATIONS[op](*(low for low, _high in args)))
        return value, value
    if op in ("-", "neg"):
        start = first if op == "-" else EXACTLY_ZERO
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
        return NON_NEGATIVE if last[0] == last[1] and last[0] % 2 == 0 else UNBOUNDED
    if op == "and" and EXACTLY_ZERO in args:
        return EXACTLY_ZERO
    if op in ("and", "or", "not", *COMPARISONS):
        return 0.0, 1.0
    return (-1.0, 1.0) if op in ("sin", "cos") else UNBOUNDED
