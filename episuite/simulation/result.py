"""What a run produces."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problems import Problem, input_error
from episuite.core.progress import Progress
from episuite.simulation.scenario import Scenario

Band = dict[str, Array]
"""Pointwise quantiles by their suffix: min, q05, q25, q50, q75, q95 and max."""


@dataclass(frozen=True, eq=False)
class Ensemble:
    """What is kept of the runs of a stochastic compartment engine, by column, for the charts."""

    each_run: Mapping[str, Array]
    bands: Mapping[str, Band]
    daily_bands: Mapping[str, Band]
    """Of new cases and deaths per day."""
    group_range: Mapping[str, tuple[Array, Array]]
    samples: Mapping[str, Array]
    """The first few runs."""
    deterministic: Mapping[str, Array]
    deterministic_by_group: Mapping[str, Array]
    """The deterministic solution of the same scenario. Empty if that cannot be solved."""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The curves and summary of a run, with the scenario that made them. Arrays have a row for each `time`."""

    scenario: Scenario
    summary: dict[str, Any]
    """The same as summary.json."""
    time: Array
    series: Mapping[str, Array]
    """The columns of series.csv after `time`. `result["I"]` is `result.series["I"]`."""
    by_group: Mapping[str, Array] = field(default_factory=dict)
    by_region: Mapping[str, Array] = field(default_factory=dict)
    detail: Mapping[str, Array] = field(default_factory=dict)
    """By time, region and group. Empty unless it was asked for."""
    variants: Mapping[str, "Result"] = field(default_factory=dict)
    ensemble: Ensemble | None = None

    @property
    def each_run(self) -> Mapping[str, Array]:
        """For a stochastic compartment engine, the columns of each_run.csv."""
        return self.ensemble.each_run if self.ensemble else {}

    @cached_property
    def warnings(self) -> tuple[Problem, ...]:
        """The scenario's, and those that take solving it, such as a step that is too long."""
        return (*self.scenario.warnings, *self.scenario.accuracy_warnings(Progress()))

    def __repr__(self) -> str:
        return f"<Result of {self.scenario.name!r}: {', '.join(self.series)}>"

    def __getitem__(self, name: str) -> Array:
        return self.time if name == "time" else self.series[name]

    @property
    def seed(self) -> int | None:
        seed: int | None = self.summary["seed"]
        return seed

    @property
    def version(self) -> str:
        return str(self.summary["version"])

    def to_pandas(self) -> Any:
        """A data frame like series.csv."""
        import pandas

        return pandas.DataFrame({"time": self.time, **self.series})


def require_result(given: object) -> None:
    if not isinstance(given, Result):
        text = _("Give the result that episuite.run(scenario) returns, not a “{type}”.", type=type(given).__name__)
        raise input_error("type", (), text)
