"""The charts of a forecast: the cases, the drifting parameter, Rt and the unobserved compartments."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from episuite.core.i18n import _
from episuite.inference.particle_filter.forecast import RT, Forecast, QuantileBands, Quantity
from episuite.models.compartments.schema import roles
from episuite.output.charts.chart import Chart
from episuite.output.charts.marks import Level, Line, Mark, Points, Span
from episuite.output.charts.palette import GREY, PALETTE, colours
from episuite.surveillance.forecasts.presentation import count_label, with_legible_scale
from episuite.surveillance.presenting import time_label

RECENT_STEPS = 26
VARIANT_COLOURS = [colour for colour in PALETTE[1:] if colour != GREY]


def _line(key: str, label: str, bands: QuantileBands, colour: str) -> Line:
    lowest, low, median, high, highest = bands.quantiles
    return Line(key, label, bands.days, median, colour, bands=((lowest, highest), (low, high)))


def _since(line: Mark, day: float) -> Mark:
    kept = line.x >= day
    return replace(line, x=line.x[kept], y=line.y[kept], bands=tuple((a[kept], b[kept]) for a, b in line.bands))


def _ahead(result: Forecast, position: int, key: Quantity) -> QuantileBands | None:
    """Joined to the last estimate, so that the lines meet."""
    ahead, past = result.projections[position].bands.get(key), result.past.get(key)
    if ahead is None or past is None:
        return ahead
    return QuantileBands(
        np.append(past.days[-1], ahead.days), np.column_stack([past.quantiles[:, -1], ahead.quantiles])
    )


def _own_lines(result: Forecast, key: Quantity, label: str, colour: str) -> Iterator[Line]:
    if key in result.past:
        yield _line(key[1], label, result.past[key], colour)
    if result.projections and (bands := _ahead(result, 0, key)):
        yield replace(_line(key[1], label, bands, colour), style="dashed")


def _variant_lines(result: Forecast, key: Quantity, banded: bool = False) -> Iterator[Line]:
    for position, projection in enumerate(result.projections[1:], 1):
        if bands := _ahead(result, position, key):
            colour = VARIANT_COLOURS[(position - 1) % len(VARIANT_COLOURS)]
            line = replace(_line(f"variant {position}", projection.name, bands, colour), style="dashed")
            yield line if banded else replace(line, bands=())


def _chart(result: Forecast, title: str, label: str, lines: Sequence[Mark], levels: tuple[Level, ...] = ()) -> Chart:
    plan, start = result.plan, result.plan.resolved.spec.run.start
    last = max((float(line.x[-1]) for line in lines if len(line.x)), default=0.0)
    now = max(series.last_day(plan.origin - series.offset) for series in plan.series)
    spans = (Span(now, last, _("Forecast")),) if last > now else ()
    limits = None if result.projections else (plan.model_time(0), plan.origin)
    chart = Chart(title, time_label(start), label, tuple(lines), spans, levels, start, x_range=limits)
    return with_legible_scale(chart)


def _series_charts(result: Forecast, series_index: int) -> Iterator[Chart]:
    plan, series, words = result.plan, result.plan.series[series_index], _("Median, with 50% and 95% bands")
    days, values = result.observed(series_index)
    key, label, known = ("series", series.name), count_label(series.is_incidence, plan.step_days), np.isfinite(values)
    real = Points("real", _("Real cases"), days[known], values[known], GREY)
    lines = [*_own_lines(result, key, words, PALETTE[0]), *_variant_lines(result, key), real]
    since = plan.origin - RECENT_STEPS * plan.step_days
    long = bool(result.projections) and len(plan.ends) > 1.5 * RECENT_STEPS
    yield _chart(result, series.name, label, [_since(line, since) for line in lines] if long else lines)
    if long:
        yield _chart(result, _("{name}: from the start", name=series.name), label, lines)
    for line in _variant_lines(result, key, banded=True):
        own = [_since(each, since) for each in (*_own_lines(result, key, _("As described"), PALETTE[0]), line, real)]
        yield _chart(
            result, f"{series.name}: {line.label}", label, [replace(one, bands=()) for one in own[:2]] + own[2:]
        )
    if result.projections and (key := ("total", series.name)) in result.projections[0].bands:
        real = replace(real, x=series.cases.ends, y=series.cases.values)
        lines = [*_own_lines(result, key, words, PALETTE[0]), *_variant_lines(result, key), real]
        yield _chart(result, _("{name}: running total", name=series.name), _("People"), lines)


def forecast_charts(result: Forecast) -> tuple[Chart, ...]:
    plan, spec, words = result.plan, result.plan.resolved.spec, _("Median, with 50% and 95% bands")
    charts = [chart for series_index in range(len(plan.series)) for chart in _series_charts(result, series_index)]
    unit = spec.labels[plan.parameter].unit if plan.parameter in spec.labels else ""
    hidden = [(("parameter", plan.parameter), spec.label(plan.parameter), unit or plan.parameter, ())]
    for key, title, label, levels in [*hidden, (RT, "Rt", "Rt", (Level(1, ""),))]:
        if key in result.past:
            lines = [*_own_lines(result, key, words, PALETTE[0]), *_variant_lines(result, key)]
            charts.append(_chart(result, title, label, lines, levels))
    palette, infected = colours(spec.compartments), roles.infected_compartments(spec)[0]
    for title, names in ((_("The infected"), infected), (_("All compartments"), list(spec.compartments))):
        lines = [one for n in names for one in _own_lines(result, ("compartment", n), spec.label(n), palette[n])]
        charts += [_chart(result, title, _("People"), lines)] if lines else []
    return tuple(charts)
