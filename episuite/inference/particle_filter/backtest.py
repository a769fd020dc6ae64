"""How past forecasts would have scored, each made only from the figures before it, against a forecast of no change."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.core.thread_pool import cpu_count
from episuite.inference.particle_filter.filter import Filter
from episuite.inference.particle_filter.observations import SETTLING, WEEK, ObservedSeries
from episuite.inference.particle_filter.plan import FilterPlan, plan_filter
from episuite.native import cache
from episuite.simulation.scenario import Scenario
from episuite.simulation.summary import summary_of
from episuite.surveillance.scores import BANDS, IN_BANDS, LEVELS, persistence_baseline, weighted_interval_score

DRAW = 0.05
"""Scores closer than this share name no winner."""


@dataclass(frozen=True, eq=False)
class Trials:
    """Of one series. Arrays have a row for each forecast, a column for each week ahead, and then the quantiles."""

    track: ObservedSeries
    weeks: Array
    """The last day of every week of the records."""
    figures: Array
    """NaN for a week that is incomplete or negative."""
    made: Array
    """The last day that each forecast saw."""
    truth: Array
    model: Array
    no_change: Array

    @property
    def scored(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.truth) & np.isfinite(self.no_change).all(axis=2))

    def score(self, ahead: int | None = None) -> dict[str, Any]:
        """For so many weeks ahead, or for all."""
        used = self.scored & (ahead is None or np.arange(1, self.truth.shape[1] + 1) == ahead)
        if not used.any():
            return {"forecasts": 0}
        truth, found, scores = self.truth[used], dict[str, Any](), []
        for name, quantiles in (("model", self.model[used]), ("no_change", self.no_change[used])):
            scores.append(weighted_interval_score(quantiles, truth))
            lowest, low, median, high, highest = quantiles[:, IN_BANDS].T
            found[name] = {
                "wis": scores[-1].mean(),
                "absolute_error": np.abs(median - truth).mean(),
                "coverage_50": np.mean((low <= truth) & (truth <= high)),
                "coverage_95": np.mean((lowest <= truth) & (truth <= highest)),
            }
        own, plain = (float(each.mean()) for each in scores)
        ratio = own / plain if plain else np.inf if own else 1.0
        winner = "model" if ratio < 1 - DRAW else "no_change" if ratio > 1 + DRAW else "neither"
        better = np.mean(scores[0] < scores[1])
        return {"forecasts": int(used.sum()), "winner": winner, "relative_wis": ratio, "model_better": better, **found}


@dataclass(frozen=True, eq=False)
class Backtest:
    plan: FilterPlan
    trials: tuple[Trials, ...]

    @cached_property
    def summary(self) -> dict[str, Any]:
        plan, weeks = self.plan, range(1, self.plan.keys.weeks + 1)
        series = {
            one.track.name: one.score() | {"by_weeks_ahead": [{"weeks_ahead": k, **one.score(k)} for k in weeks]}
            for one in self.trials
        }
        return summary_of(plan.scenario, plan.seed, plan.settings | {"series": series, "warnings": plan.warnings})

    @cached_property
    def table(self) -> dict[str, Any]:
        """A row for each forecast that was scored."""
        parts: list[dict[str, Any]] = []
        for one in self.trials:
            rows, ahead = np.nonzero(used := one.scored)
            days = one.made[rows] + WEEK * (ahead + 1)
            part = {"series": [one.track.name] * len(rows), "made_on_day": one.made[rows], "weeks_ahead": ahead + 1}
            part |= self.plan.when(days) | {"observed": one.truth[used]}
            for prefix, quantiles in (("", one.model[used]), ("no_change_", one.no_change[used])):
                part |= {prefix + name: quantiles[:, k] for name, k in zip(BANDS, IN_BANDS, strict=True)}
                part[f"{prefix}wis"] = weighted_interval_score(quantiles, one.truth[used])
            parts.append(part)
        return {name: np.concatenate([part[name] for part in parts]).tolist() for name in parts[0]}


def _weekly(track: ObservedSeries, ends: Array) -> Array:
    figures = np.full(len(ends), np.nan)
    for week, reading in track.readings(0, ends, WEEK).items():
        whole = track.period(0, ends[week], WEEK)
        if np.allclose(reading[1:3], whole[1:3], 0, 1e-6) and reading.covered > 1 - 1e-9:
            figures[week] = reading.value
    return figures


def run_backtest(scenario: Scenario, progress: Progress, threads: int | None = None) -> Backtest:
    """A forecast at the end of each week after the first six. Variants play no part."""
    plan = plan_filter(scenario, progress.span(0, 0.02))
    weeks, first = plan.keys.weeks, min(track.cases.days[0] for track in plan.tracks)
    steps = np.arange(len(plan.ends) - 1, -1, -(WEEK // plan.length))[::-1]
    ends = plan.ends[steps]
    origins = {int(steps[week]): week for week in range(len(ends) - 1) if ends[week] - first >= SETTLING}
    figures = [_weekly(track, ends) for track in plan.tracks]
    shape = (len(plan.tracks), len(origins), weeks)
    truth, plain = np.full(shape, np.nan), np.full((*shape, len(LEVELS)), np.nan)
    for series, own in enumerate(figures):
        for row, week in enumerate(origins.values()):
            later = own[week + 1 : week + 1 + weeks]
            truth[series, row, : len(later)], plain[series, row] = later, persistence_baseline(own[: week + 1], weeks)
    if not np.isfinite(truth + plain[..., 0]).any():
        text = _("A backtest needs at least seven whole weeks of figures in a row. Widen the range of dates.")
        raise input_error("no-data", ("fit", "observe"), text)
    plan.check_work(len(plan.ends) + len(origins) * plan.ahead)
    cache.warm("sweeps", progress)
    follower, made = Filter(plan, threads or cpu_count(), progress), []
    for step, cloud in follower.follow():
        if step in origins:
            quantiles = np.quantile(follower.by_week(follower.forecast(cloud, step)), LEVELS, axis=2)
            made.append(np.moveaxis(quantiles, 0, 2))
        progress.report(0.02 + 0.98 * (step + 1) / len(plan.ends))
    model, trials = np.stack(made, axis=1), []
    for k, track in enumerate(plan.tracks):
        days = np.array([track.last_day(end - track.early) for end in ends])
        trials.append(Trials(track, days, figures[k], days[list(origins.values())], truth[k], model[k], plain[k]))
    return Backtest(plan, tuple(trials))
