"""The coefficients of the Adams-Moulton and BDF methods, in Nordsieck form (Gear 1971).

Tables are indexed by the method, ADAMS or BDF, and then by the order.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial

from episuite.core.arrays import Array
from episuite.models.compartments.runtime.layout import TERMS

MAX_ORDER = np.array([TERMS - 1, 5])
FACTORIALS = np.array([math.factorial(order) for order in range(TERMS + 1)], float)
BINOMIALS = np.array([[math.comb(power, lower) for power in range(TERMS)] for lower in range(TERMS)], float)


def _rising_factorial(first: int, last: int) -> Polynomial:
    """(x + first) ... (x + last), which vanishes at those earlier steps."""
    return math.prod((Polynomial([step, 1]) for step in range(first, last + 1)), start=Polynomial([1]))


def _table(*methods: list[Polynomial]) -> Array:
    return np.array([[np.pad(row.coef, (0, TERMS))[:TERMS] for row in rows] for rows in methods])


_ORDERS = range(TERMS)
CORRECTORS = _table(
    [_rising_factorial(1, order - 1).integ(lbnd=-1) / _rising_factorial(1, order - 1)(0) for order in _ORDERS],
    [_rising_factorial(1, order) / (_rising_factorial(1, order).deriv()(0) or 1) for order in _ORDERS],
)
"""The vector l: what a step adds to each row of the history, per unit of residual in the slope."""
ORDER_CHANGE = _table(
    [order * _rising_factorial(0, order - 2).integ() for order in _ORDERS],
    [_rising_factorial(0, order - 1) for order in _ORDERS],
)
"""The highest power, with the lower ones that keep the history true to earlier steps when the order changes."""
ERROR_CONSTANTS = np.array(
    [
        [abs(_rising_factorial(0, order - 1).integ()(-1)) / math.factorial(order) for order in range(TERMS + 1)],
        [1 / (order + 1) for order in range(TERMS + 1)],
    ]
)
"""A step's local error, over the first derivative that the order leaves out."""
