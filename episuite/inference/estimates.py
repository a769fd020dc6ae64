"""Everything that a scenario's [fit] asks for. The window, the command line and Python all come through here."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.inference.cases import fittable_model
from episuite.inference.estimators import FIT, estimators
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.native import preparation
from episuite.output.presentation import Presentation
from episuite.simulation.examples import load
from episuite.simulation.result_summary import summary_of
from episuite.simulation.scenario import Scenario, ScenarioSource, validate

if TYPE_CHECKING:
    from episuite.inference.fitting.estimation import Fit


@dataclass(frozen=True, eq=False, repr=False)
class Estimates:
    """Each estimate is an attribute: `fit`, `two_stage`, `growth`, `rt`, `forecast`, `backtest`.

    One that was not asked for is None. Each has a `summary` and a `table`, as in its two files.
    """

    given: Scenario
    parts: dict[str, Any]
    """Those that were made, by name."""

    def __getattr__(self, name: str) -> Any:
        if name not in estimators():
            raise AttributeError(name)
        return self.parts.get(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *estimators()]

    def __repr__(self) -> str:
        return f"<Estimates of {self.given.name!r}: {', '.join(self.parts)}>"

    @property
    def fit(self) -> "Fit | None":
        return self.parts.get(FIT)

    @property
    def summary(self) -> dict[str, Any]:
        """The same as summary.json."""
        return self.fit.summary if self.fit else summary_of(self.given, fittable_model(self.given).spec.fit.seed, {})

    @property
    def scenario(self) -> Scenario:
        """With the estimates in place of its own values."""
        return validate(self.fit.apply_to(self.given.draft)) if self.fit else self.given

    @property
    def samples(self) -> dict[str, Array]:
        """Of the posterior, by free parameter."""
        if not (self.fit and self.fit.posterior):
            return {}
        return dict(zip(self.fit.sample_names, self.fit.posterior.samples.T, strict=True))


def requested_estimates(scenario: Scenario) -> list[str]:
    """The names of the estimates that the scenario asks for."""
    if not isinstance(scenario.resolved, ResolvedModel):
        return []
    names = []
    for name, estimator in estimators().items():
        value: object = fittable_model(scenario).spec
        for key in estimator.request_path:
            value = getattr(value, key, None)
        if value:
            names.append(name)
    return names


def seed_used(scenario: Scenario) -> int | None:
    """The seed of the estimates that the scenario asks for, if any draws random numbers."""
    random = any(estimators()[name].uses_seed for name in requested_estimates(scenario))
    return fittable_model(scenario).spec.fit.seed if random else None


def run_estimate(name: str, scenario: Scenario, progress: Progress, against: Sequence[Scenario] = ()) -> Any:
    run = estimators()[name].run
    preparation.prepare(estimators()[name].engine, progress)
    return run(scenario, progress, against) if name == FIT else run(scenario, progress)


def presentation_of(name: str, result: Any) -> Presentation:
    return estimators()[name].present(result)


def run_estimates(
    scenario: Scenario, progress: Progress, parts: Sequence[str] = (), against: Sequence[Scenario] = ()
) -> Estimates:
    fittable_model(scenario)
    parts, results = parts or requested_estimates(scenario) or [FIT], {}
    for position, name in enumerate(parts):
        part = progress.span(position / len(parts), (position + 1) / len(parts))
        results[name] = run_estimate(name, scenario, part, against)
    return Estimates(scenario, results)


def fit(scenario: ScenarioSource, *, against: ScenarioSource | Iterable[ScenarioSource] = ()) -> Estimates:
    """Fit a scenario as its [fit] says, and the scenarios in `against` too, to compare their AIC.

    Raises `ScenarioError` for unusable cases, and if the fit does not converge. Read `summary["warnings"]`.
    """
    others = [against] if isinstance(against, Scenario | str | os.PathLike) else against or ()
    return run_estimates(load(scenario), Progress(), against=[load(other) for other in others])
