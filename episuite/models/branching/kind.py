"""Branching processes, as the rest of EpiSuite sees them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import N_, _
from episuite.core.problem_collector import ProblemCollector
from episuite.core.progress import Progress
from episuite.models.branching.presentation.study_charts import STUDY_CHARTS
from episuite.models.branching.schema import BranchingSpec, check_branching
from episuite.output.charts.chart import Chart
from episuite.output.presentation import Metric
from episuite.output.reporting.document import ReportParts
from episuite.output.tables.result_table import ResultTable
from episuite.simulation.kind import ModelKind, Outcome
from episuite.simulation.result import Result
from episuite.simulation.scenario import Scenario
from episuite.simulation.schema_keys import slider_ranges

if TYPE_CHECKING:
    from episuite.models.branching.result import BranchingResult

COLUMN_LABELS = {
    "simulated_extinct": N_("Died out, in the runs"),
    "simulated_mean": N_("Mean, in the runs"),
    "simulated_variance": N_("Variance, in the runs"),
    "exact_extinct": N_("Died out, exact"),
    "exact_mean": N_("Mean, exact"),
    "exact_variance": N_("Variance, exact"),
}
KEY_LABELS = {
    "simulated.extinct_by_end": N_("Share died out"),
    "simulated.mean_at_end": N_("Mean cases at the end"),
    "simulated.variance_at_end": N_("Variance at the end"),
    "exact.extinct_by_end": N_("Exact share died out"),
    "exact.mean_at_end": N_("Exact mean at the end"),
    "exact.variance_at_end": N_("Exact variance at the end"),
    "exact.extinction": N_("Chance of ever dying out"),
    "simulated_extinct": N_("Share died out"),
    "simulated_mean": N_("Mean cases"),
    "simulated_variance": N_("Variance of the cases"),
    "exact_extinct": N_("Exact share died out"),
    "exact_mean": N_("Exact mean"),
    "exact_variance": N_("Exact variance"),
}


def _branching_result(result: Result) -> "BranchingResult":
    from episuite.models.branching.result import BranchingResult

    assert isinstance(result, BranchingResult)
    return result


class BranchingKind(ModelKind):
    schema = BranchingSpec
    label = N_("Branching process")
    time_label = N_("Generation")
    study_charts = STUDY_CHARTS
    logarithmic_columns = ("simulated_mean", "simulated_variance", "exact_mean", "exact_variance")
    series_title = N_("By generation")
    labels = COLUMN_LABELS

    def resolve(self, spec: BranchingSpec, folder: Path, collector: ProblemCollector) -> None:
        check_branching(spec, folder, collector)

    def is_stochastic(self, spec: BranchingSpec) -> bool:
        return True

    def engine(self, spec: BranchingSpec) -> str:
        return "branching"

    def columns(self, spec: BranchingSpec) -> Sequence[str]:
        return tuple(COLUMN_LABELS)

    def times(self, spec: BranchingSpec) -> Array:
        return np.arange(spec.run.generations + 1.0)

    def run(self, scenario: Scenario, threads: int, detail: bool, progress: Progress) -> Result:
        from episuite.models.branching.simulate import run_branching

        return run_branching(scenario, threads, progress)

    def key_label(self, spec: BranchingSpec, key: str) -> str:
        return _(KEY_LABELS[key]) if key in KEY_LABELS else super().key_label(spec, key)

    def metrics(self, result: Result) -> list[Metric]:
        from episuite.models.branching.presentation.summaries import branching_metrics

        return branching_metrics(result.summary)

    def chart(self, result: Result) -> Chart:
        from episuite.models.branching.presentation.charts import paths_chart

        return paths_chart(_branching_result(result))

    def extra_tables(self, result: Result, progress: Progress) -> list[ResultTable]:
        from episuite.models.branching.presentation.summaries import distribution_tables

        return distribution_tables(_branching_result(result), progress)

    def report_parts(self, result: Result, fitted: Mapping[str, str], threads: int, progress: Progress) -> ReportParts:
        from episuite.models.branching.presentation.report import report_parts

        return report_parts(_branching_result(result), progress)

    def outcomes(self, result: Result) -> dict[str, Outcome]:
        """From the generating function, so they hold no sampling error."""
        exact = result.summary["exact"]
        with np.errstate(over="ignore"):
            total = float(result["exact_mean"].sum())
        cases = total if math.isfinite(total) else None
        return {
            "extinction_percent": Outcome(_("Dies out, sooner or later, %"), 100 * exact["extinction"]),
            "extinct_by_end_percent": Outcome(_("Over by the last generation, %"), 100 * exact["extinct_by_end"]),
            "effective_mean": Outcome(_("Cases per case"), result.summary["effective_mean"]),
            "cases": Outcome(_("Mean cases in all"), cases, averted_label=_("Cases averted")),
        }

    def runs_behind_outcomes(self, result: Result) -> int:
        return 0

    def compared_columns(self, spec: BranchingSpec) -> Sequence[str]:
        return "exact_extinct", "exact_mean", "simulated_extinct", "simulated_mean"

    def comparison_chart(self, results: Mapping[str, Result], column: str) -> Chart:
        """Means grow geometrically, and would hide one another on a linear scale."""
        chart = super().comparison_chart(results, column)
        lines = tuple(replace(line, y=np.where(line.y < 1e300, line.y, np.nan)) for line in chart.marks)
        return replace(chart, marks=lines, logarithmic=not column.endswith("extinct"))

    def suggested_axes(self, scenario: Scenario) -> dict[str, Any]:
        axes = slider_ranges(scenario.spec, ("offspring", "vaccination", "control"))
        del axes["offspring.family"]  # each family has keys of its own
        return axes

    def leading_metrics(self, scenario: Scenario, goal: str) -> Sequence[str]:
        return ("exact.mean_at_end" if goal == "policy" else "simulated.extinct_by_end",)

    def offered_metrics(self, scenario: Scenario) -> Sequence[str]:
        return "exact.mean_at_end", "exact.extinction", "simulated.mean_at_end"


KIND = BranchingKind()
