"""The hidden state behind the cases, and the weeks to come, under the scenario and each of its variants."""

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
from episuite.inference.cases import resolved_of
from episuite.inference.particle_filter.filter import Filter, Troubles
from episuite.inference.particle_filter.observations import Observation, ObservedSeries
from episuite.inference.particle_filter.plan import FilterPlan, plan_filter
from episuite.inference.particle_filter.process_model import Cloud, Motion
from episuite.inference.particle_filter.reproduction import reproduction
from episuite.inference.particle_filter.variants import differs_in_the_past, obstacle
from episuite.models.compartments.engine.batched.particles import ParticleStates
from episuite.native import cache
from episuite.simulation.scenario import Scenario
from episuite.simulation.summary import summary_of
from episuite.surveillance.forecasts.quantiles import BANDS, WEEK

HINDSIGHT = {1: 10, WEEK: 3}
"""How many later steps revise an estimate: a change in transmission takes time to show in the cases."""
Key = tuple[str, str]
"""A kind (series, weekly, total, compartment, parameter or rt) and a name."""
RT = ("rt", "Rt")


class Bands(NamedTuple):
    days: Array
    quantiles: Array
    """A row for each of `BANDS`."""


@dataclass(frozen=True, eq=False)
class Outlook:
    name: str
    """Of the variant; empty for the scenario itself."""
    bands: dict[Key, Bands]
    overall: dict[str, Array]
    """For each series, the quantiles of its new cases over the whole forecast, or of its last figure."""
    change: dict[str, Array]
    """The same for its difference from the scenario's, particle by particle."""
    rewrites_past: bool = False


@dataclass(frozen=True, eq=False)
class Forecast:
    plan: FilterPlan
    past: dict[Key, Bands]
    troubles: Troubles
    outlooks: tuple[Outlook, ...] = ()
    """The scenario's first. There are none while the filter is still at work."""
    left_out: tuple[tuple[str, str], ...] = ()
    """Variants, each with the reason."""
    drift: float = np.nan
    shares: tuple[float, ...] = ()
    """For each series, its last figures over what the model gives."""

    def observed(self, series: int) -> tuple[Array, Array]:
        """The figures that were used, on their last days, scaled to whole steps."""
        track = self.plan.tracks[series]
        own = [reading for step in self.plan.readings for reading in step if reading.series == series]
        values = [reading.value * _to_whole(self.plan, reading) for reading in own]
        return np.array([track.last_day(reading.end) for reading in own]), np.array(values)

    @cached_property
    def summary(self) -> dict[str, Any]:
        plan, now = self.plan, dict[str, Any]()
        for (kind, name), bands in self.past.items():
            if kind == "compartment":
                now.setdefault("compartments", {})[name] = _named(bands.quantiles[:, -1])
            elif kind != "series":
                now[kind] = _named(bands.quantiles[:, -1])
        figures = {
            "last": self._moment(max(track.last_day(track.cases.ends[-1]) for track in plan.tracks)),
            "state": self._moment(plan.clock(len(plan.ends) - 1)) | now,
            "drift": self.drift,
            "shares": {track.name: share for track, share in zip(plan.tracks, self.shares, strict=False)},
            "surprises": len(self.troubles.resets),
            "not_followed": len(self.troubles.lost),
            "series": self._series(self.outlooks[0]) if self.outlooks else {},
            "variants": {outlook.name: self._series(outlook) for outlook in self.outlooks[1:]},
            "variants_left_out": [name for name, _reason in self.left_out],
            "warnings": plan.warnings,
        }
        return summary_of(plan.scenario, plan.seed, plan.settings | figures)

    def _moment(self, day: float) -> dict[str, Any]:
        return {name: column[0] for name, column in self.plan.when(np.array([day])).items()}

    def _series(self, outlook: Outlook) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for track in self.plan.tracks:
            days, quantiles = outlook.bands["weekly", track.name]
            found[track.name] = {
                "shows": "incidence" if track.is_new else "prevalence",
                "weeks": [self._moment(day) | _named(week) for day, week in zip(days, quantiles.T, strict=True)],
                "overall": _named(outlook.overall[track.name]),
            } | ({"change": _named(outlook.change[track.name])} if outlook.name else {})
        return found

    @cached_property
    def table(self) -> dict[str, Any]:
        """A row for each quantity and day: the estimates of the past, then each outlook."""
        stages = [("estimate", "", self.past), *(("forecast", one.name, one.bands) for one in self.outlooks)]
        parts = [
            {name: [text] * len(days) for name, text in zip(("stage", "variant", "kind", "name"), texts, strict=True)}
            | self.plan.when(days)
            | dict(zip(BANDS, quantiles, strict=True))
            for stage, variant, table in stages
            for key, (days, quantiles) in table.items()
            if key[0] != "weekly" or self.plan.length < WEEK
            for texts in [(stage, variant, *key)]
        ]
        return {name: np.concatenate([part[name] for part in parts]).tolist() for name in parts[0]}


def _named(quantiles: Array) -> dict[str, float]:
    return dict(zip(BANDS, quantiles.tolist(), strict=True))


def _quantiles(values: Array) -> Array:
    return np.asarray(np.quantile(values, list(BANDS.values()), axis=-1))


def _to_whole(plan: FilterPlan, reading: Observation) -> float:
    is_new = plan.tracks[reading.series].is_new
    return plan.length / (reading.covered * (reading.end - reading.start)) if is_new else 1.0


class _Diary:
    """Quantiles, gathered day by day."""

    def __init__(self) -> None:
        self._entries: dict[Key, list[tuple[float, Array]]] = {}

    def add(self, key: Key, day: float, values: Array) -> None:
        if len(values):
            self._entries.setdefault(key, []).append((day, _quantiles(values)))

    def add_state(self, motion: Motion, copies: ParticleStates, time: float) -> None:
        model = motion.carrier.model
        totals = copies.states.reshape(len(copies.states), *model.initial.shape).sum(axis=2)
        for name in motion.resolved.spec.compartments:
            self.add(("compartment", name), time, totals[:, model.rows[name]].sum(axis=1))
        self.add(("parameter", motion.plan.parameter), time, motion.carrier.value(copies, time))
        self.add(RT, time, reproduction(motion.carrier, copies, time))

    def bands(self) -> dict[Key, Bands]:
        return {
            key: Bands(np.array([day for day, _values in rows]), np.column_stack([values for _day, values in rows]))
            for key, rows in self._entries.items()
        }


def _follow(follower: Filter, progress: Progress) -> tuple[dict[Key, Bands], Cloud]:
    plan, motion, diary = follower.plan, follower.motion, _Diary()
    lag, last = HINDSIGHT[plan.length], len(plan.ends) - 1
    waiting: deque[tuple[int, ParticleStates, list[tuple[Observation, Array]]]] = deque()
    for step, cloud in follower.follow(lag):
        waiting.append((step, cloud.copies, [(one, motion.expected(cloud, one)) for one in plan.readings[step]]))
        while waiting and (step == last or len(waiting) > lag):
            then, copies, expected = waiting.popleft()
            heirs = cloud.ancestors[:, step - then - 1] if then < step else np.arange(len(cloud))
            for reading, mean in expected:
                track = plan.tracks[reading.series]
                figures = mean[heirs] * track.unit * _to_whole(plan, reading)
                diary.add(("series", track.name), track.last_day(reading.end), figures)
            if then == last or plan.clock(then + 1) > 0:
                own = ParticleStates(copies.states[heirs], copies.values[heirs], copies.held[heirs])
                diary.add_state(motion, own, plan.clock(then))
        progress.report((step + 1) / len(plan.ends))
        if lag < step < last:
            progress.offer(lambda: Forecast(plan, diary.bands(), Troubles()))
    return diary.bands(), cloud


def _figure_bands(
    plan: FilterPlan, track: ObservedSeries, figures: Array, weekly: Array
) -> Iterator[tuple[str, Bands]]:
    last = track.last_day(plan.origin - track.early)
    days = last + plan.length * np.arange(1.0, plan.ahead + 1)
    yield "series", Bands(days, _quantiles(figures))
    yield "weekly", Bands(last + WEEK * np.arange(1.0, plan.keys.weeks + 1), _quantiles(weekly))
    if track.is_total and abs(track.cases.ends[-1] - last) < 1e-6:
        yield "total", Bands(days, _quantiles(track.cases.values[-1] + figures.cumsum(axis=0)))


def _outlook(follower: Filter, cloud: Cloud, variant: Motion | None, base: Array | None) -> tuple[Outlook, Array]:
    plan, diary = follower.plan, _Diary()
    figures = follower.forecast(
        cloud, len(plan.ends) - 1, variant, lambda motion, now, time: diary.add_state(motion, now.copies, time)
    )
    weekly, bands = follower.by_week(figures), dict[Key, Bands]()
    for k, track in enumerate(plan.tracks):
        bands |= {(kind, track.name): own for kind, own in _figure_bands(plan, track, figures[k], weekly[k])}
    overall = np.array([own.sum(axis=0) if t.is_new else own[-1] for t, own in zip(plan.tracks, weekly, strict=True)])
    names = [track.name for track in plan.tracks]
    parts = (overall, overall - (overall if base is None else base))
    sums, changes = (dict(zip(names, _quantiles(part).T, strict=True)) for part in parts)
    return Outlook("", bands | diary.bands(), sums, changes), overall


def run_forecast(scenario: Scenario, progress: Progress, threads: int | None = None) -> Forecast:
    plan, threads = plan_filter(scenario, progress.span(0, 0.02)), threads or cpu_count()
    steps = len(plan.ends) + plan.ahead * (1 + len(scenario.variant_scenarios))
    plan.check_work(steps)
    cache.warm("sweeps", progress)
    follower, share = Filter(plan, threads, progress), 0.02 + 0.98 * len(plan.ends) / steps
    past, cloud = _follow(follower, progress.span(0.02, share))
    own, base = _outlook(follower, cloud, None, None)
    outlooks, left_out = [own], []
    for position, variant in enumerate(scenario.variant_scenarios):
        progress.span(share, 1).report((position + 1) / (1 + len(scenario.variant_scenarios)))
        resolved = resolved_of(variant)
        if reason := obstacle(plan, resolved):
            left_out.append((variant.name, reason))
            continue
        try:
            outlook = _outlook(follower, cloud, Motion(plan, resolved, threads, progress), base)[0]
        except ScenarioError as error:
            text = _("In the variant “{name}”: {problem}", name=variant.name, problem=error.problems[0])
            raise input_error(error.problems[0].code, ("variants", position), text) from None
        outlooks.append(replace(outlook, name=variant.name, rewrites_past=differs_in_the_past(plan, resolved)))
    drift = float(np.median(cloud.drift)) if plan.keys.drift is None else plan.keys.drift
    shares = tuple(np.exp(np.median(cloud.shares, axis=0)).tolist())
    return Forecast(plan, past, follower.troubles, tuple(outlooks), tuple(left_out), drift, shares)
