"""The keys of a series of real cases. Its observations are kept in the scenario, with where they came from."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from episuite.core.i18n import N_
from episuite.data.cases.day_axis import SERIES_TYPES, SeriesType
from episuite.document.fields import About, DayOrDate, Name, Number, SchemaTable, Text, deep_freeze

MAX_POINTS = 20_000


class CasesSpec(SchemaTable):
    name: Annotated[Name, About(N_("Name"), N_("Shown on the charts."))]
    shows: Annotated[
        SeriesType,
        About(N_("The figures are"), N_("They are drawn over the curves of this kind."), choices=SERIES_TYPES),
    ] = "incidence"
    sources: tuple[Annotated[Mapping[str, Any], AfterValidator(deep_freeze)], ...] = ()
    """Each has a `file`, and the choices with which it is read."""
    derive: Text = ""
    period: Literal["day", "week", "month", "quarter", "year"] = "day"
    on_date: bool = False
    """Whether a state or a total describes its own date, and not the last day of its period."""
    times: Annotated[tuple[DayOrDate, ...], Field(max_length=MAX_POINTS)] = ()
    values: tuple[Number, ...] = ()
    starts: Annotated[tuple[DayOrDate, ...], Field(max_length=MAX_POINTS)] = ()
    ends: Annotated[tuple[DayOrDate, ...], Field(max_length=MAX_POINTS)] = ()
    """Where periods are uneven: the first day that each count of new cases covers, and the day after its last."""
    censored: Annotated[tuple[DayOrDate, ...], Field(max_length=MAX_POINTS)] = ()
    """The times whose counts were wholly or partly suppressed."""
    censored_bounds: Annotated[
        tuple[Annotated[tuple[Number, ...], Field(min_length=1, max_length=2)], ...], Field(max_length=MAX_POINTS)
    ] = ()
    """For each of those times, the least that its count may be and, if it is known, the most."""
