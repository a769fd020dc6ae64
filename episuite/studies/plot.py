"""A study's picture as marks in the unit square, so that the window and the paper draw the same thing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import number

# Viridis: in order of lightness, also for colour-blind readers.
_STOPS = np.array([(68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37)])
RAMP = tuple(
    "#" + "".join(f"{round(np.interp(share, np.linspace(0, 1, len(_STOPS)), stops)):02X}" for stops in _STOPS.T)
    for share in np.linspace(0, 1, 48)
)


@dataclass(frozen=True)
class Scale:
    label: str
    low: float
    high: float
    logarithmic: bool = False
    names: Sequence[str] = ()
    """Of the values 0, 1, 2…, where those are not numbers."""

    @classmethod
    def around(cls, label: str, values: Array, logarithmic: bool = False, margin: float = 0.04) -> "Scale":
        values = values[np.isfinite(values) & (np.abs(values) < 1e300) & ((values > 0) | (not logarithmic))]
        values = np.log10(values) if logarithmic else values
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
        spare = margin * (high - low) if high - low > 1e-7 * abs(high) else abs(high) / 10 or 1
        low, high = low - spare, high + spare
        return cls(label, 10**low, 10**high, True) if logarithmic else cls(label, low, high)

    @np.errstate(all="ignore")
    def __call__(self, values: Array | Sequence[float]) -> Array:
        found = np.append([self.low, self.high], np.asarray(values, float))
        found = np.log10(found) if self.logarithmic else found
        shares = (found[2:] - found[0]) / (found[1] - found[0])
        return np.where(np.abs(shares) < 100, shares, np.nan)

    def levels(self, values: Array) -> np.ndarray:
        """Positions in `RAMP`, or -1."""
        shares = self(values)
        return np.where(np.isnan(shares), -1, np.clip(shares * len(RAMP), 0, len(RAMP) - 1)).astype(int)

    def ticks(self, most: int = 8) -> list[tuple[float, str]]:
        if self.names:
            step = 1 + len(self.names) // (4 * most)
            return list(zip(self(range(len(self.names))).tolist(), self.names, strict=True))[::step]
        if self.logarithmic and self.high > 100 * self.low:
            first, last = math.ceil(math.log10(self.low)), math.floor(math.log10(self.high))
            values = [10.0**power for power in range(first, last + 1, 1 + (last - first) // (most + 2))]
        else:
            apart = (self.high - self.low) / most
            power = 10.0 ** math.floor(math.log10(apart))
            width = next(k * power for k in (1, 2, 5, 10, 20) if k * power >= apart)
            values = [k * width for k in range(math.ceil(self.low / width), math.floor(self.high / width) + 1)]
        return list(zip(self(values).tolist(), (number(value, 8) for value in values), strict=True))


class Box(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float
    colour: str


class Mark(NamedTuple):
    """Dots of a size in pixels, or with no size a line. No colour means that of the text."""

    x: Array
    y: Array
    colour: str = ""
    size: float = 0
    dashed: bool = False


@dataclass(eq=False)
class Plot:
    title: str
    x: Scale
    y: Scale
    colour: Scale | None = None
    boxes: list[Box] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    legend: list[tuple[str, Mark]] = field(default_factory=list)
    targets: Array = field(default_factory=lambda: np.zeros((0, 3)))
    """What can be clicked: x, y and the run there."""


def key(colour: str = "", size: float = 0, dashed: bool = False) -> Mark:
    """A mark for the legend."""
    return Mark(np.zeros(0), np.zeros(0), colour, size, dashed)
