"""The value of an expression that needs no simulation, with NumPy."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.document.expressions import Node

OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "abs": np.abs,
    "floor": np.floor,
    "ceil": np.ceil,
    "if": np.where,
    "min": np.minimum,
    "max": np.maximum,
}


def evaluate(node: Node, values: Mapping[str, float | Array]) -> Array | None:
    """The value of `node`, or None if it needs more than `values`."""
    if node.op == "number":
        return np.array(node.value)
    if node.op == "name":
        return np.asarray(values[node.name], float) if node.name in values else None
    args = [evaluate(arg, values) for arg in node.args]
    if node.op not in OPERATIONS or any(arg is None for arg in args):
        return None
    with np.errstate(all="ignore"):
        return np.asarray(OPERATIONS[node.op](*args), float)
