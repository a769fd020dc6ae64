"""A run that can be watched: any step's states on demand, within a memory budget."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from episuite.core.progress import Progress
from episuite.models.lattice.engine.automaton import Automaton
from episuite.models.lattice.engine.layout import EXPOSED, INFECTED, Bytes, Counts
from episuite.models.lattice.engine.population import Population
from episuite.models.lattice.schema.spec import LatticeSpec

MEMORY_BUDGET = 256 * 2**20
NEVER = np.iinfo(np.int32).max


@dataclass(frozen=True, eq=False)
class Frame:
    step: int
    picture: Bytes
    """A state for each cell, or each node."""
    records: Counts
    """Of every step reached so far, which may be beyond this one."""
    states: Bytes
    """Of each person."""


class Replay:
    """Checkpoints every step if that fits the budget, else at even intervals, and replays the steps between."""

    def __init__(
        self,
        spec: LatticeSpec,
        seed: int,
        budget: int = MEMORY_BUDGET,
        population: Population | None = None,
        threads: int = 1,
        progress: Progress | None = None,
    ) -> None:
        self._automaton = automaton = Automaton(spec, seed, 0, population, threads, progress)
        self.spec, self.population, self.stream = spec, automaton.population, automaton.stream
        self._interval = math.ceil((spec.run.steps + 1) / max(1, budget // self.population.people))
        self._checkpoints = {0: automaton.states.copy()}
        # The automaton rewrites its records when it replays; these rows are written once, so others may read them.
        self._records = automaton.records.copy()
        self._first_infection = np.full(self.population.people, NEVER, np.int32)
        self._reached = 0
        self._record_step(0)

    def inherit(self, earlier: "Replay") -> None:
        """Take over the steps before the first change that differs, so that a slider need not replay them."""
        same = self.spec.model_copy(update={"changes": ()}) == earlier.spec.model_copy(update={"changes": ()})
        same &= (self.population, self.stream) == (earlier.population, earlier.stream)
        if not same or self._interval != earlier._interval:
            return
        differing = {*self._automaton.phases} ^ {*earlier._automaton.phases}
        shared = self._reached = min([earlier._reached, *(phase[0] for phase in differing)])
        self._checkpoints = {step: states for step, states in earlier._checkpoints.items() if step <= shared}
        self._records[: shared + 1] = earlier._records[: shared + 1]
        self._first_infection = np.where(earlier._first_infection <= shared, earlier._first_infection, NEVER)

    def _record_step(self, step: int) -> None:
        states = self._automaton.states
        self._records[step], self._reached = self._automaton.records[step], step
        newly_infected = ((states == INFECTED) | (states == EXPOSED)) & (self._first_infection == NEVER)
        self._first_infection[np.flatnonzero(newly_infected)] = step
        if step and step % self._interval == 0:
            self._checkpoints[step] = states.copy()

    def frame(self, step: int, progress: Progress) -> Frame:
        automaton = self._automaton
        if step not in self._checkpoints:
            checkpoint = min(step, self._reached) // self._interval * self._interval
            if not checkpoint <= automaton.step <= step:
                automaton.restore(checkpoint, self._checkpoints[checkpoint])
            first = automaton.step
            for done, following in enumerate(range(first + 1, step + 1)):
                span = progress.span(done / (step - first), (done + 1) / (step - first))
                automaton.advance(following, self._reached + 1, span)
                if following > self._reached:
                    self._record_step(following)
        states = self._checkpoints[step] if step in self._checkpoints else automaton.states.copy()
        return Frame(step, self.population.picture(states), self._records[: self._reached + 1], states)

    def first_infections(self, frame: Frame) -> NDArray[np.int32]:
        """For each cell, the step at which a resident was first infected; -1 if none has been by this frame."""
        steps, residents = self._first_infection, self.population.residents
        if residents is not None:
            steps, lived_in = np.full(self.population.cells, NEVER, np.int32), residents > 0
            steps[lived_in] = np.minimum.reduceat(self._first_infection, self.population.starts[:-1][lived_in])
        return np.where(steps <= frame.step, steps, -1).reshape(self.population.shape)
