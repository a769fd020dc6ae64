"""Compartment models, as the rest of EpiSuite sees them."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from episuite.core.arrays import Array
from episuite.core.i18n import N_, _
from episuite.core.problem_collector import ProblemCollector, unknown_name
from episuite.core.problems import KeyPath, Problem, ScenarioError
from episuite.core.progress import Progress
from episuite.document.draft import Draft
from episuite.document.expressions import parse
from episuite.models.compartments import editing, studies
from episuite.models.compartments.compiler.breakpoints import report_times
from episuite.models.compartments.presentation import curves, labels, metrics, outcomes
from episuite.models.compartments.resolution.resolved_model import resolve, resolved_model
from episuite.models.compartments.resolution.semantic_checks import expressions_in
from episuite.models.compartments.schema.spec import STOCHASTIC_ENGINES, CompartmentSpec
from episuite.native import preparation
from episuite.output.charts.chart import Chart
from episuite.output.presentation import Metric
from episuite.output.reporting.document import ReportParts
from episuite.simulation.kind import BatchRunner, ModelKind, Outcome
from episuite.simulation.result import Result
from episuite.simulation.scenario import Scenario
from episuite.simulation.sweep_axes import SweepAxis


class CompartmentKind(ModelKind):
    schema = CompartmentSpec
    label = N_("Compartment model")
    time_label = N_("Day")
    has_calendar = reports_variants = True
    value_tables = ("parameters", "compartments", "multiply", "multiply_both")
    outcome_order = (
        "cases",
        "deaths",
        "icu_peak",
        "days_over",
        "icu_bed",
        "ill",
        "hospital_peak",
        "hospital_bed",
        "icu",
    )

    def resolve(self, spec: CompartmentSpec, folder: Path, collector: ProblemCollector) -> object:
        return resolve(spec, folder, collector)

    def is_stochastic(self, spec: CompartmentSpec) -> bool:
        return spec.run.engine in STOCHASTIC_ENGINES

    def engine(self, spec: CompartmentSpec) -> str:
        return "stochastic" if self.is_stochastic(spec) else "compartments"

    def start_date(self, spec: CompartmentSpec) -> datetime.date | None:
        return spec.run.start

    def check_new_keys(self, before: Draft, spec: CompartmentSpec) -> None:
        """A new parameter or compartment that nothing uses is a misspelling."""
        used = {name for _path, text in expressions_in(spec) for name in parse(text).names}
        used |= {end for transition in spec.transitions for end in (transition.source, transition.target) if end}
        for table, names in (("parameters", spec.parameters), ("compartments", spec.compartments)):
            known = before.get((table,), {})
            for name in names:
                if isinstance(known, dict) and name not in known and name not in used:
                    raise unknown_name(name, known, table, name)

    def variant_base(
        self, draft: Draft, spec: CompartmentSpec, position: int
    ) -> tuple[Draft, Callable[[Problem], Problem | None]]:
        """A variant may leave measures out, and add its own."""
        left_out, declared = spec.variants[position].without, draft.names_in("interventions")
        for name in left_out:
            if name not in declared:
                raise unknown_name(name, declared, "without")
        kept = [measure for measure in draft.tables("interventions") if measure["name"] not in left_out]

        def locate(problem: Problem) -> Problem | None:
            table, index = (*problem.place, None, None)[:2]
            if table == "interventions" and isinstance(index, int) and index >= len(kept):
                return replace(problem, place=("interventions", index - len(kept), *problem.place[2:]))
            return None

        return draft.set(("interventions",), kept + draft.tables("variants", position, "interventions") or None), locate

    def update_references(self, draft: Draft, place: KeyPath, name: str | None) -> Draft:
        return editing.update_references(draft, place, name)

    def columns(self, spec: CompartmentSpec) -> Sequence[str]:
        return spec.columns

    def times(self, spec: CompartmentSpec) -> Array:
        return report_times(spec.run.days, spec.run.report_every)

    def run(self, scenario: Scenario, threads: int, detail: bool, progress: Progress) -> Result:
        if scenario.is_stochastic:
            from episuite.models.compartments.simulate.stochastic import run_stochastic

            return run_stochastic(scenario, threads, detail, progress)
        from episuite.models.compartments.simulate.deterministic import run_compartments

        return run_compartments(scenario, detail, progress)

    def accuracy_warnings(self, scenario: Scenario, progress: Progress) -> list[Problem]:
        if resolved_model(scenario).spec.run.engine in ("ode", "exact"):
            return []
        from episuite.models.compartments.simulate.steps import step_warnings

        preparation.prepare("compartments", progress)
        try:
            return step_warnings(scenario, progress)
        except ScenarioError:  # running it says what is wrong
            return []

    def shared_values(self, baseline: Result, variant: Scenario, progress: Progress) -> dict[str, Any]:
        if (step := baseline.summary.get("step")) is None:
            return {}
        from episuite.models.compartments.simulate.steps import can_share_step

        return {"run.step": step} if can_share_step(variant, step, progress) else {}

    def uses_threads(self, spec: CompartmentSpec) -> bool:
        return self.is_stochastic(spec) and spec.run.runs > 1

    def column_label(self, spec: CompartmentSpec, name: str) -> str:
        return spec.label(name)

    def key_label(self, spec: CompartmentSpec, key: str) -> str:
        return labels.key_label(spec, key) or super().key_label(spec, key)

    def strata_names(self, scenario: Scenario) -> tuple[tuple[str, ...], tuple[str, ...]]:
        strata = resolved_model(scenario).strata
        return strata.groups, strata.regions

    def metrics(self, result: Result) -> list[Metric]:
        return metrics.compartment_metrics(result)

    def chart(self, result: Result) -> Chart:
        observed = result.scenario.spec.data
        return curves.curves(result, curves.Selection(observed[0].shows) if observed else curves.Selection())

    def report_parts(self, result: Result, fitted: Mapping[str, str], threads: int, progress: Progress) -> ReportParts:
        from episuite.models.compartments.reporting.results import report_parts

        return report_parts(result, fitted, progress)

    def outcomes(self, result: Result) -> dict[str, Outcome]:
        return outcomes.burden(result)

    def baseline_label(self, scenario: Scenario) -> str:
        # Without a dated measure it may still have one, such as a vaccine, that a variant sets to nothing.
        spec = resolved_model(scenario).spec
        has_no_measures = not spec.interventions and all(
            variant.interventions and not variant.set for variant in spec.variants
        )
        return _("No measures") if has_no_measures else super().baseline_label(scenario)

    def compared_columns(self, spec: CompartmentSpec) -> Sequence[str]:
        return list(dict.fromkeys([*curves.leading_columns(spec, "prevalence"), *spec.columns]))

    def comparison_chart(self, results: Mapping[str, Result], column: str) -> Chart:
        return curves.overlay(results, curves.Selection(column=column))

    def batch_runner(self, scenario: Scenario, axes: Sequence[SweepAxis], curves: Sequence[str]) -> BatchRunner | None:
        resolved = resolved_model(scenario)
        return studies.OdeBatchRunner(resolved, axes, curves) if studies.can_batch(resolved, axes) else None

    def suggested_axes(self, scenario: Scenario) -> dict[str, Any]:
        return dict(studies.suggested_axes(resolved_model(scenario)))

    def study_metrics(self, result: Result) -> dict[str, float]:
        return studies.study_metrics(result)

    def leading_metrics(self, scenario: Scenario, goal: str) -> Sequence[str]:
        return studies.leading_metrics(resolved_model(scenario).spec)

    def offered_metrics(self, scenario: Scenario) -> Sequence[str]:
        return studies.offered_metrics(resolved_model(scenario).spec)

    def capacity_limits(self, scenario: Scenario) -> dict[str, float]:
        return {f"capacity.{name}.peak_use": 1.0 for name in resolved_model(scenario).spec.capacity}


KIND = CompartmentKind()
