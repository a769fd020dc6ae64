"""A run that can be watched: any step's picture on demand, within a memory budget."""

import math
from dataclasses import dataclass

from episuite.engines.lattice.automaton import Automaton
from episuite.engines.lattice.layout import Bytes, Counts
from episuite.progress import Progress
from episuite.scenario.lattice import LatticeScenario

BUDGET = 256 * 2**20


@dataclass(frozen=True, eq=False)
class Frame:
    step: int
    picture: Bytes
    records: Counts
    """Of every step reached so far, which may be beyond this one."""


class Film:
    """Keeps every picture if they fit the budget, else evenly spaced ones, and replays the steps between."""

    def __init__(self, scenario: LatticeScenario, seed: int, budget: int = BUDGET) -> None:
        self._automaton = Automaton(scenario, seed, run=0)
        self._spacing = math.ceil((scenario.run.steps + 1) / max(1, budget // scenario.lattice.size**2))
        self._pictures = {0: self._automaton.picture()}
        # The automaton rewrites its records when it replays; these rows are written once, so others may read them.
        self._records = self._automaton.records.copy()
        self._reached = 0

    def frame(self, step: int, progress: Progress) -> Frame:
        automaton = self._automaton
        if step not in self._pictures:
            kept = min(step, self._reached) // self._spacing * self._spacing
            if not kept <= automaton.step <= step:
                automaton.restore(kept, self._pictures[kept])
            first = automaton.step
            for done, following in enumerate(range(first + 1, step + 1)):
                span = progress.span(done / (step - first), (done + 1) / (step - first))
                automaton.advance(following, self._reached + 1, span)
                if following > self._reached:
                    self._records[following] = automaton.records[following]
                    self._reached = following
                    if following % self._spacing == 0:
                        self._pictures[following] = automaton.picture()
        picture = self._pictures[step] if step in self._pictures else automaton.picture()
        return Frame(step, picture, self._records[: self._reached + 1])
