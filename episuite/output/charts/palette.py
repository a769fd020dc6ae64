"""The colours of series, and the ramps that colour by value."""

import itertools
from collections.abc import Iterable

import numpy as np

# After Okabe and Ito, and Paul Tol: told apart by colour-blind readers, and visible on light and dark.
PALETTE = (
    *("#2B83C6", "#E69F00", "#D55E00", "#009E73", "#CC79A7", "#56B4E9"),
    *("#8A8A8A", "#8E6BD0", "#C2255C", "#999933", "#44AA99", "#A9744F"),
)
GREY = PALETTE[6]
TEXT_COLOUR = ""
"""Stands for the colour of the text, which the theme decides."""
_STANDARD = dict(zip("SEIRAVDHL", PALETTE, strict=False))


def colours(names: Iterable[str]) -> dict[str, str]:
    """The standard compartments have the same colour in every model, and the others take what is left."""
    names = list(names)
    taken = {_STANDARD.get(name) for name in names}
    spare = itertools.cycle(sorted(PALETTE, key=lambda colour: colour in taken))
    return {name: _STANDARD.get(name) or next(spare) for name in names}


def nth_colour(position: int) -> str:
    return PALETTE[position % len(PALETTE)]


def _ramp(*stops: tuple[int, int, int]) -> tuple[str, ...]:
    positions = np.linspace(0, len(stops) - 1, 64)
    channels = [np.interp(positions, range(len(stops)), channel) for channel in zip(*stops, strict=True)]
    return tuple("#" + "".join(f"{round(level):02X}" for level in rgb) for rgb in zip(*channels, strict=True))


# Both are ordered by lightness, so that they can be read without their hues.
VIRIDIS = _ramp((68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37))
YELLOW_TO_PURPLE = _ramp((255, 240, 170), (253, 174, 70), (227, 74, 51), (150, 20, 90), (80, 20, 110))
