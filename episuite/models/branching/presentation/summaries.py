"""A branching result in words and in tables."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.progress import Progress
from episuite.models.branching.engine import distributions
from episuite.models.branching.engine.distributions import Masses
from episuite.models.branching.estimation import OffspringEstimate
from episuite.models.branching.result import BranchingResult
from episuite.output.formatting import amount, percent
from episuite.output.presentation import Metric
from episuite.output.tables.result_table import ResultTable, Value

SHEET_ROWS = 2**16


def chance_text(share: float) -> str:
    """Only what is certain is shown as 100%."""
    return f"> {percent(0.999)}" if 0.9995 <= share < 1 else percent(share if share > 1e-14 else 0)


def size_text(value: float | None) -> str:
    if value is None or not math.isfinite(value):
        return _("too large")
    return amount(value) if value < 1e12 else number(value / 10 ** (power := int(math.log10(value))), 3) + f"e+{power}"


def branching_metrics(summary: Mapping[str, Any]) -> list[Metric]:
    exactly, sample, last = summary["exact"], summary["simulated"], summary["generations"]
    coverage = exactly["critical_coverage"]
    unbroken = coverage == 0 and exactly["extinction"] < 1  # every case causes exactly one
    lines = [
        Metric(chance_text(exactly["extinction"]), _("dies out, sooner or later"), _("The exact probability.")),
        Metric(
            chance_text(exactly["extinct_by_end"]),
            _("by generation {last} (runs: {share})", last=last, share=chance_text(sample["extinct_by_end"])),
            _("The exact chance that this generation has no cases, and the share of runs in which it had none."),
        ),
        Metric(
            amount(summary["effective_mean"]),
            _("cases per case"),
            _(
                "With the vaccine and the control. Without them, R is {mean}.",
                mean=amount(summary["offspring"]["mean"]),
            ),
        ),
        Metric(
            size_text(exactly["mean_at_end"]),
            _("mean cases in generation {last}", last=last),
            _("The exact mean, counting the outbreaks that have died out."),
        ),
        Metric(
            _("No coverage") if coverage is None else "> " * unbroken + percent(coverage),
            _("makes extinction certain") if coverage is None else _("coverage makes extinction certain"),
            _("The least coverage that brings the cases per case down to 1, with this efficacy and control."),
            coverage is None,
        ),
    ]
    if sample["overflowed_runs"]:
        why = _("They count as lasting, but leave the runs with no mean or variance. Use fewer generations.")
        lines.append(Metric(number(sample["overflowed_runs"]), _("runs passed 1e308 cases"), why, True))
    elif sample["rounded_runs"]:
        why = _("Counts above 9e15 are rounded to 16 digits.")
        lines.append(Metric(number(sample["rounded_runs"]), _("runs have rounded counts"), why))
    return lines


def estimate_metrics(estimate: OffspringEstimate) -> list[Metric]:
    def figure(value: float) -> str:
        return "∞" if value == math.inf else amount(value)

    (r_low, r_high), (k_low, k_high) = map(figure, estimate.r_interval), map(figure, estimate.k_interval)
    low, high = map(percent, estimate.share_interval)
    return [
        Metric(figure(estimate.r), _("R (95%: {low} to {high})", low=r_low, high=r_high), _("Cases per case.")),
        Metric(
            figure(estimate.k),
            _("k (95%: {low} to {high})", low=k_low, high=k_high),
            _("The dispersion. Below 1 there is much superspreading; ∞ is the Poisson, which has none."),
        ),
        Metric(
            percent(estimate.share_causing_80),
            _("of cases cause 80% of transmission ({low} to {high})", low=low, high=high),
            _("In the fitted distribution, and at the ends of the interval of k."),
        ),
        Metric(number(len(estimate.counts)), _("clusters") if estimate.clusters else _("cases")),
    ]


def estimate_text(estimate: OffspringEstimate) -> str:
    """For the command line."""
    return "\n".join(f"{line.value:>8}  {line.caption}" for line in estimate_metrics(estimate))


def estimate_table(estimate: OffspringEstimate) -> ResultTable:
    names = ["R", "k", _("Share of cases that cause 80% of transmission")]
    lows, highs = zip(estimate.r_interval, estimate.k_interval, estimate.share_interval, strict=True)
    header = ["", _("Estimate"), _("95% interval, from"), _("95% interval, to")]
    return ResultTable(
        _("Estimates"), header, [names, [estimate.r, estimate.k, estimate.share_causing_80], lows, highs]
    )


def _masses_table(title: str, counted: str, masses: Masses) -> ResultTable:
    counts: list[Value] = [*map(float, range(len(masses.probabilities))), _("More, cut off"), _("Never ends")]
    chances = np.append(masses.probabilities, [masses.tail, masses.endless])
    return ResultTable(title, [counted, _("Probability")], [counts, chances])


def mass_table(result: BranchingResult, generation: int, progress: Progress) -> ResultTable:
    masses = distributions.mass_function(result.process, generation, progress, SHEET_ROWS)
    sheet = _masses_table(_("Generation {number}", number=generation), _("Cases"), masses)
    return ResultTable(sheet.title, sheet.header, [column[:-1] for column in sheet.columns])


def distribution_tables(result: BranchingResult, progress: Progress) -> list[ResultTable]:
    """The exact distributions of the last generation, final size and duration."""
    return [
        mass_table(result, result.generations, progress.span(0, 0.5)),
        _masses_table(
            _("Final size"), _("Cases in all"), distributions.final_size(result.process, progress.span(0.5, 1))
        ),
        _masses_table(_("Duration"), _("Generations with cases"), result.duration()),
    ]


def map_table(chances: Array) -> ResultTable:
    shares = np.linspace(0, 1, len(chances)).round(12)
    columns = [np.tile(shares, len(shares)), np.repeat(shares, len(shares)), chances.ravel()]
    return ResultTable(_("Extinction"), [_("Coverage"), _("Efficacy"), _("Dies out")], columns)
