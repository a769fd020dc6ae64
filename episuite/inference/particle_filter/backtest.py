"""The particle filter as a forecaster for the backtest. One filtering pass serves every origin."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from episuite.core.progress import Progress
from episuite.core.thread_pool import cpu_count
from episuite.inference.particle_filter.filter import ParticleFilter
from episuite.inference.particle_filter.observations import MIN_HISTORY, ObservedSeries
from episuite.inference.particle_filter.plan import FilterPlan, plan_filter
from episuite.simulation.result_summary import summary_of
from episuite.simulation.scenario import Scenario
from episuite.surveillance.forecasts.backtest import Backtest, backtest
from episuite.surveillance.forecasts.quantiles import LEVELS, WEEK, QuantileTable, WeeklySeries


@dataclass(frozen=True, eq=False)
class FilterBacktest(Backtest):
    plan: FilterPlan

    @cached_property
    def summary(self) -> dict[str, Any]:
        plan = self.plan
        return summary_of(plan.scenario, plan.seed, plan.summary | super().summary | {"warnings": plan.warnings})


def _week_steps(plan: FilterPlan) -> list[int]:
    """The filter's step at the end of each week."""
    return list(range(len(plan.ends) - 1, -1, -(WEEK // plan.step_days)))[::-1]


def _weekly(plan: FilterPlan, series: ObservedSeries) -> WeeklySeries:
    ends = plan.ends[_week_steps(plan)]
    counts = np.full(len(ends), np.nan)
    for week, observation in series.observations(0, ends, WEEK).items():
        whole = series.period(0, ends[week], WEEK)
        if np.allclose(observation[1:3], whole[1:3], 0, 1e-6) and observation.covered > 1 - 1e-9:
            counts[week] = observation.value
    days = np.array([series.last_day(end - series.offset) for end in ends])
    return WeeklySeries(series.name, days, counts, series.is_incidence, series.cases.start)


def filter_forecasts(
    plan: FilterPlan,
    threads: int,
    _weekly_series: Sequence[WeeklySeries],
    origins: Sequence[int],
    weeks: int,
    progress: Progress,
) -> list[QuantileTable]:
    """A `Forecaster`, given its first two arguments. It reads the plan's observations, which may be daily."""
    plan.check_work(len(plan.ends) + len(origins) * plan.forecast_steps)
    particle_filter, steps, forecasts = ParticleFilter(plan, threads, progress), np.take(_week_steps(plan), origins), []
    for step, particles in particle_filter.run():
        if step in steps:
            counts = particle_filter.by_week(particle_filter.forecast(particles, step))
            forecasts.append(np.quantile(counts[:, :weeks], LEVELS, axis=2))
        progress.report((step + 1) / len(plan.ends))
    return [QuantileTable.from_grid(origins, grid) for grid in np.transpose(forecasts, (2, 0, 3, 1))]


def run_backtest(scenario: Scenario, progress: Progress, threads: int | None = None) -> FilterBacktest:
    """A forecast at the end of each week after the first six. Variants play no part."""
    plan = plan_filter(scenario, progress.span(0, 0.02))
    first = min(series.cases.days[0] for series in plan.series)
    weekly = [_weekly(plan, series) for series in plan.series]
    origins = [week for week, step in enumerate(_week_steps(plan)[:-1]) if plan.ends[step] - first >= MIN_HISTORY]
    forecaster = partial(filter_forecasts, plan, threads or cpu_count())
    scored = backtest(weekly, forecaster, origins, plan.settings, progress.span(0.02, 1), ("fit", "observe"))
    return FilterBacktest(scored.by_series, scored.origins, scored.horizons, plan)
