"""The keys of a branching scenario."""

from pathlib import Path

from episuite.scenario.fields import Heading
from episuite.scenario.findings import Findings


class BranchingScenario(Heading):
    pass


def check_branching(scenario: BranchingScenario, folder: Path, findings: Findings) -> None:
    raise NotImplementedError
