"""The lattice automaton, as the rest of EpiSuite sees it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import N_, _
from episuite.core.problem_collector import ProblemCollector
from episuite.core.progress import Progress
from episuite.models.lattice.engine.metrics import columns_of
from episuite.models.lattice.presentation import charts
from episuite.models.lattice.presentation.study_charts import STUDY_CHARTS
from episuite.models.lattice.schema.semantic_checks import check_lattice
from episuite.models.lattice.schema.spec import LatticeSpec
from episuite.output.charts.chart import Chart
from episuite.output.presentation import Metric
from episuite.output.reporting.document import ReportParts
from episuite.simulation.kind import ModelKind, Outcome
from episuite.simulation.result import Result
from episuite.simulation.scenario import Scenario
from episuite.simulation.schema_keys import slider_ranges


class LatticeKind(ModelKind):
    schema = LatticeSpec
    label = N_("Lattice model")
    extra_suffixes = (".gif",)
    views = ("states", "groups", "first")
    study_charts = STUDY_CHARTS
    labels = charts.COLUMN_LABELS | {
        "r0": N_("R0"),
        "temperature": N_("Temperature (T)"),
        "mean_group_size": N_("Mean group size (G)"),
        "extinct_share": N_("Share died out"),
    }

    def resolve(self, spec: LatticeSpec, folder: Path, collector: ProblemCollector) -> None:
        check_lattice(spec, folder, collector)

    def is_stochastic(self, spec: LatticeSpec) -> bool:
        return True

    def engine(self, spec: LatticeSpec) -> str:
        return "lattice"

    def columns(self, spec: LatticeSpec) -> Sequence[str]:
        return tuple(columns_of(spec))

    def times(self, spec: LatticeSpec) -> Array:
        return np.arange(spec.run.steps + 1.0)

    def run(self, scenario: Scenario, threads: int, detail: bool, progress: Progress) -> Result:
        from episuite.models.lattice.simulate import run_lattice

        return run_lattice(scenario, threads, progress)

    def key_label(self, spec: LatticeSpec, key: str) -> str:
        if key.startswith("steady."):
            return _("{name}, steady", name=self.column_label(spec, key.removeprefix("steady.")))
        return super().key_label(spec, key)

    def metrics(self, result: Result) -> list[Metric]:
        return charts.lattice_metrics(result.summary)

    def chart(self, result: Result) -> Chart:
        return charts.result_chart(result)

    def report_parts(self, result: Result, fitted: Mapping[str, str], threads: int, progress: Progress) -> ReportParts:
        from episuite.models.lattice.presentation.report import report_parts

        return report_parts(result, threads, progress)

    def export(self, result: Result, path: Path, view: str | None, step: int | None) -> bool:
        """The first run as a GIF; with a view or a step, one of its frames as a PNG."""
        from episuite.models.lattice.presentation.frames import save_animation, save_frame

        if (suffix := path.suffix.lower()) == ".gif":
            save_animation(result, path, view or "states")
        elif suffix == ".png" and (view or step is not None):
            save_frame(result, path, step, view or "states")
        else:
            return False
        return True

    def outcomes(self, result: Result) -> dict[str, Outcome]:
        """The peak is that of the runs' mean."""
        summary, infected = result.summary, result["I"]
        return {
            "cases": Outcome(_("Infections"), float(result["new_cases"][1:].sum()), False, _("Infections averted")),
            "infected_peak": Outcome(_("Peak of the infected"), float(infected.max())),
            "infected_peak_step": Outcome(_("Step of the peak"), float(infected.argmax())),
            "steady_infected_percent": Outcome(_("Infected at the end, %"), 100 * summary["steady"]["I"]),
            "extinct_percent": Outcome(_("Runs that died out, %"), 100 * summary["extinct_share"]),
        }

    def compared_columns(self, spec: LatticeSpec) -> Sequence[str]:
        return list(dict.fromkeys(["I", "new_cases", *spec.states]))

    def suggested_axes(self, scenario: Scenario) -> dict[str, Any]:
        return slider_ranges(scenario.spec, ("lattice", "disease", "vaccination"))

    def leading_metrics(self, scenario: Scenario, goal: str) -> Sequence[str]:
        return ("steady.I",)

    def offered_metrics(self, scenario: Scenario) -> Sequence[str]:
        return "steady.I", "steady.new_cases", "r0", "temperature"


KIND = LatticeKind()
