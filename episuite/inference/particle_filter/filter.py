"""A particle filter: copies of the model move on by chance, and those that match the figures are kept."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.inference.particle_filter.observation_noise import drawn_counts, log_likelihood, miss
from episuite.inference.particle_filter.observations import Observation
from episuite.inference.particle_filter.plan import FilterPlan
from episuite.inference.particle_filter.process_model import Cloud, Motion
from episuite.models.compartments.runtime.layout import Integers
from episuite.surveillance.forecasts.quantiles import WEEK

START, FOLLOW, FORECAST, REPORT = range(4)
"""Each has random numbers of its own for every step, so nothing that comes later can change them."""
MIN_KEPT = 0.05
NEAR, MIN_NEAR = 2.0, 0.03
MAX_EXCUSED = 0.7
"""A model that cannot reach the figures learns that they are all noise, which must not hide its failure."""
RESET_SHARE, RESET_SPREAD, RESET_DRIFT = 0.5, 0.3, 0.25
FIRST_SPREAD = 0.7
LONGEST_STRETCH = 56


@dataclass
class Troubles:
    resets: list[Observation] = field(default_factory=list)
    """Figures that hardly any particle foresaw."""
    lost: list[Observation] = field(default_factory=list)
    """Those of them that the model could not reach even after a reset."""


def _resampled(logs: Array, count: int, random: np.random.Generator) -> Integers:
    """Systematic resampling. Weights that would leave too few particles are flattened first."""
    logs = np.nan_to_num(logs, nan=-1e30, neginf=-1e30)
    weights = np.exp(logs := logs - logs.max())
    for _attempt in range(200):
        if weights.sum() ** 2 >= MIN_KEPT * len(logs) * np.square(weights).sum():
            break
        weights = np.exp(logs := 0.8 * logs)
    edges = np.cumsum(weights)
    chosen = np.searchsorted(edges, (np.arange(count) + random.random()) * (edges[-1] / count))
    return np.asarray(chosen.clip(0, len(logs) - 1))


def _joined(first: Cloud, second: Cloud) -> Cloud:
    """`first`, with `second` in place of its last particles."""
    pairs = [
        *zip(first.copies, second.copies, strict=True),
        *((first.marks[time], second.marks[time]) for time in first.marks),
        *((own, vars(second)[name]) for name, own in vars(first).items() if isinstance(own, np.ndarray)),
    ]
    for own, other in pairs:
        own[len(first) - len(second) :] = other
    return first


class Filter:
    def __init__(self, plan: FilterPlan, threads: int, progress: Progress) -> None:
        self.plan, self.motion, self.troubles = plan, Motion(plan, plan.resolved, threads, progress), Troubles()
        periods = [period for step in range(len(plan.ends) + plan.ahead) for period in plan.periods(step)]
        self._regular = self._moments(periods)
        self._all = self._moments(periods + [reading for step in plan.readings for reading in step])
        starts = [self._moments([*step, *plan.periods(k)])[0] for k, step in enumerate(plan.readings)]
        self._needed = np.minimum.accumulate(starts[::-1])[::-1]

    def _moments(self, readings: list[Observation]) -> list[float]:
        return sorted({time for reading in readings for time in self.plan.tracks[reading.series].moments(reading)})

    def _random(self, *keys: int) -> np.random.Generator:
        return np.random.default_rng([self.plan.seed, len(keys), *keys])

    def follow(self, remembered: int = 0) -> Iterator[tuple[int, Cloud]]:
        """The particles after each step, with their ancestors in so many steps before it. Do not change them."""
        plan, motion, started = self.plan, self.motion, False
        cloud, first = motion.at_start(self._random(START)), plan.clock(-1)
        for start in np.arange(0, first, LONGEST_STRETCH).tolist():
            cloud = motion.carried(cloud, start, min(start + LONGEST_STRETCH, first), self._all)
        for step, readings in enumerate(plan.readings):
            usable = [reading for reading in readings if not math.isnan(reading.value)]
            cloud.marks = {time: values for time, values in cloud.marks.items() if time >= self._needed[step]}
            cloud = self._step(cloud, step, usable, started)
            started |= any(self._is_fresh(reading, step) for reading in usable)
            yield step, cloud
            cloud = cloud.copy()
            cloud.ancestors = np.column_stack([np.arange(len(cloud)), cloud.ancestors])[:, :remembered]

    def _is_fresh(self, reading: Observation, step: int) -> bool:
        """Whether a change at the start of the step can still reach the figure."""
        end = self.plan.tracks[reading.series].moments(reading)[1]
        return end > self.plan.clock(step - 1) or (end == 0 and not self.plan.tracks[reading.series].is_new)

    def _count(self, reading: Observation) -> float:
        return reading.value / self.plan.tracks[reading.series].unit

    def _step(self, before: Cloud, step: int, readings: list[Observation], started: bool) -> Cloud:
        plan, motion, random = self.plan, self.motion, self._random(FOLLOW, step)
        start, end, count = plan.clock(step - 1), plan.clock(step), len(before)
        motion.wander(before, start, random)
        lead = next((reading for reading in readings if self._is_fresh(reading, step)), None)
        if lead and not started:
            motion.settle(before, start)
        cloud = motion.carried(before.copy(), start, end, self._all)
        if lead is None or (started and self._foreseen(cloud, lead)):
            return self._weighed(cloud, readings, count, random) if readings else cloud
        # The first figure, or a surprise: try the step again, with as many infected as would explain it.
        seen, mean = self._count(lead), motion.expected(cloud, lead)
        spread = RESET_SPREAD if started else FIRST_SPREAD
        ratio = seen / (mean + 1e-9) if seen >= 1 else (seen + 0.5) / (mean + 0.5)
        motion.jolt(before, start, ratio * np.exp(spread * random.standard_normal(count)))
        if started and plan.keys.drift != 0:
            before.scale_factor(RESET_DRIFT * random.standard_normal(count))
        reset = motion.carried(before, start, end, self._all)
        if not self._foreseen(reset, lead):
            self.troubles.lost.append(lead)
        if not started:
            return self._weighed(reset, readings, count, random)
        # Only the next figures can tell a lasting change from a slip in the records, so both are kept.
        self.troubles.resets.append(lead)
        kept = self._weighed(cloud, readings, count, random).picked(random.permutation(count))
        return _joined(kept, self._weighed(reset, readings, round(RESET_SHARE * count), random))

    def _foreseen(self, cloud: Cloud, reading: Observation) -> bool:
        gap, variance = miss(self._count(reading), self.motion.expected(cloud, reading))
        noise = np.minimum(cloud.noise[:, reading.series], MAX_EXCUSED)
        variance = variance + noise**2 + cloud.doubts[:, reading.series]
        return bool(np.mean(gap**2 < NEAR**2 * variance) >= MIN_NEAR)

    def _weighed(self, cloud: Cloud, readings: list[Observation], count: int, random: np.random.Generator) -> Cloud:
        logs = np.zeros(len(cloud))
        for reading in readings:
            seen, mean, k = self._count(reading), self.motion.expected(cloud, reading), reading.series
            noise, doubt = cloud.noise[:, k] ** 2, cloud.doubts[:, k]
            logs += log_likelihood(seen, mean, np.sqrt(noise + doubt))
            # Each particle has a Kalman filter for the share of a series that is reported.
            gap = miss(seen, mean)[0]
            gain = doubt / (doubt + noise + miss(seen, np.maximum(mean, seen))[1])
            cloud.shares[:, k] = np.clip(cloud.shares[:, k] + gain * gap, -20, 20)
            cloud.doubts[:, k] *= 1 - gain
        return cloud.picked(_resampled(logs, count, random))

    def forecast(
        self,
        cloud: Cloud,
        step: int,
        variant: Motion | None = None,
        watch: Callable[[Motion, Cloud, float], None] | None = None,
    ) -> Array:
        """Figures by series, step ahead and particle. A variant takes over when the records end."""
        plan, motion, cloud, branch = self.plan, self.motion, cloud.copy(), self.plan.end(step)
        figures = np.empty((len(plan.tracks), plan.ahead, len(cloud)))
        for ahead in range(plan.ahead):
            now, random = step + 1 + ahead, self._random(FORECAST, step, ahead)
            start, end = plan.clock(now - 1), plan.clock(now)
            motion.wander(cloud, start, random)
            if start <= branch < end:
                cloud, start = motion.carried(cloud, start, branch, self._regular), branch
                cloud, motion = (variant.taken_over(cloud, motion), variant) if variant else (cloud, motion)
            cloud = motion.carried(cloud, start, end, self._regular)
            # What was unknown of each share is drawn, and then known.
            cloud.shares += np.sqrt(cloud.doubts) * random.standard_normal(cloud.shares.shape)
            cloud.doubts[:] = 0
            for k, period in enumerate(plan.periods(now)):
                mean, own = motion.expected(cloud, period), self._random(REPORT, step, ahead, k)
                figures[k, ahead] = plan.tracks[k].unit * drawn_counts(mean, cloud.noise[:, k], own)
            if watch:
                watch(motion, cloud, end)
        return figures

    def by_week(self, figures: Array) -> Array:
        weeks = figures.reshape(len(figures), -1, WEEK // self.plan.length, figures.shape[-1])
        is_new = np.array([track.is_new for track in self.plan.tracks])
        return np.where(is_new[:, None, None], weeks.sum(axis=2), weeks[:, :, -1])
