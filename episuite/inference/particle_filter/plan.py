"""The series, steps and particles of a filter, or why it cannot run."""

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
from episuite.inference.cases import fittable_model
from episuite.inference.fitting.observation_model import match_series
from episuite.inference.particle_filter.observations import (
    MIN_HISTORY,
    Observation,
    ObservedSeries,
    observed_series,
    person_size,
)
from episuite.inference.transmission_parameters import parameters_in, transmission_parameter
from episuite.models.compartments.resolution.resolved_model import ResolvedModel, stages_of
from episuite.models.compartments.schema.forecasting import MIN_PARTICLES, Forecasting
from episuite.simulation.scenario import Scenario
from episuite.surveillance.forecasts.quantiles import WEEK

PLACE = ("fit", "forecast")
DEFAULT_PARTICLES, MAX_SERIES, MIN_OBSERVATIONS = 2000, 30, 3
LAST_DAY, MAX_UNOBSERVED_DAYS = 36_600, 8 * WEEK
MAX_NUMBERS = 2_000_000
"""Equations times particles."""
MAX_WORK = 4_000_000_000
"""That, times the steps."""


@dataclass(frozen=True, eq=False)
class FilterPlan:
    scenario: Scenario
    settings: Forecasting
    parameter: str
    particles: int
    series: list[ObservedSeries]
    step_days: int
    ends: Array
    """Of each step, in the time of the records."""
    observations: list[list[Observation]]
    """For each step."""

    @property
    def resolved(self) -> ResolvedModel:
        return fittable_model(self.scenario)

    @property
    def seed(self) -> int:
        return self.resolved.spec.fit.seed

    @property
    def origin(self) -> float:
        return float(self.ends[-1])

    @property
    def forecast_steps(self) -> int:
        return self.settings.weeks * WEEK // self.step_days

    @property
    def warnings(self) -> list[str]:
        found = [text for series in self.series for text in series.warnings(person_size(self.resolved))]
        if skipped := sum(math.isnan(observation.value) for step in self.observations for observation in step):
            found.append(_("Periods with a negative figure were skipped: {count}.", count=number(skipped)))
        if (unseen := self.model_time(-1)) > MAX_UNOBSERVED_DAYS:
            text = _(
                "The model runs for {days} days before the first figure, with nothing to correct it, so the number "
                "still susceptible is a guess. Use the earlier figures too, or start the simulation later."
            )
            found.append(text.format(days=number(round(unseen))))
        return found

    @property
    def summary(self) -> dict[str, Any]:
        step = "day" if self.step_days == 1 else "week"
        return {"parameter": self.parameter, "weeks": self.settings.weeks, "step": step, "particles": self.particles}

    def when(self, days: Array) -> dict[str, Any]:
        return time_columns(self.resolved.spec.run.start, days)

    def end(self, step: int) -> float:
        return float(self.ends[0] + step * self.step_days)

    def model_time(self, step: int) -> float:
        """The model's time after a step. It runs behind the records by the shortest delay."""
        return max(round(self.end(step) - min(series.matched.match.delay for series in self.series), 6), 0.0)

    def periods(self, step: int) -> list[Observation]:
        return [series.period(k, self.end(step), self.step_days) for k, series in enumerate(self.series)]

    def check_work(self, steps: int) -> None:
        if equations_in(self.resolved) * self.particles * steps > MAX_WORK:
            text = _("This would take too long. Use fewer particles, fewer weeks ahead or a shorter range of dates.")
            raise input_error("too-large", (*PLACE, "particles"), text)


def equations_in(resolved: ResolvedModel) -> int:
    return (sum(stages_of(resolved.spec).values()) + len(resolved.spec.transitions)) * resolved.strata.size.size


def _parameter(resolved: ResolvedModel, settings: Forecasting) -> str:
    name, place = settings.parameter or transmission_parameter(resolved), (*PLACE, "parameter")
    if name is None:
        raise input_error("missing", place, _("No parameter is known to drive infection. Choose the one that drifts."))
    if name not in resolved.parameters:
        raise unknown_name(name, resolved.parameters, *place)
    if name not in parameters_in(resolved, [move.formula for move in resolved.spec.transitions]):
        text = _("No transition depends on “{name}”. Choose another parameter.", name=name)
        raise input_error("conflict", place, text)
    if isinstance(value := resolved.parameters[name], np.ndarray) and not value.any():
        text = _("“{name}” is 0, and it drifts by being multiplied. Give it a first guess above 0.", name=name)
        raise input_error("range", ("parameters", name), text)
    return name


def _particles(resolved: ResolvedModel, settings: Forecasting) -> int:
    maximum = MAX_NUMBERS // equations_in(resolved)
    if maximum < MIN_PARTICLES:
        text = _(
            "The model is too large to forecast: it has {count} equations, and may have {most}. Join groups or "
            "regions.",
            count=number(equations_in(resolved)),
            most=number(MAX_NUMBERS // MIN_PARTICLES),
        )
        raise input_error("too-large", ("population",), text)
    if (settings.particles or 0) > maximum:
        text = _("A model of this size may have at most {most} particles. Use fewer.", most=number(maximum))
        raise input_error("too-large", (*PLACE, "particles"), text)
    return settings.particles or min(DEFAULT_PARTICLES, maximum)


def _step_days(all_series: list[ObservedSeries], settings: Forecasting, span: float) -> int:
    weekly = [series.name for series in all_series if series.cases.period == "week"]
    if weekly and settings.step == "day":
        text = _("“{name}” has figures by week, so it cannot be followed by day. Choose weeks.", name=weekly[0])
        raise input_error("conflict", (*PLACE, "step"), text)
    return 1 if settings.step == "day" or not (settings.step or weekly or span >= MIN_HISTORY) else WEEK


def _check_formula(resolved: ResolvedModel, series: ObservedSeries) -> None:
    for name in parameters_in(resolved, [series.matched.match.model]):
        if isinstance(value := resolved.parameters[name], np.ndarray) and value.size > 1:
            text = _("“{name}” differs between groups or regions, so it cannot be used here.", name=name)
            remedy = _("Count it with a transition instead.")
            raise input_error("scope", (*series.matched.place, "model"), f"{text} {remedy}")


def _usable_observations(series: ObservedSeries, observations: dict[int, Observation]) -> dict[int, Observation]:
    """Without those that the delay puts before day 0."""
    place, delay = series.matched.place, series.matched.match.delay
    if (count := sum(not math.isnan(observation.value) for observation in observations.values())) < MIN_OBSERVATIONS:
        text = _(
            "A forecast needs at least {fewest} usable figures, and “{name}” has {count}. Widen the range of dates.",
            fewest=MIN_OBSERVATIONS,
            name=series.name,
            count=count,
        )
        raise input_error("no-data", place, text)
    kept = {
        step: one
        for step, one in observations.items()
        if (one.start if series.is_incidence else one.end) > delay - 1e-6
    }
    if sum(not math.isnan(observation.value) for observation in kept.values()) < MIN_OBSERVATIONS:
        text = _("With this delay, the figures tell of a time before the simulation. Shorten it, or start earlier.")
        raise input_error("no-overlap", (*place, "delay"), text)
    return kept


def plan_filter(scenario: Scenario, progress: Progress) -> FilterPlan:
    resolved = fittable_model(scenario)
    settings = resolved.spec.fit.forecast or Forecasting()
    parameter, particles = _parameter(resolved, settings), _particles(resolved, settings)
    if len(resolved.spec.fit.observe) > MAX_SERIES:
        text = _("A forecast can follow at most {most} series. Match fewer.", most=MAX_SERIES)
        raise input_error("too-large", ("fit", "observe"), text)
    all_series, origin = observed_series(resolved, match_series(scenario, progress, horizon=LAST_DAY))
    step_days = _step_days(all_series, settings, origin - min(series.cases.days[0] for series in all_series))
    count = math.floor((origin - min(series.cases.ends[0] for series in all_series)) / step_days + 1e-6) + 1
    ends = origin - step_days * np.arange(count - 1.0, -1, -1)
    observations: list[list[Observation]] = [[] for _end in ends]
    for series_index, series in enumerate(all_series):
        _check_formula(resolved, series)
        usable = _usable_observations(series, series.observations(series_index, ends, step_days))
        for step, observation in usable.items():
            observations[step].append(observation)
    return FilterPlan(scenario, settings, parameter, particles, all_series, step_days, ends, observations)
