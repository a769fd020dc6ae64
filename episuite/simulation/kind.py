"""What a kind of model gives to the rest of EpiSuite."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import N_, _
from episuite.core.progress import Progress
from episuite.document.fields import is_number
from episuite.output.charts.chart import Chart
from episuite.output.charts.marks import Line
from episuite.output.charts.palette import colours, nth_colour
from episuite.output.formatting import amount
from episuite.output.presentation import Metric
from episuite.output.reporting.document import ReportParts
from episuite.output.tables.result_table import ResultTable
from episuite.simulation.charts import MAX_BANDED, quantile_bands, with_real_cases
from episuite.simulation.kind_registry import KINDS, KindSchema
from episuite.simulation.result import Result
from episuite.simulation.result_summary import COMMON_KEYS, flat_metrics
from episuite.simulation.scenario import Scenario
from episuite.simulation.schema_keys import key_title, slider_ranges
from episuite.simulation.study_charts import StudyChart
from episuite.simulation.sweep_axes import SweepAxis


class Outcome(NamedTuple):
    """A number by which variants are compared."""

    label: str
    value: float | None
    is_day: bool = False
    averted_label: str = ""
    """With it, the comparison also gives how much of it each variant averts."""


class BatchRunner(Protocol):
    """Runs many points of a study at once, faster than one by one."""

    size: int
    engine: str | None

    def __call__(self, points: Array, progress: Progress) -> tuple[dict[str, Array], Array, np.ndarray]:
        """The metrics by name, the curves by run, name and time, and which runs were solved. Any thread may call."""


class ModelKind(KindSchema, ABC):
    """A kind needs `schema`, `label`, `columns`, `times` and `run`. The rest has defaults that work from those.

    Its module is imported to validate a scenario, so it imports its engine and its presentation when they are called.
    """

    label: str
    time_label = N_("Step")
    series_title = N_("Totals")
    labels: Mapping[str, str] = {}
    """For its columns, and the dotted keys of its summary."""

    # Running

    @abstractmethod
    def columns(self, spec: Any) -> Sequence[str]:
        """The names of a result's curves."""

    @abstractmethod
    def times(self, spec: Any) -> Array: ...

    @abstractmethod
    def run(self, scenario: Scenario, threads: int, detail: bool, progress: Progress) -> Result:
        """Without its variants."""

    def shared_values(self, baseline: Result, variant: Scenario, progress: Progress) -> dict[str, Any]:
        """What the baseline's run chose, besides its seed, that a variant should use too. By dotted key."""
        return {}

    def uses_threads(self, spec: Any) -> bool:
        """Whether one scenario keeps all the threads busy. If not, its variants run side by side."""
        return self.is_stochastic(spec)

    # Presentation

    def column_label(self, spec: Any, name: str) -> str:
        return _(self.labels[name]) if name in self.labels else name

    def key_label(self, spec: Any, key: str) -> str:
        """For a column, or a dotted key of the scenario or of its summary."""
        return key_title(self.schema, key) or self.column_label(spec, key)

    def strata_names(self, scenario: Scenario) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The groups and the regions of a result's `by_group`, `by_region` and `detail`."""
        return (), ()

    def metrics(self, result: Result) -> list[Metric]:
        """The few numbers that stand above the tabs."""
        return [Metric(amount(outcome.value), outcome.label) for outcome in self.outcomes(result).values()][:6]

    def chart(self, result: Result) -> Chart:
        """The main one, with the scenario's real cases."""
        spec, lines = result.scenario.spec, []
        for name, colour in colours(self.columns(spec)).items():
            bands = quantile_bands(result.series, name)
            lines.append(Line(name, self.column_label(spec, name), result.time, result[name], colour, bands=bands))
        return with_real_cases(Chart(spec.name, _(self.time_label), _("People"), tuple(lines)), spec)

    def extra_tables(self, result: Result, progress: Progress) -> list[ResultTable]:
        """For a workbook, beyond its curves."""
        return []

    def report_parts(
        self, result: Result, fitted: Mapping[str, str], threads: int, progress: Progress
    ) -> ReportParts | None:
        """None gives a plain report of its metrics, chart and settings. `fitted` has the sources of estimates."""
        return None

    extra_suffixes: tuple[str, ...] = ()
    views: tuple[str, ...] = ()
    """What an exported frame of a run can show. Empty if it has no frames."""

    def export(self, result: Result, path: Path, view: str | None, step: int | None) -> bool:
        """Write a file that only this kind can. False leaves it to the usual chart and tables."""
        return False

    # Comparing variants

    outcome_order: tuple[str, ...] = ("",)
    """How the keys of the comparison table's columns start, in their order."""
    reports_variants = False
    """Whether `report_parts` compares the variants itself."""

    def outcomes(self, result: Result) -> dict[str, Outcome]:
        """By keys that are the same in every language: the columns of comparison.csv. The first is the main one."""
        return {
            key: Outcome(self.key_label(result.scenario.spec, key), value)
            for key, value in result.summary.items()
            if is_number(value) and key not in (*COMMON_KEYS, "runs")
        }

    def runs_behind_outcomes(self, result: Result) -> int:
        """How many stochastic runs the outcomes are means of. It is 0 where they are exact."""
        return result.summary.get("runs", 1) if result.scenario.is_stochastic else 0

    def baseline_label(self, scenario: Scenario) -> str:
        """What the scenario itself is called beside its variants."""
        return _("As described")

    def compared_columns(self, spec: Any) -> Sequence[str]:
        """The curves that are worth overlaying, the main one first."""
        return self.columns(spec)

    def comparison_chart(self, results: Mapping[str, Result], column: str) -> Chart:
        """One curve of several results, by their names. A few get the band that holds 90% of their runs."""
        lines = []
        for position, (name, result) in enumerate(results.items()):
            if column in result.series:
                bands = quantile_bands(result.series, column)[:1] if len(results) <= MAX_BANDED else ()
                lines.append(Line(name, name, result.time, result[column], nth_colour(position), bands=bands))
        label = self.column_label(next(iter(results.values())).scenario.spec, column)
        return Chart(label, _(self.time_label), label, tuple(lines))

    # Studies

    study_charts: Mapping[str, StudyChart] = {}
    """Those that only this kind can draw, by their `kind` in [[sweep.charts]]."""
    logarithmic_columns: tuple[str, ...] = ()
    """The curves that a study draws on a logarithmic scale."""

    def batch_runner(self, scenario: Scenario, axes: Sequence[SweepAxis], curves: Sequence[str]) -> BatchRunner | None:
        return None

    def suggested_axes(self, scenario: Scenario) -> dict[str, Any]:
        """The keys that are worth offering to vary, each with values to start from."""
        return slider_ranges(scenario.spec)

    def study_metrics(self, result: Result) -> dict[str, float]:
        """The columns of runs.csv."""
        return flat_metrics(result.summary)

    def leading_metrics(self, scenario: Scenario, goal: str) -> Sequence[str]:
        """The first of these that a study has is shown, or minimised, until the user names another."""
        return ()

    def offered_metrics(self, scenario: Scenario) -> Sequence[str]:
        """Those that the window offers to minimise or to limit."""
        return ()

    def capacity_limits(self, scenario: Scenario) -> dict[str, float]:
        """The metrics that a policy within capacity may not pass."""
        return {}


def kind_of(source: Scenario | Result) -> ModelKind:
    kind = KINDS[(source.scenario if isinstance(source, Result) else source).kind]
    assert isinstance(kind, ModelKind)
    return kind
