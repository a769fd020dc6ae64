"""What every kind of result has in common."""

import secrets
from typing import Any

from episuite.core.version import VERSION
from episuite.output.json_files import as_json
from episuite.simulation.scenario import Scenario

QUANTILES = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}


def seed_or_new(seed: int | None) -> int:
    """A drawn seed is short enough to type, and survives JSON readers that have only doubles."""
    return secrets.randbelow(10**9) if seed is None else seed


def summary_of(scenario: Scenario, seed: int | None, figures: dict[str, Any]) -> dict[str, Any]:
    return {"version": VERSION, "name": scenario.name, "kind": scenario.kind, "seed": seed, **as_json(figures)}
