"""A frame as an indexed-colour image, for the window and for files: a shade for each cell, a palette and a legend."""

import colorsys
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from episuite.core import files
from episuite.core.i18n import N_, _, number
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.core.thread_pool import cpu_count
from episuite.models.lattice.engine.layout import EMPTY, INFECTED, VACCINATED, Bytes, Counts
from episuite.models.lattice.engine.network import Points
from episuite.models.lattice.engine.painting import zone_colours
from episuite.models.lattice.engine.population import Population, population_of
from episuite.models.lattice.engine.rule_parameters import rounds_of
from episuite.models.lattice.presentation.charts import COLOURS, STATES
from episuite.models.lattice.schema.spec import LatticeSpec, lattice_spec
from episuite.simulation.result import Result

if TYPE_CHECKING:
    from PIL.Image import Image

    from episuite.models.lattice.engine.replay import Frame, Replay

VIEWS = {"states": N_("States"), "groups": N_("Group sizes"), "first": N_("Time of first infection")}
LIGHTNESS = (0.86, 0.4, 0.6, 0.62, 0.3)
"""Single cells of equal lightness would blur into one another, whatever their hues."""
EMPTY_COLOUR, BACKGROUND_COLOUR = (120, 124, 132), (236, 238, 241)
# Points along matplotlib's viridis, from light to dark.
_VIRIDIS = np.array([(253, 231, 37), (94, 201, 98), (33, 145, 140), (59, 82, 139), (68, 1, 84)])
MAX_DRAWN_LINKS, MAX_FRAMES, MIN_IMAGE_SIDE, MAX_IMAGE_SIDE = 6000, 500, 600, 800
FIRST_STATE_SHADE = 100
"""On the map, the shade of the first state, above those of the zones."""

FIRST_TEXT_SHADE, LEGEND_HEIGHT = 238, 78
"""The first of the 16 greys of an animation's lettering, and the pixels that its legend takes."""


@dataclass(frozen=True, eq=False)
class FrameImage:
    shades: Bytes
    """By row and column, or by node."""
    palette: Bytes
    key: tuple[tuple[int, str], ...]
    """Shades with what they mean."""
    points: Points | None = None
    links: Counts | None = None


def state_palette() -> Bytes:
    """By state."""
    palette = np.zeros((256, 3), np.uint8)
    for code, (state, lightness) in enumerate(zip(STATES, LIGHTNESS, strict=True)):
        hue = colorsys.rgb_to_hls(*(part / 255 for part in bytes.fromhex(COLOURS[state][1:])))[0]
        palette[code] = np.round(255 * np.array(colorsys.hls_to_rgb(hue, lightness, 0.9 if state in "IEV" else 0.5)))
    palette[EMPTY] = EMPTY_COLOUR
    return palette


def _viridis_palette(shades: int) -> Bytes:
    """Shade 0 is for none, and the ramp follows."""
    palette, positions = np.zeros((256, 3), np.uint8), np.linspace(0, len(_VIRIDIS) - 1, shades)
    palette[0] = BACKGROUND_COLOUR
    palette[1 : shades + 1] = np.column_stack([np.interp(positions, range(len(_VIRIDIS)), part) for part in _VIRIDIS.T])
    return palette


def frame_image(replay: "Replay", frame: "Frame", view: str, round_: int, progress: Progress) -> FrameImage:
    """`round_` counts from 0, in the step after the frame."""
    from episuite.models.lattice.engine.round_movements import group_sizes

    spec, population = replay.spec, replay.population
    has_empty_cells = population.residents is not None and not population.residents.all()
    empty = [(EMPTY, _("Nobody lives here"))] if has_empty_cells else []
    if view == "groups":
        round_ = min(round_, rounds_of(spec, spec.phase_at(frame.step)[1]) - 1)
        densest = 1 if population.residents is None else int(population.residents.max())
        width = math.ceil(densest / 3)
        sizes = group_sizes(replay, frame, round_, progress)
        shades, palette = np.minimum((sizes + width - 1) // width, 6), _viridis_palette(6)
        legend = [(0, _("Empty"))]
        legend += [(k, f"{(k - 1) * width + 1}–{k * width}" if width > 1 else str(k)) for k in range(1, 6)]
        legend.append((6, _("{count} or more", count=5 * width + 1)))
    elif view == "first":
        steps = replay.first_infections(frame)
        latest = max(1, int(steps.max()))
        shades, palette = np.where(steps < 0, 0, 201 - steps * 200 // latest), _viridis_palette(201)
        marks = sorted({round(latest * k / 4) for k in range(5)})
        legend = [(201 - step * 200 // latest, _("step {step}", step=number(step))) for step in marks]
        legend.append((0, _("Not yet")))
        if empty:
            shades, palette[202] = np.where(frame.picture == EMPTY, 202, shades), EMPTY_COLOUR
            legend.append((202, empty[0][1]))
    else:
        shades, palette = frame.picture, state_palette()
        legend = [(list(STATES).index(state), _(STATES[state])) for state in spec.states] + empty
    shades = shades.astype(np.uint8, copy=False)
    if not (graph := population.graph):
        return FrameImage(shades, palette, tuple(legend))
    links = graph.ends[:: 1 + len(graph.ends) // MAX_DRAWN_LINKS]
    return FrameImage(shades, palette, tuple(legend), graph.points(progress), links)


def map_image(spec: LatticeSpec, population: Population) -> FrameImage:
    """The zones, with the painted people over them."""
    palette, zones = np.zeros((256, 3), np.uint8), zone_colours(spec)
    palette[: len(zones)], palette[0] = zones, BACKGROUND_COLOUR
    palette[FIRST_STATE_SHADE : FIRST_STATE_SHADE + EMPTY] = state_palette()[:EMPTY]
    legend = [(0, _("No zone")), *((k, zone.name) for k, zone in enumerate(spec.zones, 1))]
    legend += [(FIRST_STATE_SHADE + INFECTED, _("First cases")), (FIRST_STATE_SHADE + VACCINATED, _("Vaccinated"))]
    shades = np.where(population.marks > 0, FIRST_STATE_SHADE + population.marks, population.zones)
    return FrameImage(shades.reshape(population.shape), palette, tuple(legend))


def node_size(nodes: int) -> float:
    """As a share of the drawing's side."""
    return min(0.035, max(0.004, 0.5 / math.sqrt(nodes)))


def to_pillow(picture: FrameImage, max_side: int) -> "Image":
    """Small lattices are enlarged by a whole factor. Of one above `max_side`, evenly spaced cells are shown."""
    from PIL import Image, ImageDraw

    palette = picture.palette.copy()
    palette[254], palette[255] = (205, 209, 216), (255, 255, 255)
    if picture.points is None or picture.links is None:
        stride, factor = math.ceil(len(picture.shades) / max_side), max(1, MIN_IMAGE_SIDE // len(picture.shades))
        image = Image.fromarray(picture.shades[::stride, ::stride].repeat(factor, 0).repeat(factor, 1))
        image.putpalette(palette.tobytes())
        return image
    image = Image.new("P", (MAX_IMAGE_SIDE, MAX_IMAGE_SIDE), 255)
    image.putpalette(palette.tobytes())
    pen, points = ImageDraw.Draw(image), picture.points * MAX_IMAGE_SIDE
    for ends in points[picture.links].reshape(-1, 4).tolist():
        pen.line(ends, 254)
    half = node_size(len(points)) * MAX_IMAGE_SIDE / 2
    for (x, y), shade in zip(points.tolist(), picture.shades.tolist(), strict=True):
        pen.ellipse((x - half, y - half, x + half, y + half), shade)
    return image


def _with_legend(image: "Image", picture: FrameImage, title: str) -> "Image":
    """A strip below the image, as high for every frame, with a title and what the colours mean."""
    from PIL import Image, ImageDraw, ImageFont

    from episuite.output.fonts import bundled_font

    strip, font = Image.new("L", (image.width, LEGEND_HEIGHT)), ImageFont.truetype(bundled_font("DejaVuSans"), 14)
    pen, left, top, swatches = ImageDraw.Draw(strip), 10, 32, []
    pen.text((10, 7), title, 255, font)
    for shade, label in picture.key:
        width = 20 + math.ceil(font.getlength(label))
        if left + width > image.width:
            left, top = 10, top + 22
        swatches.append(((left, image.height + top, left + 14, image.height + top + 14), shade))
        pen.text((left + 20, top - 1), label, 255, font)
        left += width + 16
    combined = Image.fromarray(np.vstack([np.asarray(image), FIRST_TEXT_SHADE + np.asarray(strip) // 16]))
    palette = np.array(image.getpalette(), np.uint8).reshape(-1, 3)
    palette[FIRST_TEXT_SHADE : FIRST_TEXT_SHADE + 16] = np.linspace(255, 27, 16)[:, None]
    combined.putpalette(palette.tobytes())
    for box, shade in swatches:
        ImageDraw.Draw(combined).rectangle(box, shade, FIRST_TEXT_SHADE + 6)
    return combined


def save_image(picture: FrameImage, path: Path) -> None:
    with files.atomic_write(path) as stream:
        to_pillow(picture, 10_000).save(stream.buffer, "PNG")


def _replay(spec: LatticeSpec, folder: Path, seed: int, view: str, progress: Progress) -> "Replay":
    from episuite.models.lattice.engine.replay import Replay

    if view not in VIEWS:
        text = _("“{value}” is not available. Choose from: {names}.", value=view[:60], names=", ".join(VIEWS))
        raise input_error("choice", (), text)
    return Replay(spec, seed, 0, population_of(spec, folder, progress), cpu_count(), progress)


def write_animation(spec: LatticeSpec, folder: Path, seed: int, view: str, path: Path, progress: Progress) -> None:
    """Frame by frame, since Pillow's own writer would hold them all in memory."""
    from PIL import GifImagePlugin

    replay, steps = _replay(spec, folder, seed, view, progress), spec.run.steps
    shown = np.unique(np.linspace(0, steps, min(steps + 1, MAX_FRAMES)).round().astype(int)).tolist()

    def blocks() -> Iterator[bytes]:
        for position, step in enumerate(shown):
            part = progress.span(position / len(shown), (position + 1) / len(shown))
            part.report(0)
            picture = frame_image(replay, replay.frame(step, part), view, 0, part)
            title = f"{_(VIEWS[view])}, {_('step {step}', step=number(step))}"
            image = _with_legend(to_pillow(picture, MAX_IMAGE_SIDE), picture, title)
            if position == 0:
                yield from GifImagePlugin.getheader(image.copy(), info={"loop": 0, "optimize": False})[0]
            yield from GifImagePlugin.getdata(image, duration=100)
        yield b";"

    with files.atomic_write(path) as stream:
        stream.buffer.writelines(blocks())


def save_animation(
    result: Result, path: str | os.PathLike[str], view: str = "states", progress: Progress | None = None
) -> None:
    """A lattice result's first run as a GIF, at ten frames a second. `view` is one of `VIEWS`."""
    spec, folder = lattice_spec(result.scenario), result.scenario.draft.folder
    write_animation(spec, folder, result.seed or 0, view, Path(path), progress or Progress())


def save_frame(
    result: Result,
    path: str | os.PathLike[str],
    step: int | None = None,
    view: str = "states",
    progress: Progress | None = None,
) -> None:
    """A step of a lattice result's first run as a PNG: the last, unless `step` is given."""
    spec, progress = lattice_spec(result.scenario), progress or Progress()
    step = spec.run.steps if step is None else step
    if not 0 <= step <= spec.run.steps:
        raise input_error("range", (), _("The run has no such step. Choose one from 0 to {last}.", last=spec.run.steps))
    replay = _replay(spec, result.scenario.draft.folder, result.seed or 0, view, progress)
    save_image(frame_image(replay, replay.frame(step, progress), view, 0, progress), Path(path))
