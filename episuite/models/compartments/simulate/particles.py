"""Particles: copies of a compiled model that differ in their state, and in a factor on one parameter."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from episuite.core.arrays import Array
from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.core.thread_pool import ordered_map
from episuite.models.compartments.analysis.reproduction import NextGeneration, calibrate
from episuite.models.compartments.compiler.compiled_model import CompiledModel
from episuite.models.compartments.compiler.graph import Term
from episuite.models.compartments.compiler.program import Program
from episuite.models.compartments.compiler.symbol_table import View
from episuite.models.compartments.engine.batched.particles import (
    ParticleStates,
    evaluate_particles,
    propagate_particles,
)
from episuite.models.compartments.engine.deterministic.diagnosis import solver_error
from episuite.models.compartments.engine.deterministic.solver import Solver
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.resolution.schedules import Measure
from episuite.models.compartments.runtime.layout import DONE, Integers

TOLERANCE = 1e-4
"""Far below the spread between particles, and each interval starts the solver afresh."""
MAX_ATTEMPTS = 5000
MIN_VALUES_PER_THREAD = 4000
"""The size of the particles' states below which another thread does not pay."""


def _with_factor(resolved: ResolvedModel, parameter: str, days: float) -> ResolvedModel:
    """Lasting `days`, and with one more measure, always on, that multiplies `parameter`."""
    run = resolved.spec.run.model_copy(update={"days": days, "tolerance": TOLERANCE})
    factor = Measure("", 0.0, math.inf, None, None, {parameter: np.ones((1, 1))}, {}, {}, None)
    return replace(resolved, spec=resolved.spec.model_copy(update={"run": run}), measures=(*resolved.measures, factor))


def particle_slots(model: CompiledModel) -> dict[tuple[str, str], int]:
    """Where in memory the particles differ: the factor, then what conditions and events set."""
    symbols, graph = model.equations.symbols, model.graph
    choice = next(v for v in graph.vertices if v.op == "if" and v.args[0] == symbols.switches[-1].index)
    switches = zip(model.resolved.measures, symbols.switches, strict=True)
    return {
        ("factor", ""): Term(graph, choice.args[1]).slot,
        **{("measure", measure.name): switch.slot for measure, switch in switches if measure.when},
        **{("parameter", name): symbols.inputs[name].slot for name in model.resolved.spec.set_by_events},
    }


def evaluate_program(
    program: Program, model: CompiledModel, slots: Integers, time: float, values: Array, states: Array
) -> Array:
    """For states of shape (particles, count, size), the results by particle, state, row and cell."""
    active = [k for k, measure in enumerate(model.resolved.measures) if measure.start <= time < measure.end]
    out = np.empty((*states.shape[:2], program.rows * program.cells))
    evaluate_particles(program.address, float(time), model.memory_at(time, active), slots, values, states, out)
    return out.reshape(*states.shape[:2], program.rows, program.cells)


class Propagator:
    """No particle's path depends on the others, or on the threads. `formulas` are read on totals, as outputs are."""

    def __init__(
        self,
        resolved: ResolvedModel,
        parameter: str,
        formulas: Sequence[str],
        days: float,
        threads: int,
        progress: Progress,
    ) -> None:
        resolved = _with_factor(resolved, parameter, days)
        self.next_generation = NextGeneration(resolved, progress)
        self.model = CompiledModel(resolved)
        graph, symbols = self.model.graph, self.model.equations.symbols
        value, observed = symbols.lookup(parameter, View.CELL), [symbols.read(text, View.OBSERVED) for text in formulas]
        self.model.memory = graph.memory()  # those terms may have brought inputs of their own
        self.model.set_parameters(calibrate(self.next_generation)[1])
        self._value, self._formulas = Program(graph, [value]), Program(graph, observed, on_totals=True)
        self.slots_by_key = particle_slots(self.model)
        self.slots = np.array(list(self.slots_by_key.values()), np.int64)
        self._threads, self._solvers = threads, list[Solver]()
        self._floor = np.repeat(np.where(self.model.signed, -np.inf, 0), self.model.graph.cells)

    def initial_states(self, count: int) -> ParticleStates:
        event_latches = np.array([not event.at_start for event in self.model.resolved.spec.events], bool)
        rows = self.model.initial.ravel(), self.model.memory[self.slots], event_latches
        return ParticleStates(*(np.tile(row, (count, 1)) for row in rows))

    def parameter_value(self, particles: ParticleStates, time: float) -> Array:
        """Of the parameter, with its factor and the measures, averaged over the population."""
        size = self.model.resolved.strata.size.ravel()
        states = particles.states[:, None]
        values = evaluate_program(self._value, self.model, self.slots, time, particles.values, states)
        return np.asarray((values[:, 0, 0] * (size / size.sum())).sum(axis=1))

    def observe(self, particles: ParticleStates, time: float, cells: Array) -> Array:
        """A column for each formula, over that row of `cells`."""
        grid = particles.states.reshape(len(particles.states), *self.model.initial.shape)
        totals = np.ascontiguousarray(np.einsum("prc,fc->pfr", grid, cells))
        values = evaluate_program(self._formulas, self.model, self.slots, time, particles.values, totals)
        return np.diagonal(values[..., 0], axis1=1, axis2=2)

    def propagate(self, particles: ParticleStates, start: float, end: float, progress: Progress) -> Integers:
        """In place. Returns the particles that could not be solved, which are left as they were."""
        count = len(particles.states)
        blocks = max(1, min(self._threads, count, particles.states.size // MIN_VALUES_PER_THREAD))
        while len(self._solvers) < blocks:
            days = self.model.resolved.spec.run.days
            self._solvers.append(Solver(self.model, detail=True, peaks=False, times=np.array([days], float)))
            self._solvers[-1].allocate_jacobian()
        status = np.zeros(count, np.int64)

        def work(block: int, part: Progress) -> None:
            rows = slice(block * count // blocks, (block + 1) * count // blocks)
            subset = ParticleStates(particles.states[rows], particles.values[rows], particles.triggered[rows])
            self._solve(self._solvers[block], subset, status[rows], start, end, part)

        list(ordered_map(work, blocks, blocks, progress.part(None)))
        np.maximum(particles.states, self._floor, out=particles.states)
        return np.flatnonzero(status != DONE)

    def failure_error(self, particles: ParticleStates, failed: int, start: float, end: float) -> ScenarioError:
        solver, status = self._solvers[0], np.zeros(1, np.int64)
        subset = ParticleStates(particles.states[[failed]], particles.values[[failed]], particles.triggered[[failed]])
        self._solve(solver, subset, status, start, end, Progress())
        return solver_error(self.model, solver.work, int(status[0]))

    def _solve(
        self, solver: Solver, particles: ParticleStates, status: Integers, start: float, end: float, progress: Progress
    ) -> None:
        breakpoints = self.model.controls.breakpoints
        breakpoints = np.append(breakpoints[(start < breakpoints) & (breakpoints < end)], end)
        controls = self.model.controls._replace(breakpoints=breakpoints)
        plan = solver.plan._replace(times=np.array([end], float), controls=controls)
        fixed_steps = (end - start) / self.model.equations.step if self.model.equations.step else 0
        attempts, done = MAX_ATTEMPTS + 100 * len(breakpoints) + int(fixed_steps), 0
        while done < len(status):
            done = propagate_particles(
                plan, solver.work, solver.report, self.slots, particles, status, float(start), done, attempts
            )
            progress.check()


def warm_up(resolved: ResolvedModel) -> None:
    """Reach the kernels, which no single run does."""
    resolved = replace(resolved, parameters={**resolved.parameters, "?": np.ones((1, 1))})
    propagator = Propagator(resolved, "?", ["N"], 1.0, 1, Progress())
    particles = propagator.initial_states(2)
    propagator.propagate(particles, 0, 1, Progress())
    propagator.parameter_value(particles, 1)
