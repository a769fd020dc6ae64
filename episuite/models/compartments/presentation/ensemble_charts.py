"""The charts and metrics of an ensemble of stochastic runs of a compartment model."""

from dataclasses import dataclass, replace

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, ngettext, number
from episuite.models.compartments.presentation.curves import Selection, column_colours, curves, resolved_of
from episuite.models.compartments.schema import roles
from episuite.output.charts.chart import Chart
from episuite.output.charts.marks import Bars, Line
from episuite.output.charts.palette import GREY
from episuite.output.formatting import amount, percent
from episuite.output.presentation import Metric
from episuite.output.tables.result_table import ResultTable
from episuite.simulation.result import Result

HISTOGRAM_BINS = 30


@dataclass(frozen=True)
class FanOptions:
    column: str
    daily: bool = False
    logarithmic: bool = False


def fan_chart(result: Result, options: FanOptions) -> Chart:
    """One column: its median in the bands of the runs. The legend switches the other layers."""
    assert result.ensemble is not None
    ensemble, name, time = result.ensemble, options.column, result.time[options.daily :]
    band = (ensemble.daily_bands if options.daily else ensemble.bands)[name]
    spec = resolved_of(result).spec
    colour = column_colours(spec)[name]

    def plot_values(values: Array) -> Array:
        return np.diff(values) / np.diff(result.time) if options.daily else values

    quantiles, few = ((band["q05"], band["q95"]), (band["q25"], band["q75"])), result.summary["runs"] <= 10
    lines = [Line("median", _("Median, with 50% and 90% of the runs"), time, band["q50"], colour, bands=quantiles)]
    for run in ensemble.samples[name]:
        lines.append(Line("runs", _("Single runs"), time, plot_values(run), GREY, "faint", shown=few))
    lines += [Line("extremes", _("Least and most"), time, band[end], colour, "faint") for end in ("min", "max")]
    lines.append(Line("mean", _("Mean"), time, plot_values(result[name]), colour, "dashed", shown=False))
    if ensemble.deterministic:
        expected = plot_values(ensemble.deterministic[name])
        lines.append(Line("expected", _("Without chance"), time, expected, GREY, "dashed"))
    base = curves(result, Selection("incidence" if options.daily else "prevalence", logarithmic=options.logarithmic))
    levels = tuple(replace(level, key="") for level in base.levels if level.key == name)
    return replace(base, title=f"{base.title}: {spec.label(name)}", marks=tuple(lines), levels=levels)


def _titles(result: Result) -> dict[str, str]:
    spec = resolved_of(result).spec
    leading = spec.label(roles.role_columns(spec).get("ill") or spec.columns[0])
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
        integral = bool((values % 1 == 0).all()) or not span
        width = np.ceil((span + 1) / HISTOGRAM_BINS) if integral else span / (HISTOGRAM_BINS - 1)
        counts = np.bincount(((values - low) / width + (0 if integral else 0.5)).astype(int), minlength=2)
        centres = low + width * np.arange(len(counts)) + ((width - 1) / 2 if integral else 0)
        line = Bars(key, _("Runs"), centres, counts.astype(float), GREY)
        ends = centres[0] - width, centres[-1] + width
        charts.append(Chart(result.scenario.name, title, _("Runs"), (line,), x_range=ends))
    return charts


def ensemble_metrics(result: Result) -> list[Metric]:
    spec, summary, runs = resolved_of(result).spec, result.summary, result.summary["runs"]

    def interval_text(share: float) -> str:
        """Wilson's interval."""
        centre, half = share * runs + 1.92, 1.96 * np.sqrt(share * (1 - share) * runs + 0.96)
        ends = np.clip(np.array([centre - half, centre + half]) / (runs + 3.84), 0, 1)
        low, high = (percent(round(end, 4)) for end in ends.tolist())
        return _("From this many runs, between {low} and {high} (95%).", low=low, high=high)

    caption = ngettext("run, with seed {seed}", "runs, with seed {seed}", runs, seed=result.seed)
    metrics = [Metric(number(runs), caption)]
    if runs == 1:  # it has no range, and no share
        return metrics
    if (share := summary["early_extinction"]) is not None:
        low, high = np.quantile(result.each_run["final_size"], [0.05, 0.95])
        metrics.append(Metric(percent(share), _("die out early"), interval_text(share)))
        metrics.append(Metric(f"{amount(round(low))} – {amount(round(high))}", _("infections, in 90% of the runs")))
    for name, use in summary["capacity"].items():
        caption, share = _("pass capacity: {name}", name=spec.label(name)), use["chance_over"]
        metrics.append(Metric(percent(share), caption, interval_text(share), share > 0))
    return metrics


def runs_table(result: Result) -> ResultTable:
    titles = _titles(result) | {"early_extinction": _("Died out early")}
    for name in resolved_of(result).spec.capacity:
        label = resolved_of(result).spec.label(name)
        titles[f"days_over_{name}"] = _("Days over capacity: {name}", name=label)
        titles[f"first_day_over_{name}"] = _("First day over capacity: {name}", name=label)
    header = [_("Run number"), *(titles[key] for key in result.each_run)]
    return ResultTable(_("Runs"), header, [np.arange(1.0, result.summary["runs"] + 1), *result.each_run.values()])
