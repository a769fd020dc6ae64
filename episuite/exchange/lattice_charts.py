"""The charts of the automaton."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from episuite.exchange.chart import Chart, Line, amount, colours, nth_colour
from episuite.exchange.headlines import Headline, percent
from episuite.i18n import N_, _
from episuite.scenario.arithmetic import Array

STATES = {"S": N_("Susceptible"), "I": N_("Infected"), "R": N_("Recovered")}
COLUMN_LABELS = STATES | {"new_cases": N_("New cases")}


def lattice_curves(title: str, steps: int, series: Mapping[str, Array]) -> Chart:
    """With bands, where `series` has the quantiles of several runs."""
    lines = []
    for name, colour in colours(COLUMN_LABELS).items():
        ends = [(f"{name}_q05", f"{name}_q95"), (f"{name}_q25", f"{name}_q75")]
        bands = tuple((series[low], series[high]) for low, high in ends if low in series)
        x = np.arange(len(series[name]), dtype=float)
        lines.append(Line(name, _(COLUMN_LABELS[name]), x, series[name], colour, bands=bands, shown=name in STATES))
    return Chart(title, _("Step"), _("People"), tuple(lines), x_range=(0, steps))


def group_sizes(title: str, shares: Array) -> Chart:
    line = Line("groups", _("Share of the groups"), np.arange(1.0, len(shares) + 1), shares, nth_colour(0), "bars")
    return Chart(title, _("People in a group"), line.label, (line,), x_range=(0.4, max(len(shares), 6) + 0.6))


def lattice_headlines(figures: Mapping[str, Any]) -> list[Headline]:
    window = _("A mean over the last 20 steps.")
    return [
        Headline(
            amount(figures["r0"]), _("R0, cases per case"), _("From the mean-field equations; 0 after extinction.")
        ),
        Headline(percent(figures["steady"]["I"]), _("infected"), window),
        Headline(amount(figures["steady"]["new_cases"]), _("new cases a step"), window),
        Headline(amount(figures["temperature"]), _("temperature"), _("The share of people who are not alone.")),
        Headline(amount(figures["mean_group_size"]), _("mean group size"), _("Empty cells are left out.")),
    ]
