"""One run of the automaton, which can be advanced, pictured, and put back to an earlier state."""

from bisect import bisect_right
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from episuite.core.progress import Progress
from episuite.models.lattice.engine.layout import EMPTY, RECORD_WIDTH, Bytes, Counts
from episuite.models.lattice.engine.population import Population, population_of
from episuite.models.lattice.engine.rules import pulses, threshold
from episuite.models.lattice.engine.steppers import Bands, Crowd, Work, is_plain
from episuite.models.lattice.schema.spec import LatticeSpec


def bytes_needed(spec: LatticeSpec, population: Population) -> int:
    """By one run on one thread, at most."""
    return 18 * max(population.people, population.cells) + 8 * RECORD_WIDTH * spec.run.steps


class Automaton:
    """A stop in the middle of a step leaves it at the step before."""

    def __init__(
        self,
        spec: LatticeSpec,
        seed: int,
        run: int,
        population: Population | None = None,
        threads: int = 1,
        progress: Progress | None = None,
    ) -> None:
        self.spec, self.population, self._threads = spec, population or population_of(spec, Path(), Progress()), threads
        self.population.require_people()
        self.phases, self._phase = spec.phases(), -1
        self._firsts = [phase[0] for phase in self.phases]
        self._stepper: Bands | Crowd | None = None
        self._pulses = pulses(spec.vaccination, spec.run.steps)
        self._doses = threshold(0), threshold(spec.vaccination.pulse_coverage * spec.vaccination.efficacy)
        generator = np.random.default_rng([seed, run])
        self.stream = generator.integers(2**64, dtype=np.uint64)
        self.step, self.states = 0, self.population.first_states(spec, generator, progress or Progress())
        self._next = np.empty_like(self.states)
        self.records = np.zeros((spec.run.steps + 1, RECORD_WIDTH), np.int64)
        self.restore(0, self.states)

    def picture(self) -> Bytes:
        return self.population.picture(self.states.copy())

    def restore(self, step: int, states: Bytes) -> None:
        self.step, self.states[:] = step, states.ravel()
        self.records[step, :EMPTY] = [np.count_nonzero(self.states == state) for state in range(EMPTY)]

    def _stepper_now(self) -> Bands | Crowd:
        if (position := bisect_right(self._firsts, self.step) - 1) != self._phase or not self._stepper:
            self._phase, self._stepper, phase = position, None, self.phases[position]  # None frees its memory first
            self._stepper = (
                Bands(self.spec, phase, self.stream, self._threads)
                if is_plain(self.spec)
                else Crowd(self.spec, phase, self.population, self.stream, self._threads)
            )
        return self._stepper

    def advance(self, until: int, measure_from: int, progress: Progress) -> None:
        """Go on to step `until`. Groups are counted in the steps from `measure_from`."""
        first = self.step
        within = progress.part(lambda done: progress.report((self.step - first + done) / (until - first)))
        with ThreadPoolExecutor(max(1, self._threads - 1), "episuite") as pool:
            while (step := self.step) < until:
                within.report(0)
                stepper, tally = self._stepper_now(), self.records[step + 1]
                tally[:EMPTY], tally[EMPTY:] = self.records[step, :EMPTY], 0
                share = partial(_share, pool, stepper.threads, tally, within)
                pulse = self._doses[step + 1 in self._pulses]
                stepper.step(self.states, self._next, step, step + 1 >= measure_from, pulse, tally, share)
                self.step, self.states, self._next = step + 1, self._next, self.states


def _share(pool: ThreadPoolExecutor, threads: int, tally: Counts, progress: Progress, work: Work, count: int) -> None:
    """This thread works too. Each takes the next piece when it is free, so a busy core holds nobody up."""
    pieces = iter(range(count))
    if threads == 1:
        work(0, pieces, tally, progress)
        return
    tallies = np.zeros((threads, RECORD_WIDTH), np.int64)
    helpers = [pool.submit(work, k, pieces, tallies[k], progress.part(None)) for k in range(1, threads)]
    work(0, pieces, tallies[0], progress)
    for helper in helpers:
        helper.result()
    tally += tallies.sum(axis=0)
