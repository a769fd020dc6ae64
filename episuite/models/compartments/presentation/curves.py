"""The charts of a compartment model's results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import N_, _
from episuite.models.compartments.resolution.resolved_model import ResolvedModel, resolved_model
from episuite.models.compartments.resolution.strata import Axis
from episuite.models.compartments.schema import roles
from episuite.models.compartments.schema.spec import CompartmentSpec
from episuite.output.charts.chart import Chart
from episuite.output.charts.marks import Level, Line, Mark, Points, Span
from episuite.output.charts.palette import PALETTE, colours, nth_colour
from episuite.simulation.cases import case_points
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
    palette = colours(spec.columns)
    used = set()
    for transition in spec.transitions:
        if transition.target and transition.target not in used:
            palette[transition.name] = palette[transition.target]
            used.add(transition.target)
    return palette


def columns_for(spec: CompartmentSpec, quantity: Quantity, in_total: bool = True) -> list[str]:
    if quantity == "prevalence":
        return [*spec.compartments, *(spec.outputs if in_total else ())]
    return [transition.name for transition in spec.transitions]


def leading_columns(spec: CompartmentSpec, quantity: Quantity) -> list[str]:
    """What a reader looks at first."""
    if quantity != "prevalence":
        return roles.case_transitions(spec) or columns_for(spec, quantity)
    ill = roles.role_columns(spec).get("ill")
    return [*spec.capacity, *([ill] if ill else []), *spec.compartments]


def _plot_values(result: Result, values: Array, people: float, selection: Selection) -> tuple[Array, Array]:
    time = result.time
    if selection.quantity == "incidence":
        time, values = time[1:], np.maximum(np.diff(values), 0) / np.diff(time)
    return time, values * (1e5 / (people or np.nan)) if selection.per_capita else values


def _base_chart(result: Result, selection: Selection, title: str, lines: Sequence[Mark]) -> Chart:
    spec = resolved_of(result).spec
    units = {
        "prevalence": (_("People"), _("People per 100,000")),
        "incidence": (_("People per day"), _("People per 100,000 per day")),
        "cumulative": (_("People so far"), _("People per 100,000 so far")),
    }
    y_label, x_label = units[selection.quantity][selection.per_capita], _("Date") if spec.run.start else _("Day")
    return Chart(
        title, x_label, y_label, tuple(lines), (), (), spec.run.start, selection.logarithmic, (0, spec.run.days)
    )


def measure_spans(result: Result) -> tuple[Span, ...]:
    spans = [Span(start, end, name) for name, periods in result.summary["measures"].items() for start, end in periods]
    return tuple(spans[:MAX_SPANS])


def _capacity_levels(result: Result, selection: Selection) -> tuple[Level, ...]:
    resolved = resolved_of(result)
    scale = 1e5 / resolved.strata.size.sum() if selection.per_capita else 1
    return tuple(
        Level((beds.beds - beds.baseline) * scale, _("Free beds: {name}", name=resolved.spec.label(name)), name)
        for name, beds in resolved.spec.capacity.items()
    )


def _split_lines(result: Result, selection: Selection, axis: Axis) -> list[Line]:
    """Of the most populous, if there are too many to draw."""
    strata, frames = resolved_of(result).strata, result.by_group if axis == "groups" else result.by_region
    names, people, lines = strata.names(axis), strata.size.sum(axis=1 if axis == "groups" else 0), []
    largest = np.sort(np.argsort(-people, kind="stable")[:MAX_LINES])
    for position, k in enumerate(largest if names and selection.column in frames else ()):
        x, y = _plot_values(result, frames[selection.column][:, k], people[k], selection)
        line = Line(names[k], names[k], x, y, nth_colour(position), "solid" if position < len(PALETTE) else "dashed")
        if axis == "groups":
            line = _with_ensemble_band(line, result, selection, selection.column, int(k))
        lines.append(line)
    return lines


def _with_ensemble_band(line: Line, result: Result, selection: Selection, name: str, group: int | None = None) -> Line:
    """Noisy runs show their range around the run without noise; others, 90% of the runs around their mean."""
    ensemble, resolved = result.ensemble, resolved_of(result)
    if ensemble is None or selection.quantity == "incidence":  # a difference of bands is not a band
        return line
    noisy = resolved.spec.run.engine == "noisy"
    people = resolved.strata.size[slice(None) if group is None else group].sum()
    if group is None and (band := ensemble.bands.get(name)):
        low, high = (band[key] for key in (("min", "max") if noisy else ("q05", "q95")))
        deterministic = ensemble.deterministic.get(name)
    elif group is not None and noisy and name in ensemble.group_range:
        low, high = (values[:, group] for values in ensemble.group_range[name])
        by_group = ensemble.deterministic_by_group.get(name)
        deterministic = None if by_group is None else by_group[:, group]
    else:
        return line
    scale = 1e5 / (people or np.nan) if selection.per_capita else 1
    y = deterministic * scale if noisy and deterministic is not None else line.y
    return replace(line, y=y, bands=((low * scale, high * scale),))


def _lines(result: Result, selection: Selection) -> list[Line]:
    resolved = resolved_of(result)
    spec, size = resolved.spec, resolved.strata.size
    if selection.split != "total":
        return _split_lines(result, selection, selection.split)
    names = columns_for(spec, selection.quantity, selection.region is None)
    by_role, palette, lines = roles.role_columns(spec), column_colours(spec), []
    people = size.sum() if selection.region is None else size[:, selection.region].sum()
    if selection.quantity != "prevalence":
        shown = leading_columns(spec, selection.quantity)
    elif spec.capacity:  # beds would not show beside the whole population
        shown = [*spec.capacity, *(by_role[role] for role in ("hospital", "icu") if role in by_role)]
    else:
        shown = [name for name in names if name not in spec.population.outside or name in by_role.values()]
    for name in names:
        values = result[name] if selection.region is None else result.by_region[name][:, selection.region]
        x, y = _plot_values(result, values, people, selection)
        line = Line(name, spec.label(name), x, y, palette[name], shown=name in shown)
        lines.append(_with_ensemble_band(line, result, selection, name) if selection.region is None else line)
    return lines


def _real_cases(resolved: ResolvedModel, selection: Selection) -> list[Points]:
    lines, scale = [], 1e5 / resolved.strata.size.sum() if selection.per_capita else 1
    for position, series in enumerate(resolved.spec.data):
        if series.shows == selection.quantity:
            days, values = case_points(resolved.spec, series)
            inside = (days >= 0) & (days <= resolved.spec.run.days)
            colour = nth_colour(6 + position)
            lines.append(Points(f"data {position}", series.name, days[inside], scale * values[inside], colour))
    return lines


def curves(result: Result, selection: Selection, pinned: Result | None = None) -> Chart:
    resolved, lines = resolved_of(result), _lines(result, selection)
    if pinned and (selection.region is None or resolved_of(pinned).strata.regions == resolved.strata.regions):
        current = {line.key: line for line in lines}
        earlier = [line for line in _lines(pinned, selection) if line.key in current]
        lines += [replace(current[line.key], x=line.x, y=line.y, style="faint", bands=()) for line in earlier]
    is_whole_population = selection.split == "total" and selection.region is None
    cases = _real_cases(resolved, selection) if is_whole_population else []
    title = result.scenario.name
    if selection.split != "total":
        title += f": {resolved.spec.label(selection.column)}"
    elif selection.region is not None:
        title += f": {resolved.strata.regions[selection.region]}"
    levels = _capacity_levels(result, selection) if is_whole_population else ()
    return replace(_base_chart(result, selection, title, [*lines, *cases]), spans=measure_spans(result), levels=levels)


def overlay(results: Mapping[str, Result], selection: Selection) -> Chart:
    """One column of several results, by their names."""
    first = next(iter(results.values()))
    lines = []
    for position, (name, result) in enumerate(results.items()):
        if selection.column in result.series:
            x, y = _plot_values(result, result[selection.column], resolved_of(result).strata.size.sum(), selection)
            lines.append(Line(name, name, x, y, nth_colour(position)))
    levels = [replace(level, key="") for level in _capacity_levels(first, selection) if level.key == selection.column]
    chart = _base_chart(first, selection, resolved_of(first).spec.label(selection.column), lines)
    return replace(chart, levels=tuple(levels), x_range=(0, max(result.time[-1] for result in results.values())))


def phase_plane(result: Result, x_column: str, y_column: str, pinned: Result | None = None) -> Chart:
    spec = resolved_of(result).spec
    colour, x, y = column_colours(spec)[y_column], result[x_column], result[y_column]
    lines = [Line("path", _("Path"), x, y, colour), Points("start", _("Day 0"), x[:1], y[:1], colour)]
    if pinned and {x_column, y_column} <= pinned.series.keys():
        lines.append(Line("path", "", pinned[x_column], pinned[y_column], colour, "faint"))
    return Chart(result.scenario.name, spec.label(x_column), spec.label(y_column), tuple(lines))


def rt_chart(resolved: ResolvedModel, time: Array, rt: Array, spans: tuple[Span, ...] = ()) -> Chart:
    line = Line("rt", _("Cases caused by one case (Rt)"), time, rt, nth_colour(0))
    x_label, level = _("Date") if resolved.spec.run.start else _("Day"), Level(1, _("Below 1, the outbreak shrinks"))
    return Chart(resolved.spec.name, x_label, "Rt", (line,), spans, (level,), resolved.spec.run.start)
