"""Who lives where: all that the runs of one scenario share."""

import threading
from functools import cached_property
from pathlib import Path

import numpy as np

from episuite.core.i18n import _, number
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.models.lattice.engine.layout import EMPTY, INFECTED, SUSCEPTIBLE, VACCINATED, Bytes, UInt32s
from episuite.models.lattice.engine.network import ContactNetwork
from episuite.models.lattice.engine.painting import rasterise
from episuite.models.lattice.schema.files import file_signature
from episuite.models.lattice.schema.spec import LatticeSpec

MAX_PEOPLE = 25_000_000
CHUNK = 2**20
_cache: dict[object, "Population"] = {}
_lock = threading.Lock()


class Population:
    """People are numbered cell by cell, and cells row by row. On a network, a node is a cell."""

    def __init__(self, spec: LatticeSpec, folder: Path, progress: Progress) -> None:
        self.graph = ContactNetwork(spec.network, folder, progress) if spec.on_network else None
        self.shape = (self.graph.nodes,) if self.graph else (spec.lattice.size,) * 2
        self.cells = self.people = int(np.prod(self.shape))
        self.zones, self.marks = np.zeros(self.cells, np.uint8), np.zeros(self.cells, np.uint8)
        self.residents: UInt32s | None = None
        """By cell, unless each has exactly one."""
        if not self.graph:
            self.zones, self.marks = (grid.ravel() for grid in rasterise(spec, folder, progress))
            by_zone = np.array([spec.map.residents, *(zone.residents for zone in spec.zones)], np.uint32)
            if (by_zone != 1).any():
                self.residents = by_zone[self.zones]
                self.people = int(self.residents.sum(dtype=np.int64))

    def require_people(self) -> None:
        if self.people == 0:
            text = _("Nobody lives on this lattice. Paint a zone with residents, or raise this number.")
            raise input_error("range", ("map", "residents"), text)
        if self.people > MAX_PEOPLE:
            text = _("This makes {count} people, and {most} is the most. Use fewer residents, or a smaller lattice.")
            text = text.format(count=number(self.people), most=number(MAX_PEOPLE))
            raise input_error("too-large", ("lattice", "size"), text)

    @cached_property
    def homes(self) -> UInt32s:
        cells = np.arange(self.cells, dtype=np.uint32)
        return cells if self.residents is None else np.repeat(cells, self.residents)

    @cached_property
    def starts(self) -> UInt32s:
        """Each cell's first resident, and at the end the number of people."""
        if self.residents is None:
            return np.arange(self.cells + 1, dtype=np.uint32)
        return np.append(np.uint32(0), self.residents.cumsum(dtype=np.uint32))

    def picture(self, states: Bytes) -> Bytes:
        """A cell shows its first resident, who is a fair sample of them all."""
        if self.residents is not None:
            states = np.where(self.residents > 0, states.take(self.starts[:-1], mode="clip"), np.uint8(EMPTY))
        return states.reshape(self.shape)

    def initial_states(self, spec: LatticeSpec, rng: np.random.Generator, progress: Progress) -> Bytes:
        """The cases are placed first, so that a change of vaccination leaves them where they were."""
        states = self.marks.copy() if self.residents is None else np.repeat(self.marks, self.residents)
        _assign_at_random(states, INFECTED, spec.disease.initial_infected * self.people, rng, progress)
        if share := spec.vaccination.coverage * spec.vaccination.efficacy:
            _assign_at_random(states, VACCINATED, share * np.count_nonzero(states == SUSCEPTIBLE), rng, progress)
        return states


def _assign_at_random(states: Bytes, state: int, wanted: float, rng: np.random.Generator, progress: Progress) -> None:
    """Sample exactly that many of the susceptible, without replacement. If few, rejection needs no shuffle."""
    free = len(states) - int(np.count_nonzero(states))
    count = min(free, int(wanted + 0.5))
    if 8 * count > len(states) or 2 * free < len(states):
        for first in range(0, len(states), CHUNK):
            progress.check()
            candidates = first + np.flatnonzero(states[first : first + CHUNK] == SUSCEPTIBLE)
            taken = int(rng.hypergeometric(len(candidates), free - len(candidates), count)) if count else 0
            states[rng.choice(candidates, taken, replace=False)] = state
            free, count = free - len(candidates), count - taken
        return
    while missing := len(states) - int(np.count_nonzero(states)) - (free - count):
        drawn = rng.integers(len(states), size=missing, dtype=np.uint32)
        states[drawn[states[drawn] == SUSCEPTIBLE]] = state


def population_key(spec: LatticeSpec, folder: Path) -> object:
    """All that a population depends on."""
    if spec.on_network:
        return spec.network, spec.network.model == "file" and file_signature(folder / (spec.network.file or ""))
    zones = tuple((zone.name, zone.colour, zone.residents) for zone in spec.zones)
    picture = spec.map.zones_file and file_signature(folder / spec.map.zones_file)
    return spec.lattice.size, spec.map.residents, zones, spec.strokes, picture


def population_of(spec: LatticeSpec, folder: Path, progress: Progress) -> Population:
    """The latest is cached, so that moving a slider generates no new network."""
    key = population_key(spec, folder)
    while not _lock.acquire(timeout=0.02):
        progress.check()
    try:
        if key not in _cache:
            _cache.clear()
            _cache[key] = Population(spec, folder, progress)
        return _cache[key]
    finally:
        _lock.release()
