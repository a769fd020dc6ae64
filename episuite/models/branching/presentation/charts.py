"""The charts of a branching process. Exact results are orange throughout, and the runs blue."""

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import N_, _, ngettext, number
from episuite.models.branching.engine import exact
from episuite.models.branching.engine.distributions import MassFunction
from episuite.models.branching.estimation import OffspringEstimate
from episuite.models.branching.result import BranchingResult, ConfidenceBand, Histogram
from episuite.output.charts.chart import Chart
from episuite.output.charts.marks import Bars, Level, Line, Mark, Points, Span
from episuite.output.charts.palette import GREY, nth_colour
from episuite.simulation.charts import with_real_cases

SIMULATED, EXACT, OTHER = nth_colour(0), nth_colour(2), nth_colour(3)
MAX_PATHS, MAX_PATH_POINTS, MAX_COBWEB_STEPS = 60, 5000, 200
NEGLIGIBLE_SHARE = 1e-4
LABELS = {"extinct": N_("Share died out"), "mean": N_("Mean cases"), "variance": N_("Variance of the cases")}


class _FullRangeChart(Chart):
    """Shows every power of ten: growth from one case passes the usual seven, and the start is what matters."""

    def y_limits(self) -> tuple[float, float]:
        low, high = super().y_limits()
        if not self.logarithmic:
            return low, high
        values = np.concatenate([np.ones(1), *(line.y for line in self.shown_marks)])
        minimum = max(float(values[values > 0].min()), 0.1)
        return minimum / 1.5, max(high, 15 * minimum)


class _ZoomedChart(Chart):
    """Need not start from zero, since it is about a small difference."""

    def y_limits(self) -> tuple[float, float]:
        lines = self.shown_marks
        lows = [low for line in lines for low, _high in line.bands]
        values = np.concatenate([[np.inf], *(line.y for line in lines), *lows])
        low, top = float(np.fmin.reduce(values)), super().y_limits()[1]
        return (max(0, low - (top - low) / 20), top) if low < top else (0, top)


def _mask_overflow(values: Array) -> Array:
    return np.where(values < 1e300, values, np.nan)


def _control_spans(result: BranchingResult) -> tuple[Span, ...]:
    start = result.process.control_from
    applies = result.process.reduction and start < result.generations
    return (Span(start, result.generations, _("Control")),) if applies else ()


def paths_chart(result: BranchingResult) -> Chart:
    """The first runs as one line with gaps, which draws much faster than a line for each."""
    shown = min(MAX_PATHS, result.runs, MAX_PATH_POINTS // result.generations)
    paths = np.vstack([_mask_overflow(result.cases[:, :shown]), np.full(shown, np.nan)])
    paths[1:][paths[:-1] == 0] = np.nan
    x = np.tile(np.append(result.time, np.nan), shown)
    lines = (
        Line("paths", ngettext("The first run", "The first {count} runs", shown), x, paths.T.ravel(), GREY, "faint"),
        Line("simulated", _("Mean of all runs"), result.time, _mask_overflow(result["simulated_mean"]), SIMULATED),
        Line("exact", _("Exact mean"), result.time, _mask_overflow(result["exact_mean"]), EXACT, "dashed"),
    )
    chart = _FullRangeChart(
        result.scenario.name, _("Generation"), _("Cases"), lines, _control_spans(result), logarithmic=True
    )
    return with_real_cases(chart, result.scenario.spec, "exact")


def _bars(x: Array, simulated: Array, expected: Array) -> tuple[Mark, ...]:
    return (Bars("simulated", _("Runs"), x, simulated, SIMULATED), Points("exact", _("Exact"), x, expected, EXACT))


def histogram_chart(title: str, x_label: str, bars: Histogram, extinct: tuple[float, float] | None = None) -> Chart:
    """`extinct` is the simulated and exact share with no cases. It has its own key, since it may dwarf the rest."""
    lines, left = _bars(bars.centres, bars.simulated, bars.exact), bars.centres[0]
    adjacent = left - bars.width  # the place before the first bar, which is 0 if each bar is one count
    if extinct and (adjacent <= 0 or extinct[0] > 0 or extinct[1] > NEGLIGIBLE_SHARE):
        left = min(0, adjacent)
        x, thickness = np.full(1, float(left)), max(0.9 * bars.width, (bars.centres[-1] - left) / 100)
        lines += (
            Bars("none", _("Died out"), x, np.array(extinct[:1]), GREY, thickness=thickness),
            Points("none", _("Died out, exact"), x, np.array(extinct[1:]), EXACT),
        )
        left -= max(0, thickness - bars.width) / 2
    if bars.width > 1:
        x_label = _("{what}, in bars of {width}", what=x_label, width=number(bars.width))
    ends = left - 0.7 * bars.width, bars.centres[-1] + 0.7 * bars.width
    return Chart(title, x_label, _("Share of outbreaks"), lines, x_range=ends)


def duration_chart(result: BranchingResult, masses: MassFunction) -> Chart:
    lines = _bars(result.time[1:], np.diff(result["simulated_extinct"]), masses.probabilities[1:])
    ends = 0.3, result.generations + 0.7
    return Chart(result.scenario.name, _("Generations with cases"), _("Share of outbreaks"), lines, x_range=ends)


def _sample_and_exact_lines(x: Array, sample: ConfidenceBand, theory: Array) -> tuple[Mark, ...]:
    value, low, high = map(_mask_overflow, sample)
    finite = np.isfinite(low + high)
    return (
        Line("simulated", _("Runs, with 95% interval"), x, value, SIMULATED),
        Line("simulated", "", x[finite], value[finite], SIMULATED, "faint", bands=((low[finite], high[finite]),)),
        Line("exact", _("Exact"), x, _mask_overflow(theory), EXACT, "dashed"),
    )


def statistic_chart(result: BranchingResult, statistic: str, sample: ConfidenceBand) -> Chart:
    theory = result[f"exact_{statistic}"]
    steep = statistic != "extinct" and theory.max() > 200 * max(theory[1], 1)
    lines, name = _sample_and_exact_lines(result.time, sample, theory), result.scenario.name
    return _FullRangeChart(
        name, _("Generation"), _(LABELS[statistic]), lines, _control_spans(result), logarithmic=bool(steep)
    )


def convergence_chart(result: BranchingResult, statistic: str, runs: Array, sample: ConfidenceBand) -> Chart:
    theory = np.full(len(runs), result[f"exact_{statistic}"][-1])
    # The first few runs have intervals so wide that they would flatten all the rest.
    ceiling = 3 * np.fmax(np.fmax.reduce(sample.value), theory[0])
    lines = _sample_and_exact_lines(runs, sample._replace(high=np.minimum(sample.high, ceiling)), theory)
    return _ZoomedChart(result.scenario.name, _("Runs so far"), _(LABELS[statistic]), lines)


def cobweb_chart(result: BranchingResult) -> Chart:
    """For one first case, with the vaccine and the control both in force."""
    offspring, kept = result.process.offspring, result.process.kept(result.process.control_from)
    x, steps = np.linspace(0, 1, 201), [0.0]
    for _generation in range(min(result.generations, MAX_COBWEB_STEPS)):
        steps.append(1 - float(offspring.survival(kept * (1 - steps[-1]))))
    corners, root = np.repeat(steps, 2), np.array([1 - exact.lineage_survival(offspring, kept)])
    lines = (
        Line("function", "G(x)", x, 1 - offspring.survival(kept * (1 - x)), EXACT),
        Line("diagonal", "x", x, x, GREY, "dashed"),
        Line("cobweb", _("A step for each generation"), corners[:-1], corners[1:], SIMULATED),
        Points("root", _("Fixed point: {value}", value=number(root[0], 6)), root, root, OTHER),
    )
    return Chart(result.scenario.name, _("x: died out by one generation"), _("G(x): died out by the next"), lines)


def coverage_chart(result: BranchingResult) -> Chart:
    process, critical = result.process, result.summary["exact"]["critical_coverage"]
    x = np.unique(np.append(np.linspace(0, 1, 201), critical or 0))
    current = np.array([100.0 * process.coverage]), np.array([100.0 * result.summary["exact"]["extinction"]])
    label = _("At an efficacy of {share}%", share=number(100 * process.efficacy))
    lines = (
        Line("curve", label, 100 * x, 100 * exact.extinction_given_blocked(process, x * process.efficacy), EXACT),
        Points("own", _("This scenario"), *current, SIMULATED),
    )
    spans = () if critical is None else (Span(100 * critical, 100, _("Certain")),)
    return Chart(result.scenario.name, _("Coverage (%)"), _("Dies out (%)"), lines, spans, (Level(100, ""),))


def estimate_chart(estimate: OffspringEstimate, title: str = "") -> Chart:
    first, last = int(estimate.clusters), int(min(estimate.counts.max() + 1, 100))
    x = np.arange(first, last + 1.0)
    observed = np.bincount(estimate.counts[estimate.counts <= last].astype(int), minlength=last + 1)[first:]
    lines = (
        Bars("observed", _("Observed"), x, observed / len(estimate.counts), SIMULATED),
        Points("fitted", _("Negative binomial"), x, estimate.pmf(x), EXACT),
        Line("poisson", _("Poisson: no superspreading"), x, estimate.pmf(x, poisson=True), GREY, "dashed"),
    )
    x_label = _("Cases in a cluster") if estimate.clusters else _("Secondary cases")
    y_label = _("Share of the clusters") if estimate.clusters else _("Share of the cases")
    return Chart(title, x_label, y_label, lines, x_range=(first - 0.7, last + 0.7))
