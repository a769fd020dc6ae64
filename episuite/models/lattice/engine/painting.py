"""Rasterising a picture and brush strokes into a zone, and an initial state, for each cell."""

import math
from itertools import pairwise
from pathlib import Path

import numpy as np

from episuite.core.progress import Progress
from episuite.models.lattice.engine.layout import INFECTED, SUSCEPTIBLE, VACCINATED, Bytes
from episuite.models.lattice.schema.files import read_picture
from episuite.models.lattice.schema.space import ZONE_COLOURS, Stroke
from episuite.models.lattice.schema.spec import LatticeSpec

MARKS = {"infected": INFECTED, "vaccinated": VACCINATED, "nobody": SUSCEPTIBLE}
ROWS_PER_CHUNK = 128
"""Bounds both the memory and the wait for a cancellation."""


def zone_colours(spec: LatticeSpec) -> Bytes:
    """White, for no zone, and then each zone's."""
    colours = [zone.colour or ZONE_COLOURS[k % len(ZONE_COLOURS)] for k, zone in enumerate(spec.zones)]
    return np.array([list(bytes.fromhex(colour[1:])) for colour in ("#FFFFFF", *colours)], np.uint8)


def rasterise(spec: LatticeSpec, folder: Path, progress: Progress) -> tuple[Bytes, Bytes]:
    """Zones count from 1. Strokes cover the picture, and later strokes the earlier."""
    size = spec.lattice.size
    zones, marks = np.zeros((size, size), np.uint8), np.zeros((size, size), np.uint8)
    if spec.map.zones_file:
        picture, colours = read_picture(folder / spec.map.zones_file), zone_colours(spec).astype(np.float32)
        rows, columns = (((np.arange(size) + 0.5) * length / size).astype(int) for length in picture.shape[:2])
        for top in range(0, size, ROWS_PER_CHUNK):
            progress.check()
            pixels = picture[rows[top : top + ROWS_PER_CHUNK]][:, columns].astype(np.float32)
            zones[top : top + ROWS_PER_CHUNK] = ((colours**2).sum(axis=1) - 2 * pixels @ colours.T).argmin(axis=2)
    numbers = {zone.name: position for position, zone in enumerate(spec.zones, 1)}
    for stroke in spec.strokes:
        if stroke.paint in MARKS:
            _paint_stroke(marks, stroke, MARKS[stroke.paint], progress)
        else:
            _paint_stroke(zones, stroke, numbers.get(stroke.zone or "", 0), progress)
    return zones, marks


def _paint_stroke(grid: Bytes, stroke: Stroke, value: int, progress: Progress) -> None:
    """The cells whose centres are under the brush, and however thin it is, those of the path's own points."""
    size = len(grid)
    points, half = (np.reshape(stroke.path, (-1, 2)) * size).tolist(), stroke.width * size / 2
    for x, y in points:
        if 0 <= x <= size and 0 <= y <= size:
            grid[min(int(y), size - 1), min(int(x), size - 1)] = value
    for (x, y), (end_x, end_y) in pairwise(points if points[1:] else points * 2):
        across, down = end_x - x, end_y - y
        reach = max(half, 0.5 * bool(across or down))
        left, right = max(0, math.floor(min(x, end_x) - reach)), min(size, math.ceil(max(x, end_x) + reach))
        first, last = max(0, math.floor(min(y, end_y) - reach)), min(size, math.ceil(max(y, end_y) + reach))
        for top in range(first, last if left < right else first, ROWS_PER_CHUNK):
            progress.check()
            bottom = min(last, top + ROWS_PER_CHUNK)
            dx, dy = np.arange(left, right) + 0.5 - x, np.arange(top, bottom)[:, None] + 0.5 - y
            along = np.clip((dx * across + dy * down) / (across**2 + down**2 or 1), 0, 1)
            grid[top:bottom, left:right][(dx - along * across) ** 2 + (dy - along * down) ** 2 <= reach**2] = value
