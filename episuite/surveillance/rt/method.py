"""Rt as an entry of the table of methods, and as a public function."""

import datetime
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import N_, _
from episuite.core.problem_collector import ProblemCollector, unknown_name
from episuite.core.problems import ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.data.cases.day_axis import DAYS_IN, Cases, SeriesType, series_as_cases
from episuite.data.cases.series import CaseSeries
from episuite.document.draft import to_toml_types
from episuite.document.schema_validation import validate_schema
from episuite.surveillance.methods import Method
from episuite.surveillance.rt.cori import RtEstimate, cori_rt, require_incidence
from episuite.surveillance.rt.presentation import rt_presentation
from episuite.surveillance.rt.serial_interval import given_interval
from episuite.surveillance.rt.settings import RtSettings


def _run(cases: Cases, settings: RtSettings, _progress: Progress) -> RtEstimate:
    require_incidence(cases)
    if (interval := given_interval(settings, Path())) is None:
        text = _("Give the serial interval: its mean and standard deviation, or its probabilities.")
        raise input_error("missing", ("mean",), text)
    return cori_rt(cases, settings, interval)


RT = Method(N_("Rt"), RtSettings, _run, rt_presentation, "rt.md")


def _as_series(counts: Any, period: str) -> CaseSeries:
    if period not in ("day", "week"):
        raise unknown_name(str(period), ("day", "week"), "period")
    try:
        values = np.array(counts, float)
    except (TypeError, ValueError):
        values = np.zeros(())
    if values.ndim != 1:
        raise input_error("shape", (), _("Give a list of counts, or a series from read_cases."))
    days = 1.0 + DAYS_IN[period] * np.arange(len(values))
    periods = days, days + DAYS_IN[period]  # so that a gap is never taken for a longer period
    return CaseSeries(days, {"cases": values}, "week" if period == "week" else "day", dated=False, periods=periods)


def estimate_rt(
    cases: CaseSeries | Sequence[float | None] | Array,
    *,
    mean: float | None = None,
    sd: float | None = None,
    interval: Sequence[float] | Array | str | os.PathLike[str] | None = None,
    window: int = 7,
    least_cases: int = 12,
    prior_mean: float = 5,
    prior_sd: float = 5,
    poisson: bool = False,
    totals: bool = False,
    period: Literal["day", "week"] = "day",
) -> RtEstimate:
    """Rt from the last column of a series, or from counts by `period` that start on day 1, with None for a gap.

    The serial interval is a `mean` and an `sd` in days, or an `interval`: probabilities from day 0, or their file.
    The intervals allow for overdispersion or, with `poisson`, are those of Cori et al.
    With `totals`, the counts are cumulative. Invalid input raises `ScenarioError`.
    """
    way = "interval_file" if isinstance(interval, str | os.PathLike) else "interval"
    given = {"mean": mean, "sd": sd, way: interval, "window": window, "least_cases": least_cases, "poisson": poisson}
    collector = ProblemCollector()
    settings = validate_schema(
        RtSettings, to_toml_types({**given, "prior_mean": prior_mean, "prior_sd": prior_sd}), collector
    )
    if settings is None or collector.problems:
        raise ScenarioError(collector.problems)
    series = cases if isinstance(cases, CaseSeries) else _as_series(cases, period)
    origin = float(series.days[0]) if series.dated and len(series) else 0
    start = datetime.date.fromordinal(int(origin)) if origin else None
    shows: SeriesType = "cumulative" if totals else "incidence"
    return _run(series_as_cases(series, list(series.columns)[-1], shows, origin, start, False), settings, Progress())
