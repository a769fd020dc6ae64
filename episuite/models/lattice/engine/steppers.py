"""The two ways to make a step. Each splits it into pieces whose results are whole numbers, added in any order."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from episuite.core.progress import Progress
from episuite.models.lattice.engine import crowd_kernels
from episuite.models.lattice.engine.band_kernels import Band, advance_band
from episuite.models.lattice.engine.layout import BLOCK, INFECTED, Bytes, Counts, Routes, ThreadBuffers, Words
from episuite.models.lattice.engine.population import Population
from episuite.models.lattice.engine.rules import routes_of, rules_of, torus_of
from episuite.models.lattice.schema.spec import LatticeSpec, Phase

MOVES_PER_CHUNK = 10_000_000
"""Between two looks at the stop flag."""
BAND_CELLS = 2**17
"""A band's grids and lists then fit in 1 MB of cache."""
BAND_REACHES = 16
"""A band is at least this many times as high as the reach, or its halo would cost too much."""
PEOPLE_PER_THREAD = 50_000
"""With fewer, handing work over costs more than it saves."""
_POSITIONS = np.argsort(
    ~np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little"), kind="stable"
)
_NONE = np.zeros(0, np.uint32)

Work = Callable[[int, Iterator[int], Counts, Progress], None]
"""Given a thread's number, the pieces that are left, and a tally of the thread's own."""
Share = Callable[[Work, int], None]
"""Has so many pieces done."""


def is_plain(spec: LatticeSpec) -> bool:
    """Whether the fast path applies."""
    lattice = spec.lattice
    uniform = not spec.on_network and not spec.zones and spec.map.residents == 1
    return uniform and lattice.borders == "periodic" and lattice.contact == "groups"


class Bands:
    """The pieces are bands of rows."""

    def __init__(self, spec: LatticeSpec, phase: Phase, stream: np.uint64, threads: int) -> None:
        self.rules, self._torus, self._stream = rules_of(spec, *phase[1:]), torus_of(phase[1]), stream
        size, radius = self._torus.size, self._torus.radius
        count = size // max(BAND_CELLS // size, BAND_REACHES * radius) // 2 * 2 or 1
        width, halo = size + 2 * radius, 2 * radius * (count > 1)
        self._bands = [
            Band(
                top,
                bottom - top,
                halo,
                offset=np.uint32((((top - halo) % size - radius) * width - radius) % 2**32),
                period=np.uint32(size * width),
            )
            for top, bottom in pairwise(size * k // count for k in range(count + 1))
        ]
        rows = max(band.height for band in self._bands) + 2 * halo
        self.threads, self._chunk = min(threads, count), max(1, MOVES_PER_CHUNK // (rows * size))
        self._benches = [
            ThreadBuffers(
                infectious=np.empty((rows + 2 * radius) * width, np.uint8),
                present=np.empty((rows + 2 * radius) * width, np.uint8),
                people=np.empty((3, rows * size + 8), np.uint32),
                listed=np.zeros(3, np.int64),
                meetings=np.empty(rows * size, np.uint16),
                distances=np.empty(rows, np.int64),
                words=np.empty(2 * BLOCK, np.uint32),
                positions=_POSITIONS.astype(np.uint8).ravel(),
            )
            for _thread in range(self.threads)
        ]

    def step(
        self, before: Bytes, after: Bytes, step: int, measured: bool, pulse: np.uint32, _tally: Counts, share: Share
    ) -> None:
        rules, rounds = self.rules, self.rules.rounds

        def work(thread: int, pieces: Iterator[int], tally: Counts, progress: Progress) -> None:
            for piece in pieces:
                band = partial(advance_band, rules, self._torus, self._bands[piece], self._benches[thread])
                for first in range(0, rounds, self._chunk):
                    progress.report((piece + first / rounds) / len(self._bands))
                    last = min(rounds, first + self._chunk)
                    band(before, after, self._stream, step, first, last, measured, pulse, tally)

        share(work, len(self._bands))


class Mover:
    """Tells where anyone goes in any round. On a plain lattice these are the very moves of the fast path."""

    def __init__(self, spec: LatticeSpec, phase: Phase, population: Population, stream: np.uint64) -> None:
        self._lattice, self._ground, self._stream, self._plain = phase[1], population, stream, is_plain(spec)
        self._spec = spec
        self._routes: Routes | None = None

    def tags(self, people: Words) -> Words:
        """What stands for each person in the hashes."""
        lattice = self._lattice
        return people + people // lattice.size * (2 * lattice.radius) if self._plain else people

    def place(
        self, homes: Words, tags: Words, states: Bytes, step: int, round_: int, places: Words, progress: Progress
    ) -> None:
        lattice, graph = self._lattice, self._ground.graph
        when = lattice.infected_move, self._stream, step, round_
        if not graph:
            self._routes = self._routes or routes_of(self._spec, lattice, self._ground.zones, progress)
            crowd_kernels.place_on_lattice(self._routes, homes, tags, states, *when, places)
        else:
            fidelity = float(min(lattice.fidelity, 1e300)) if lattice.contact == "groups" else 0.0
            how = graph.web, graph.reach(lattice.radius, progress), lattice.radius, fidelity
            room, chunk = graph.search_room(), graph.chunk(lattice.radius)
            for first in range(0, len(homes), chunk):
                progress.check()
                part = slice(first, first + chunk)
                crowd_kernels.place_on_network(*how, homes[part], states[part], *when, *room, places[part])


class Crowd:
    """The pieces are rounds, which depend only on the states that the step began with."""

    def __init__(
        self, spec: LatticeSpec, phase: Phase, population: Population, stream: np.uint64, threads: int
    ) -> None:
        self.rules, self._mover = rules_of(spec, *phase[1:]), Mover(spec, phase, population, stream)
        self._stream, self._homes, pairs = stream, population.homes, spec.lattice.contact == "pairs"
        people = population.homes if population.residents is None else np.arange(population.people, dtype=np.uint32)
        self._tags, self._starts = self._mover.tags(people), population.starts if pairs else _NONE
        self.threads = max(1, min(threads, self.rules.rounds, population.people // PEOPLE_PER_THREAD))
        self._places, self._meetings = np.empty((2, self.threads, population.people), np.uint32)
        self._counters = np.empty(
            (self.threads, *((2, population.people) if pairs else (1, population.cells))), np.uint32
        )

    def step(
        self, before: Bytes, after: Bytes, step: int, measured: bool, pulse: np.uint32, tally: Counts, share: Share
    ) -> None:
        rules, homes, tags = self.rules, self._homes, self._tags

        def work(thread: int, pieces: Iterator[int], own: Counts, progress: Progress) -> None:
            places, infectious, present = self._places[thread], self._counters[thread, 0], self._counters[thread, -1]
            for round_ in pieces:
                progress.report(round_ / rules.rounds)
                self._mover.place(homes, tags, before, step, round_, places, progress)
                meet = partial(crowd_kernels.meet, rules, before, homes, tags, places, self._starts, self._stream)
                meet(step, round_, measured, infectious, present, self._meetings[thread], own)

        self._meetings[:] = 0
        share(work, rules.rounds if measured or tally[INFECTED] else 0)
        for more in self._meetings[1:]:
            self._meetings[0] += more
        crowd_kernels.conclude(rules, before, after, tags, self._meetings[0], self._stream, step, pulse, tally)
