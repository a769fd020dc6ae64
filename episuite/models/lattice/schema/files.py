"""The files that a lattice scenario may name: a picture of its zones, and a list of links."""

import csv
import re
import warnings
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from episuite.core.files import os_error_text
from episuite.core.i18n import _, number
from episuite.core.problems import input_error
from episuite.data.tables.decoding import read_text
from episuite.models.lattice.schema.space import MAX_LINKS, MAX_NODES

MAX_PIXELS = 25_000_000
_HEADER_ROWS = {("source", "target"), ("from", "to"), ("node1", "node2"), ("origem", "destino"), ("de", "para")}


class Links(NamedTuple):
    names: tuple[str, ...]
    ends: NDArray[np.int64]
    """A row for each link, with no loops and no repeats."""


def file_signature(path: Path) -> tuple[Path, int, int]:
    """A cache key that changes when the file does."""
    try:
        status = path.stat()
    except (OSError, ValueError) as error:
        cause = os_error_text(error) if isinstance(error, OSError) else str(error)
        text = _("Cannot read {path}: {reason}. Check the file's name and folder.", path=path, reason=cause)
        raise input_error("cannot-read", (), text) from error
    return path.absolute(), status.st_mtime_ns, status.st_size


def read_picture(path: Path) -> NDArray[np.uint8]:
    """Rows of (red, green, blue). What is transparent is white."""
    return _read_picture(*file_signature(path))


@lru_cache(maxsize=1)
def _read_picture(path: Path, *_signature: int) -> NDArray[np.uint8]:
    from PIL import Image

    too_large = input_error(
        "too-large", (), _("{file} has over 25 million pixels. Save a smaller copy.", file=path.name)
    )
    try:
        with (
            warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning),
            Image.open(path, formats=("PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP")) as image,
        ):
            if image.width * image.height > MAX_PIXELS:
                raise too_large
            white = Image.new("RGBA", image.size, "white")
            return np.asarray(Image.alpha_composite(white, image.convert("RGBA")).convert("RGB"))
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, ValueError, SyntaxError) as error:
        text = _("{file} is not a picture that can be read. Save it as PNG.", file=path.name)
        raise input_error("cannot-read", (), text) from error


def dominant_colours(path: Path, limit: int = 8) -> list[str]:
    """The dominant colours of a picture, without white, the blends at edges, or shades of one already found."""
    picture = read_picture(path)
    pixels = picture[:: 1 + picture.shape[0] // 400, :: 1 + picture.shape[1] // 400].reshape(-1, 3)
    packed, counts = np.unique(pixels @ np.array([65536, 256, 1]), return_counts=True)
    colours = [(255, 255, 255)]
    for position in np.argsort(-counts, kind="stable")[:200]:
        red, green, blue = int(packed[position]).to_bytes(3)
        distance = np.abs(np.array(colours) - (red, green, blue)).max(axis=1).min()
        if distance > 30 and counts[position] >= len(pixels) / 500:
            colours.append((red, green, blue))
    return ["#" + bytes(colour).hex().upper() for colour in colours[1 : limit + 1]]


def read_links(path: Path) -> Links:
    return _read_links(*file_signature(path))


@lru_cache(maxsize=1)
def _read_links(path: Path, *_signature: int) -> Links:
    lines = [line for line in map(str.strip, read_text(path).split("\n")) if line and line[0] not in "#%"]
    too_large = _(
        "{file} is too large: a network may have up to {nodes} nodes and {links} links.",
        file=path.name,
        nodes=number(MAX_NODES),
        links=number(MAX_LINKS),
    )
    if len(lines) > MAX_LINKS + MAX_NODES:
        raise input_error("too-large", (), too_large)
    sample = re.sub(r"\{.*\}", "", "\n".join(lines[:1000]))  # networkx ends its lines with {attributes}
    delimiter = next((mark for mark in "\t;," if mark in sample), " ")
    names: dict[str, int] = {}
    pairs = []
    try:
        for position, row in enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True)):
            cells = [cell for cell in map(str.strip, row[:2]) if cell]
            if position or tuple(map(str.casefold, cells)) not in _HEADER_ROWS:
                nodes = [names.setdefault(cell, len(names)) for cell in cells]
                if len(set(nodes)) == 2:
                    pairs.append(min(nodes) << 32 | max(nodes))
    except csv.Error:
        pairs = []
    if not pairs:
        text = _("{file} has no links. Write two names on each line, such as: Ana, Bruno", file=path.name)
        raise input_error("no-links", (), text)
    packed = np.unique(pairs)
    if len(names) > MAX_NODES or len(packed) > MAX_LINKS:
        raise input_error("too-large", (), too_large)
    return Links(tuple(names), np.column_stack([packed >> 32, packed & 0xFFFFFFFF]))
