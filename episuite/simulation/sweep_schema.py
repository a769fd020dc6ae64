"""The keys of `[sweep]`, which every kind of scenario may have."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from episuite.core.i18n import N_
from episuite.document.fields import About, Integer, Name, Named, Names, Number, SchemaTable, Text, empty_mapping

MAX_RUNS = 2_000_000
CHART_KINDS = (
    ("lines", N_("Lines")),
    ("scatter", N_("Scatter")),
    ("heat", N_("Heat map")),
    ("curves", N_("Curves of each run")),
    ("bands", N_("Uncertainty bands")),
    ("tornado", N_("Tornado")),
    ("correlation", N_("Partial rank correlation")),
    ("sobol", N_("Sobol indices")),
    ("trade-off", N_("Trade-off")),
    ("group-sizes", N_("Group sizes")),
    ("histogram", N_("Histogram of a generation")),
)
ChartKind = Literal[
    "lines", "scatter", "heat", "curves", "bands", "tornado", "correlation", "sobol", "trade-off", "group-sizes",
    "histogram",
]  # fmt: skip


class ChartSpec(SchemaTable):
    """One chart of a study. What is left empty is chosen from what was varied."""

    kind: ChartKind
    title: Text = ""
    x: Text = ""
    y: Text = ""
    colour: Text = ""
    beside: Text = ""
    """A second metric or curve, drawn dashed."""
    where: Named[Any] = empty_mapping()
    generation: Annotated[Integer, Field(ge=1)] = 1


class Policy(SchemaTable):
    minimise: Annotated[
        Name | None, About(N_("Make this least"), N_("A figure of the results. Empty means deaths, or else cases."))
    ] = None
    against: Annotated[
        Name | None, About(N_("Weighed against"), N_("The other side of the trade-off, such as days of restriction."))
    ] = None
    within_capacity: Annotated[
        bool, Field(strict=True), About(N_("Stay within capacity"), N_("No capacity of the scenario may be passed."))
    ] = True
    limits: Named[Number] = empty_mapping()


class Sweep(SchemaTable):
    goal: Annotated[
        Literal["runs", "bands", "sensitivity", "policy"],
        About(
            N_("Question"),
            N_("What to find out by varying the keys below."),
            choices=(
                ("runs", N_("How do the results change?")),
                ("bands", N_("How uncertain are the curves?")),
                ("sensitivity", N_("Which values matter most?")),
                ("policy", N_("Which policy is best?")),
            ),
        ),
    ] = "runs"
    design: Annotated[
        Literal["grid", "random", "latin", "sobol"] | None,
        About(
            N_("Design"),
            N_("A grid tries every combination; the others sample. Empty means a grid for lists, Sobol for ranges."),
            choices=(
                ("grid", N_("Grid")),
                ("random", N_("Random")),
                ("latin", N_("Latin hypercube")),
                ("sobol", N_("Sobol")),
            ),
        ),
    ] = None
    samples: Annotated[
        Integer | None,
        Field(ge=1),
        About(N_("Samples"), N_("How many points to draw: 256 if empty. On a grid, the values of each range: 11.")),
    ] = None
    replicates: Annotated[
        Integer, Field(ge=1), About(N_("Replicates"), N_("Runs of each point, each with a seed of its own."))
    ] = 1
    seed: Annotated[
        Integer | None,
        Field(ge=0, lt=2**63),
        About(N_("Seed of the study"), N_("Empty means the scenario's seed, or else 1.")),
    ] = None
    size: Annotated[
        Literal["quick", "full"],
        About(
            N_("Size of the study"),
            N_("The full size applies the values in [sweep.full]."),
            choices=(("quick", N_("Quick")), ("full", N_("Full"))),
        ),
    ] = "quick"
    vary: Mapping[str, Any] = empty_mapping()
    curves: Names = ()
    full: Mapping[str, Any] = empty_mapping()
    policy: Policy = Policy()
    charts: Annotated[tuple[ChartSpec, ...], Field(max_length=100)] = ()


class SweepRoot(SchemaTable):
    """A document with only `[sweep]`, so that a problem's place starts with that key."""

    sweep: Sweep


RESTRICTION_DAYS = "restriction_days"
