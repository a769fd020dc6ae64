"""A rolling-origin backtest: any forecaster's past forecasts, scored beside those of the persistence baseline."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problems import KeyPath, input_error
from episuite.core.progress import Progress
from episuite.data.cases.day_axis import time_columns
from episuite.output.json_files import as_json
from episuite.surveillance.forecasts.persistence import persistence_baseline
from episuite.surveillance.forecasts.quantiles import BANDS, WEEK, Forecaster, WeeklySeries
from episuite.surveillance.forecasts.scores import ForecastScores, score_forecasts
from episuite.surveillance.forecasts.settings import ForecastSettings

TIE = 0.05
"""Scores closer than this share name no winner."""


@dataclass(frozen=True, eq=False)
class SeriesBacktest:
    """The forecaster's scores and the baseline's, row for row."""

    series: WeeklySeries
    model: ForecastScores
    baseline: ForecastScores

    @property
    def target_days(self) -> Array:
        return np.asarray(self.series.days[self.model.origin] + WEEK * self.model.horizon)

    def at_horizon(self, horizon: int) -> "SeriesBacktest":
        rows = self.model.horizon == horizon
        return SeriesBacktest(self.series, self.model.select(rows), self.baseline.select(rows))

    @property
    def summary(self) -> dict[str, Any]:
        if not len(self.model):
            return {"forecasts": 0}
        model, baseline = float(self.model.wis.mean()), float(self.baseline.wis.mean())
        ratio = model / baseline if baseline else np.inf if model else 1.0
        return {
            "forecasts": len(self.model),
            "winner": "model" if ratio < 1 - TIE else "no_change" if ratio > 1 + TIE else "neither",
            "relative_wis": ratio,
            "model_better": np.mean(self.model.wis < self.baseline.wis),
            "model": self.model.means(),
            "no_change": self.baseline.means(),
        }

    @property
    def table(self) -> dict[str, Any]:
        table = {
            "series": [self.series.name] * len(self.model),
            "made_on_day": self.series.days[self.model.origin],
            "weeks_ahead": self.model.horizon,
            **time_columns(self.series.start, self.target_days),
            "observed": self.model.observed,
        }
        for prefix, scores in (("", self.model), ("no_change_", self.baseline)):
            table |= {prefix + name: column for name, column in zip(BANDS, scores.bands.T, strict=True)}
            table[f"{prefix}wis"] = scores.wis
        return table


@dataclass(frozen=True, eq=False)
class Backtest:
    by_series: tuple[SeriesBacktest, ...]
    origins: Sequence[int]
    horizons: range

    @cached_property
    def summary(self) -> dict[str, Any]:
        series = {
            one.series.name: one.summary
            | {"by_weeks_ahead": [{"weeks_ahead": k, **one.at_horizon(k).summary} for k in self.horizons]}
            for one in self.by_series
        }
        return {"series": as_json(series)}

    @cached_property
    def table(self) -> dict[str, Any]:
        """A row for each forecast that was scored."""
        parts = [one.table for one in self.by_series]
        return {name: np.concatenate([part[name] for part in parts]).tolist() for name in parts[0]}


def _paired(series: WeeklySeries, model: ForecastScores, baseline: ForecastScores) -> SeriesBacktest:
    """Only the forecasts that both made."""
    model_keys, baseline_keys = (one.origin * len(series.days) + one.horizon for one in (model, baseline))
    _shared, rows, baseline_rows = np.intersect1d(model_keys, baseline_keys, return_indices=True)
    return SeriesBacktest(series, model.select(rows), baseline.select(baseline_rows))


def backtest(
    series: Sequence[WeeklySeries],
    forecaster: Forecaster,
    origins: Sequence[int],
    settings: ForecastSettings,
    progress: Progress,
    place: KeyPath = (),
) -> Backtest:
    """If no forecast could be scored, the forecaster is not run, and the problem is raised at `place`."""

    def scores_of(method: Forecaster) -> list[ForecastScores]:
        tables = method(series, origins, settings.weeks, progress)
        return [score_forecasts(table, one.counts) for table, one in zip(tables, series, strict=True)]

    if not any(baselines := scores_of(persistence_baseline)):
        text = _("A backtest needs at least seven whole weeks of figures in a row. Widen the range of dates.")
        raise input_error("no-data", place, text)
    by_series = tuple(map(_paired, series, scores_of(forecaster), baselines))
    return Backtest(by_series, origins, range(1, settings.weeks + 1))
