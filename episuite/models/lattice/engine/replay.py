"""A run that can be watched: any step's picture on demand, within a memory budget."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from episuite.core.progress import Progress
from episuite.models.lattice.engine.automaton import Automaton
from episuite.models.lattice.engine.layout import EXPOSED, INFECTED, Bytes, Counts
from episuite.models.lattice.engine.population import Population
from episuite.models.lattice.schema.spec import LatticeSpec

BUDGET = 256 * 2**20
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
    """Keeps every step's states if they fit the budget, else evenly spaced ones, and replays the steps between."""

    def __init__(
        self,
        spec: LatticeSpec,
        seed: int,
        budget: int = BUDGET,
        population: Population | None = None,
        threads: int = 1,
        progress: Progress | None = None,
    ) -> None:
        self._automaton = automaton = Automaton(spec, seed, 0, population, threads, progress)
        self.spec, self.population, self.stream = spec, automaton.population, automaton.stream
        self._spacing = math.ceil((spec.run.steps + 1) / max(1, budget // self.population.people))
        self._kept = {0: automaton.states.copy()}
        # The automaton rewrites its records when it replays; these rows are written once, so others may read them.
        self._records = automaton.records.copy()
        self._first_infection = np.full(self.population.people, NEVER, np.int32)
        self._reached = 0
        self._note(0)

    def inherit(self, earlier: "Replay") -> None:
        """Take over the steps before the first change that differs, so that a slider need not replay them."""
        same = self.spec.model_copy(update={"changes": ()}) == earlier.spec.model_copy(update={"changes": ()})
        if not same or (self.population, self.stream, self._spacing) != (
            earlier.population,
            earlier.stream,
            earlier._spacing,
        ):
            return
        differing = {*self._automaton.phases} ^ {*earlier._automaton.phases}
        shared = self._reached = min([earlier._reached, *(phase[0] for phase in differing)])
        self._kept = {step: states for step, states in earlier._kept.items() if step <= shared}
        self._records[: shared + 1] = earlier._records[: shared + 1]
        self._first_infection = np.where(earlier._first_infection <= shared, earlier._first_infection, NEVER)

    def _note(self, step: int) -> None:
        states = self._automaton.states
        self._records[step], self._reached = self._automaton.records[step], step
        fresh = ((states == INFECTED) | (states == EXPOSED)) & (self._first_infection == NEVER)
        self._first_infection[np.flatnonzero(fresh)] = step
        if step and step % self._spacing == 0:
            self._kept[step] = states.copy()

    def frame(self, step: int, progress: Progress) -> Frame:
        automaton = self._automaton
        if step not in self._kept:
            kept = min(step, self._reached) // self._spacing * self._spacing
            if not kept <= automaton.step <= step:
                automaton.restore(kept, self._kept[kept])
            first = automaton.step
            for done, following in enumerate(range(first + 1, step + 1)):
                span = progress.span(done / (step - first), (done + 1) / (step - first))
                automaton.advance(following, self._reached + 1, span)
                if following > self._reached:
                    self._note(following)
        states = self._kept[step] if step in self._kept else automaton.states.copy()
        return Frame(step, self.population.picture(states), self._records[: self._reached + 1], states)

    def first_infections(self, frame: Frame) -> NDArray[np.int32]:
        """For each cell, the step at which a resident was first infected; -1 if none has been by this frame."""
        steps, residents = self._first_infection, self.population.residents
        if residents is not None:
            steps, lived_in = np.full(self.population.cells, NEVER, np.int32), residents > 0
            steps[lived_in] = np.minimum.reduceat(self._first_infection, self.population.starts[:-1][lived_in])
        return np.where(steps <= frame.step, steps, -1).reshape(self.population.shape)
