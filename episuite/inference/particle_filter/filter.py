"""A bootstrap particle filter, with a reset for observations that hardly any particle predicts."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.inference.particle_filter.observation_noise import draw_counts, log_likelihood, log_ratio
from episuite.inference.particle_filter.observations import Observation
from episuite.inference.particle_filter.plan import FilterPlan
from episuite.inference.particle_filter.process_model import Particles, ProcessModel
from episuite.models.compartments.runtime.layout import Integers
from episuite.surveillance.forecasts.quantiles import WEEK

START, FILTER, FORECAST, REPORT = range(4)
"""Random streams. Each step has its own of each, so that nothing later can change them."""
MIN_EFFECTIVE_SHARE = 0.05
PLAUSIBLE_SDS, MIN_PLAUSIBLE_SHARE = 2.0, 0.03
MAX_PLAUSIBLE_NOISE = 0.7
"""A model that cannot reach the counts learns that they are all noise, which must not hide its failure."""
RESET_SHARE, RESET_SPREAD, RESET_DRIFT = 0.5, 0.3, 0.25
INITIAL_SPREAD = 0.7
MAX_STRETCH = 56


@dataclass
class FilterDiagnostics:
    resets: list[Observation] = field(default_factory=list)
    """Observations that hardly any particle predicted."""
    unreached: list[Observation] = field(default_factory=list)
    """Those of them that the model could not reach even after a reset."""


def _systematic_resample(log_weights: Array, count: int, rng: np.random.Generator) -> Integers:
    """Weights that would leave too small an effective sample are tempered first."""
    log_weights = np.nan_to_num(log_weights, nan=-1e30, neginf=-1e30)
    weights = np.exp(log_weights := log_weights - log_weights.max())
    for _attempt in range(200):
        if weights.sum() ** 2 >= MIN_EFFECTIVE_SHARE * len(log_weights) * np.square(weights).sum():
            break
        weights = np.exp(log_weights := 0.8 * log_weights)
    edges = np.cumsum(weights)
    chosen = np.searchsorted(edges, (np.arange(count) + rng.random()) * (edges[-1] / count))
    return np.asarray(chosen.clip(0, len(log_weights) - 1))


def _merge(first: Particles, second: Particles) -> Particles:
    """`first`, with `second` in place of its last particles."""
    pairs = [
        *zip(first.model_state, second.model_state, strict=True),
        *((first.snapshots[time], second.snapshots[time]) for time in first.snapshots),
        *((own, vars(second)[name]) for name, own in vars(first).items() if isinstance(own, np.ndarray)),
    ]
    for own, other in pairs:
        own[len(first) - len(second) :] = other
    return first


class ParticleFilter:
    def __init__(self, plan: FilterPlan, threads: int, progress: Progress) -> None:
        self.plan = plan
        self.process = ProcessModel(plan, plan.resolved, threads, progress)
        self.diagnostics = FilterDiagnostics()
        periods = [period for step in range(len(plan.ends) + plan.forecast_steps) for period in plan.periods(step)]
        self._regular = self._moments(periods)
        self._all = self._moments(periods + [observation for step in plan.observations for observation in step])
        starts = [self._moments([*step, *plan.periods(k)])[0] for k, step in enumerate(plan.observations)]
        self._needed = np.minimum.accumulate(starts[::-1])[::-1]

    def _moments(self, observations: list[Observation]) -> list[float]:
        return sorted({time for one in observations for time in self.plan.series[one.series_index].moments(one)})

    def _rng(self, *keys: int) -> np.random.Generator:
        return np.random.default_rng([self.plan.seed, len(keys), *keys])

    def run(self, lag: int = 0) -> Iterator[tuple[int, Particles]]:
        """The particles after each step, with their ancestors in so many steps before it. Do not change them."""
        plan, process, started = self.plan, self.process, False
        particles, first = process.initial_particles(self._rng(START)), plan.model_time(-1)
        for start in np.arange(0, first, MAX_STRETCH).tolist():
            particles = process.propagate(particles, start, min(start + MAX_STRETCH, first), self._all)
        for step, observations in enumerate(plan.observations):
            usable = [observation for observation in observations if not math.isnan(observation.value)]
            particles.snapshots = {
                time: values for time, values in particles.snapshots.items() if time >= self._needed[step]
            }
            particles = self._step(particles, step, usable, started)
            started |= any(self._is_reachable(observation, step) for observation in usable)
            yield step, particles
            particles = particles.copy()
            particles.ancestors = np.column_stack([np.arange(len(particles)), particles.ancestors])[:, :lag]

    def _is_reachable(self, observation: Observation, step: int) -> bool:
        """Whether a change at the start of the step can still reach the observation."""
        series = self.plan.series[observation.series_index]
        end = series.moments(observation)[1]
        return end > self.plan.model_time(step - 1) or (end == 0 and not series.is_incidence)

    def _count(self, observation: Observation) -> float:
        return observation.value / self.plan.series[observation.series_index].unit

    def _step(self, before: Particles, step: int, observations: list[Observation], started: bool) -> Particles:
        plan, process, rng = self.plan, self.process, self._rng(FILTER, step)
        start, end, count = plan.model_time(step - 1), plan.model_time(step), len(before)
        process.perturb(before, start, rng)
        lead = next((observation for observation in observations if self._is_reachable(observation, step)), None)
        if lead and not started:
            process.equilibrate_stages(before, start)
        particles = process.propagate(before.copy(), start, end, self._all)
        if lead is None or (started and self._is_plausible(particles, lead)):
            return self._update(particles, observations, count, rng) if observations else particles
        # The first observation, or an implausible one: repeat the step, with as many infected as would explain it.
        seen, mean = self._count(lead), process.expected(particles, lead)
        spread = RESET_SPREAD if started else INITIAL_SPREAD
        ratio = seen / (mean + 1e-9) if seen >= 1 else (seen + 0.5) / (mean + 0.5)
        process.scale_infected(before, start, ratio * np.exp(spread * rng.standard_normal(count)))
        if started and plan.settings.drift != 0:
            before.scale_factor(RESET_DRIFT * rng.standard_normal(count))
        reset = process.propagate(before, start, end, self._all)
        if not self._is_plausible(reset, lead):
            self.diagnostics.unreached.append(lead)
        if not started:
            return self._update(reset, observations, count, rng)
        # Only later observations can tell a lasting change from a reporting error, so both sets are kept.
        self.diagnostics.resets.append(lead)
        kept = self._update(particles, observations, count, rng).select(rng.permutation(count))
        return _merge(kept, self._update(reset, observations, round(RESET_SHARE * count), rng))

    def _is_plausible(self, particles: Particles, observation: Observation) -> bool:
        gap, variance = log_ratio(self._count(observation), self.process.expected(particles, observation))
        noise = np.minimum(particles.noise[:, observation.series_index], MAX_PLAUSIBLE_NOISE)
        variance = variance + noise**2 + particles.share_variances[:, observation.series_index]
        return bool(np.mean(gap**2 < PLAUSIBLE_SDS**2 * variance) >= MIN_PLAUSIBLE_SHARE)

    def _update(
        self, particles: Particles, observations: list[Observation], count: int, rng: np.random.Generator
    ) -> Particles:
        log_weights = np.zeros(len(particles))
        for observation in observations:
            seen = self._count(observation)
            mean = self.process.expected(particles, observation)
            k = observation.series_index
            noise, share_variance = particles.noise[:, k] ** 2, particles.share_variances[:, k]
            log_weights += log_likelihood(seen, mean, np.sqrt(noise + share_variance))
            # Each particle has a Kalman filter for the share of a series that is reported.
            gap = log_ratio(seen, mean)[0]
            gain = share_variance / (share_variance + noise + log_ratio(seen, np.maximum(mean, seen))[1])
            particles.log_shares[:, k] = np.clip(particles.log_shares[:, k] + gain * gap, -20, 20)
            particles.share_variances[:, k] *= 1 - gain
        return particles.select(_systematic_resample(log_weights, count, rng))

    def forecast(
        self,
        particles: Particles,
        step: int,
        variant: ProcessModel | None = None,
        watch: Callable[[ProcessModel, Particles, float], None] | None = None,
    ) -> Array:
        """Counts by series, step ahead and particle. A variant takes over when the records end."""
        plan, process, particles, branch = self.plan, self.process, particles.copy(), self.plan.end(step)
        counts = np.empty((len(plan.series), plan.forecast_steps, len(particles)))
        for ahead in range(plan.forecast_steps):
            now, rng = step + 1 + ahead, self._rng(FORECAST, step, ahead)
            start, end = plan.model_time(now - 1), plan.model_time(now)
            process.perturb(particles, start, rng)
            if start <= branch < end:
                particles, start = process.propagate(particles, start, branch, self._regular), branch
                if variant:
                    particles, process = variant.take_over(particles, process), variant
            particles = process.propagate(particles, start, end, self._regular)
            # Each reported share is drawn from its Kalman posterior, and then held.
            particles.log_shares += np.sqrt(particles.share_variances) * rng.standard_normal(particles.log_shares.shape)
            particles.share_variances[:] = 0
            for k, period in enumerate(plan.periods(now)):
                mean, own = process.expected(particles, period), self._rng(REPORT, step, ahead, k)
                counts[k, ahead] = plan.series[k].unit * draw_counts(mean, particles.noise[:, k], own)
            if watch:
                watch(process, particles, end)
        return counts

    def by_week(self, counts: Array) -> Array:
        weeks = counts.reshape(len(counts), -1, WEEK // self.plan.step_days, counts.shape[-1])
        is_incidence = np.array([series.is_incidence for series in self.plan.series])
        return np.where(is_incidence[:, None, None], weeks.sum(axis=2), weeks[:, :, -1])
