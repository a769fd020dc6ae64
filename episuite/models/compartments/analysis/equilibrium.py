"""The final size and the endemic equilibrium, with everything as on day 0 and no measure taken."""

import contextlib
import graphlib
import math
from dataclasses import replace
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.models.compartments.compiler.compiled_model import CompiledModel
from episuite.models.compartments.engine.deterministic.solver import Solver
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.resolution.schedules import ResolvedSchedule
from episuite.models.compartments.schema import roles

MAX_UNKNOWNS = 1000
HORIZONS = (1e3, 1e4, 1e5)


def autonomous_model(resolved: ResolvedModel, solved: dict[str, float]) -> CompiledModel:
    def on_day_zero(schedule: ResolvedSchedule) -> Array:
        step = schedule.values[max(0, int(np.searchsorted(schedule.days, 0, "right")) - 1)]
        return np.array(np.interp(0, schedule.days, schedule.values) if schedule.linear else step)

    parameters = {n: on_day_zero(v) if isinstance(v, ResolvedSchedule) else v for n, v in resolved.parameters.items()}
    run = resolved.spec.run.model_copy(update={"engine": "ode", "days": HORIZONS[-1], "tolerance": 1e-8})
    spec = resolved.spec.model_copy(update={"run": run, "events": ()})
    model = CompiledModel(replace(resolved, spec=spec, parameters=parameters, measures=()), at_day_zero=True)
    model.set_parameters(solved)
    return model


def burns_out(resolved: ResolvedModel) -> bool:
    """Whether nothing replaces the susceptible: no births, no growth and no way back."""
    spec, order = resolved.spec, graphlib.TopologicalSorter[str]()
    for move in spec.transitions:
        for target in set(move.produced) - set(spec.population.outside):
            if not move.source:
                return False
            order.add(target, move.source)
    try:
        order.prepare()
    except graphlib.CycleError:
        return False
    return not any((movement.growth > 0).any() for movement in resolved.movements)


def final_size(model: CompiledModel, progress: Progress) -> float:
    """New infections over the whole outbreak, as a share of the population. NaN if it does not end."""
    spec = model.resolved.spec
    cases = [list(model.rows).index(name) for name in roles.case_transitions(spec)]
    for horizon in HORIZONS if cases and burns_out(model.resolved) else ():
        solver = Solver(model, peaks=False, times=np.array([0, 0.8, 1]) * horizon)
        try:
            solver.run(progress)
        except ScenarioError:
            break
        total = solver.solution().by_group[:, cases].sum(axis=(1, 2))
        if total[-1] - total[-2] <= 1e-7 * total[-1]:
            return float(total[-1] / model.resolved.strata.size.sum())
    return math.nan


def endemic_equilibrium(model: CompiledModel, progress: Progress) -> dict[str, Any] | None:
    """The equilibrium with infection, its stability, and the period of the damped oscillations around it."""
    spec = model.resolved.spec
    with_outflow = {name for move in spec.transitions for name in move.consumed}
    # Cumulative compartments, such as the dead, grow for ever at an equilibrium.
    names = [name for name in spec.compartments if name in with_outflow or name not in spec.population.outside]
    rows = [row for name in names for row in model.rows[name]]
    infected = model.infected_rows
    if not len(infected) or burns_out(model.resolved) or len(rows) * model.graph.cells > MAX_UNKNOWNS:
        return None
    equilibrium = None
    with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
        equilibrium = _EquilibriumSolver(model, rows).continuation(progress)
    if equilibrium is None:
        return None
    state, eigenvalues = equilibrium
    if state[infected].sum() < 1e-9 * model.scale.sum():
        return None
    slowest = eigenvalues[eigenvalues.real.argmax()]
    oscillatory = eigenvalues[eigenvalues.imag > 1e-7]
    return {
        "state": {name: float(state[model.rows[name]].sum()) for name in names},
        "stable": bool(slowest.real < 1e-9),
        "slowest_rate": float(slowest.real),
        "wave_period": float(2 * math.pi / oscillatory[oscillatory.real.argmax()].imag) if len(oscillatory) else None,
    }


class _EquilibriumSolver:
    """Newton's method, on each row's share of its cell."""

    def __init__(self, model: CompiledModel, rows: list[int]) -> None:
        self.model, self.rows = model, rows
        spec = model.resolved.spec
        self.infections = [
            c for c in model.equations.channels if spec.transitions[c.position].infection and c.target in rows
        ]
        size = len(rows) * model.graph.cells
        # Conserved quantities, such as the population, are found by SVD and projected out: they stay as on day 0.
        samples = self.derivatives(np.random.default_rng(0).uniform(0.05, 1, (2 * size + 10, size)) / len(rows), 0)
        _left, singular_values, directions = np.linalg.svd(samples, full_matrices=False)
        self.free = directions[singular_values > 1e-12 * singular_values[0]]

    def states(self, shares: Array) -> Array:
        states = np.repeat(self.model.initial[None], len(shares), axis=0)
        states[:, self.rows] = shares.reshape(len(shares), len(self.rows), -1) * self.model.scale
        return states

    def derivatives(self, shares: Array, external_force: float) -> Array:
        """An external force of infection keeps the search away from the disease-free equilibrium."""
        states = self.states(shares)
        derivatives = self.model.derivative(0, states, self.model.memory)
        for channel in self.infections if external_force else ():
            if channel.source is not None:
                derivatives[:, channel.source] -= external_force * states[:, channel.source]
                derivatives[:, channel.target] += external_force * states[:, channel.source]
        return (derivatives[:, self.rows] / self.model.scale).reshape(shares.shape)

    def jacobian(self, shares: Array, external_force: float) -> Array:
        steps = 1e-5 * np.maximum(shares, 1e-6)
        lower, upper = np.maximum(shares - steps, 0) - shares, steps
        above, below = (self.derivatives(shares + np.diag(step), external_force) for step in (upper, lower))
        jacobian: Array = self.free @ ((above - below).T / (upper - lower)) @ self.free.T
        return jacobian

    def pseudo_transient(self, shares: Array, external_force: float, days: float, progress: Progress) -> Array | None:
        """Pseudo-transient continuation: implicit Euler steps grow until they are Newton's. No share goes below 0."""
        for _ in range(120):
            progress.check()
            jacobian = self.jacobian(shares, external_force)
            derivative = self.free @ self.derivatives(shares[None], external_force)[0]
            while True:
                change: Array = np.linalg.solve(np.eye(len(derivative)) / days - jacobian, derivative) @ self.free
                if (shares + change).min() > -1e-12 or days < 1e-6:
                    break
                days /= 8
            shares = np.maximum(shares + change, 0)
            if days > 1e11 and (np.abs(change) <= 1e-9 * shares + 1e-14).all():
                return shares
            days = min(4 * days, 1e13)
        return None

    def continuation(self, progress: Progress) -> tuple[Array, np.ndarray] | None:
        """Lower the external force to 0. Returns the equilibrium, and the eigenvalues of the Jacobian there."""
        shares: Array = (self.model.initial[self.rows] / self.model.scale).ravel()
        for stage, external_force in enumerate((*10.0 ** -np.arange(1, 13), 0)):
            if (settled := self.pseudo_transient(shares, external_force, 1e13 if stage else 0.1, progress)) is None:
                return None
            shares = settled
        return self.states(shares[None])[0], np.linalg.eigvals(self.jacobian(shares, 0))
