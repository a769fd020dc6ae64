"""Running a scenario of any kind. The window, the command line and Python all come through here."""

from dataclasses import replace

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.core.thread_pool import ordered_map, thread_count
from episuite.native import preparation
from episuite.simulation.examples import load
from episuite.simulation.kind import kind_of
from episuite.simulation.result import Result
from episuite.simulation.result_summary import seed_or_new
from episuite.simulation.scenario import Scenario, ScenarioSource


def run(scenario: ScenarioSource, threads: int | None = None, *, detail: bool = False) -> Result:
    """Run a scenario and its variants, on all cores unless `threads` says otherwise.

    `detail` keeps every group of every region. Raises `ScenarioError` if the model fails on the way.
    """
    return run_all(load(scenario), Progress(), threads, detail)


def run_all(scenario: Scenario, progress: Progress, threads: int | None = None, detail: bool = False) -> Result:
    fraction = 1 / (1 + len(scenario.variant_scenarios))
    baseline = run_one(scenario, progress.span(0, fraction), thread_count(threads), detail)
    return with_variants(baseline, progress.span(fraction, 1), threads)


def with_variants(result: Result, progress: Progress, threads: int | None = None) -> Result:
    """Stochastic variants share the result's seed unless they give their own, and run in turn on all the threads."""
    variants, threads = result.scenario.variant_scenarios, thread_count(threads)
    serial = any(kind_of(variant).uses_threads(variant.spec) for variant in variants)
    seed = seed_or_new(result.seed)

    def work(index: int, part: Progress) -> Result:
        try:
            variant = variants[index]
            shared = kind_of(variant).shared_values(result, variant, part)
            if variant.is_stochastic and variant.draft.get(("run", "seed")) is None:
                shared["run.seed"] = seed
            if shared:
                variant = variant.with_values(shared)
            return run_one(variant, part, threads if serial else 1, bool(result.detail))
        except ScenarioError as error:
            problem = error.problems[0]
            text = _("In the variant “{name}”: {problem}", name=variants[index].name, problem=problem)
            raise input_error(problem.code, ("variants", index), text) from None

    results = ordered_map(work, len(variants), 1 if serial else threads, progress) if variants else ()
    return replace(result, variants={each.scenario.name: each for each in results})


def run_one(scenario: Scenario, progress: Progress, threads: int | None = None, detail: bool = False) -> Result:
    """Without its variants."""
    preparation.prepare(scenario.engine, progress)
    return kind_of(scenario).run(scenario, thread_count(threads), detail, progress)
