"""What a forecast will follow, in which steps and with how many particles, or why it cannot."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problem_collector import unknown_name
from episuite.core.problems import mistake
from episuite.core.progress import Progress
from episuite.inference.cases import world_of
from episuite.inference.fitting.observation_model import matched
from episuite.inference.particle_filter.observations import SETTLING, WEEK, Reading, Track, person, tracks_of
from episuite.inference.transmission_parameters import parameters_in, usual_parameter
from episuite.models.compartments.resolution.resolved_model import World, stages_of
from episuite.models.compartments.schema.forecasting import FEWEST_PARTICLES, Forecasting
from episuite.simulation.scenario import Scenario

PLACE = ("fit", "forecast")
USUAL_PARTICLES, MOST_SERIES, FEWEST_FIGURES = 2000, 30, 3
LAST_DAY, LONGEST_UNSEEN = 36_600, 8 * WEEK
MOST_NUMBERS = 2_000_000
"""Equations times particles."""
MOST_WORK = 4_000_000_000
"""That, times the steps."""


@dataclass(frozen=True, eq=False)
class FilterPlan:
    scenario: Scenario
    keys: Forecasting
    parameter: str
    particles: int
    tracks: list[Track]
    length: int
    """Of a step, in days."""
    ends: Array
    """Of each step, in the time of the records."""
    readings: list[list[Reading]]
    """For each step."""

    @property
    def world(self) -> World:
        return world_of(self.scenario)

    @property
    def seed(self) -> int:
        return self.world.spec.fit.seed

    @property
    def origin(self) -> float:
        return float(self.ends[-1])

    @property
    def ahead(self) -> int:
        """Steps in a forecast."""
        return self.keys.weeks * WEEK // self.length

    @property
    def warnings(self) -> list[str]:
        found = [text for track in self.tracks for text in track.doubts(person(self.world))]
        if skipped := sum(math.isnan(reading.value) for step in self.readings for reading in step):
            found.append(_("Periods with a negative figure were skipped: {count}.", count=number(skipped)))
        if (unseen := self.clock(-1)) > LONGEST_UNSEEN:
            text = _(
                "The model runs for {days} days before the first figure, with nothing to correct it, so the number "
                "still susceptible is a guess. Use the earlier figures too, or start the simulation later."
            )
            found.append(text.format(days=number(round(unseen))))
        return found

    @property
    def settings(self) -> dict[str, Any]:
        step = "day" if self.length == 1 else "week"
        return {"parameter": self.parameter, "weeks": self.keys.weeks, "step": step, "particles": self.particles}

    def when(self, days: Array) -> dict[str, Any]:
        """Columns for a table."""
        dates = {"date": [str(self.world.date(day)) for day in days.tolist()]} if self.world.spec.run.start else {}
        return {"day": days, **dates}

    def end(self, step: int) -> float:
        return float(self.ends[0] + step * self.length)

    def clock(self, step: int) -> float:
        """The model's time after a step. It runs behind the records by the shortest delay."""
        return max(round(self.end(step) - min(track.matched.match.delay for track in self.tracks), 6), 0.0)

    def periods(self, step: int) -> list[Reading]:
        return [track.period(series, self.end(step), self.length) for series, track in enumerate(self.tracks)]

    def check_work(self, steps: int) -> None:
        if equations_in(self.world) * self.particles * steps > MOST_WORK:
            text = _("This would take too long. Use fewer particles, fewer weeks ahead or a shorter range of dates.")
            raise mistake("too-large", (*PLACE, "particles"), text)


def equations_in(world: World) -> int:
    return (sum(stages_of(world.spec).values()) + len(world.spec.transitions)) * world.strata.size.size


def _parameter(world: World, keys: Forecasting) -> str:
    name, place = keys.parameter or usual_parameter(world), (*PLACE, "parameter")
    if name is None:
        raise mistake("missing", place, _("No parameter is known to drive infection. Choose the one that drifts."))
    if name not in world.parameters:
        raise unknown_name(name, world.parameters, *place)
    if name not in parameters_in(world, [move.formula for move in world.spec.transitions]):
        raise mistake("conflict", place, _("No transition depends on “{name}”. Choose another parameter.", name=name))
    if isinstance(value := world.parameters[name], np.ndarray) and not value.any():
        text = _("“{name}” is 0, and it drifts by being multiplied. Give it a first guess above 0.", name=name)
        raise mistake("range", ("parameters", name), text)
    return name


def _particles(world: World, keys: Forecasting) -> int:
    most = MOST_NUMBERS // equations_in(world)
    if most < FEWEST_PARTICLES:
        text = _(
            "The model is too large to forecast: it has {count} equations, and may have {most}. Join groups or "
            "regions.",
            count=number(equations_in(world)),
            most=number(MOST_NUMBERS // FEWEST_PARTICLES),
        )
        raise mistake("too-large", ("population",), text)
    if (keys.particles or 0) > most:
        text = _("A model of this size may have at most {most} particles. Use fewer.", most=number(most))
        raise mistake("too-large", (*PLACE, "particles"), text)
    return keys.particles or min(USUAL_PARTICLES, most)


def _length(tracks: list[Track], keys: Forecasting, span: float) -> int:
    weekly = [track.name for track in tracks if track.cases.period == "week"]
    if weekly and keys.step == "day":
        text = _("“{name}” has figures by week, so it cannot be followed by day. Choose weeks.", name=weekly[0])
        raise mistake("conflict", (*PLACE, "step"), text)
    return 1 if keys.step == "day" or not (keys.step or weekly or span >= SETTLING) else WEEK


def _check_formula(world: World, track: Track) -> None:
    for name in parameters_in(world, [track.matched.match.model]):
        if isinstance(value := world.parameters[name], np.ndarray) and value.size > 1:
            text = _("“{name}” differs between groups or regions, so it cannot be used here.", name=name)
            remedy = _("Count it with a transition instead.")
            raise mistake("scope", (*track.matched.place, "model"), f"{text} {remedy}")


def _usable(track: Track, readings: dict[int, Reading]) -> dict[int, Reading]:
    """Without those that the delay puts before day 0."""
    place, delay = track.matched.place, track.matched.match.delay
    if (count := sum(not math.isnan(reading.value) for reading in readings.values())) < FEWEST_FIGURES:
        text = _(
            "A forecast needs at least {fewest} usable figures, and “{name}” has {count}. Widen the range of dates.",
            fewest=FEWEST_FIGURES,
            name=track.name,
            count=count,
        )
        raise mistake("no-data", place, text)
    kept = {step: one for step, one in readings.items() if (one.start if track.is_new else one.end) > delay - 1e-6}
    if sum(not math.isnan(reading.value) for reading in kept.values()) < FEWEST_FIGURES:
        text = _("With this delay, the figures tell of a time before the simulation. Shorten it, or start earlier.")
        raise mistake("no-overlap", (*place, "delay"), text)
    return kept


def plan_filter(scenario: Scenario, progress: Progress) -> FilterPlan:
    world = world_of(scenario)
    keys = world.spec.fit.forecast or Forecasting()
    parameter, particles = _parameter(world, keys), _particles(world, keys)
    if len(world.spec.fit.observe) > MOST_SERIES:
        text = _("A forecast can follow at most {most} series. Match fewer.", most=MOST_SERIES)
        raise mistake("too-large", ("fit", "observe"), text)
    tracks, origin = tracks_of(world, matched(scenario, progress, horizon=LAST_DAY))
    length = _length(tracks, keys, origin - min(track.cases.days[0] for track in tracks))
    count = math.floor((origin - min(track.cases.ends[0] for track in tracks)) / length + 1e-6) + 1
    ends = origin - length * np.arange(count - 1.0, -1, -1)
    readings: list[list[Reading]] = [[] for _end in ends]
    for series, track in enumerate(tracks):
        _check_formula(world, track)
        for step, reading in _usable(track, track.readings(series, ends, length)).items():
            readings[step].append(reading)
    return FilterPlan(scenario, keys, parameter, particles, tracks, length, ends, readings)
