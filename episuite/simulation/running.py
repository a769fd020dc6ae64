"""Running a scenario of any kind. The window, the command line and Python all come through here."""

from dataclasses import replace
from typing import TYPE_CHECKING

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.core.thread_pool import cpu_count, ordered_map
from episuite.simulation.result import Result
from episuite.simulation.scenario import Scenario
from episuite.simulation.summary import seed_or_new

if TYPE_CHECKING:
    from episuite.models.compartments.analysis.overview import Analysis


def run(scenario: Scenario, threads: int | None = None, *, detail: bool = False) -> Result:
    """Run a scenario and its variants, on all cores unless `threads` says otherwise.

    `detail` keeps every group of every region. Raises `ScenarioError` if the model fails on the way.
    """
    return run_all(scenario, Progress(), threads, detail)


def analyse(scenario: Scenario) -> "Analysis":
    """Thresholds, equilibrium, Rt and the compact form of a compartment scenario."""
    return run_analysis(scenario, Progress())


def run_all(scenario: Scenario, progress: Progress, threads: int | None = None, detail: bool = False) -> Result:
    share = 1 / (1 + len(scenario.variant_scenarios))
    own = run_one(scenario, progress.span(0, share), _thread_count(threads), detail)
    return with_variants(own, progress.span(share, 1), threads)


def with_variants(result: Result, progress: Progress, threads: int | None = None) -> Result:
    """Random variants share the result's seed, unless they give their own, and take turns on all the threads."""
    variants, threads = result.scenario.variant_scenarios, _thread_count(threads)
    apart = any(
        variant.resolved and variant.resolved.spec.run.runs > 1 and variant.is_stochastic for variant in variants
    )
    seed = seed_or_new(result.seed)

    def work(index: int, part: Progress) -> Result:
        try:
            variant = variants[index]
            if variant.is_stochastic and variant.draft.get(("run", "seed")) is None:
                variant = variant.with_values({"run.seed": seed})
            return run_one(variant, part, threads if apart else 1, bool(result.detail))
        except ScenarioError as error:
            problem = error.problems[0]
            text = _("In the variant “{name}”: {problem}", name=variants[index].name, problem=problem)
            raise input_error(problem.code, ("variants", index), text) from None

    found = ordered_map(work, len(variants), 1 if apart else threads, progress) if variants else ()
    return replace(result, variants={each.scenario.name: each for each in found})


def run_one(scenario: Scenario, progress: Progress, threads: int | None = None, detail: bool = False) -> Result:
    """Without its variants. An engine is imported when first needed, since that loads its kernels."""
    if scenario.kind == "lattice":
        from episuite.models.lattice.simulate import run_lattice

        return run_lattice(scenario, _thread_count(threads), progress)
    if scenario.kind == "branching":
        from episuite.models.branching.simulate import run_branching

        return run_branching(scenario, _thread_count(threads), progress)
    if scenario.engine == "stochastic":
        from episuite.models.compartments.simulate.stochastic import run_stochastic

        return run_stochastic(scenario, _thread_count(threads), detail, progress)
    from episuite.models.compartments.simulate.deterministic import run_compartments

    return run_compartments(scenario, detail, progress)


def run_analysis(scenario: Scenario, progress: Progress) -> "Analysis":
    if scenario.resolved is None:
        raise input_error("choice", ("kind",), _("Only compartment models can be analysed. Run this scenario instead."))
    from episuite.models.compartments.analysis.overview import overview

    return overview(scenario.resolved, progress)


def _thread_count(threads: int | None) -> int:
    if threads is not None and threads < 1:
        raise ValueError(f"threads must be 1 or more, not {threads}")
    return min(threads or cpu_count(), 256)
