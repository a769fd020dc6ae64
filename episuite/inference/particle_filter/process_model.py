"""The particles, and the process model that moves them: the equations, a drifting parameter and state noise."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.document.expressions import parse
from episuite.inference.particle_filter.observations import Observation, person_size
from episuite.inference.particle_filter.perturbation import InfectedCompartments
from episuite.inference.particle_filter.plan import FilterPlan
from episuite.models.compartments.engine.batched.particles import ParticleStates
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.runtime.layout import Integers
from episuite.models.compartments.simulate.particles import Propagator
from episuite.surveillance.forecasts.quantiles import WEEK


class Hyperprior(NamedTuple):
    """The log-normal prior of a hyperparameter. Each particle has its own value, which drifts slowly."""

    median: float
    log_sd: float

    def at(self, z_scores: Array) -> Array:
        return np.asarray(self.median * np.exp(self.log_sd * z_scores))


DRIFT = Hyperprior(0.1, 0.7)
"""The weekly standard deviation of the parameter's random walk, on a logarithmic scale."""
STATE_NOISE = Hyperprior(0.05, 0.9)
"""That of the noise on the number infected."""
MEAN_REVERSION = Hyperprior(0.1, 1.0)
"""The weekly rate at which the parameter returns to its long-run level."""
OBSERVATION_NOISE = Hyperprior(0.12, 0.8)
"""A count's coefficient of variation, beyond Poisson's."""
MEMORY_WEEKS, LEVEL_WEEKS = 25, 26
INITIAL_SD, SHARE_DRIFT = 0.5, 0.1
MAX_LOG_FACTOR = math.log(1000)
MIN_INFECTED = 0.1
MAX_FAILURES = 0.9
BURN_IN_DAYS = 14


@dataclass(eq=False)
class Particles:
    """Every array has a row for each particle."""

    model_state: ParticleStates
    level: Array
    """The long-run mean of the factor's logarithm."""
    hyperparameters: Array
    """On a standard normal scale: the drift, the state noise, the mean reversion, and each series' noise."""
    log_shares: Array
    """For each series, the logarithm of its counts over the model's. That of the first stays at 0."""
    share_variances: Array
    """Their variance."""
    offsets: Array
    """They keep state noise from counting as incidence."""
    snapshots: dict[float, Array]
    """The series' formulas at the recent moments that observations refer to."""
    ancestors: Integers
    """A column for each of the last steps."""

    def __len__(self) -> int:
        return len(self.level)

    @property
    def noise(self) -> Array:
        return OBSERVATION_NOISE.at(self.hyperparameters[:, 3:])

    @property
    def drift(self) -> Array:
        return DRIFT.at(self.hyperparameters[:, 0])

    def select(self, chosen: Integers) -> "Particles":
        arrays = {name: own[chosen] for name, own in vars(self).items() if isinstance(own, np.ndarray)}
        snapshots = {time: values[chosen] for time, values in self.snapshots.items()}
        model_state = ParticleStates._make(array[chosen] for array in self.model_state)
        return Particles(model_state, snapshots=snapshots, **arrays)

    def copy(self) -> "Particles":
        return self.select(np.arange(len(self)))

    def scale_factor(self, change: Array) -> None:
        factors = self.model_state.values[:, 0]
        factors[:] = np.exp(np.clip(np.log(factors) + change, -MAX_LOG_FACTOR, MAX_LOG_FACTOR))


class ProcessModel:
    """Of the scenario, or of one of its variants."""

    def __init__(self, plan: FilterPlan, resolved: ResolvedModel, threads: int, progress: Progress) -> None:
        self.plan, self.resolved, self._progress = plan, resolved, progress
        formulas, lead = [series.matched.match.model for series in plan.series], plan.series[0]
        days = plan.end(len(plan.ends) + plan.forecast_steps) + BURN_IN_DAYS
        self.propagator = Propagator(resolved, plan.parameter, formulas, days, threads, progress)
        self.infected = InfectedCompartments(
            self.propagator.model, [] if lead.is_incidence else parse(formulas[0]).names
        )
        self._cells = np.array([series.matched.cells.ravel() for series in plan.series], float)
        self._is_incidence = np.array([series.is_incidence for series in plan.series])
        self._person = person_size(resolved)
        self._later = np.arange(len(plan.series)) > 0

    def initial_particles(self, rng: np.random.Generator) -> Particles:
        count, width = self.plan.particles, len(self.plan.series)
        particles = Particles(
            self.propagator.initial_states(count),
            level=INITIAL_SD * rng.standard_normal(count),
            hyperparameters=rng.standard_normal((count, 3 + width)),
            log_shares=np.zeros((count, width)),
            share_variances=np.ones((count, width)) * self._later,
            offsets=np.zeros((count, width)),
            snapshots={},
            ancestors=np.zeros((count, 0), np.int64),
        )
        particles.scale_factor(particles.level)
        return particles

    def perturb(self, particles: Particles, time: float, rng: np.random.Generator) -> None:
        """Add one step's process noise. The random numbers that are used do not depend on the model."""
        weeks, given = self.plan.step_days / WEEK, self.plan.settings.drift
        kept = math.exp(-weeks / MEMORY_WEEKS)
        innovations = rng.standard_normal(particles.hyperparameters.shape)
        particles.hyperparameters = kept * particles.hyperparameters + math.sqrt(1 - kept**2) * innovations
        state_noise = STATE_NOISE.at(particles.hyperparameters[:, 1])
        reversion = MEAN_REVERSION.at(particles.hyperparameters[:, 2])
        drift = particles.drift if given is None else given
        away = np.log(particles.model_state.values[:, 0]) - particles.level
        steps = math.sqrt(weeks) * rng.standard_normal((2, len(particles)))
        particles.scale_factor(drift * steps[0] + np.expm1(-reversion * weeks) * away)
        particles.level += away * weeks / LEVEL_WEEKS
        particles.share_variances += SHARE_DRIFT**2 * weeks * self._later
        # Demographic stochasticity: among few cases, the variance is that of a branching process.
        few = 1 / (2 + self.infected.count(particles.model_state.states) / self._person)
        self.scale_infected(particles, time, np.exp(np.sqrt(state_noise**2 + few) * steps[1]))

    def scale_infected(self, particles: Particles, time: float, factors: Array) -> None:
        self._move_to(particles, time, particles.model_state.states * factors[:, None])

    def equilibrate_stages(self, particles: Particles, time: float) -> None:
        """Records may begin in mid-outbreak, so half of the particles get the mix of stages that they would reach."""
        later = particles.select(np.arange(0, len(particles), 2)).model_state
        wanted = particles.model_state.states.copy()
        self.propagator.propagate(later, time, time + BURN_IN_DAYS, self._progress)
        wanted[::2] = self.infected.with_stage_mix(wanted[::2], later.states)
        self._move_to(particles, time, wanted)

    def _move_to(self, particles: Particles, time: float, states: Array) -> None:
        before = self.propagator.observe(particles.model_state, time, self._cells)
        self.infected.move_to(particles.model_state.states, states)
        self.infected.reseed(particles.model_state.states, MIN_INFECTED * self._person)
        after = self.propagator.observe(particles.model_state, time, self._cells)
        particles.offsets += (before - after) * self._is_incidence

    def propagate(self, particles: Particles, start: float, end: float, moments: list[float]) -> Particles:
        """It changes `particles`. A particle whose equations fail gives way to a copy of another."""
        marked = moments[bisect_left(moments, start) : bisect_right(moments, end)]
        for time in sorted({*marked, end}):
            failed: Integers = np.zeros(0, int)
            if time > start:
                failed = self.propagator.propagate(particles.model_state, start, time, self._progress)
            if len(failed) > MAX_FAILURES * len(particles):
                mildest = failed[np.abs(np.log(particles.model_state.values[failed, 0])).argmin()]
                raise self.propagator.failure_error(particles.model_state, mildest, start, time)
            if len(failed):
                chosen = np.arange(len(particles))
                chosen[failed] = np.delete(chosen, failed)[failed * (len(particles) - len(failed)) // len(particles)]
                particles = particles.select(chosen)
            if time in marked:
                particles.snapshots[time] = (
                    self.propagator.observe(particles.model_state, time, self._cells) + particles.offsets
                )
            start = time
        return particles

    def expected(self, particles: Particles, observation: Observation) -> Array:
        """In cases, which are the series' units."""
        series, series_index = self.plan.series[observation.series_index], observation.series_index
        start, end = (particles.snapshots[time][:, series_index] for time in series.moments(observation))
        counted = np.nan_to_num(end - start if series.is_incidence else end, posinf=0).clip(0)
        share = series.matched.match.share * observation.covered / series.unit
        return np.asarray(counted * share * np.exp(particles.log_shares[:, series_index]))

    def take_over(self, particles: Particles, source: "ProcessModel") -> Particles:
        """A variant's particles, from the scenario's. What both have keeps its value, by name."""
        own, theirs = self.propagator.model, source.propagator.model
        model_state, spec = self.propagator.initial_states(len(particles)), self.resolved.spec
        grid = model_state.states.reshape(len(particles), *own.initial.shape)
        given = particles.model_state.states.reshape(len(particles), *theirs.initial.shape)
        for name, rows in own.rows.items():
            if name in theirs.rows:
                people = given[:, theirs.rows[name]]
                grid[:, rows] = people if people.shape[1] == len(rows) else people.sum(1, keepdims=True) / len(rows)
            elif name not in spec.population.outside:
                grid[:, rows] = 0
        keys, events = list(source.propagator.slots_by_key), [event.name for event in source.resolved.spec.events]
        for k, key in enumerate(self.propagator.slots_by_key):
            if key in keys:
                model_state.values[:, k] = particles.model_state.values[:, keys.index(key)]
        for k, event in enumerate(spec.events):
            # An event whose moment has passed does not happen now.
            model_state.triggered[:, k] = (
                particles.model_state.triggered[:, events.index(event.name)] if event.name in events else True
            )
        return replace(particles, model_state=model_state)
