"""One round of a replay, recomputed for display: who went where, and how large the groups were."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from episuite.core.progress import Progress
from episuite.models.lattice.engine.layout import EMPTY, INFECTED, SUSCEPTIBLE, Bytes, Counts, UInt32s
from episuite.models.lattice.engine.network import Points
from episuite.models.lattice.engine.replay import Frame, Replay
from episuite.models.lattice.engine.steppers import Mover

CHUNK = 2**20
PATCH = 12
"""The side of the part of a lattice that is shown in slow motion."""
MAX_WALKERS, MAX_LINKS = 1500, 1500
Centre = tuple[float, float] | None
"""As fractions of the side. None asks for the case nearest the middle."""


@dataclass(frozen=True, eq=False)
class RoundMovements:
    """Some people's moves in one round. Positions are within the unit square, unless they are out of view."""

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


def _recompute_round(
    replay: Replay, frame: Frame, round_: int, people: UInt32s, progress: Progress
) -> tuple[UInt32s, UInt32s]:
    """The homes of `people`, and where they go in that round of the step after the frame."""
    mover = Mover(replay.spec, replay.spec.phase_at(frame.step), replay.population, replay.stream)
    homes = people if replay.population.residents is None else replay.population.homes[people]
    places = np.empty_like(people)
    mover.move(homes, mover.rng_ids(people), frame.states[people], frame.step, round_, places, progress)
    return homes, places


def group_sizes(replay: Replay, frame: Frame, round_: int, progress: Progress) -> UInt32s:
    """How many are in each cell. With contact in pairs: its residents, and those who picked one of them."""
    population, pairs = replay.population, replay.spec.lattice.contact == "pairs"
    sizes = np.zeros(population.cells, np.uint32)
    for first in range(0, population.people, CHUNK):
        progress.check()
        people = np.arange(first, min(population.people, first + CHUNK), dtype=np.uint32)
        homes, places = _recompute_round(replay, frame, round_, people, progress)
        if pairs:
            picked = (places != homes) & (True if population.residents is None else population.residents[places] > 0)
            places = np.concatenate([homes, places[picked]])
        np.add.at(sizes, places, np.uint32(1))
    return sizes.reshape(population.shape)


def _ranks(cells: Counts) -> tuple[Counts, Counts]:
    """Each person's rank among those in the same cell, and their number."""
    _cells, inverse, counts = np.unique(cells, return_inverse=True, return_counts=True)
    order, ranks = np.argsort(inverse, kind="stable"), np.empty(len(cells), np.int64)
    ranks[order] = np.arange(len(cells)) - (counts.cumsum() - counts)[inverse[order]]
    return ranks, counts[inverse]


def _group_offsets(cells: Counts, spacing: float) -> Points:
    """Offsets that set the members of each group side by side: on a circle, or if many, on a golden-angle spiral."""
    ranks, counts = _ranks(cells)
    angle = np.where(counts > 6, 2.399963 * ranks, 2 * np.pi * ranks / counts)
    distance = spacing * np.where(
        counts > 6, 0.4 * np.sqrt((ranks + 0.5) / counts), (0.12 + 0.03 * counts) * (counts > 1)
    )
    return np.column_stack([distance * np.cos(angle), distance * np.sin(angle)])


def _default_centre(picture: Bytes) -> tuple[float, float]:
    """The case nearest the middle, or with none, the nearest home."""
    cases = picture == INFECTED
    cells, size = np.flatnonzero(cases if cases.any() else picture != EMPTY), len(picture)
    y, x = np.divmod(cells[:: 1 + len(cells) // 100_000], size)
    nearest = np.hypot(x - size / 2, y - size / 2).argmin()
    return x[nearest] / size, y[nearest] / size


def recompute_movements(
    replay: Replay, frame: Frame, round_: int, centre: Centre, progress: Progress
) -> RoundMovements:
    """Those who live in, or come to, the cells around `centre`; on a network, everyone."""
    population, spec, links = replay.population, replay.spec, np.zeros(0)
    if population.graph:
        homes, places = _recompute_round(replay, frame, round_, population.homes, progress)
        points, side, spacing = population.graph.points(progress), 0, 0.8 / max(population.cells, 100) ** 0.5
        states, starts, ends, shown = frame.states, points[homes], points[places], np.ones(population.people, bool)
        links = points[population.graph.ends] if len(population.graph.ends) <= MAX_LINKS else links
    else:
        size, periodic = spec.lattice.size, spec.lattice.borders == "periodic"
        side, radii = min(PATCH, size), (zone.radius or 0 for zone in spec.zones)
        spacing, reach = 1 / side, max([spec.phase_at(frame.step)[1].radius, *radii])
        corner = np.clip(
            (np.array(centre or _default_centre(frame.picture)) * size - side / 2).round().astype(int), 0, size - side
        )
        # Twice the radius holds everyone whom those in view can meet.
        xs, ys = (np.unique(np.arange(edge - 2 * reach, edge + side + 2 * reach) % size) for edge in corner)
        people = (ys[:, None] * size + xs).ravel().astype(np.uint32)
        if population.residents is not None:
            counts = population.residents[people].astype(np.int64)
            offsets = np.repeat(population.starts[people] - (counts.cumsum() - counts), counts)
            people = (offsets + np.arange(counts.sum())).astype(np.uint32)
        homes, places = _recompute_round(replay, frame, round_, people, progress)
        around = (size - side) // 2  # across a periodic edge, a cell is drawn on the side where it is nearer
        starts, ends = (np.column_stack([cells % size, cells // size]) - corner for cells in (homes, places))
        starts, ends = (((xy + around) % size - around if periodic else xy) + 0.5 for xy in (starts, ends))
        states, starts, ends = frame.states[people], starts / side, ends / side
        shown = (np.abs(starts - 0.5) < 0.5).all(axis=1) | (np.abs(ends - 0.5) < 0.5).all(axis=1)
    infected, pairs = states == INFECTED, spec.lattice.contact == "pairs"
    if pairs:  # which of several residents is picked is not shown, so the cell stands for the partner
        exposed = (np.isin(places, homes[infected]) & (places != homes)) | np.isin(
            homes, places[infected & (places != homes)]
        )
    else:
        exposed = np.isin(places, places[infected])
    kept = np.flatnonzero(shown)
    if len(kept) > MAX_WALKERS:  # whole groups, from the middle outwards
        kept = kept[np.argsort(((ends[kept] - 0.5) ** 2).sum(axis=1), kind="stable")[:MAX_WALKERS]]
    starts = starts[kept] + _group_offsets(homes[kept].astype(np.int64), spacing)
    crowded = _ranks(places[kept].astype(np.int64))[0] == 1
    groups = ends[kept][crowded & (not pairs)]
    ends = ends[kept] + (0 if pairs else _group_offsets(places[kept].astype(np.int64), spacing))
    return RoundMovements(
        starts,
        ends,
        states[kept],
        (exposed & (states == SUSCEPTIBLE))[kept],
        groups,
        links.reshape(-1, 4),
        pairs,
        side,
        spacing,
    )
