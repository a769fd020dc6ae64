"""Interval arithmetic with automatic differentiation: bounds on a formula and on its slope, over spans of time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from episuite.core.arrays import Array
from episuite.document.expressions import COMPARISONS

Interval = Array
"""Two rows, the lower and the upper bounds, with a column for each span."""
LOGICAL_OPS = ("and", "or", "not")
NONSMOOTH_OPS = (*COMPARISONS, *LOGICAL_OPS, "floor", "ceil", "if", "abs", "min", "max")
_ANY = np.array([[-np.inf], [np.inf]])


class Enclosure(NamedTuple):
    value: Interval
    slope: Interval
    breaks: np.ndarray | bool = False
    """Whether its own operation may jump, or have a kink, within the span."""

    @property
    def may_turn(self) -> np.ndarray:
        return np.asarray((self.slope[0] < 0) & (self.slope[1] > 0))


def _hull(first: Array, second: Array) -> Interval:
    return np.array([np.fmin(first, second), np.fmax(first, second)])


def _product(left: Interval, right: Interval) -> Interval:
    corners = (left[:, None] * right).reshape(4, -1)
    corners[np.isnan(corners)] = 0  # zero times an unbounded factor
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def _reciprocal(x: Interval) -> Interval:
    return np.where((x[0] < 0) & (x[1] > 0), _ANY, [1 / np.where(x[1] == 0, -0.0, x[1]), 1 / (x[0] + 0.0)])


def _power(x: Interval, exponent: Array) -> Interval:
    x = np.where(exponent == np.floor(exponent), x, np.maximum(x, 0))
    ends, spans_zero = _hull(*x**exponent), (x[0] < 0) & (x[1] > 0)
    ends[0] = np.where(spans_zero & (exponent > 0), np.minimum(ends[0], 0), ends[0])
    return np.where(spans_zero & (exponent < 0), _ANY, ends)


def _sine(x: Interval) -> Interval:
    troughs, crests = (np.floor(x / (2 * np.pi) + shift) for shift in (0.25, -0.25))
    return np.where([troughs[0] != troughs[1], crests[0] != crests[1]], [[-1], [1]], _hull(*np.sin(x)))


def _truth(x: Interval) -> np.ndarray:
    """Whether it is surely true, and whether it may be."""
    return np.array([(x[0] > 0) | (x[1] < 0), (x[0] != 0) | (x[1] != 0)])


def _steps(value: np.ndarray) -> Enclosure:
    jumps = value[0] < value[1]
    return Enclosure(value.astype(float), np.where(jumps, _ANY, 0), jumps)


def _either(first: np.ndarray, second: np.ndarray, a: Interval, b: Interval) -> Interval:
    """`a` where surely the first applies, `b` where surely the second does, and else both."""
    return np.where(first, a, np.where(second, b, [np.fmin(a[0], b[0]), np.fmax(a[1], b[1])]))


def _compare(op: str, a: Interval, b: Interval) -> np.ndarray:
    if op in (">", ">="):
        a, b = b, a
    if op in ("==", "!="):
        equal = np.array([(a[1] <= b[0]) & (b[1] <= a[0]), (a[0] <= b[1]) & (b[0] <= a[1])])
        return equal if op == "==" else ~equal[::-1]
    return np.asarray(a[::-1] <= b if "=" in op else a[::-1] < b)


def _nonsmooth(op: str, args: Sequence[Enclosure]) -> Enclosure:
    a, b = args[0], args[-1]
    if op in COMPARISONS:
        return _steps(_compare(op, a.value, b.value))
    if op in LOGICAL_OPS:
        left, right = _truth(a.value), _truth(b.value)
        return _steps(~left[::-1] if op == "not" else left & right if op == "and" else left | right)
    if op in ("floor", "ceil"):
        return _steps(np.floor(a.value) if op == "floor" else np.ceil(a.value))
    if op == "if":
        surely, maybe = _truth(a.value)
        value, slope = _either(surely, ~maybe, args[1].value, b.value), _either(surely, ~maybe, args[1].slope, b.slope)
        return Enclosure(value, np.where(surely != maybe, _ANY, slope), surely != maybe)
    if op == "abs":
        b = enclose("neg", [a])
    above, below = a.value[0] >= b.value[1], a.value[1] <= b.value[0]
    if op == "min":
        return Enclosure(np.minimum(a.value, b.value), _either(below, above, a.slope, b.slope), ~(above | below))
    value = np.maximum(np.maximum(a.value, b.value), 0 if op == "abs" else -np.inf)
    return Enclosure(value, _either(above, below, a.slope, b.slope), ~(above | below))


def enclose(op: str, args: Sequence[Enclosure]) -> Enclosure:
    """Of an operation, from those of its arguments. The caller silences NumPy's floating-point warnings."""
    if op in NONSMOOTH_OPS:
        return _nonsmooth(op, args)
    (x, dx, _), (y, dy, _) = args[0], args[-1]
    if op == "+":
        return Enclosure(x + y, dx + dy)
    if op == "-":
        return Enclosure(x - y[::-1], dx - dy[::-1])
    if op == "neg":
        return Enclosure(-x[::-1], -dx[::-1])
    if op == "/":
        y = _reciprocal(y)
        dy = _product(-dy[::-1], _power(y, np.array(2.0))) if dy.any() else dy
    if op in ("*", "/"):
        return Enclosure(_product(x, y), _product(dx, y) + _product(x, dy) if dy.any() else _product(dx, y))
    if op == "^" and dy.any():
        return enclose("exp", [enclose("*", [enclose("log", args[:1]), args[1]])])
    if op in ("^", "sqrt"):
        exponent = y[0] if op == "^" else np.array(0.5)
        value, derivative = _power(x, exponent), _hull(*exponent * _power(x, exponent - 1))
    elif op == "exp":
        value = derivative = np.exp(x)
    elif op == "log":
        value, derivative = np.log(np.maximum(x, 0)), _reciprocal(np.maximum(x, 0))
    else:
        phase = x + np.pi / 2 if op == "cos" else x
        value, derivative = _sine(phase), _sine(phase + np.pi / 2)
    return Enclosure(value, _product(derivative, dx))
