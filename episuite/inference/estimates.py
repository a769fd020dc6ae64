"""Everything that a scenario's [fit] asks for. The window, the command line and Python all come through here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.inference.cases import resolved_of
from episuite.simulation.scenario import Scenario, validate
from episuite.simulation.summary import summary_of

if TYPE_CHECKING:
    from episuite.inference.fitting.estimation import Fit

PARTS = ("fit", "two_stage", "growth", "rt", "forecast", "backtest")


@dataclass(frozen=True, eq=False, repr=False)
class Estimates:
    """A part that was not asked for is None. Each has a `summary` and a `table`, as in its two files."""

    given: Scenario
    fit: "Fit | None" = None
    two_stage: Any = None
    growth: Any = None
    rt: Any = None
    forecast: Any = None
    backtest: Any = None

    def __repr__(self) -> str:
        return f"<Estimates of {self.given.name!r}: {', '.join(self.parts)}>"

    @property
    def parts(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in PARTS if getattr(self, name) is not None}

    @property
    def summary(self) -> dict[str, Any]:
        """The same as summary.json."""
        return self.fit.summary if self.fit else summary_of(self.given, resolved_of(self.given).spec.fit.seed, {})

    @property
    def scenario(self) -> Scenario:
        """With the estimates in place of its own values."""
        return validate(self.fit.applied(self.given.draft)) if self.fit else self.given

    @property
    def samples(self) -> dict[str, Array]:
        """Of the posterior, by unknown."""
        if not (self.fit and self.fit.posterior):
            return {}
        return dict(zip(self.fit.sampled_names, self.fit.posterior.samples.T, strict=True))


def asked(scenario: Scenario) -> list[str]:
    if scenario.resolved is None:
        return []
    given = scenario.resolved.spec.fit
    tables = {"fit": given.free or None, "backtest": (given.forecast and given.forecast.backtest) or None}
    return [name for name in PARTS if (tables[name] if name in tables else getattr(given, name)) is not None]


def run_part(name: str, scenario: Scenario, progress: Progress, against: Sequence[Scenario] = ()) -> Any:
    """They are imported when first needed, since they load SciPy."""
    from episuite.inference import growth, rt
    from episuite.inference.fitting import model_comparison, two_stage
    from episuite.inference.particle_filter import backtest, forecast

    runners: dict[str, Callable[[Scenario, Progress], Any]] = {
        "fit": partial(model_comparison.run_fit, against=against),
        "two_stage": two_stage.run_two_stage,
        "growth": growth.run_growth,
        "rt": rt.run_rt,
        "forecast": forecast.run_forecast,
        "backtest": backtest.run_backtest,
    }
    return runners[name](scenario, progress)


def run_estimates(
    scenario: Scenario, progress: Progress, parts: Sequence[str] = (), against: Sequence[Scenario] = ()
) -> Estimates:
    resolved_of(scenario)
    parts, found = parts or asked(scenario) or ["fit"], {}
    for position, name in enumerate(parts):
        part = progress.span(position / len(parts), (position + 1) / len(parts))
        found[name] = run_part(name, scenario, part, against)
    return Estimates(scenario, **found)


def fit(scenario: Scenario, *, against: Sequence[Scenario] = ()) -> Estimates:
    """Fit a scenario as its [fit] says, and the scenarios in `against` too, to compare their AIC.

    Raises `ScenarioError` for unusable cases, and if the fit does not converge. Read `summary["warnings"]`.
    """
    return run_estimates(scenario, Progress(), against=against)
