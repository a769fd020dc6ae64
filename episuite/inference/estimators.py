"""The table of what a scenario's [fit] can ask for. The command line, files, reports and the window all read it.

`ESTIMATORS` has those that use the model. Every method of `surveillance.methods` joins them by itself.
"""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from episuite.core.i18n import N_
from episuite.core.registry import Registry

if TYPE_CHECKING:
    from episuite.document.draft import Draft
    from episuite.output.presentation import Presentation

FIT = "fit"
"""The estimate that is made when none is asked for, and whose values a scenario can project."""


def _has_failure(_result: Any, presentation: "Presentation") -> bool:
    return any(message.level == "failure" for message in presentation.messages)


@dataclass(frozen=True)
class Estimator:
    title: str
    run: Callable[..., Any]
    """From a scenario and a `Progress` to a `MethodResult`."""
    present: "Callable[[Any], Presentation]"
    settings_key: str
    """The table of [fit] that holds its settings. An edit there leaves the other estimates up to date."""
    request: tuple[str, ...] = ()
    """The key of [fit] that asks for it, if that is not its settings. A key inside a table is a switch."""
    manual: str = ""
    flag_help: str = ""
    """With it, `episuite fit --NAME` makes this estimate alone."""
    engine: str | None = None
    """The kernels that it needs, if any."""
    uses_seed: bool = False
    uses_variants: bool = False
    drafts: "Callable[[Any], Mapping[str, Draft]]" = lambda _result: {}
    """Scenarios to write beside its table and summary, by the stem of their files."""
    is_unusable: "Callable[[Any, Presentation], bool]" = _has_failure
    """Whether the command's exit code warns against using it."""
    report_charts: int = 2
    """How many of its charts a report shows."""
    has_headline: bool = True
    """Whether its first message goes on a report's front page."""
    cover_rank: int | None = None
    """The lowest gives a report's front page its chart."""
    is_forecast: bool = False

    @property
    def request_path(self) -> tuple[str, ...]:
        return ("fit", *(self.request or (self.settings_key,)))


def _lazy(name: str) -> Callable[..., Any]:
    """A function that is imported when first called: the table is read at start-up, and SciPy is slow to load."""
    return lambda *arguments: pkgutil.resolve_name(name)(*arguments)


ESTIMATORS = Registry(
    {
        FIT: Estimator(
            N_("Fit"),
            _lazy("episuite.inference.fitting.model_comparison:run_fit"),
            _lazy("episuite.inference.fitting.presentation:fit_presentation"),
            settings_key="posterior",
            request=("free",),
            engine="sweeps",
            uses_seed=True,
            drafts=attrgetter("drafts"),
            is_unusable=lambda fit, _presentation: bool(fit.posterior and not fit.posterior.converged),
            cover_rank=1,
        ),
        "two_stage": Estimator(
            N_("Two-stage fit"),
            _lazy("episuite.inference.fitting.two_stage:run_two_stage"),
            _lazy("episuite.inference.fitting.presentation:two_stage_presentation"),
            settings_key="two_stage",
            engine="sweeps",
            uses_seed=True,
            drafts=attrgetter("drafts"),
            is_unusable=lambda _stages, _presentation: False,
            has_headline=False,
        ),
        "growth": Estimator(
            N_("Growth"),
            _lazy("episuite.inference.growth:run_growth"),
            _lazy("episuite.inference.growth:model_growth_presentation"),
            settings_key="growth",
            manual="rt.md#early-growth",
            flag_help=N_("Only the estimate from the early curve."),
            engine="compartments",
            report_charts=1,
            cover_rank=3,
        ),
        "rt": Estimator(
            N_("Rt"),
            _lazy("episuite.inference.rt:run_rt"),
            _lazy("episuite.surveillance.rt.presentation:rt_presentation"),
            settings_key="rt",
            manual="rt.md",
            flag_help=N_("Only Rt from the cases."),
            cover_rank=2,
        ),
        "forecast": Estimator(
            N_("Forecast"),
            _lazy("episuite.inference.particle_filter.forecast:run_forecast"),
            _lazy("episuite.inference.particle_filter.presentation:forecast_presentation"),
            settings_key="forecast",
            manual="forecasts.md",
            flag_help=N_("Only the forecast."),
            engine="sweeps",
            uses_seed=True,
            uses_variants=True,
            report_charts=3,
            cover_rank=0,
            is_forecast=True,
        ),
        "backtest": Estimator(
            N_("Backtest"),
            _lazy("episuite.inference.particle_filter.backtest:run_backtest"),
            _lazy("episuite.inference.particle_filter.presentation:filter_backtest_presentation"),
            settings_key="forecast",
            request=("forecast", "backtest"),
            manual="forecasts.md#run-a-backtest",
            flag_help=N_("Only the scores of past forecasts."),
            engine="sweeps",
            uses_seed=True,
        ),
    }
)


def estimators() -> dict[str, Estimator]:
    """All of them, in the order in which they are run."""
    from episuite.surveillance.methods import METHODS  # which loads NumPy and pydantic

    table = dict(ESTIMATORS)
    for name in METHODS:
        if name not in table:
            method, run = METHODS[name], partial(_lazy("episuite.inference.cases:run_method"), name)
            table[name] = Estimator(method.title, run, method.present, name, manual=method.manual)
    return table


def with_request(draft: "Draft", name: str) -> "Draft":
    """The draft, asking for this estimate."""
    path = estimators()[name].request_path
    if len(path) > 2:
        return draft.set(path, True)
    return draft.set(path, {}) if draft.get(path) is None else draft


def inputs_of(draft: "Draft", name: str) -> object:
    """All that an estimate depends on. It is up to date while this is unchanged."""
    table = estimators()
    others = {estimator.settings_key for estimator in table.values()} - {table[name].settings_key}
    fit = {key: value for key, value in draft.table("fit").items() if key not in others}
    return {**draft.data, **dict.fromkeys(("diagram", "description", "sweep")), "fit": fit}
