"""The keys of measures, events and variants, and the seven ready-made policies."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field

from episuite.core.i18n import N_
from episuite.document.fields import (
    DAY_OR_DATE,
    About,
    Boolean,
    DayOrDate,
    Expression,
    Integer,
    Name,
    Named,
    Names,
    Row,
    SchemaTable,
    empty_mapping,
    is_by_name,
    is_number,
    is_row,
    one_of,
)
from episuite.models.compartments.schema.values import OnlyRegions
from episuite.simulation.scenario_schema import Variant

POLICY_LABELS = (
    ("none", N_("No measures")),
    ("schools-closed", N_("Schools closed")),
    ("distancing", N_("Schools closed, social distancing")),
    ("distancing-at-work", N_("Schools closed, distancing also at work")),
    ("old-isolated", N_("The old isolated")),
    ("distancing-and-isolation", N_("All distancing, the old isolated")),
    ("lockdown", N_("Lockdown")),
)

# Ridenti (ITA, 2020). Setting -> the factors on the rows of the young and of everyone else.
_DISTANCING = {"home": (1.5, 1.1), "school": (0.0, 0.0), "other": (0.5, 1.0)}
POLICY_FACTORS: dict[str, dict[str, tuple[float, float]]] = {
    "none": {},
    "schools-closed": {"school": (0.0, 0.0)},
    "distancing": _DISTANCING,
    "distancing-at-work": _DISTANCING | {"work": (0.5, 0.5)},
    "old-isolated": {},
    "distancing-and-isolation": _DISTANCING | {"work": (0.5, 0.5)},
    "lockdown": _DISTANCING | {"work": (0.25, 0.25), "other": (0.25, 0.5)},
}
ISOLATING_POLICIES = ("old-isolated", "distancing-and-isolation", "lockdown")
ISOLATED_SETTINGS = ("work", "school", "other")

Factor = Annotated[
    float | Row | Mapping[str, float],
    one_of(
        N_("Give a number, a list by group, or groups by name, such as { old = 0.5 }."), is_number, is_row, is_by_name
    ),
]


class Intervention(SchemaTable):
    name: Annotated[Name, About(N_("Name"), N_("Shown on the charts."))]
    start: Annotated[DayOrDate | None, About(N_("Start"), N_("The first day. Empty means day 0."), DAY_OR_DATE)] = None
    end: Annotated[
        DayOrDate | None, About(N_("End"), N_("The first day without it. Empty means never."), DAY_OR_DATE)
    ] = None
    when: Annotated[
        Expression | None,
        About(N_("Switch on when"), N_("Instead of dates: a condition tested each day, such as use(L) > 0.8.")),
    ] = None
    until: Annotated[
        Expression | None, About(N_("Switch off when"), N_("It comes back whenever the first condition holds again."))
    ] = None
    policy: Annotated[
        Literal[
            "none",
            "schools-closed",
            "distancing",
            "distancing-at-work",
            "old-isolated",
            "distancing-and-isolation",
            "lockdown",
        ]
        | None,
        About(
            N_("Policy"),
            N_("Ready-made changes to contacts at home, work, school and elsewhere."),
            choices=POLICY_LABELS,
        ),
    ] = None
    young_below: Annotated[Integer, Field(ge=0), About(N_("Young below"), N_("For the policy."), N_("years"))] = 20
    old_from: Annotated[Integer, Field(ge=0), About(N_("Old from"), N_("For the policy."), N_("years"))] = 55
    multiply: Annotated[
        Named[Factor], About(N_("Multiply"), N_("Factors on parameters, or on a setting's rows. 0.6 is 40% less."))
    ] = empty_mapping()
    multiply_both: Annotated[
        Named[Factor],
        About(N_("Multiply both ways"), N_("Factors on a setting's rows and columns. 0 isolates a group.")),
    ] = empty_mapping()
    regions: OnlyRegions = ()
    close: Annotated[Names, About(N_("Close to travel"), N_("Nobody enters or leaves these regions."))] = ()


class Event(SchemaTable):
    name: Annotated[Name, About(N_("Name"), N_("Used in messages."))]
    when: Annotated[Expression, About(N_("When"), N_("A condition on the totals and on t, such as t >= 30."))]
    set: Annotated[
        Named[Expression],
        About(N_("New values"), N_("For parameters that are numbers, and for compartments in each group and region.")),
    ] = empty_mapping()
    at_start: Annotated[
        Boolean, About(N_("Also on day 0"), N_("It happens at once if the condition holds from the start."))
    ] = False


class CompartmentVariant(Variant):
    interventions: Annotated[
        tuple[Intervention, ...], About(N_("Added measures"), N_("Measures that only this variant has."))
    ] = ()
    without: Annotated[Names, About(N_("Measures left out"), N_("Names of the scenario's own measures."))] = ()
