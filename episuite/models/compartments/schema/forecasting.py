"""The settings of the particle filter's forecast, and of its backtest."""

from typing import Annotated, Literal

from pydantic import Field

from episuite.core.i18n import N_
from episuite.document.fields import About, Boolean, Integer, Name, Number
from episuite.surveillance.forecasts.settings import ForecastSettings

MIN_PARTICLES = 200


class Forecasting(ForecastSettings):
    parameter: Annotated[
        Name | None,
        About(
            N_("What drifts"), N_("The parameter that follows the cases. By default, the one that drives infection.")
        ),
    ] = None
    drift: Annotated[
        Number | None,
        Field(ge=0, le=1),
        About(
            N_("Weekly drift"),
            N_("Its typical change in a week: 0.1 is 10%. Empty means that it is learnt from the cases."),
        ),
    ] = None
    step: Annotated[
        Literal["day", "week"] | None,
        About(
            N_("Follow the cases"),
            N_("Weekly sums hide the weekends. By default, only daily series of under six weeks are followed by day."),
            choices=(("day", N_("By day")), ("week", N_("By week"))),
        ),
    ] = None
    particles: Annotated[
        Integer | None,
        Field(ge=MIN_PARTICLES, le=100_000),
        About(
            N_("Particles"),
            N_("Copies of the model. More give steadier bands and take longer. Empty means 2,000, or fewer if large."),
        ),
    ] = None
    backtest: Annotated[
        Boolean, About(N_("Backtest in reports"), N_("Also score past forecasts, in reports and on the command line."))
    ] = False
