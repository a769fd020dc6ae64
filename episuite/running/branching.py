"""From a branching scenario to its result."""

from episuite.progress import Progress
from episuite.result import Result
from episuite.scenario.scenario import Scenario

WARM_UP: tuple[str, ...] = ()


def run_branching(scenario: Scenario, threads: int, progress: Progress) -> Result:
    raise NotImplementedError
