"""The particle filter as a forecaster for the backtest. One filtering pass serves every origin."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from episuite.core.progress import Progress
from episuite.core.thread_pool import cpu_count
from episuite.inference.particle_filter.filter import Filter
from episuite.inference.particle_filter.observations import SETTLING, ObservedSeries
from episuite.inference.particle_filter.plan import FilterPlan, plan_filter
from episuite.native import cache
from episuite.simulation.scenario import Scenario
from episuite.simulation.summary import summary_of
from episuite.surveillance.forecasts.backtest import Backtest, backtest
from episuite.surveillance.forecasts.quantiles import LEVELS, WEEK, QuantileTable, WeeklySeries


@dataclass(frozen=True, eq=False)
class FilterBacktest(Backtest):
    plan: FilterPlan

    @cached_property
    def summary(self) -> dict[str, Any]:
        plan = self.plan
        return summary_of(plan.scenario, plan.seed, plan.settings | super().summary | {"warnings": plan.warnings})


def _week_steps(plan: FilterPlan) -> list[int]:
    """The filter's step at the end of each week."""
    return list(range(len(plan.ends) - 1, -1, -(WEEK // plan.length)))[::-1]


def _weekly(plan: FilterPlan, track: ObservedSeries) -> WeeklySeries:
    ends = plan.ends[_week_steps(plan)]
    counts = np.full(len(ends), np.nan)
    for week, reading in track.readings(0, ends, WEEK).items():
        whole = track.period(0, ends[week], WEEK)
        if np.allclose(reading[1:3], whole[1:3], 0, 1e-6) and reading.covered > 1 - 1e-9:
            counts[week] = reading.value
    days = np.array([track.last_day(end - track.early) for end in ends])
    return WeeklySeries(track.name, days, counts, track.is_new, track.cases.start)


def filter_forecasts(
    plan: FilterPlan,
    threads: int,
    _series: Sequence[WeeklySeries],
    origins: Sequence[int],
    weeks: int,
    progress: Progress,
) -> list[QuantileTable]:
    """A `Forecaster`, given its first two arguments. It reads the plan's observations, which may be daily."""
    plan.check_work(len(plan.ends) + len(origins) * plan.ahead)
    cache.warm("sweeps", progress.part(None))
    follower, steps, forecasts = Filter(plan, threads, progress), np.take(_week_steps(plan), origins), []
    for step, cloud in follower.follow():
        if step in steps:
            forecasts.append(np.quantile(follower.by_week(follower.forecast(cloud, step))[:, :weeks], LEVELS, axis=2))
        progress.report((step + 1) / len(plan.ends))
    return [QuantileTable.from_grid(origins, grid) for grid in np.transpose(forecasts, (2, 0, 3, 1))]


def run_backtest(scenario: Scenario, progress: Progress, threads: int | None = None) -> FilterBacktest:
    """A forecast at the end of each week after the first six. Variants play no part."""
    plan = plan_filter(scenario, progress.span(0, 0.02))
    first, series = min(track.cases.days[0] for track in plan.tracks), [_weekly(plan, track) for track in plan.tracks]
    origins = [week for week, step in enumerate(_week_steps(plan)[:-1]) if plan.ends[step] - first >= SETTLING]
    forecaster = partial(filter_forecasts, plan, threads or cpu_count())
    scored = backtest(series, forecaster, origins, plan.keys, progress.span(0.02, 1), ("fit", "observe"))
    return FilterBacktest(scored.by_series, scored.origins, scored.horizons, plan)
