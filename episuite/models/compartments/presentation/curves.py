"""The charts of a compartment model's results."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import N_, _
from episuite.models.compartments.resolution.resolved_model import ResolvedModel, resolved_model
from episuite.models.compartments.resolution.strata import Axis
from episuite.models.compartments.schema import roles
from episuite.models.compartments.schema.spec import CompartmentSpec
from episuite.output.charts.chart import PALETTE, Chart, Level, Line, Span, colours, nth_colour
from episuite.simulation.cases import points
from episuite.simulation.result import Result

Quantity = Literal["prevalence", "incidence", "cumulative"]
QUANTITIES: dict[Quantity, str] = {
    "prevalence": N_("People in each state"),
    "incidence": N_("New each day"),
    "cumulative": N_("Running totals"),
}
MAX_LINES = 20
MAX_SPANS = 200


@dataclass(frozen=True)
class Selection:
    quantity: Quantity = "prevalence"
    split: Literal["total", "groups", "regions"] = "total"
    column: str = ""
    """What is split by group or region, or compared between variants."""
    region: int | None = None
    per_capita: bool = False
    logarithmic: bool = False


def resolved_of(result: Result) -> ResolvedModel:
    return resolved_model(result.scenario)


def column_colours(spec: CompartmentSpec) -> dict[str, str]:
    """A transition has the colour of where it leads, unless an earlier one took it."""
    found = colours(spec.columns)
    used = set()
    for transition in spec.transitions:
        if transition.target and transition.target not in used:
            found[transition.name] = found[transition.target]
            used.add(transition.target)
    return found


def columns_for(spec: CompartmentSpec, quantity: Quantity, in_total: bool = True) -> list[str]:
    if quantity == "prevalence":
        return [*spec.compartments, *(spec.outputs if in_total else ())]
    return [transition.name for transition in spec.transitions]


def leading_columns(spec: CompartmentSpec, quantity: Quantity) -> list[str]:
    """What a reader looks at first."""
    if quantity != "prevalence":
        return roles.case_counts(spec) or columns_for(spec, quantity)
    found = roles.roles(spec)
    return [*spec.capacity, *(found[role] for role in ("ill",) if role in found), *spec.compartments]


def _prepared(result: Result, values: Array, people: float, view: Selection) -> tuple[Array, Array]:
    time = result.time
    if view.quantity == "incidence":
        time, values = time[1:], np.maximum(np.diff(values), 0) / np.diff(time)
    return time, values * (1e5 / (people or np.nan)) if view.per_capita else values


def _frame(result: Result, view: Selection, title: str, lines: list[Line]) -> Chart:
    spec = resolved_of(result).spec
    units = {
        "prevalence": (_("People"), _("People per 100,000")),
        "incidence": (_("People per day"), _("People per 100,000 per day")),
        "cumulative": (_("People so far"), _("People per 100,000 so far")),
    }
    y_label, x_label = units[view.quantity][view.per_capita], _("Date") if spec.run.start else _("Day")
    return Chart(title, x_label, y_label, tuple(lines), (), (), spec.run.start, view.logarithmic, (0, spec.run.days))


def measure_spans(result: Result) -> tuple[Span, ...]:
    spans = [Span(start, end, name) for name, periods in result.summary["measures"].items() for start, end in periods]
    return tuple(spans[:MAX_SPANS])


def _capacities(result: Result, view: Selection) -> tuple[Level, ...]:
    resolved = resolved_of(result)
    unit = 1e5 / resolved.strata.size.sum() if view.per_capita else 1
    return tuple(
        Level((beds.beds - beds.baseline) * unit, _("Free beds: {name}", name=resolved.spec.label(name)), name)
        for name, beds in resolved.spec.capacity.items()
    )


def _split_lines(result: Result, view: Selection, axis: Axis) -> list[Line]:
    """Of the most populous, if there are too many to draw."""
    strata, frames = resolved_of(result).strata, result.by_group if axis == "groups" else result.by_region
    names, people, lines = strata.names(axis), strata.size.sum(axis=1 if axis == "groups" else 0), []
    largest = np.sort(np.argsort(-people, kind="stable")[:MAX_LINES])
    for position, k in enumerate(largest if names and view.column in frames else ()):
        x, y = _prepared(result, frames[view.column][:, k], people[k], view)
        line = Line(names[k], names[k], x, y, nth_colour(position), "solid" if position < len(PALETTE) else "dashed")
        lines.append(_with_chance(line, result, view, view.column, int(k)) if axis == "groups" else line)
    return lines


def _with_chance(line: Line, result: Result, view: Selection, name: str, group: int | None = None) -> Line:
    """Noisy runs show their range around the run without noise; others, 90% of the runs around their mean."""
    runs, resolved = result.ensemble, resolved_of(result)
    if runs is None or view.quantity == "incidence":  # a difference of bands is not a band
        return line
    noisy, people = (
        resolved.spec.run.engine == "noisy",
        resolved.strata.size[slice(None) if group is None else group].sum(),
    )
    if group is None and (band := runs.bands.get(name)):
        low, high = (band[key] for key in (("min", "max") if noisy else ("q05", "q95")))
        middle = runs.expected.get(name)
    elif group is not None and noisy and name in runs.group_range:
        low, high = (values[:, group] for values in runs.group_range[name])
        middle = runs.expected_by_group[name][:, group] if name in runs.expected_by_group else None
    else:
        return line
    unit = 1e5 / (people or np.nan) if view.per_capita else 1
    y = middle * unit if noisy and middle is not None else line.y
    return replace(line, y=y, bands=((low * unit, high * unit),))


def _lines(result: Result, view: Selection) -> list[Line]:
    resolved = resolved_of(result)
    spec, size = resolved.spec, resolved.strata.size
    if view.split != "total":
        return _split_lines(result, view, view.split)
    names = columns_for(spec, view.quantity, view.region is None)
    found, palette, lines = roles.roles(spec), column_colours(spec), []
    if view.quantity != "prevalence":
        first = leading_columns(spec, view.quantity)
    elif spec.capacity:  # beds would not show beside the whole population
        first = [*spec.capacity, *(found[role] for role in ("hospital", "icu") if role in found)]
    else:
        first = [name for name in names if name not in spec.population.outside or name in found.values()]
    for name in names:
        if view.region is None:
            curve = _prepared(result, result[name], size.sum(), view)
        else:
            curve = _prepared(result, result.by_region[name][:, view.region], size[:, view.region].sum(), view)
        line = Line(name, spec.label(name), *curve, palette[name], shown=name in first)
        lines.append(_with_chance(line, result, view, name) if view.region is None else line)
    return lines


def _real_cases(resolved: ResolvedModel, view: Selection) -> list[Line]:
    lines, unit = [], 1e5 / resolved.strata.size.sum() if view.per_capita else 1
    for position, series in enumerate(resolved.spec.data):
        if series.shows == view.quantity:
            days, values = points(resolved.spec, series)
            inside = (days >= 0) & (days <= resolved.spec.run.days)
            colour = nth_colour(6 + position)
            lines.append(Line(f"data {position}", series.name, days[inside], unit * values[inside], colour, "points"))
    return lines


def curves(result: Result, view: Selection, pinned: Result | None = None) -> Chart:
    resolved, lines = resolved_of(result), _lines(result, view)
    if pinned and (view.region is None or resolved_of(pinned).strata.regions == resolved.strata.regions):
        own = {line.key: line for line in lines}
        earlier = [line for line in _lines(pinned, view) if line.key in own]
        lines += [replace(own[line.key], x=line.x, y=line.y, style="faint", bands=()) for line in earlier]
    if view.split == "total" and view.region is None:
        lines += _real_cases(resolved, view)
    title = result.scenario.name
    if view.split != "total":
        title += f": {resolved.spec.label(view.column)}"
    elif view.region is not None:
        title += f": {resolved.strata.regions[view.region]}"
    levels = _capacities(result, view) if view.split == "total" and view.region is None else ()
    return replace(_frame(result, view, title, lines), spans=measure_spans(result), levels=levels)


def overlay(results: dict[str, Result], view: Selection) -> Chart:
    """One column of several results, by their names."""
    first = next(iter(results.values()))
    lines = [
        Line(
            name,
            name,
            *_prepared(result, result[view.column], resolved_of(result).strata.size.sum(), view),
            nth_colour(k),
        )
        for k, (name, result) in enumerate(results.items())
        if view.column in result.series
    ]
    levels = tuple(replace(level, key="") for level in _capacities(first, view) if level.key == view.column)
    chart = _frame(first, view, resolved_of(first).spec.label(view.column), lines)
    return replace(chart, levels=levels, x_range=(0, max(result.time[-1] for result in results.values())))


def phase_plane(result: Result, across: str, up: str, pinned: Result | None = None) -> Chart:
    spec = resolved_of(result).spec
    colour, x, y = column_colours(spec)[up], result[across], result[up]
    lines = [Line("path", _("Path"), x, y, colour), Line("start", _("Day 0"), x[:1], y[:1], colour, "points")]
    if pinned and {across, up} <= pinned.series.keys():
        lines.append(Line("path", "", pinned[across], pinned[up], colour, "faint"))
    return Chart(result.scenario.name, spec.label(across), spec.label(up), tuple(lines))


def rt_chart(resolved: ResolvedModel, time: Array, rt: Array, spans: tuple[Span, ...] = ()) -> Chart:
    line = Line("rt", _("Cases caused by one case (Rt)"), time, rt, nth_colour(0))
    x_label, level = _("Date") if resolved.spec.run.start else _("Day"), Level(1, _("Below 1, the outbreak shrinks"))
    return Chart(resolved.spec.name, x_label, "Rt", (line,), spans, (level,), resolved.spec.run.start)
