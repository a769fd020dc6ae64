"""The charts and figures of many random runs of a compartment model."""

from dataclasses import dataclass, replace

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.models.compartments.presentation.curves import Selection, column_colours, curves, resolved_of
from episuite.models.compartments.schema import roles
from episuite.output.charts.chart import GREY, Chart, Line
from episuite.output.formatting import amount, percent
from episuite.output.presentation import Metric
from episuite.output.tables.result_table import ResultTable
from episuite.simulation.result import Result

BINS = 30


@dataclass(frozen=True)
class Layers:
    column: str
    daily: bool = False
    logarithmic: bool = False


def fan_chart(result: Result, layers: Layers) -> Chart:
    """One column: its median in the bands of the runs. The legend switches the other layers."""
    assert result.ensemble is not None
    ensemble, name, time = result.ensemble, layers.column, result.time[layers.daily :]
    band, colour = (
        (ensemble.daily_bands if layers.daily else ensemble.bands)[name],
        column_colours(resolved_of(result).spec)[name],
    )

    def shown(values: Array) -> Array:
        return np.diff(values) / np.diff(result.time) if layers.daily else values

    quantiles, few = ((band["q05"], band["q95"]), (band["q25"], band["q75"])), result.summary["runs"] <= 10
    lines = [
        Line("runs", _("Single runs"), time, shown(run), GREY, "faint", shown=few) for run in ensemble.samples[name]
    ]
    lines.insert(
        0, Line("median", _("Median, with 50% and 90% of the runs"), time, band["q50"], colour, bands=quantiles)
    )
    lines += [Line("extremes", _("Least and most"), time, band[end], colour, "faint") for end in ("min", "max")]
    lines.append(Line("mean", _("Mean"), time, shown(result[name]), colour, "dashed", shown=False))
    if ensemble.expected:
        lines.append(Line("expected", _("Without chance"), time, shown(ensemble.expected[name]), GREY, "dashed"))
    frame = curves(result, Selection("incidence" if layers.daily else "prevalence", logarithmic=layers.logarithmic))
    levels = tuple(replace(level, key="") for level in frame.levels if level.key == name)
    return replace(
        frame, title=f"{frame.title}: {resolved_of(result).spec.label(name)}", lines=tuple(lines), levels=levels
    )


def _titles(result: Result) -> dict[str, str]:
    spec = resolved_of(result).spec
    leading = spec.label(roles.roles(spec).get("ill") or spec.columns[0])
    titles = {
        "final_size": _("Infections in all"),
        "peak": _("Peak: {name}", name=leading),
        "peak_day": _("Day of the peak"),
    }
    return {key: title for key, title in titles.items() if key in result.each_run}


def histograms(result: Result) -> list[Chart]:
    charts = []
    for key, title in _titles(result).items():
        values = result.each_run[key]
        low, span = float(values.min()), float(np.ptp(values))
        # Whole numbers get bins of a whole width, or some bins would hold more values than others.
        whole = bool((values % 1 == 0).all()) or not span
        width = np.ceil((span + 1) / BINS) if whole else span / (BINS - 1)
        counts = np.bincount(((values - low) / width + (0 if whole else 0.5)).astype(int), minlength=2)
        centres = low + width * np.arange(len(counts)) + whole * (width - 1) / 2
        line = Line(key, _("Runs"), centres, counts.astype(float), GREY, "bars")
        charts.append(
            Chart(result.scenario.name, title, _("Runs"), (line,), x_range=(centres[0] - width, centres[-1] + width))
        )
    return charts


def chance_metrics(result: Result) -> list[Metric]:
    spec, summary, runs = resolved_of(result).spec, result.summary, result.summary["runs"]

    def margin(share: float) -> str:
        """Wilson's interval."""
        centre, half = share * runs + 1.92, 1.96 * np.sqrt(share * (1 - share) * runs + 0.96)
        low, high = (
            percent(round(float(np.clip(end / (runs + 3.84), 0, 1)), 4)) for end in (centre - half, centre + half)
        )
        return _("From this many runs, between {low} and {high} (95%).", low=low, high=high)

    found = [Metric(number(runs), _("runs, with seed {seed}", seed=result.seed))]
    if (share := summary["early_extinction"]) is not None:
        low, high = np.quantile(result.each_run["final_size"], [0.05, 0.95])
        found.append(Metric(percent(share), _("die out early"), margin(share)))
        found.append(Metric(f"{amount(round(low))} – {amount(round(high))}", _("infections, in 90% of the runs")))
    for name, use in summary["capacity"].items():
        caption = _("pass capacity: {name}", name=spec.label(name))
        found.append(Metric(percent(use["chance_over"]), caption, margin(use["chance_over"]), use["chance_over"] > 0))
    return found


def runs_table(result: Result) -> ResultTable:
    titles = _titles(result) | {"early_extinction": _("Died out early")}
    for name in resolved_of(result).spec.capacity:
        label = resolved_of(result).spec.label(name)
        titles[f"days_over_{name}"] = _("Days over capacity: {name}", name=label)
        titles[f"first_day_over_{name}"] = _("First day over capacity: {name}", name=label)
    header = [_("Run number"), *(titles[key] for key in result.each_run)]
    return ResultTable(_("Runs"), header, [np.arange(1.0, result.summary["runs"] + 1), *result.each_run.values()])
