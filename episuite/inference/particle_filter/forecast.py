"""The smoothed state behind the cases, and the weeks to come, under the scenario and each of its variants."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problems import ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.core.thread_pool import cpu_count
from episuite.inference.cases import fittable_model
from episuite.inference.particle_filter.filter import FilterDiagnostics, ParticleFilter
from episuite.inference.particle_filter.observations import Observation, ObservedSeries
from episuite.inference.particle_filter.plan import FilterPlan, plan_filter
from episuite.inference.particle_filter.process_model import Particles, ProcessModel
from episuite.inference.particle_filter.reproduction import reproduction
from episuite.inference.particle_filter.variants import differs_in_the_past, incompatibility
from episuite.models.compartments.engine.batched.particles import ParticleStates
from episuite.simulation.result_summary import summary_of
from episuite.simulation.scenario import Scenario
from episuite.surveillance.forecasts.quantiles import BANDS, WEEK

SMOOTHING_LAG = {1: 10, WEEK: 3}
"""Of the fixed-lag smoother, in steps, by the days in a step: a change in transmission takes time to show in cases."""
Quantity = tuple[str, str]
"""A kind (series, weekly, total, compartment, parameter or rt) and a name."""
RT = ("rt", "Rt")


class QuantileBands(NamedTuple):
    days: Array
    quantiles: Array
    """A row for each of `BANDS`."""


@dataclass(frozen=True, eq=False)
class Projection:
    name: str
    """Of the variant; empty for the scenario itself."""
    bands: dict[Quantity, QuantileBands]
    overall: dict[str, Array]
    """For each series, the quantiles of its incidence over the whole forecast, or of its last count."""
    change: dict[str, Array]
    """The same for its difference from the scenario's, particle by particle."""
    rewrites_past: bool = False


@dataclass(frozen=True, eq=False)
class Forecast:
    plan: FilterPlan
    past: dict[Quantity, QuantileBands]
    diagnostics: FilterDiagnostics
    projections: tuple[Projection, ...] = ()
    """The scenario's first. There are none while the filter is still at work."""
    left_out: tuple[tuple[str, str], ...] = ()
    """Variants, each with the reason."""
    drift: float = np.nan
    shares: tuple[float, ...] = ()
    """For each series, its last counts over what the model gives."""

    def observed(self, series_index: int) -> tuple[Array, Array]:
        """The counts that were used, on their last days, scaled to whole steps."""
        series = self.plan.series[series_index]
        own = [one for step in self.plan.observations for one in step if one.series_index == series_index]
        values = [observation.value * _scale_to_step(self.plan, observation) for observation in own]
        return np.array([series.last_day(observation.end) for observation in own]), np.array(values)

    @cached_property
    def summary(self) -> dict[str, Any]:
        plan, now = self.plan, dict[str, Any]()
        for (kind, name), bands in self.past.items():
            if kind == "compartment":
                now.setdefault("compartments", {})[name] = _by_band(bands.quantiles[:, -1])
            elif kind != "series":
                now[kind] = _by_band(bands.quantiles[:, -1])
        results = {
            "last": self._moment(max(series.last_day(series.cases.ends[-1]) for series in plan.series)),
            "state": self._moment(plan.model_time(len(plan.ends) - 1)) | now,
            "drift": self.drift,
            "shares": {series.name: share for series, share in zip(plan.series, self.shares, strict=False)},
            "surprises": len(self.diagnostics.resets),
            "not_followed": len(self.diagnostics.unreached),
            "series": self._series(self.projections[0]) if self.projections else {},
            "variants": {projection.name: self._series(projection) for projection in self.projections[1:]},
            "variants_left_out": [name for name, _reason in self.left_out],
            "warnings": plan.warnings,
        }
        return summary_of(plan.scenario, plan.seed, plan.summary | results)

    def _moment(self, day: float) -> dict[str, Any]:
        return {name: column[0] for name, column in self.plan.when(np.array([day])).items()}

    def _series(self, projection: Projection) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for series in self.plan.series:
            days, quantiles = projection.bands["weekly", series.name]
            found[series.name] = {
                "shows": "incidence" if series.is_incidence else "prevalence",
                "weeks": [self._moment(day) | _by_band(week) for day, week in zip(days, quantiles.T, strict=True)],
                "overall": _by_band(projection.overall[series.name]),
            } | ({"change": _by_band(projection.change[series.name])} if projection.name else {})
        return found

    @cached_property
    def table(self) -> dict[str, Any]:
        """A row for each quantity and day: the estimates of the past, then each projection."""
        stages = [("estimate", "", self.past), *(("forecast", one.name, one.bands) for one in self.projections)]
        parts = [
            {name: [text] * len(days) for name, text in zip(("stage", "variant", "kind", "name"), texts, strict=True)}
            | self.plan.when(days)
            | dict(zip(BANDS, quantiles, strict=True))
            for stage, variant, table in stages
            for key, (days, quantiles) in table.items()
            if key[0] != "weekly" or self.plan.step_days < WEEK
            for texts in [(stage, variant, *key)]
        ]
        return {name: np.concatenate([part[name] for part in parts]).tolist() for name in parts[0]}


def _by_band(quantiles: Array) -> dict[str, float]:
    return dict(zip(BANDS, quantiles.tolist(), strict=True))


def _quantiles(values: Array) -> Array:
    return np.asarray(np.quantile(values, list(BANDS.values()), axis=-1))


def _scale_to_step(plan: FilterPlan, observation: Observation) -> float:
    is_incidence = plan.series[observation.series_index].is_incidence
    return plan.step_days / (observation.covered * (observation.end - observation.start)) if is_incidence else 1.0


class _QuantileRecorder:
    """Quantiles, gathered day by day."""

    def __init__(self) -> None:
        self._entries: dict[Quantity, list[tuple[float, Array]]] = {}

    def add(self, key: Quantity, day: float, values: Array) -> None:
        if len(values):
            self._entries.setdefault(key, []).append((day, _quantiles(values)))

    def add_state(self, process: ProcessModel, model_state: ParticleStates, time: float) -> None:
        model = process.propagator.model
        totals = model_state.states.reshape(len(model_state.states), *model.initial.shape).sum(axis=2)
        for name in process.resolved.spec.compartments:
            self.add(("compartment", name), time, totals[:, model.rows[name]].sum(axis=1))
        self.add(("parameter", process.plan.parameter), time, process.propagator.parameter_value(model_state, time))
        self.add(RT, time, reproduction(process.propagator, model_state, time))

    def bands(self) -> dict[Quantity, QuantileBands]:
        return {
            key: QuantileBands(
                np.array([day for day, _values in rows]), np.column_stack([values for _day, values in rows])
            )
            for key, rows in self._entries.items()
        }


def _smooth(particle_filter: ParticleFilter, progress: Progress) -> tuple[dict[Quantity, QuantileBands], Particles]:
    plan, process, recorder = particle_filter.plan, particle_filter.process, _QuantileRecorder()
    lag, last = SMOOTHING_LAG[plan.step_days], len(plan.ends) - 1
    waiting: deque[tuple[int, ParticleStates, list[tuple[Observation, Array]]]] = deque()
    for step, particles in particle_filter.run(lag):
        waiting.append(
            (step, particles.model_state, [(one, process.expected(particles, one)) for one in plan.observations[step]])
        )
        while waiting and (step == last or len(waiting) > lag):
            then, model_state, expected = waiting.popleft()
            ancestors = particles.ancestors[:, step - then - 1] if then < step else np.arange(len(particles))
            for observation, mean in expected:
                series = plan.series[observation.series_index]
                counts = mean[ancestors] * series.unit * _scale_to_step(plan, observation)
                recorder.add(("series", series.name), series.last_day(observation.end), counts)
            if then == last or plan.model_time(then + 1) > 0:
                own = ParticleStates._make(array[ancestors] for array in model_state)
                recorder.add_state(process, own, plan.model_time(then))
        progress.report((step + 1) / len(plan.ends))
        if lag < step < last:
            progress.offer_preview(lambda: Forecast(plan, recorder.bands(), FilterDiagnostics()))
    return recorder.bands(), particles


def _count_bands(
    plan: FilterPlan, series: ObservedSeries, counts: Array, weekly: Array
) -> Iterator[tuple[str, QuantileBands]]:
    last = series.last_day(plan.origin - series.offset)
    days = last + plan.step_days * np.arange(1.0, plan.forecast_steps + 1)
    yield "series", QuantileBands(days, _quantiles(counts))
    yield "weekly", QuantileBands(last + WEEK * np.arange(1.0, plan.settings.weeks + 1), _quantiles(weekly))
    if series.is_cumulative and abs(series.cases.ends[-1] - last) < 1e-6:
        yield "total", QuantileBands(days, _quantiles(series.cases.values[-1] + counts.cumsum(axis=0)))


def _project(
    particle_filter: ParticleFilter, particles: Particles, variant: ProcessModel | None, base: Array | None
) -> tuple[Projection, Array]:
    plan, recorder = particle_filter.plan, _QuantileRecorder()
    counts = particle_filter.forecast(
        particles,
        len(plan.ends) - 1,
        variant,
        lambda process, now, time: recorder.add_state(process, now.model_state, time),
    )
    weekly, bands = particle_filter.by_week(counts), dict[Quantity, QuantileBands]()
    for k, series in enumerate(plan.series):
        bands |= {(kind, series.name): own for kind, own in _count_bands(plan, series, counts[k], weekly[k])}
    overall = np.array(
        [own.sum(axis=0) if series.is_incidence else own[-1] for series, own in zip(plan.series, weekly, strict=True)]
    )
    names = [series.name for series in plan.series]
    parts = (overall, overall - (overall if base is None else base))
    sums, changes = (dict(zip(names, _quantiles(part).T, strict=True)) for part in parts)
    return Projection("", bands | recorder.bands(), sums, changes), overall


def run_forecast(scenario: Scenario, progress: Progress, threads: int | None = None) -> Forecast:
    plan, threads = plan_filter(scenario, progress.span(0, 0.02)), threads or cpu_count()
    steps = len(plan.ends) + plan.forecast_steps * (1 + len(scenario.variant_scenarios))
    plan.check_work(steps)
    particle_filter, share = ParticleFilter(plan, threads, progress), 0.02 + 0.98 * len(plan.ends) / steps
    past, particles = _smooth(particle_filter, progress.span(0.02, share))
    own, base = _project(particle_filter, particles, None, None)
    projections, left_out = [own], []
    for position, variant in enumerate(scenario.variant_scenarios):
        progress.span(share, 1).report((position + 1) / (1 + len(scenario.variant_scenarios)))
        resolved = fittable_model(variant)
        if reason := incompatibility(plan, resolved):
            left_out.append((variant.name, reason))
            continue
        try:
            projection = _project(particle_filter, particles, ProcessModel(plan, resolved, threads, progress), base)[0]
        except ScenarioError as error:
            text = _("In the variant “{name}”: {problem}", name=variant.name, problem=error.problems[0])
            raise input_error(error.problems[0].code, ("variants", position), text) from None
        projections.append(replace(projection, name=variant.name, rewrites_past=differs_in_the_past(plan, resolved)))
    drift = float(np.median(particles.drift)) if plan.settings.drift is None else plan.settings.drift
    shares = tuple(np.exp(np.median(particles.log_shares, axis=0)).tolist())
    return Forecast(plan, past, particle_filter.diagnostics, tuple(projections), tuple(left_out), drift, shares)
