"""A branching result in words and in tables."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, ngettext, number
from episuite.core.progress import Progress
from episuite.models.branching.engine import distributions
from episuite.models.branching.engine.distributions import MassFunction
from episuite.models.branching.estimation import OffspringEstimate
from episuite.models.branching.result import BranchingResult
from episuite.output.formatting import amount, percent
from episuite.output.presentation import Metric
from episuite.output.tables.result_table import ResultTable, Value

MAX_TABLE_ROWS = 2**16


def probability_text(share: float) -> str:
    """Only what is certain is shown as 100%."""
    return f"> {percent(0.999)}" if 0.9995 <= share < 1 else percent(share if share > 1e-14 else 0)


def size_text(value: float | None) -> str:
    if value is None or not math.isfinite(value):
        return _("too large")
    return amount(value) if value < 1e12 else number(value / 10 ** (power := int(math.log10(value))), 3) + f"e+{power}"


def branching_metrics(summary: Mapping[str, Any]) -> list[Metric]:
    exact, sample, last = summary["exact"], summary["simulated"], summary["generations"]
    coverage, mean, effective = exact["critical_coverage"], exact["mean_at_end"], summary["effective_mean"]
    uncontrolled = amount(summary["offspring"]["mean"])
    always_one = coverage == 0 and exact["extinction"] < 1  # every case causes exactly one
    metrics = [
        Metric(probability_text(exact["extinction"]), _("dies out, sooner or later"), _("The exact probability.")),
        Metric(
            probability_text(exact["extinct_by_end"]),
            _("by generation {last} (runs: {share})", last=last, share=probability_text(sample["extinct_by_end"])),
            _("The exact chance that this generation has no cases, and the share of runs in which it had none."),
        ),
        Metric(
            amount(effective),
            ngettext("case per case", "cases per case", effective or 0, count=amount(effective)),
            _("With the vaccine and the control. Without them, R is {mean}.", mean=uncontrolled),
        ),
        Metric(
            size_text(mean),
            ngettext(
                "mean case in generation {last}",
                "mean cases in generation {last}",
                mean or 0,
                count=size_text(mean),
                last=last,
            ),
            _("The exact mean, counting the outbreaks that have died out."),
        ),
        Metric(
            _("No coverage") if coverage is None else ("> " if always_one else "") + percent(coverage),
            _("makes extinction certain") if coverage is None else _("coverage makes extinction certain"),
            _("The least coverage that brings the cases per case down to 1, with this efficacy and control."),
            coverage is None,
        ),
    ]
    if runs := sample["overflowed_runs"]:
        note = _("They count as lasting, but leave the runs with no mean or variance. Use fewer generations.")
        caption = ngettext("run passed 1e308 cases", "runs passed 1e308 cases", runs)
        metrics.append(Metric(number(runs), caption, note, True))
    elif runs := sample["rounded_runs"]:
        note = _("Counts above 9e15 are rounded to 16 digits.")
        metrics.append(Metric(number(runs), ngettext("run has rounded counts", "runs have rounded counts", runs), note))
    return metrics


def estimate_metrics(estimate: OffspringEstimate) -> list[Metric]:
    def value_text(value: float) -> str:
        return "∞" if value == math.inf else amount(value)

    (r_low, r_high), (k_low, k_high) = map(value_text, estimate.r_interval), map(value_text, estimate.k_interval)
    low, high = map(percent, estimate.share_interval)
    size = len(estimate.counts)
    unit = ngettext("cluster", "clusters", size) if estimate.clusters else ngettext("case", "cases", size)
    return [
        Metric(value_text(estimate.r), _("R (95%: {low} to {high})", low=r_low, high=r_high), _("Cases per case.")),
        Metric(
            value_text(estimate.k),
            _("k (95%: {low} to {high})", low=k_low, high=k_high),
            _("The dispersion. Below 1 there is much superspreading; ∞ is the Poisson, which has none."),
        ),
        Metric(
            percent(estimate.share_causing_80),
            _("of cases cause 80% of transmission ({low} to {high})", low=low, high=high),
            _("In the fitted distribution, and at the ends of the interval of k."),
        ),
        Metric(number(size), unit),
    ]


def estimate_text(estimate: OffspringEstimate) -> str:
    """For the command line."""
    return "\n".join(f"{metric.value:>8}  {metric.caption}" for metric in estimate_metrics(estimate))


def estimate_table(estimate: OffspringEstimate) -> ResultTable:
    names = ["R", "k", _("Share of cases that cause 80% of transmission")]
    lows, highs = zip(estimate.r_interval, estimate.k_interval, estimate.share_interval, strict=True)
    header = ["", _("Estimate"), _("95% interval, from"), _("95% interval, to")]
    values = [estimate.r, estimate.k, estimate.share_causing_80]
    return ResultTable(_("Estimates"), header, [names, values, lows, highs])


def _masses_table(title: str, count_header: str, masses: MassFunction) -> ResultTable:
    counts: list[Value] = [*map(float, range(len(masses.probabilities))), _("More, cut off"), _("Never ends")]
    probabilities = np.append(masses.probabilities, [masses.tail, masses.endless])
    return ResultTable(title, [count_header, _("Probability")], [counts, probabilities])


def mass_table(result: BranchingResult, generation: int, progress: Progress) -> ResultTable:
    masses = distributions.mass_function(result.process, generation, progress, MAX_TABLE_ROWS)
    table = _masses_table(_("Generation {number}", number=generation), _("Cases"), masses)
    return ResultTable(table.title, table.header, [column[:-1] for column in table.columns])


def distribution_tables(result: BranchingResult, progress: Progress) -> list[ResultTable]:
    """The exact distributions of the last generation, final size and duration."""
    last_generation = mass_table(result, result.generations, progress.span(0, 0.5))
    sizes = distributions.final_size(result.process, progress.span(0.5, 1))
    duration = _masses_table(_("Duration"), _("Generations with cases"), result.duration())
    return [last_generation, _masses_table(_("Final size"), _("Cases in all"), sizes), duration]


def extinction_map_table(probabilities: Array) -> ResultTable:
    shares = np.linspace(0, 1, len(probabilities)).round(12)
    columns = [np.tile(shares, len(shares)), np.repeat(shares, len(shares)), probabilities.ravel()]
    return ResultTable(_("Extinction"), [_("Coverage"), _("Efficacy"), _("Dies out")], columns)
