"""The keys of a fit. Whether its names exist is checked when it starts, so that it never stops a simulation."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, ModelWrapValidatorHandler, create_model, model_validator

from episuite.core.i18n import N_, _
from episuite.data.cases.day_axis import SERIES_TYPES, SeriesType
from episuite.document.fields import (
    DAY_OR_DATE,
    About,
    DayOrDate,
    Expression,
    Integer,
    Name,
    Named,
    Names,
    Number,
    SchemaTable,
    Text,
    deep_freeze,
    empty_mapping,
    is_number,
)
from episuite.models.compartments.schema.forecasting import Forecasting
from episuite.models.compartments.schema.values import OnlyGroups, OnlyRegions
from episuite.surveillance.growth.settings import GrowthSettings
from episuite.surveillance.methods import METHODS
from episuite.surveillance.rt.settings import RtSettings

MAX_FREE = 30
T = TypeVar("T", bound=SchemaTable)


class Match(SchemaTable):
    """What a series of real cases counts, in the model's terms."""

    model: Annotated[
        Expression,
        About(N_("In the model"), N_("A compartment, a transition for its cases, or a formula such as I + R.")),
    ]
    shows: Annotated[
        SeriesType | None, About(N_("The figures are"), N_("For a column of the fit's own file."), choices=SERIES_TYPES)
    ] = None
    groups: OnlyGroups = ()
    regions: OnlyRegions = ()
    share: Annotated[
        Number, Field(gt=0), About(N_("Share reported"), N_("The share of the model's cases that reach the records."))
    ] = 1
    delay: Annotated[Number, Field(ge=0), About(N_("Reporting delay"), N_("How late the records are."), N_("days"))] = 0
    weight: Annotated[
        Number, Field(gt=0), About(N_("Weight"), N_("For least squares: the factor on this series' squared errors."))
    ] = 1


def _match(given: object) -> object:
    return given if isinstance(given, Mapping) else {"model": given}


def _bounds(given: object) -> object:
    if not (isinstance(given, list | tuple) and len(given) == 2):
        raise ValueError(_('Give the lowest and the highest value, such as [0.1, 5]. A key with dots needs "quotes".'))
    if any(isinstance(end, float) and not math.isfinite(end) for end in given):
        raise ValueError(_("Bounds must be finite. Give the lowest and the highest plausible value."))
    if all(map(is_number, given)) and not given[0] < given[1]:
        raise ValueError(_("The first bound must be below the second. Put them in order."))
    return given


class Posterior(SchemaTable):
    steps: Annotated[
        Integer,
        Field(ge=100, le=200_000),
        About(N_("Most steps of the posterior"), N_("Sampling stops sooner if the chains have converged.")),
    ] = 20_000


PopulationSize = Annotated[Number, Field(gt=0, le=1e15)]


class TwoStage(SchemaTable):
    """Ridenti's (ITA, 2020). The first four keys name series of real cases."""

    active: Annotated[
        Name | None, About(N_("Active cases"), N_("People ill, in the place where the outbreak is advanced."))
    ] = None
    recovered: Annotated[Name | None, About(N_("Recovered"), N_("Their running total, in the same place."))] = None
    deaths: Annotated[Name | None, About(N_("Deaths"), N_("Their running total, in the same place."))] = None
    population: Annotated[
        PopulationSize | None, About(N_("Population"), N_("Of the place where the outbreak is advanced."))
    ] = None
    bend: Annotated[
        Literal["change", "population"],
        About(
            N_("What bends the curve"),
            N_("With a constant beta, the curve would not turn until most of the population had been infected."),
            choices=(
                ("change", N_("A change in beta, on a fitted date")),
                ("population", N_("A smaller, effective population")),
            ),
        ),
    ] = "change"
    early: Annotated[
        Name | None,
        About(
            N_("Early curve"),
            N_("The running total of cases in the scenario's own population, where it is just starting."),
        ),
    ] = None
    latency: Annotated[
        Number, Field(gt=0), About(N_("Latent period"), N_("For SEIR and SEAIR. It is not fitted."), N_("days"))
    ] = 5
    rho: Annotated[Number, Field(gt=0, le=1), About(N_("Share with symptoms"), N_("For SEAIR. It is not fitted."))] = (
        0.6
    )
    alpha: Annotated[
        Number, Field(ge=0), About(N_("Relative infectiousness without symptoms"), N_("For SEAIR. It is not fitted."))
    ] = 0.5


class ModelGrowthSettings(GrowthSettings):
    parameter: Annotated[
        Name | None,
        About(N_("Parameter to find"), N_("It is given the value at which the model grows as the cases do.")),
    ] = None


def _with_methods(table: type[T]) -> type[T]:
    """With a key for the settings of each of `METHODS` that has none yet."""
    keys: dict[str, Any] = {
        name: (METHODS[name].settings | None, None) for name in METHODS if name not in table.model_fields
    }
    return create_model(table.__name__, __base__=table, __module__=__name__, **keys) if keys else table


@_with_methods
class Fitting(SchemaTable):
    data: Text | None = None
    time: Name | None = None
    read: Annotated[Mapping[str, Any], AfterValidator(deep_freeze)] = empty_mapping()
    """The other choices with which `data` is read."""
    observe: Annotated[
        Named[Annotated[Match, BeforeValidator(_match)]],
        About(N_("What the cases count"), N_("Each series of real cases, matched to the model.")),
    ] = empty_mapping()
    free: Annotated[
        Named[Annotated[tuple[DayOrDate, DayOrDate], BeforeValidator(_bounds)]],
        Field(max_length=MAX_FREE),
        About(N_("What to estimate"), N_("Tick each unknown, and give its lowest and highest plausible value.")),
    ] = empty_mapping()
    method: Annotated[
        Literal["least-squares", "poisson", "negative-binomial", "automatic"],
        About(
            N_("Method"),
            N_("For counts of new cases, choose the negative binomial: real counts vary more than Poisson allows."),
            choices=(
                ("least-squares", N_("Least squares")),
                ("poisson", N_("Poisson")),
                ("negative-binomial", N_("Negative binomial")),
                ("automatic", N_("Chosen from the cases")),
            ),
        ),
    ] = "least-squares"
    first: Annotated[
        DayOrDate | None, About(N_("Use cases from"), N_("Empty means from the first figure."), DAY_OR_DATE)
    ] = None
    last: Annotated[
        DayOrDate | None, About(N_("Use cases up to"), N_("Empty means up to the last figure."), DAY_OR_DATE)
    ] = None
    starts: Annotated[
        Integer,
        Field(ge=1, le=1000),
        About(N_("Starts"), N_("The search begins at the scenario's values, then at others spread over the bounds.")),
    ] = 12
    steps: Annotated[
        Integer,
        Field(ge=1, le=100_000),
        About(N_("Most steps of a search"), N_("A search that needs more has not converged.")),
    ] = 300
    compare: Annotated[
        Names,
        Field(max_length=20),
        About(
            N_("Compare with"), N_("Other families of models, or variants, fitted to the same cases and ranked by AIC.")
        ),
    ] = ()
    seed: Annotated[
        Integer, Field(ge=0, lt=2**32), About(N_("Random seed"), N_("For the starts, the posterior and forecasts."))
    ] = 1
    posterior: Posterior | None = None
    two_stage: TwoStage | None = None
    rt: RtSettings | None = None
    growth: ModelGrowthSettings | None = None
    forecast: Forecasting | None = None

    @model_validator(mode="wrap")
    @classmethod
    def _with_later_methods(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """A method may be registered after this module is imported."""
        table = _with_methods(cls) if isinstance(given, Mapping) else cls
        return validate(given) if table is cls else table.model_validate(given)
