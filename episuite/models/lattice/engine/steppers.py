"""The two ways to make a step. Each splits it into tasks whose results are integers, added in any order."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from episuite.core.progress import Progress
from episuite.models.lattice.engine import general_kernels
from episuite.models.lattice.engine.band_kernels import Band, advance_band
from episuite.models.lattice.engine.layout import BLOCK, INFECTED, Bytes, Counts, MovementTables, ThreadBuffers, UInt32s
from episuite.models.lattice.engine.population import Population
from episuite.models.lattice.engine.rule_parameters import movement_tables, rules_of, torus_of
from episuite.models.lattice.schema.spec import LatticeSpec, Phase

MOVES_PER_CHUNK = 10_000_000
"""Between two checks for cancellation."""
BAND_CELLS = 2**17
"""A band's grids and lists then fit in 1 MB of cache."""
MIN_BAND_RADII = 16
"""A band is at least this many radii high, or its halo would cost too much."""
PEOPLE_PER_THREAD = 50_000
"""With fewer, handing work over costs more than it saves."""
_SET_BITS = np.argsort(
    ~np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little"), kind="stable"
)
_NO_PAIRS = np.zeros(0, np.uint32)

Worker = Callable[[int, Iterator[int], Counts, Progress], None]
"""Takes a thread's number, the tasks that are left, and a record of the thread's own."""
Distribute = Callable[[Worker, int], None]
"""Runs a worker on so many tasks."""


def has_fast_path(spec: LatticeSpec) -> bool:
    lattice = spec.lattice
    uniform = not spec.on_network and not spec.zones and spec.map.residents == 1
    return uniform and lattice.borders == "periodic" and lattice.contact == "groups"


class BandStepper:
    """The fast path. Its tasks are bands of rows."""

    def __init__(self, spec: LatticeSpec, phase: Phase, stream: np.uint64, threads: int) -> None:
        self.rules, self._torus, self._stream = rules_of(spec, *phase[1:]), torus_of(phase[1]), stream
        size, radius = self._torus.size, self._torus.radius
        count = size // max(BAND_CELLS // size, MIN_BAND_RADII * radius) // 2 * 2 or 1
        width, halo = size + 2 * radius, 2 * radius if count > 1 else 0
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
        self._buffers = [
            ThreadBuffers(
                infectious=np.empty((rows + 2 * radius) * width, np.uint8),
                present=np.empty((rows + 2 * radius) * width, np.uint8),
                people=np.empty((3, rows * size + 8), np.uint32),
                lengths=np.zeros(3, np.int64),
                exposures=np.empty(rows * size, np.uint16),
                distances=np.empty(rows, np.int64),
                bits=np.empty(2 * BLOCK, np.uint32),
                positions=_SET_BITS.astype(np.uint8).ravel(),
            )
            for _thread in range(self.threads)
        ]

    def step(
        self,
        before: Bytes,
        after: Bytes,
        step: int,
        with_groups: bool,
        pulse: np.uint32,
        _record: Counts,
        distribute: Distribute,
    ) -> None:
        rules, rounds = self.rules, self.rules.rounds

        def worker(thread: int, tasks: Iterator[int], record: Counts, progress: Progress) -> None:
            for task in tasks:
                band = partial(advance_band, rules, self._torus, self._bands[task], self._buffers[thread])
                for first in range(0, rounds, self._chunk):
                    progress.report((task + first / rounds) / len(self._bands))
                    last = min(rounds, first + self._chunk)
                    band(before, after, self._stream, step, first, last, with_groups, pulse, record)

        distribute(worker, len(self._bands))


class Mover:
    """Computes anyone's destination in any round. Where the fast path applies, these are its very moves."""

    def __init__(self, spec: LatticeSpec, phase: Phase, population: Population, stream: np.uint64) -> None:
        self._spec, self._lattice, self._population, self._stream = spec, phase[1], population, stream
        self._fast_path = has_fast_path(spec)
        self._tables: MovementTables | None = None

    def rng_ids(self, people: UInt32s) -> UInt32s:
        """Each person's counter in the RNG."""
        lattice = self._lattice
        return people + people // lattice.size * (2 * lattice.radius) if self._fast_path else people

    def move(
        self,
        homes: UInt32s,
        rng_ids: UInt32s,
        states: Bytes,
        step: int,
        round_: int,
        destinations: UInt32s,
        progress: Progress,
    ) -> None:
        lattice, graph = self._lattice, self._population.graph
        round_arguments = lattice.infected_move, self._stream, step, round_
        if not graph:
            self._tables = self._tables or movement_tables(self._spec, lattice, self._population.zones, progress)
            general_kernels.move_on_lattice(self._tables, homes, rng_ids, states, *round_arguments, destinations)
        else:
            fidelity = float(min(lattice.fidelity, 1e300)) if lattice.contact == "groups" else 0.0
            network_arguments = graph.adjacency, graph.reach(lattice.radius, progress), lattice.radius, fidelity
            buffers, chunk = graph.search_buffers(), graph.chunk_size(lattice.radius)
            for first in range(0, len(homes), chunk):
                progress.check()
                part = slice(first, first + chunk)
                general_kernels.move_on_network(
                    *network_arguments, homes[part], states[part], *round_arguments, *buffers, destinations[part]
                )


class GeneralStepper:
    """The general path. Its tasks are rounds, which depend only on the states that the step began with."""

    def __init__(
        self, spec: LatticeSpec, phase: Phase, population: Population, stream: np.uint64, threads: int
    ) -> None:
        self.rules, self._mover = rules_of(spec, *phase[1:]), Mover(spec, phase, population, stream)
        self._stream, self._homes, pairs = stream, population.homes, spec.lattice.contact == "pairs"
        people = population.homes if population.residents is None else np.arange(population.people, dtype=np.uint32)
        self._rng_ids, self._starts = self._mover.rng_ids(people), population.starts if pairs else _NO_PAIRS
        self.threads = max(1, min(threads, self.rules.rounds, population.people // PEOPLE_PER_THREAD))
        self._destinations, self._exposures = np.empty((2, self.threads, population.people), np.uint32)
        shape = (2, population.people) if pairs else (1, population.cells)
        self._counters = np.empty((self.threads, *shape), np.uint32)

    def step(
        self,
        before: Bytes,
        after: Bytes,
        step: int,
        with_groups: bool,
        pulse: np.uint32,
        record: Counts,
        distribute: Distribute,
    ) -> None:
        rules, homes, rng_ids = self.rules, self._homes, self._rng_ids

        def worker(thread: int, tasks: Iterator[int], thread_record: Counts, progress: Progress) -> None:
            destinations, exposures = self._destinations[thread], self._exposures[thread]
            infectious, present = self._counters[thread, 0], self._counters[thread, -1]
            people = before, homes, rng_ids, destinations, self._starts
            expose = partial(general_kernels.count_exposures, rules, *people, self._stream, step)
            for round_ in tasks:
                progress.report(round_ / rules.rounds)
                self._mover.move(homes, rng_ids, before, step, round_, destinations, progress)
                expose(round_, with_groups, infectious, present, exposures, thread_record)

        self._exposures[:] = 0
        distribute(worker, rules.rounds if with_groups or record[INFECTED] else 0)
        exposures = self._exposures[0]
        for partial_sum in self._exposures[1:]:
            exposures += partial_sum
        general_kernels.finish_step(rules, before, after, rng_ids, exposures, self._stream, step, pulse, record)
