"""What a forecast will follow, in which steps and with how many particles, or why it cannot."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problem_collector import unknown_name
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.data.cases.day_axis import time_columns
from episuite.inference.cases import resolved_of
from episuite.inference.fitting.observation_model import matched
from episuite.inference.particle_filter.observations import SETTLING, Observation, ObservedSeries, person, tracks_of
from episuite.inference.transmission_parameters import parameters_in, usual_parameter
from episuite.models.compartments.resolution.resolved_model import ResolvedModel, stages_of
from episuite.models.compartments.schema.forecasting import MIN_PARTICLES, Forecasting
from episuite.simulation.scenario import Scenario
from episuite.surveillance.forecasts.quantiles import WEEK

PLACE = ("fit", "forecast")
USUAL_PARTICLES, MAX_SERIES, MIN_FIGURES = 2000, 30, 3
LAST_DAY, LONGEST_UNSEEN = 36_600, 8 * WEEK
MAX_NUMBERS = 2_000_000
"""Equations times particles."""
MAX_WORK = 4_000_000_000
"""That, times the steps."""


@dataclass(frozen=True, eq=False)
class FilterPlan:
    scenario: Scenario
    keys: Forecasting
    parameter: str
    particles: int
    tracks: list[ObservedSeries]
    length: int
    """Of a step, in days."""
    ends: Array
    """Of each step, in the time of the records."""
    readings: list[list[Observation]]
    """For each step."""

    @property
    def resolved(self) -> ResolvedModel:
        return resolved_of(self.scenario)

    @property
    def seed(self) -> int:
        return self.resolved.spec.fit.seed

    @property
    def origin(self) -> float:
        return float(self.ends[-1])

    @property
    def ahead(self) -> int:
        """Steps in a forecast."""
        return self.keys.weeks * WEEK // self.length

    @property
    def warnings(self) -> list[str]:
        found = [text for track in self.tracks for text in track.doubts(person(self.resolved))]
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
        return time_columns(self.resolved.spec.run.start, days)

    def end(self, step: int) -> float:
        return float(self.ends[0] + step * self.length)

    def clock(self, step: int) -> float:
        """The model's time after a step. It runs behind the records by the shortest delay."""
        return max(round(self.end(step) - min(track.matched.match.delay for track in self.tracks), 6), 0.0)

    def periods(self, step: int) -> list[Observation]:
        return [track.period(series, self.end(step), self.length) for series, track in enumerate(self.tracks)]

    def check_work(self, steps: int) -> None:
        if equations_in(self.resolved) * self.particles * steps > MAX_WORK:
            text = _("This would take too long. Use fewer particles, fewer weeks ahead or a shorter range of dates.")
            raise input_error("too-large", (*PLACE, "particles"), text)


def equations_in(resolved: ResolvedModel) -> int:
    return (sum(stages_of(resolved.spec).values()) + len(resolved.spec.transitions)) * resolved.strata.size.size


def _parameter(resolved: ResolvedModel, keys: Forecasting) -> str:
    name, place = keys.parameter or usual_parameter(resolved), (*PLACE, "parameter")
    if name is None:
        raise input_error("missing", place, _("No parameter is known to drive infection. Choose the one that drifts."))
    if name not in resolved.parameters:
        raise unknown_name(name, resolved.parameters, *place)
    if name not in parameters_in(resolved, [move.formula for move in resolved.spec.transitions]):
        raise input_error(
            "conflict", place, _("No transition depends on “{name}”. Choose another parameter.", name=name)
        )
    if isinstance(value := resolved.parameters[name], np.ndarray) and not value.any():
        text = _("“{name}” is 0, and it drifts by being multiplied. Give it a first guess above 0.", name=name)
        raise input_error("range", ("parameters", name), text)
    return name


def _particles(resolved: ResolvedModel, keys: Forecasting) -> int:
    most = MAX_NUMBERS // equations_in(resolved)
    if most < MIN_PARTICLES:
        text = _(
            "The model is too large to forecast: it has {count} equations, and may have {most}. Join groups or "
            "regions.",
            count=number(equations_in(resolved)),
            most=number(MAX_NUMBERS // MIN_PARTICLES),
        )
        raise input_error("too-large", ("population",), text)
    if (keys.particles or 0) > most:
        text = _("A model of this size may have at most {most} particles. Use fewer.", most=number(most))
        raise input_error("too-large", (*PLACE, "particles"), text)
    return keys.particles or min(USUAL_PARTICLES, most)


def _length(tracks: list[ObservedSeries], keys: Forecasting, span: float) -> int:
    weekly = [track.name for track in tracks if track.cases.period == "week"]
    if weekly and keys.step == "day":
        text = _("“{name}” has figures by week, so it cannot be followed by day. Choose weeks.", name=weekly[0])
        raise input_error("conflict", (*PLACE, "step"), text)
    return 1 if keys.step == "day" or not (keys.step or weekly or span >= SETTLING) else WEEK


def _check_formula(resolved: ResolvedModel, track: ObservedSeries) -> None:
    for name in parameters_in(resolved, [track.matched.match.model]):
        if isinstance(value := resolved.parameters[name], np.ndarray) and value.size > 1:
            text = _("“{name}” differs between groups or regions, so it cannot be used here.", name=name)
            remedy = _("Count it with a transition instead.")
            raise input_error("scope", (*track.matched.place, "model"), f"{text} {remedy}")


def _usable(track: ObservedSeries, readings: dict[int, Observation]) -> dict[int, Observation]:
    """Without those that the delay puts before day 0."""
    place, delay = track.matched.place, track.matched.match.delay
    if (count := sum(not math.isnan(reading.value) for reading in readings.values())) < MIN_FIGURES:
        text = _(
            "A forecast needs at least {fewest} usable figures, and “{name}” has {count}. Widen the range of dates.",
            fewest=MIN_FIGURES,
            name=track.name,
            count=count,
        )
        raise input_error("no-data", place, text)
    kept = {step: one for step, one in readings.items() if (one.start if track.is_new else one.end) > delay - 1e-6}
    if sum(not math.isnan(reading.value) for reading in kept.values()) < MIN_FIGURES:
        text = _("With this delay, the figures tell of a time before the simulation. Shorten it, or start earlier.")
        raise input_error("no-overlap", (*place, "delay"), text)
    return kept


def plan_filter(scenario: Scenario, progress: Progress) -> FilterPlan:
    resolved = resolved_of(scenario)
    keys = resolved.spec.fit.forecast or Forecasting()
    parameter, particles = _parameter(resolved, keys), _particles(resolved, keys)
    if len(resolved.spec.fit.observe) > MAX_SERIES:
        text = _("A forecast can follow at most {most} series. Match fewer.", most=MAX_SERIES)
        raise input_error("too-large", ("fit", "observe"), text)
    tracks, origin = tracks_of(resolved, matched(scenario, progress, horizon=LAST_DAY))
    length = _length(tracks, keys, origin - min(track.cases.days[0] for track in tracks))
    count = math.floor((origin - min(track.cases.ends[0] for track in tracks)) / length + 1e-6) + 1
    ends = origin - length * np.arange(count - 1.0, -1, -1)
    readings: list[list[Observation]] = [[] for _end in ends]
    for series, track in enumerate(tracks):
        _check_formula(resolved, track)
        for step, reading in _usable(track, track.readings(series, ends, length)).items():
            readings[step].append(reading)
    return FilterPlan(scenario, keys, parameter, particles, tracks, length, ends, readings)
