"""A result's summary: the keys that every kind has, its seed, and its numbers as flat metrics."""

import math
import secrets
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from episuite.core.version import VERSION
from episuite.output.json_files import as_json
from episuite.simulation.scenario import Scenario

QUANTILES = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}
COMMON_KEYS = ("version", "name", "kind", "seed")


def seed_or_new(seed: int | None) -> int:
    """A drawn seed is short enough to type, and survives JSON readers that have only doubles."""
    return secrets.randbelow(10**9) if seed is None else seed


def summary_of(scenario: Scenario, seed: int | None, metrics: dict[str, Any]) -> dict[str, Any]:
    return {"version": VERSION, "name": scenario.name, "kind": scenario.kind, "seed": seed, **as_json(metrics)}


def _numbers(value: Any, key: str) -> Iterator[tuple[str, float]]:
    if isinstance(value, dict | list):
        for part, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _numbers(item, f"{key}.{part}")
    elif not isinstance(value, str):
        yield key, math.nan if value is None else float(value)


def flat_metrics(summary: Mapping[str, Any], omit: Collection[str] = ()) -> dict[str, float]:
    """A summary's numbers by their dotted keys."""
    kept = {key: value for key, value in summary.items() if key not in (*COMMON_KEYS, *omit)}
    return dict(pair for key, value in kept.items() for pair in _numbers(value, key))
