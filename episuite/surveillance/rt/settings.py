"""The settings of Rt: the serial interval, the window and the prior."""

from typing import Annotated

from pydantic import Field

from episuite.core.i18n import N_
from episuite.document.fields import About, Boolean, Integer, Number, Text
from episuite.surveillance.methods import MethodSettings

MAX_INTERVAL = 1000


class RtSettings(MethodSettings):
    mean: Annotated[
        Number | None,
        Field(gt=1, le=365),
        About(N_("Mean"), N_("The mean time from one case's onset to the onset of a case that it caused."), N_("days")),
    ] = None
    sd: Annotated[
        Number | None,
        Field(ge=0.01, le=365),
        About(N_("Standard deviation"), N_("How much the serial interval varies."), N_("days")),
    ] = None
    interval: Annotated[
        tuple[Annotated[Number, Field(ge=0)], ...] | None,
        Field(max_length=MAX_INTERVAL + 1),
        About(N_("Probabilities, from day 0"), N_("The chance of an interval of 0, 1, 2… days. The first must be 0.")),
    ] = None
    interval_file: Annotated[
        Text | None,
        About(N_("Table of probabilities"), N_("Two columns, days and probability, or one that starts at day 0.")),
    ] = None
    window: Annotated[
        Integer,
        Field(ge=1, le=366),
        About(
            N_("Window"),
            N_("Rt is taken as constant over this time. A longer window is steadier, but slower to show a change."),
            N_("days"),
        ),
    ] = 7
    least_cases: Annotated[
        Integer,
        Field(ge=0, le=10**9),
        About(N_("Fewest cases in a window"), N_("With fewer, Rt is withheld. With 12, its error is about 30%.")),
    ] = 12
    poisson: Annotated[
        Boolean,
        About(
            N_("Poisson intervals"),
            N_("As in Cori et al. and EpiEstim. They ignore overdispersion, so they are usually too narrow."),
        ),
    ] = False
    prior_mean: Annotated[
        Number,
        Field(ge=0.001, le=1000),
        About(N_("Prior mean"), N_("What Rt is believed to be before any case is seen. It matters with few cases.")),
    ] = 5
    prior_sd: Annotated[
        Number,
        Field(ge=0.001, le=1000),
        About(N_("Prior standard deviation"), N_("The larger it is, the less the prior mean matters.")),
    ] = 5
