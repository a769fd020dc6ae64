"""The several ways to write a parameter, or a compartment's size at day 0."""

import difflib
from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from episuite.core.i18n import N_
from episuite.document.fields import (
    UNION_TAG,
    About,
    DayOrDate,
    Names,
    Number,
    Row,
    Rows,
    SchemaTable,
    is_by_name,
    is_number,
    is_row,
    is_rows,
    is_text,
    one_of,
)

OnlyGroups = Annotated[Names, About(N_("Only these groups"), N_("Leave it empty for all."))]
OnlyRegions = Annotated[Names, About(N_("Only these regions"), N_("Leave it empty for all."))]


class Schedule(SchemaTable):
    days: Annotated[tuple[DayOrDate, ...], Field(min_length=1, max_length=100_000)]
    values: Annotated[tuple[Number, ...], Field(min_length=1)]
    between: Literal["steps", "linear"] = "steps"


def _is_mixed_list(value: object) -> bool:
    return isinstance(value, list | tuple) and all(is_number(item) or is_row(item) for item in value)


class ByRegion(SchemaTable):
    by_region: Annotated[
        tuple[float | Row, ...] | Mapping[str, float],
        one_of(N_("Give a number or a list by group for each region."), _is_mixed_list, is_by_name),
    ]
    others: Number | None = None


class ByGroup(SchemaTable):
    by_group: Annotated[Row | Mapping[str, float], one_of(N_("Give a number for each group."), is_row, is_by_name)]
    others: Number | None = None


class FromR0(SchemaTable):
    """The parameter takes whatever value gives this basic reproduction number."""

    r0: Annotated[Number, Field(gt=0, le=1000)]


class InitialAllocation(SchemaTable):
    """A number of people, allocated in proportion to population over the named groups and regions."""

    people: Annotated[Number, Field(ge=0)]
    groups: OnlyGroups = ()
    regions: OnlyRegions = ()


def _parameter_form(value: object) -> str:
    if not isinstance(value, Mapping):
        return UNION_TAG
    # A misspelt key still tells which form was meant, and so gets the right suggestion.
    forms = ("by_region", "by_group", "r0")
    matches = (form for key in value for form in difflib.get_close_matches(str(key).lower()[:20], forms, 1, 0.7))
    return UNION_TAG + next(matches, "schedule")


Parameter = Annotated[
    Annotated[
        float | Row | str,
        one_of(N_("Give a number, a list by group, an expression or a schedule."), is_number, is_row, is_text),
        Tag(UNION_TAG),
    ]
    | Annotated[Schedule, Tag(UNION_TAG + "schedule")]
    | Annotated[ByRegion, Tag(UNION_TAG + "by_region")]
    | Annotated[ByGroup, Tag(UNION_TAG + "by_group")]
    | Annotated[FromR0, Tag(UNION_TAG + "r0")],
    Discriminator(_parameter_form),
]

Initial = Annotated[
    Annotated[
        float | Row | Rows | str,
        one_of(
            N_("Give a number, a list shaped like the population's size, an expression, or “rest”."),
            is_number,
            is_row,
            is_rows,
            is_text,
        ),
        Tag(UNION_TAG),
    ]
    | Annotated[InitialAllocation, Tag(UNION_TAG + "allocation")],
    Discriminator(lambda value: UNION_TAG + "allocation" if isinstance(value, Mapping) else UNION_TAG),
]
