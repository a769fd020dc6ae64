"""Running a scenario of any kind. The window, the command line and Python all come through here."""

from dataclasses import replace
from typing import TYPE_CHECKING

from episuite.engines.pool import all_cores, in_order
from episuite.i18n import _
from episuite.problems import ScenarioError, mistake
from episuite.progress import Progress
from episuite.result import Result
from episuite.scenario.scenario import Scenario

if TYPE_CHECKING:
    from episuite.analysis.overview import Analysis


def run(scenario: Scenario, threads: int | None = None, *, detail: bool = False) -> Result:
    """Run a scenario and its variants, on all cores unless `threads` says otherwise.

    `detail` keeps every group of every region. Raises `ScenarioError` if the model fails on the way.
    """
    return run_all(scenario, Progress(), threads, detail)


def analyse(scenario: Scenario) -> "Analysis":
    """Thresholds, equilibrium, Rt and the compact form of a compartment scenario."""
    return run_analysis(scenario, Progress())


def run_all(scenario: Scenario, progress: Progress, threads: int | None = None, detail: bool = False) -> Result:
    threads = _thread_count(threads)
    if not scenario.derived:
        return run_one(scenario, progress, threads, detail)
    family = (scenario, *scenario.derived)

    def work(index: int, part: Progress) -> Result:
        try:
            return run_one(family[index], part, 1, detail)
        except ScenarioError as error:
            if not index:
                raise
            problem = error.problems[0]
            text = _("In the variant “{name}”: {problem}", name=family[index].name, problem=problem)
            raise mistake(problem.code, ("variants", index - 1), text) from None

    own, *others = in_order(work, len(family), threads, progress)
    return replace(own, variants={result.scenario.name: result for result in others})


def run_one(scenario: Scenario, progress: Progress, threads: int | None = None, detail: bool = False) -> Result:
    """Without its variants. An engine is imported when first needed, since that loads its kernels."""
    if scenario.kind == "lattice":
        from episuite.running.lattice import run_lattice

        return run_lattice(scenario, _thread_count(threads), progress)
    from episuite.running.compartments import run_compartments

    return run_compartments(scenario, detail, progress)


def run_analysis(scenario: Scenario, progress: Progress) -> "Analysis":
    if scenario.world is None:
        raise mistake("choice", ("kind",), _("Only compartment models can be analysed. Run this scenario instead."))
    from episuite.analysis.overview import overview

    return overview(scenario.world, progress)


def _thread_count(threads: int | None) -> int:
    if threads is not None and threads < 1:
        raise ValueError(f"threads must be 1 or more, not {threads}")
    return min(threads or all_cores(), 256)
