"""The charts and metrics of the automaton."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import N_, _, ngettext
from episuite.models.lattice.engine.layout import MAX_GROUP_SIZE
from episuite.models.lattice.engine.rule_parameters import pulse_steps
from episuite.models.lattice.mean_field import MeanField
from episuite.models.lattice.schema.labels import LABELS
from episuite.models.lattice.schema.spec import LatticeSpec, lattice_spec
from episuite.output.charts.chart import Chart
from episuite.output.charts.marks import Bars, Level, Line, Span
from episuite.output.charts.palette import colours, nth_colour
from episuite.output.formatting import amount, percent
from episuite.output.presentation import Metric
from episuite.simulation.charts import quantile_bands, with_real_cases
from episuite.simulation.result import Result

STATES = {state: LABELS[state] for state in "SIREV"}
"""In the order of their codes in a picture."""
COLUMN_LABELS = STATES | {"new_cases": N_("New cases")}
COLOURS = colours(COLUMN_LABELS)
MAX_SPANS = 30


def _line(name: str, series: Mapping[str, Array], scale: float = 1) -> Line:
    """With bands, where `series` has the quantiles of several runs."""
    bands = quantile_bands(series, name, scale)
    x = np.arange(len(series[name]), dtype=float)
    return Line(name, _(COLUMN_LABELS[name]), x, series[name] * scale, COLOURS[name], bands=bands, shown=name in STATES)


def run_chart(spec: LatticeSpec, series: Mapping[str, Array]) -> Chart:
    """The curves, with each pulse marked. A change turns the shading on, and the next turns it off."""
    steps = spec.run.steps
    ends = [*(phase[0] for phase in spec.phases()[1:] if phase[0] < steps), steps]
    spans = [Span(start, end, _("Changed")) for start, end in zip(ends[::2], ends[1::2], strict=False)][:MAX_SPANS]
    spans += [Span(step - 1, step, _("Vaccination")) for step in pulse_steps(spec.vaccination, steps)[:MAX_SPANS]]
    lines = tuple(_line(name, series) for name in (*spec.states, "new_cases") if name in series)
    chart = Chart(spec.name, _("Step"), _("People"), lines, tuple(spans), x_range=(0, steps))
    return with_real_cases(chart, spec, "new_cases")


def result_chart(result: Result) -> Chart:
    return run_chart(lattice_spec(result.scenario), result.series)


def mean_field_chart(result: Result) -> Chart:
    """The solution of the mean-field equations, dashed, over the automaton's curves."""
    chart, mean_field = result_chart(result), MeanField.from_summary(result.summary)
    times, curves = mean_field.curves(len(result.time) - 1)
    lines = [line for line in chart.marks if line.key in mean_field.states]
    for state, values in curves.items():
        label = _("{state}, mean field", state=state)
        lines.append(Line(f"field {state}", label, times, values, COLOURS[state], "dashed"))
    endemic = mean_field.endemic()
    levels = (Level(endemic["I"] * mean_field.people, _("endemic"), "field I"),) if endemic else ()
    return replace(chart, marks=tuple(lines), levels=levels)


def spaces_chart(title: str, results: Mapping[str, Result]) -> Chart:
    lines = []
    for position, (label, result) in enumerate(results.items()):
        line = _line("I", result.series, 100 / result.summary["people"])
        lines.append(replace(line, key=label, label=label, colour=nth_colour(position), bands=line.bands[:1]))
    return Chart(title, _("Step"), _("Infected, %"), tuple(lines), x_range=(0, len(lines[0].x) - 1))


def group_size_chart(title: str, shares: Array) -> Chart:
    shares = np.trim_zeros(shares, "b")
    line = Bars("groups", _("Share of the groups"), np.arange(1.0, len(shares) + 1), shares, nth_colour(0))
    is_truncated = len(shares) == MAX_GROUP_SIZE
    caption = _("People in a group (last bar: or more)") if is_truncated else _("People in a group")
    return Chart(title, caption, _("Share"), (line,), x_range=(0.4, max(len(shares), 8) + 0.6))


def group_metrics(temperature: float | None, mean_size: float | None) -> list[Metric]:
    return [
        Metric(amount(temperature), _("temperature"), _("The share of people who are not alone.")),
        Metric(amount(mean_size), _("mean group size"), _("Empty cells are left out.")),
    ]


def incidence_metric(new_cases: float, note: str = "") -> Metric:
    count = amount(new_cases)
    return Metric(count, ngettext("new case a step", "new cases a step", new_cases or 0, count=count), note)


def lattice_metrics(summary: Mapping[str, Any]) -> list[Metric]:
    window = _("A mean over the last 20 steps.")
    return [
        Metric(amount(summary["r0"]), _("R0, cases per case"), _("From the mean-field equations; 0 after extinction.")),
        Metric(percent(summary["steady"]["I"]), _("infected, at the end"), window),
        incidence_metric(summary["steady"]["new_cases"], window),
        *group_metrics(summary["temperature"], summary["mean_group_size"]),
    ]


def mean_field_equations(mean_field: MeanField) -> list[str]:
    terms = dict.fromkeys(mean_field.states, "")
    for _name, source, target, rate in mean_field.transitions():
        term = f"{rate.replace('sigma', 'σ')} {source}" + (" I" if rate == "a" else "")
        terms[source] += f" − {term}"
        terms[target] += f" + {term}"
    return [f"d{state}/dt = {text.removeprefix(' + ').strip()}" for state, text in terms.items()]
