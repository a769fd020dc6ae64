"""The keys of a series of real cases. Its figures are kept in the scenario, with where they came from."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from episuite.core.i18n import N_
from episuite.document.fields import About, Moment, Name, Number, Table, Text, frozen

MOST_POINTS = 20_000
Shows = Literal["incidence", "prevalence", "cumulative"]
SHOWS = (
    ("incidence", N_("New in each period")),
    ("prevalence", N_("People in a state")),
    ("cumulative", N_("Running totals")),
)


class Observed(Table):
    name: Annotated[Name, About(N_("Name"), N_("Shown on the charts."))]
    shows: Annotated[
        Shows, About(N_("The figures are"), N_("They are drawn over the curves of this kind."), choices=SHOWS)
    ] = "incidence"
    sources: tuple[Annotated[Mapping[str, Any], AfterValidator(frozen)], ...] = ()
    """Each has a `file`, and the choices with which it is read."""
    derive: Text = ""
    period: Literal["day", "week", "month", "year"] = "day"
    on_date: bool = False
    """Whether a state or a total describes its own date, and not the last day of its period."""
    times: Annotated[tuple[Moment, ...], Field(max_length=MOST_POINTS)] = ()
    values: tuple[Number, ...] = ()
