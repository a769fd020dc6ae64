"""One run of the automaton, which can be advanced, drawn, and restored to an earlier state."""

from bisect import bisect_right
from functools import partial
from pathlib import Path

import numpy as np

from episuite.core.progress import Progress
from episuite.core.thread_pool import ThreadPool
from episuite.models.lattice.engine.layout import EMPTY, RECORD_WIDTH, Bytes, Counts
from episuite.models.lattice.engine.population import Population, population_of
from episuite.models.lattice.engine.rule_parameters import pulse_steps, threshold
from episuite.models.lattice.engine.steppers import BandStepper, GeneralStepper, Worker, has_fast_path
from episuite.models.lattice.schema.spec import LatticeSpec


def bytes_needed(spec: LatticeSpec, population: Population) -> int:
    """The peak memory of one run on one thread."""
    return 18 * max(population.people, population.cells) + 8 * RECORD_WIDTH * spec.run.steps


class Automaton:
    """Cancelling in the middle of a step leaves it at the step before."""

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
        self._phase_starts = [phase[0] for phase in self.phases]
        self._stepper: BandStepper | GeneralStepper | None = None
        self._pulses = pulse_steps(spec.vaccination, spec.run.steps)
        self._pulse_thresholds = threshold(0), threshold(spec.vaccination.pulse_coverage * spec.vaccination.efficacy)
        rng = np.random.default_rng([seed, run])
        self.stream = rng.integers(2**64, dtype=np.uint64)
        self.step, self.states = 0, self.population.initial_states(spec, rng, progress or Progress())
        self._next = np.empty_like(self.states)
        self.records = np.zeros((spec.run.steps + 1, RECORD_WIDTH), np.int64)
        self.restore(0, self.states)

    def picture(self) -> Bytes:
        return self.population.picture(self.states.copy())

    def restore(self, step: int, states: Bytes) -> None:
        self.step, self.states[:] = step, states.ravel()
        self.records[step, :EMPTY] = [np.count_nonzero(self.states == state) for state in range(EMPTY)]

    def _current_stepper(self) -> BandStepper | GeneralStepper:
        if (position := bisect_right(self._phase_starts, self.step) - 1) != self._phase or not self._stepper:
            self._phase, self._stepper, phase = position, None, self.phases[position]  # None frees its memory first
            self._stepper = (
                BandStepper(self.spec, phase, self.stream, self._threads)
                if has_fast_path(self.spec)
                else GeneralStepper(self.spec, phase, self.population, self.stream, self._threads)
            )
        return self._stepper

    def advance(self, until: int, measure_from: int, progress: Progress) -> None:
        """Go on to step `until`. Groups are counted in the steps from `measure_from`."""
        first = self.step
        step_progress = progress.part(lambda done: progress.report((self.step - first + done) / (until - first)))
        with ThreadPool(max(1, self._threads - 1)) as pool:
            while (step := self.step) < until:
                step_progress.report(0)
                stepper, record = self._current_stepper(), self.records[step + 1]
                record[:EMPTY], record[EMPTY:] = self.records[step, :EMPTY], 0
                distribute = partial(_distribute, pool, stepper.threads, record, step_progress)
                pulse = self._pulse_thresholds[step + 1 in self._pulses]
                stepper.step(self.states, self._next, step, step + 1 >= measure_from, pulse, record, distribute)
                self.step, self.states, self._next = step + 1, self._next, self.states


def _distribute(pool: ThreadPool, threads: int, record: Counts, progress: Progress, worker: Worker, count: int) -> None:
    """Dynamic scheduling: each thread, this one included, takes the next task when free, so a busy core delays none."""
    tasks = iter(range(count))
    if threads == 1:
        worker(0, tasks, record, progress)
        return
    records = np.zeros((threads, RECORD_WIDTH), np.int64)
    futures = [pool.submit(worker, k, tasks, records[k], progress.part(None)) for k in range(1, threads)]
    worker(0, tasks, records[0], progress)
    for future in futures:
        future.result()
    record += records.sum(axis=0)
