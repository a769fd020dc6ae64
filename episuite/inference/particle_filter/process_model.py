"""A cloud of particles, and how it moves between figures: by the model's equations, and by chance."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.document.expressions import parse
from episuite.inference.particle_filter.observations import Observation, person
from episuite.inference.particle_filter.perturbation import Infected
from episuite.inference.particle_filter.plan import FilterPlan
from episuite.models.compartments.engine.batched.particles import ParticleStates
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.runtime.layout import Integers
from episuite.models.compartments.simulate.particles import Propagator
from episuite.surveillance.forecasts.quantiles import WEEK


class Belief(NamedTuple):
    """A size that each particle has its own guess of, and slowly changes its mind about."""

    usual: float
    spread: float
    """Of its logarithm."""


DRIFT, JOLT, PULL, NOISE = Belief(0.1, 0.7), Belief(0.05, 0.9), Belief(0.1, 1.0), Belief(0.12, 0.8)
"""In a week: the change in the parameter, that in the infected, and the return to the parameter's long-run level.
Then the scatter of a figure."""
MEMORY_WEEKS, LEVEL_WEEKS = 25, 26
FIRST_DOUBT, SHARE_DRIFT = 0.5, 0.1
FURTHEST = math.log(1000)
MIN_INFECTED = 0.1
MAX_FAILURES = 0.9
SETTLING_DAYS = 14


@dataclass(eq=False)
class Cloud:
    """Every array has a row for each particle."""

    copies: ParticleStates
    level: Array
    """The long-run mean of the factor's logarithm."""
    guesses: Array
    """Standard normal numbers for the drift, the jolt, the pull, and each series' noise."""
    shares: Array
    """For each series, the logarithm of its figures over the model's. That of the first stays at 0."""
    doubts: Array
    """Their variance."""
    offsets: Array
    """What keeps jolts from counting as new cases."""
    marks: dict[float, Array]
    """The series' formulas at the recent moments that figures refer to."""
    ancestors: Integers
    """A column for each of the last steps."""

    def __len__(self) -> int:
        return len(self.level)

    @property
    def noise(self) -> Array:
        return np.asarray(NOISE.usual * np.exp(NOISE.spread * self.guesses[:, 3:]))

    @property
    def drift(self) -> Array:
        return np.asarray(DRIFT.usual * np.exp(DRIFT.spread * self.guesses[:, 0]))

    def picked(self, chosen: Integers) -> "Cloud":
        arrays = (self.level, self.guesses, self.shares, self.doubts, self.offsets)
        level, guesses, shares, doubts, offsets = (array[chosen] for array in arrays)
        marks = {time: values[chosen] for time, values in self.marks.items()}
        copies = ParticleStates(self.copies.states[chosen], self.copies.values[chosen], self.copies.held[chosen])
        return Cloud(copies, level, guesses, shares, doubts, offsets, marks, self.ancestors[chosen])

    def copy(self) -> "Cloud":
        return self.picked(np.arange(len(self)))

    def scale_factor(self, change: Array) -> None:
        factors = self.copies.values[:, 0]
        factors[:] = np.exp(np.clip(np.log(factors) + change, -FURTHEST, FURTHEST))


class Motion:
    """Of the scenario, or of one of its variants."""

    def __init__(self, plan: FilterPlan, resolved: ResolvedModel, threads: int, progress: Progress) -> None:
        self.plan, self.resolved, self._progress = plan, resolved, progress
        formulas, lead = [track.matched.match.model for track in plan.tracks], plan.tracks[0]
        days = plan.end(len(plan.ends) + plan.ahead) + SETTLING_DAYS
        self.carrier = Propagator(resolved, plan.parameter, formulas, days, threads, progress)
        self.infected = Infected(self.carrier.model, [] if lead.is_new else parse(formulas[0]).names)
        self._cells = np.array([track.matched.cells.ravel() for track in plan.tracks], float)
        self._is_new, self._person = np.array([track.is_new for track in plan.tracks]), person(resolved)
        self._later = np.arange(len(plan.tracks)) > 0

    def at_start(self, random: np.random.Generator) -> Cloud:
        count, series = self.plan.particles, len(self.plan.tracks)
        cloud = Cloud(
            self.carrier.at_start(count),
            level=FIRST_DOUBT * random.standard_normal(count),
            guesses=random.standard_normal((count, 3 + series)),
            shares=np.zeros((count, series)),
            doubts=np.ones((count, series)) * self._later,
            offsets=np.zeros((count, series)),
            marks={},
            ancestors=np.zeros((count, 0), np.int64),
        )
        cloud.scale_factor(cloud.level)
        return cloud

    def wander(self, cloud: Cloud, time: float, random: np.random.Generator) -> None:
        """A step's worth of chance. The random numbers that are used do not depend on the model."""
        weeks, given = self.plan.length / WEEK, self.plan.keys.drift
        kept = math.exp(-weeks / MEMORY_WEEKS)
        cloud.guesses = kept * cloud.guesses + math.sqrt(1 - kept**2) * random.standard_normal(cloud.guesses.shape)
        jolt, pull = (b.usual * np.exp(b.spread * cloud.guesses[:, k]) for k, b in ((1, JOLT), (2, PULL)))
        drift, away = cloud.drift if given is None else given, np.log(cloud.copies.values[:, 0]) - cloud.level
        steps = math.sqrt(weeks) * random.standard_normal((2, len(cloud)))
        cloud.scale_factor(drift * steps[0] + np.expm1(-pull * weeks) * away)
        cloud.level += away * weeks / LEVEL_WEEKS
        cloud.doubts += SHARE_DRIFT**2 * weeks * self._later
        # Among few cases, chance matters as it does in a branching process.
        few = 1 / (2 + self.infected.count(cloud.copies.states) / self._person)
        self.jolt(cloud, time, np.exp(np.sqrt(jolt**2 + few) * steps[1]))

    def jolt(self, cloud: Cloud, time: float, factors: Array) -> None:
        self._move_to(cloud, time, cloud.copies.states * factors[:, None])

    def settle(self, cloud: Cloud, time: float) -> None:
        """Records may begin in mid-outbreak, so half of the particles get the mix of stages that they would reach."""
        later, wanted = cloud.picked(np.arange(0, len(cloud), 2)).copies, cloud.copies.states.copy()
        self.carrier.carry(later, time, time + SETTLING_DAYS, self._progress)
        wanted[::2] = self.infected.mixed_as(wanted[::2], later.states)
        self._move_to(cloud, time, wanted)

    def _move_to(self, cloud: Cloud, time: float, states: Array) -> None:
        before = self.carrier.read(cloud.copies, time, self._cells)
        self.infected.move_to(cloud.copies.states, states)
        self.infected.keep_alive(cloud.copies.states, MIN_INFECTED * self._person)
        cloud.offsets += (before - self.carrier.read(cloud.copies, time, self._cells)) * self._is_new

    def carried(self, cloud: Cloud, start: float, end: float, moments: list[float]) -> Cloud:
        """It changes `cloud`. A particle whose equations fail gives way to a copy of another."""
        marked = moments[bisect_left(moments, start) : bisect_right(moments, end)]
        for time in sorted({*marked, end}):
            failed = self.carrier.carry(cloud.copies, start, time, self._progress) if time > start else np.zeros(0, int)
            if len(failed) > MAX_FAILURES * len(cloud):
                mildest = failed[np.abs(np.log(cloud.copies.values[failed, 0])).argmin()]
                raise self.carrier.why(cloud.copies, mildest, start, time)
            if len(failed):
                chosen = np.arange(len(cloud))
                chosen[failed] = np.delete(chosen, failed)[failed * (len(cloud) - len(failed)) // len(cloud)]
                cloud = cloud.picked(chosen)
            if time in marked:
                cloud.marks[time] = self.carrier.read(cloud.copies, time, self._cells) + cloud.offsets
            start = time
        return cloud

    def expected(self, cloud: Cloud, reading: Observation) -> Array:
        """In cases, which are the series' units."""
        track, series = self.plan.tracks[reading.series], reading.series
        start, end = (cloud.marks[time][:, series] for time in track.moments(reading))
        counted = np.nan_to_num(end - start if track.is_new else end, posinf=0).clip(0)
        share = track.matched.match.share * reading.covered / track.unit
        return np.asarray(counted * share * np.exp(cloud.shares[:, series]))

    def taken_over(self, cloud: Cloud, source: "Motion") -> Cloud:
        """A variant's particles, from the scenario's. What both have keeps its value, by name."""
        own, theirs = self.carrier.model, source.carrier.model
        copies, spec = self.carrier.at_start(len(cloud)), self.resolved.spec
        grid = copies.states.reshape(len(cloud), *own.initial.shape)
        given = cloud.copies.states.reshape(len(cloud), *theirs.initial.shape)
        for name, rows in own.rows.items():
            if name in theirs.rows:
                people = given[:, theirs.rows[name]]
                grid[:, rows] = people if people.shape[1] == len(rows) else people.sum(1, keepdims=True) / len(rows)
            elif name not in spec.population.outside:
                grid[:, rows] = 0
        keys, events = list(source.carrier.own), [event.name for event in source.resolved.spec.events]
        for k, key in enumerate(self.carrier.own):
            if key in keys:
                copies.values[:, k] = cloud.copies.values[:, keys.index(key)]
        for k, event in enumerate(spec.events):
            # An event whose moment has passed does not happen now.
            copies.held[:, k] = cloud.copies.held[:, events.index(event.name)] if event.name in events else True
        return replace(cloud, copies=copies)
