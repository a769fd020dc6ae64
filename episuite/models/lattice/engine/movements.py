"""One round of a film, worked out again to be looked at: who went where, and how large the groups were."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from episuite.core.progress import Progress
from episuite.models.lattice.engine.layout import EMPTY, INFECTED, SUSCEPTIBLE, Bytes, Counts, Words
from episuite.models.lattice.engine.network import Points
from episuite.models.lattice.engine.replay import Frame, Replay
from episuite.models.lattice.engine.steppers import Mover

CHUNK = 2**20
PATCH = 12
"""The side of the part of a lattice that is shown in slow motion."""
MAX_WALKERS, MAX_LINKS = 1500, 1500
Centre = tuple[float, float] | None
"""In shares of the side. None asks for a place where something happens."""


@dataclass(frozen=True, eq=False)
class RoundMovements:
    """Some people's round. Places are within the unit square, unless they are out of view."""

    homes: Points
    places: Points
    states: Bytes
    at_risk: NDArray[np.bool_]
    """Who is susceptible and meets someone infected."""
    groups: Points
    """The middles of the cells where people meet."""
    links: Points
    """Of a small network: x, y, x, y."""
    pairs: bool
    cells: int
    """Along a side; 0 on a network."""
    spacing: float
    """About the distance between neighbouring homes."""


def _round(replay: Replay, frame: Frame, round_: int, people: Words, progress: Progress) -> tuple[Words, Words]:
    """The homes of `people`, and where they go in that round of the step after the frame."""
    mover = Mover(replay.spec, replay.spec.phase_at(frame.step), replay.population, replay.stream)
    homes = people if replay.population.residents is None else replay.population.homes[people]
    places = np.empty_like(people)
    mover.place(homes, mover.tags(people), frame.states[people], frame.step, round_, places, progress)
    return homes, places


def group_sizes(replay: Replay, frame: Frame, round_: int, progress: Progress) -> Words:
    """How many are in each cell. With contact in pairs: its residents, and those who picked one of them."""
    population, pairs = replay.population, replay.spec.lattice.contact == "pairs"
    sizes = np.zeros(population.cells, np.uint32)
    for first in range(0, population.people, CHUNK):
        progress.check()
        people = np.arange(first, min(population.people, first + CHUNK), dtype=np.uint32)
        homes, places = _round(replay, frame, round_, people, progress)
        if pairs:
            picked = (places != homes) & (True if population.residents is None else population.residents[places] > 0)
            places = np.concatenate([homes, places[picked]])
        np.add.at(sizes, places, np.uint32(1))
    return sizes.reshape(population.shape)


def _ranks(cells: Counts) -> tuple[Counts, Counts]:
    """Each one's position among those in the same cell, and their number."""
    _cells, which, counts = np.unique(cells, return_inverse=True, return_counts=True)
    order, ranks = np.argsort(which, kind="stable"), np.empty(len(cells), np.int64)
    ranks[order] = np.arange(len(cells)) - (counts.cumsum() - counts)[which[order]]
    return ranks, counts[which]


def _huddle(cells: Counts, spacing: float) -> Points:
    """Offsets that set the members of each group side by side."""
    ranks, counts = _ranks(cells)
    turn = np.where(counts > 6, 2.399963 * ranks, 2 * np.pi * ranks / counts)
    distance = spacing * np.where(
        counts > 6, 0.4 * np.sqrt((ranks + 0.5) / counts), (0.12 + 0.03 * counts) * (counts > 1)
    )
    return np.column_stack([distance * np.cos(turn), distance * np.sin(turn)])


def _lively_place(picture: Bytes) -> tuple[float, float]:
    """The case nearest the middle, or with none, the nearest home."""
    cases = picture == INFECTED
    cells, size = np.flatnonzero(cases if cases.any() else picture != EMPTY), len(picture)
    y, x = np.divmod(cells[:: 1 + len(cells) // 100_000], size)
    nearest = np.hypot(x - size / 2, y - size / 2).argmin()
    return x[nearest] / size, y[nearest] / size


def outing(replay: Replay, frame: Frame, round_: int, centre: Centre, progress: Progress) -> RoundMovements:
    """Those who live in, or come to, the cells around `centre`; on a network, everyone."""
    population, spec, links = replay.population, replay.spec, np.zeros(0)
    if population.graph:
        homes, places = _round(replay, frame, round_, population.homes, progress)
        points, side, spacing = population.graph.points(progress), 0, 0.8 / max(population.cells, 100) ** 0.5
        states, starts, ends, shown = frame.states, points[homes], points[places], np.ones(population.people, bool)
        links = points[population.graph.ends] if len(population.graph.ends) <= MAX_LINKS else links
    else:
        size, periodic = spec.lattice.size, spec.lattice.borders == "periodic"
        side, radii = min(PATCH, size), (zone.radius or 0 for zone in spec.zones)
        spacing, reach = 1 / side, max([spec.phase_at(frame.step)[1].radius, *radii])
        corner = np.clip(
            (np.array(centre or _lively_place(frame.picture)) * size - side / 2).round().astype(int), 0, size - side
        )
        # Twice the reach holds everyone whom those in view can meet.
        xs, ys = (np.unique(np.arange(edge - 2 * reach, edge + side + 2 * reach) % size) for edge in corner)
        people = (ys[:, None] * size + xs).ravel().astype(np.uint32)
        if population.residents is not None:
            counts = population.residents[people].astype(np.int64)
            firsts = np.repeat(population.starts[people] - (counts.cumsum() - counts), counts)
            people = (firsts + np.arange(counts.sum())).astype(np.uint32)
        homes, places = _round(replay, frame, round_, people, progress)
        around = (size - side) // 2  # across a joined edge, a cell is drawn on the side where it is nearer
        starts, ends = (np.column_stack([cells % size, cells // size]) - corner for cells in (homes, places))
        starts, ends = (((xy + around) % size - around if periodic else xy) + 0.5 for xy in (starts, ends))
        states, starts, ends = frame.states[people], starts / side, ends / side
        shown = (np.abs(starts - 0.5) < 0.5).all(axis=1) | (np.abs(ends - 0.5) < 0.5).all(axis=1)
    ill, pairs = states == INFECTED, spec.lattice.contact == "pairs"
    if pairs:  # which of several residents is picked is not shown, so the cell stands for the partner
        met = (np.isin(places, homes[ill]) & (places != homes)) | np.isin(homes, places[ill & (places != homes)])
    else:
        met = np.isin(places, places[ill])
    kept = np.flatnonzero(shown)
    if len(kept) > MAX_WALKERS:  # whole groups, from the middle outwards
        kept = kept[np.argsort(((ends[kept] - 0.5) ** 2).sum(axis=1), kind="stable")[:MAX_WALKERS]]
    starts = starts[kept] + _huddle(homes[kept].astype(np.int64), spacing)
    crowded = _ranks(places[kept].astype(np.int64))[0] == 1
    groups = ends[kept][crowded & (not pairs)]
    ends = ends[kept] + (0 if pairs else _huddle(places[kept].astype(np.int64), spacing))
    return RoundMovements(
        starts,
        ends,
        states[kept],
        (met & (states == SUSCEPTIBLE))[kept],
        groups,
        links.reshape(-1, 4),
        pairs,
        side,
        spacing,
    )
