"""One run of the automaton, which can be advanced, pictured, and put back to an earlier picture."""

import numpy as np

from episuite.engines.lattice import kernels
from episuite.engines.lattice.layout import (
    BLOCK,
    BORDER,
    CURSOR_WIDTH,
    INFECTED,
    RECORD_WIDTH,
    ROUND,
    STEP,
    SUSCEPTIBLE,
    Board,
    Bytes,
    Rules,
)
from episuite.engines.lattice.moves import WORDS, alias_table
from episuite.progress import Progress
from episuite.scenario.lattice import LatticeScenario

MOVES_PER_CHUNK = 10_000_000
BYTES_PER_CELL = 17


def rules_of(scenario: LatticeScenario) -> Rules:
    lattice, disease = scenario.lattice, scenario.disease
    moore = lattice.neighbourhood == "moore"
    # A susceptible expects at most two meetings a round, so the end of this table is never reached.
    meetings = np.arange(4 * lattice.moves + 256)
    return Rules(
        lattice.size,
        lattice.radius,
        lattice.moves,
        lattice.infected_move,
        *alias_table(lattice.radius, lattice.fidelity, moore, lattice.size + 2 * lattice.radius),
        avoidance=round(lattice.avoidance * WORDS),
        infection=np.round(-np.expm1(-min(disease.k, 100) * meetings) * WORDS).astype(np.int64),
        cure=round(disease.cure * WORDS),
        cure_or_death=round((disease.cure + (1 - disease.cure) * disease.disease_death) * WORDS),
        natural_death=round(disease.natural_death * WORDS),
    )


class Automaton:
    def __init__(self, scenario: LatticeScenario, seed: int, run: int) -> None:
        self.rules = rules_of(scenario)
        size, radius = self.rules.size, self.rules.radius
        width, cells = size + 2 * radius, size * size
        self.board = Board(
            states=np.full(width * width, BORDER, np.uint8),
            infectious=np.zeros(width * width, np.uint8),
            present=np.zeros(width * width, np.uint8),
            people=np.empty((3, cells + 1), np.uint32),
            meetings=np.zeros(cells, np.uint16),
            words=np.empty(2 * BLOCK, np.uint32),
            cursor=np.zeros(CURSOR_WIDTH, np.int64),
        )
        self._inside = self.board.states.reshape(width, width)[radius:-radius, radius:-radius]
        self.records = np.zeros((scenario.run.steps + 1, RECORD_WIDTH), np.int64)
        generator = np.random.default_rng([seed, run])
        self._stream = generator.integers(2**64, dtype=np.uint64)
        self.restore(0, _first_picture(size, int(scenario.disease.initial_infected * cells + 0.5), generator))

    @property
    def step(self) -> int:
        return int(self.board.cursor[STEP])

    def picture(self) -> Bytes:
        return self._inside.copy()

    def restore(self, step: int, picture: Bytes) -> None:
        self._inside[:] = picture
        self.board.meetings[:] = 0
        self.board.cursor[STEP], self.board.cursor[ROUND] = step, 0
        kernels.take_census(self.rules, self.board, self.records[step])

    def advance(self, until: int, measure_from: int, progress: Progress) -> None:
        first = self.step
        while self.step < until:
            done = self.step - first + int(self.board.cursor[ROUND]) / (self.rules.rounds + 1)
            progress.report(done / (until - first))
            kernels.advance(self.rules, self.board, self._stream, self.records, until, measure_from, MOVES_PER_CHUNK)


def _first_picture(size: int, cases: int, generator: np.random.Generator) -> Bytes:
    """Exactly `cases` infected cells. Drawing until enough differ needs no shuffle of the whole lattice."""
    cells = size * size
    common, rare, wanted = (
        (SUSCEPTIBLE, INFECTED, cases) if 2 * cases <= cells else (INFECTED, SUSCEPTIBLE, cells - cases)
    )
    picture = np.full(cells, common, np.uint8)
    while missing := wanted - int(np.count_nonzero(picture == rare)):
        picture[generator.integers(cells, size=missing, dtype=np.uint32)] = rare
    return picture.reshape(size, size)
