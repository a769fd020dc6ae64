"""Charts that serve any kind of model: its curves with their bands, and real cases over them."""

import datetime
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.output.charts.chart import Chart
from episuite.output.charts.marks import Line, Points
from episuite.output.charts.palette import GREY, nth_colour
from episuite.output.formatting import day_text
from episuite.simulation.cases import case_points, first_date
from episuite.simulation.cases_schema import CasesSpec
from episuite.simulation.scenario_schema import ScenarioSpec

MAX_BANDED = 4
"""More bands than this hide one another."""


def quantile_bands(series: Mapping[str, Array], name: str, scale: float = 1) -> tuple[tuple[Array, Array], ...]:
    """The central 90% and 50% intervals of the runs, where a result has their quantiles."""
    ends = [(f"{name}_q05", f"{name}_q95"), (f"{name}_q25", f"{name}_q75")]
    return tuple((series[low] * scale, series[high] * scale) for low, high in ends if low in series)


def _label(series: CasesSpec, steps: Array, unit: str) -> str:
    """A model without a calendar cannot show dates on its axis, so the legend ties them to its steps."""
    if first_date(series) is None:
        return series.name
    dated = sorted(
        (step, time) for step, time in zip(steps, series.times, strict=True) if isinstance(time, datetime.date)
    )
    return f"{series.name} ({'; '.join(f'{unit.lower()} {step:g} = {day_text(time, 0)}' for step, time in dated[:2])})"


def with_real_cases(chart: Chart, spec: ScenarioSpec, incidence: str = "") -> Chart:
    """`chart`, over steps, with the scenario's cases as points. `incidence` is the key of its line of new cases."""
    if not (observed := [(k, series) for k, series in enumerate(spec.data) if series.values]):
        return chart
    types, lines = {series.shows for _position, series in observed}, []
    for line in chart.marks:
        lines.append(replace(line, shown=True) if line.key == incidence and "incidence" in types else line)
        if line.key == incidence and "cumulative" in types:
            lines.append(Line("cumulative", _("Running totals"), line.x, np.nancumsum(line.y), GREY, "dashed"))
    first, last = chart.x_limits()
    for position, series in observed:
        steps, values = case_points(spec, series)
        inside, colour = (steps >= first) & (steps <= last), nth_colour(7 + position)
        lines.append(
            Points(f"data {position}", _label(series, steps, chart.x_label), steps[inside], values[inside], colour)
        )
    return replace(chart, marks=tuple(lines))
