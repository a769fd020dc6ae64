"""The outlines of the world's countries and of Brazil's states, from Natural Earth."""

from functools import cache
from typing import Literal

import numpy as np

from episuite.core.arrays import Floats
from episuite.core.bundle import resource

UNITS = 100
BREAK = -32768


@cache
def outlines(layer: Literal["world", "brazil"]) -> list[Floats]:
    """Closed rings of longitudes and latitudes."""
    with np.load(resource("data", "outlines.npz")) as archive:
        points = archive[layer]
    rings = np.split(points, np.flatnonzero(points[:, 0] == BREAK) + 1)[:-1]
    return [ring[:-1] / UNITS for ring in rings]
