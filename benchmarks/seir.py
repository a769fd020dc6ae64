"""One SEIR model, by ages and regions, written for EpiSuite and for each of its peers.

Each rival takes a tolerance and returns a function that solves the model and gives the ill on each day.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.timing import scenario_of
from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.models.compartments.compiler.compiled_model import CompiledModel
from episuite.models.compartments.engine.deterministic.solver import Solver
from episuite.simulation.scenario import Scenario

SIGMA, GAMMA, BETA, OUTFLOW = 0.2, 0.2, 0.5, 0.002
Solve = Callable[[], Callable[[], Array]]
"""Does the timed work, and returns a function that reads the ill from it."""


def seir(days: int, population: dict[str, Any], ill: Any = 10, **tables: Any) -> Scenario:
    return scenario_of(
        "compartments",
        population=population,
        compartments={"S": "rest", "E": 0, "I": ill, "R": 0},
        parameters={"beta": BETA, "sigma": SIGMA, "gamma": GAMMA},
        transitions=[
            {"name": "infections", "from": "S", "to": "E", "rate": "beta * contact(I)", "infection": True},
            {"name": "onsets", "from": "E", "to": "I", "rate": "sigma"},
            {"name": "recoveries", "from": "I", "to": "R", "rate": "gamma"},
        ],
        **{"contacts": {"normalise": "spectral-radius"}, "run": {"days": days}} | tables,
    )


class Seir:
    def __init__(self, scenario: Scenario) -> None:
        assert scenario.resolved is not None
        self.scenario, resolved = scenario, scenario.resolved
        self.size, self.start = resolved.strata.size, np.array(list(resolved.initial.values()))
        self.contacts = np.atleast_2d(sum(resolved.mixing.settings.values(), 0.0) / resolved.mixing.divisor)
        self.contacts += not resolved.mixing.settings
        self.travel = resolved.movements[0].matrix if resolved.movements else None
        self.days = np.arange(resolved.spec.run.days + 1)

    def episuite(self, tolerance: float) -> Solve:
        resolved = self.scenario.with_values({"run.tolerance": tolerance}).resolved
        assert resolved is not None
        solver, progress = Solver(CompiledModel(resolved), peaks=False), Progress()

        def solve() -> Callable[[], Array]:
            solver.run(progress)
            return lambda: solver.solution().by_group[:, 2].sum(axis=1)

        return solve

    def scipy(self, tolerance: float, method: str = "RK45") -> Solve:
        def derivative(_time: float, flat: Array) -> Array:
            state = flat.reshape(self.start.shape)
            infections = BETA * state[0] * (self.contacts @ (state[2] / state.sum(axis=0)))
            onsets, recoveries = SIGMA * state[1], GAMMA * state[2]
            change = np.array([-infections, infections - onsets, onsets - recoveries, recoveries])
            if self.travel is not None:
                change += OUTFLOW * ((flat.reshape(-1, len(self.travel)) @ self.travel).reshape(state.shape) - state)
            return change.ravel()

        def solve() -> Callable[[], Array]:
            span, options = (0, self.days[-1]), {"rtol": tolerance, "atol": tolerance, "method": method}
            found = solve_ivp(derivative, span, self.start.ravel(), t_eval=self.days, **options)  # type: ignore[call-overload]
            return lambda: self._ill(found.y.T)

        return solve

    def _ill(self, by_day: Array) -> Array:
        ill: Array = by_day.reshape(len(self.days), 4, -1)[:, 2].sum(axis=1)
        return ill

    def numbalsoda(self, method: str) -> Callable[[float], Solve]:
        import numba
        import numbalsoda

        groups, contacts = len(self.size), self.contacts / self.size.T

        def derivative(_time: float, u: Any, du: Any, _data: Any) -> None:
            for k in range(groups):
                force = 0.0
                for j in range(groups):
                    force += contacts[k, j] * u[2 * groups + j]
                infections, onsets, recoveries = BETA * force * u[k], SIGMA * u[groups + k], GAMMA * u[2 * groups + k]
                du[k], du[groups + k] = -infections, infections - onsets
                du[2 * groups + k], du[3 * groups + k] = onsets - recoveries, recoveries

        compiled = numba.cfunc(numbalsoda.lsoda_sig, fastmath=True)(derivative)
        integrate, start = getattr(numbalsoda, method), self.start.ravel()

        def at(tolerance: float) -> Solve:
            def solve() -> Callable[[], Array]:
                found = integrate(compiled.address, start, self.days, np.zeros(1), tolerance, tolerance, 10_000)[0]
                return lambda: self._ill(found)

            return solve

        return at

    def memilio(self, tolerance: float) -> Solve:
        import memilio.simulation as mio
        from memilio.simulation import oseir

        mio.set_log_level(mio.LogLevel.Off)
        model, kinds = oseir.Model(len(self.size)), oseir.InfectionState
        for k in range(len(self.size)):
            group = mio.AgeGroup(k)
            model.parameters.TimeExposed[group], model.parameters.TimeInfected[group] = 1 / SIGMA, 1 / GAMMA
            model.parameters.TransmissionProbabilityOnContact[group] = BETA
            for row, kind in enumerate((kinds.Susceptible, kinds.Exposed, kinds.Infected, kinds.Recovered)):
                model.populations[group, kind] = self.start[row, k, 0]
        model.parameters.ContactPatterns.cont_freq_mat[0].baseline = self.contacts

        def solve() -> Callable[[], Array]:
            # It has no dense output, so its steps are held to one a day or shorter, ending on each day.
            simulation = oseir.Simulation(model, 0, 1)
            simulation.integrator = mio.RKIntegratorCore(tolerance, tolerance, 1e-10, 1)
            for day in self.days[1:]:
                simulation.advance(day)

            def ill() -> Array:
                table = simulation.result.as_ndarray()
                return np.array(np.interp(self.days, table[0], table[3::4].sum(axis=0)))

            return ill

        return solve

    def roadrunner(self) -> Callable[[float], Solve]:
        import roadrunner

        groups, runner = range(len(self.size)), roadrunner.RoadRunner()
        runner.addCompartment("all", 1, False)
        for row, name in enumerate("SEIR"):
            for k in groups:
                runner.addSpecies(f"{name}{k}", "all", float(self.start[row, k, 0]), forceRegenerate=False)
        for k in groups:
            force = " + ".join(f"{BETA * self.contacts[k, j] / self.size[j, 0]:.17g} * I{j}" for j in groups)
            for source, target, rate in (("S", "E", f"({force})"), ("E", "I", SIGMA), ("I", "R", GAMMA)):
                runner.addReaction(f"to{target}{k}", [f"{source}{k}"], [f"{target}{k}"], f"{rate} * {source}{k}", False)
        runner.regenerateModel()

        def at(tolerance: float) -> Solve:
            def solve() -> Callable[[], Array]:
                runner.reset()
                runner.integrator.relative_tolerance = runner.integrator.absolute_tolerance = tolerance
                found = runner.simulate(0, self.days[-1], len(self.days))
                return lambda: self._ill(np.array(found)[:, 1:])

            return solve

        return at
