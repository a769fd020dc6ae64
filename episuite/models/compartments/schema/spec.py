"""The keys of a compartment scenario."""

from typing import Annotated, Literal

from pydantic import Field

from episuite.core.i18n import N_
from episuite.document.fields import (
    About,
    Boolean,
    Date,
    Expression,
    Integer,
    Matrix,
    Name,
    Named,
    Names,
    Number,
    Row,
    Rows,
    Runs,
    SchemaTable,
    Seed,
    Text,
    empty_mapping,
    is_number,
    is_row,
    is_rows,
    is_text,
    one_of,
)
from episuite.models.compartments.schema.fitting import Fitting
from episuite.models.compartments.schema.measures import CompartmentVariant, Event, Intervention
from episuite.models.compartments.schema.values import Initial, OnlyGroups, OnlyRegions, Parameter
from episuite.simulation.scenario_schema import VARIANTS, ScenarioSpec

DAYS = N_("days")
PEOPLE = N_("people")
PEOPLE_PER_DAY = N_("people per day")

STOCHASTIC_ENGINES = ("noisy", "exact", "binomial")

Coordinate = Annotated[Number, Field(ge=-1e5, le=1e5)]


class Run(SchemaTable):
    days: Annotated[
        Number, Field(gt=0, le=1_000_000), About(N_("Duration"), N_("How long to simulate."), DAYS, (1, 1000))
    ]
    start: Annotated[
        Date | None, About(N_("First date"), N_("The date of day 0. With it, results and measures use dates."))
    ] = None
    engine: Annotated[
        Literal["ode", "euler", "noisy", "exact", "binomial"],
        About(
            N_("Engine"),
            N_("Adaptive is the accurate one without chance. Exact suits small populations, and binomial any."),
            choices=(
                ("ode", N_("Adaptive")),
                ("euler", N_("Fixed steps (Euler)")),
                ("noisy", N_("Chance: noisy contacts")),
                ("exact", N_("Chance: exact (Gillespie)")),
                ("binomial", N_("Chance: binomial steps")),
            ),
        ),
    ] = "ode"
    step: Annotated[
        Number,
        Field(gt=0),
        About(N_("Step"), N_("For the engines with fixed steps. Empty lets the binomial engine choose one."), DAYS),
    ] = 1
    report_every: Annotated[
        Number, Field(gt=0), About(N_("Report every"), N_("The time between rows of the results."), DAYS)
    ] = 1
    tolerance: Annotated[
        Number,
        Field(ge=1e-13, le=1e-2),
        About(N_("Tolerance"), N_("The relative error that the adaptive engine allows in each step.")),
    ] = 1e-8
    runs: Runs = 1
    seed: Seed = None
    random_travellers: Annotated[
        Boolean,
        About(N_("Random travellers"), N_("For the noisy engine: a flow keeps its total, but who goes is random.")),
    ] = True
    minor_outbreak: Annotated[
        Number | None,
        Field(gt=0),
        About(
            N_("Minor outbreak below"),
            N_("A run that ends with fewer infections died out early. Empty means the square root of the population."),
            N_("infections"),
        ),
    ] = None
    hours_allowed: Annotated[
        Number,
        Field(gt=0),
        About(N_("Time allowed"), N_("The exact engine does not start if it expects to need longer."), N_("hours")),
    ] = 1

    @property
    def has_automatic_step(self) -> bool:
        """If so, `step` is not the one that is used."""
        return self.engine == "binomial" and "step" not in self.model_fields_set


class PopulationSpec(SchemaTable):
    size: Annotated[
        float | Row | Rows | str | None,
        one_of(
            N_("Give a number, a list by group, a list by region of such lists, or the name of a table file."),
            is_number,
            is_row,
            is_rows,
            is_text,
        ),
        About(N_("Size"), N_("The number of people: in all, by group, or by region and group."), PEOPLE),
    ] = None
    country: Annotated[
        Name | None, About(N_("Country"), N_("Fills in the ages and the contacts at home, work, school and elsewhere."))
    ] = None
    territory: Annotated[
        Literal["brazil-states", "brazil-microregions"] | None,
        About(
            N_("Territory"),
            N_("Fills in regions with their populations and positions. Each gets the national ages, by assumption."),
            choices=(
                ("brazil-states", N_("Brazil: 27 states")),
                ("brazil-microregions", N_("Brazil: 558 microregions")),
            ),
        ),
    ] = None
    ages: Annotated[
        tuple[Integer, ...],
        About(N_("Age bands"), N_("The first age of each band, from 0. The last band has no end."), N_("years")),
    ] = ()
    ageing: Annotated[Boolean, About(N_("People grow older"), N_("Each band empties into the next, by its width."))] = (
        False
    )
    groups: Annotated[Names, About(N_("Groups"), N_("Names of age bands, towns or any other strata."))] = ()
    regions: Annotated[
        Names, About(N_("Regions"), N_("Names of places. With a territory, only the ones named are kept."))
    ] = ()
    grid: Annotated[
        Matrix | None, About(N_("Grid of densities"), N_("Each inhabited cell becomes a region."), N_("people per km²"))
    ] = None
    cell_km: Annotated[Number, Field(gt=0, le=20_000), About(N_("Side of a cell"), N_("For a grid."), N_("km"))] = 1
    outside: Annotated[
        Names,
        About(
            N_("Counted apart"), N_("Compartments that are not part of N and do not travel: beds, the dead, insects.")
        ),
    ] = ()
    signed: Annotated[
        Names,
        About(
            N_("May be negative"), N_("Among those counted apart: quantities that are not people, and are not rounded.")
        ),
    ] = ()


class Transition(SchemaTable):
    name: Annotated[Name, About(N_("Name"), N_("Its running total appears in the results under this name."))]
    source: Annotated[
        Name | None, Field(alias="from"), About(N_("From"), N_("The compartment that is left. None for a birth."))
    ] = None
    target: Annotated[
        Name | None, Field(alias="to"), About(N_("To"), N_("The compartment that is entered. None for a death."))
    ] = None
    rate: Annotated[
        Expression | None,
        About(N_("Rate"), N_("For each person in the compartment that is left."), N_("per person per day")),
    ] = None
    flow: Annotated[
        Expression | None, About(N_("Flow"), N_("Instead of a rate: so many in each group and region."), PEOPLE_PER_DAY)
    ] = None
    people: Annotated[
        Expression | None,
        About(
            N_("Shared total"),
            N_("Instead of a rate: so many in all, such as doses or imported cases, shared out by size."),
            PEOPLE_PER_DAY,
        ),
    ] = None
    order: Annotated[
        tuple[Name | Names, ...],
        About(N_("Order of groups"), N_("Who gets the shared total first. Groups that are not listed get none.")),
    ] = ()
    changes: Annotated[
        Named[Annotated[Number, Field(ge=-1e9, le=1e9)]],
        About(
            N_("Other changes"), N_("Instead of From and To: what each occurrence adds to each compartment, or takes.")
        ),
    ] = empty_mapping()
    infection: Annotated[Boolean, About(N_("Makes new infections"), N_("Counts for R0 and for incidence."))] = False
    stages: Annotated[
        Integer,
        Field(ge=1, le=50),
        About(N_("Stages"), N_("More stages make the wait less variable (Erlang), with the same mean.")),
    ] = 1
    groups: OnlyGroups = ()
    regions: OnlyRegions = ()

    @property
    def consumed(self) -> list[str]:
        return [self.source] if self.source else [name for name, change in self.changes.items() if change < 0]

    @property
    def produced(self) -> list[str]:
        return [self.target] if self.target else [name for name, change in self.changes.items() if change > 0]

    @property
    def formula(self) -> str:
        return self.rate or self.flow or self.people or "0"


class Contacts(SchemaTable):
    settings: Annotated[
        Named[Matrix],
        About(N_("Settings"), N_("A row holds the daily contacts of one person of that group with each group.")),
    ] = empty_mapping()
    divide_by: Annotated[
        Literal["source", "target", "total"],
        About(
            N_("Divide by"),
            N_("The population by which contact() divides. Published matrices need the group that is met."),
            choices=(
                ("source", N_("The group that is met")),
                ("target", N_("The group that is exposed")),
                ("total", N_("Everyone in the region")),
            ),
        ),
    ] = "source"
    normalise: Annotated[
        Literal["none", "spectral-radius", "determinant"],
        About(
            N_("Normalise"),
            N_("Divides the summed matrix by a factor found once, without measures."),
            choices=(
                ("none", N_("No")),
                ("spectral-radius", N_("By its spectral radius")),
                ("determinant", N_("By its determinant")),
            ),
        ),
    ] = "none"
    regions: Annotated[
        Matrix | None,
        About(N_("Between regions"), N_("A row holds the weight of each region in the contacts of that region.")),
    ] = None
    noise: Annotated[
        Number, Field(ge=0), About(N_("Noise"), N_("The standard deviation of each contact, for the noisy engine."))
    ] = 0.5
    relative_noise: Annotated[
        Boolean, About(N_("Noise is relative"), N_("The standard deviation is that share of each entry."))
    ] = False


class Flow(SchemaTable):
    between: Annotated[
        Literal["groups", "regions"],
        About(
            N_("Between"),
            N_("People who move keep their compartment."),
            choices=(("groups", N_("Groups")), ("regions", N_("Regions"))),
        ),
    ]
    unit: Annotated[
        Literal["share", "people"],
        About(
            N_("Unit"),
            N_("A flow in people stops when its origin is empty."),
            choices=(("share", N_("Share per day")), ("people", N_("People per day"))),
        ),
    ]
    matrix: Annotated[
        Matrix, About(N_("Matrix"), N_("From each row to each column. The diagonal is growth or decline."))
    ]
    net: Annotated[
        Boolean, About(N_("Net balance"), N_("The matrix is antisymmetric, and its positive entries are the flows."))
    ] = False
    compartments: Annotated[Names, About(N_("Who moves"), N_("Leave it empty for everyone."))] = ()
    scale: Annotated[Expression, About(N_("Scale"), N_("An expression that multiplies the flow."))] = "1"


class Mobility(SchemaTable):
    outflow: Annotated[
        Expression | None, About(N_("Share that leaves"), N_("The share that leaves each region."), N_("per day"))
    ] = None
    kernel: Annotated[
        Expression | None,
        About(N_("Pull of a destination"), N_("An expression in d, the distance in km, and n, its population.")),
    ] = None
    destinations: Annotated[
        Matrix | None,
        About(
            N_("Origin–destination table"), N_("Instead of the pull: each row's travellers go in these proportions.")
        ),
    ] = None
    latitude: Annotated[
        tuple[Annotated[Number, Field(ge=-90, le=90)], ...], About(N_("Latitudes"), N_("One for each region."), "°")
    ] = ()
    longitude: Annotated[
        tuple[Annotated[Number, Field(ge=-180, le=360)], ...], About(N_("Longitudes"), N_("One for each region."), "°")
    ] = ()


class Capacity(SchemaTable):
    beds: Annotated[Number, Field(gt=0), About(N_("Beds"), N_("All the beds there are."))]
    baseline: Annotated[
        Number, Field(ge=0), About(N_("Already in use"), N_("Beds taken by patients with other conditions."))
    ] = 0


class Label(SchemaTable):
    text: Annotated[Text, About(N_("Label"), N_("What the name stands for, in plain words."))] = ""
    unit: Annotated[Text, About(N_("Unit"), N_("Shown beside the value."))] = ""
    source: Annotated[Text, About(N_("Source"), N_("Where the value comes from, or that it is illustrative."))] = ""
    range: Annotated[tuple[Number, Number] | None, About(N_("Slider"), N_("The two ends of its slider."))] = None
    role: Annotated[
        Literal["ill", "deaths", "hospital", "icu"] | None,
        About(
            N_("Role"),
            N_("Puts it among the headline figures."),
            choices=(
                ("ill", N_("People ill")),
                ("deaths", N_("Deaths")),
                ("hospital", N_("Hospital beds")),
                ("icu", N_("ICU beds")),
            ),
        ),
    ] = None


class CompartmentSpec(ScenarioSpec):
    parameters: Annotated[
        Named[Parameter], About(N_("Parameters"), N_("Numbers, expressions or schedules that the rates refer to."))
    ] = empty_mapping()
    population: Annotated[PopulationSpec, About(N_("Population"), N_("Who the people are, and where."))] = (
        PopulationSpec()
    )
    compartments: Annotated[
        Named[Initial],
        About(N_("Compartments"), N_("How many are in each at day 0. “rest” takes all the others."), PEOPLE),
    ]
    transitions: Annotated[
        tuple[Transition, ...], About(N_("Transitions"), N_("How people pass from one compartment to another."))
    ] = ()
    contacts: Annotated[Contacts, About(N_("Contacts"), N_("Who meets whom."))] = Contacts()
    flows: Annotated[tuple[Flow, ...], About(N_("Flows"), N_("People who move between groups or regions."))] = ()
    mobility: Annotated[Mobility, About(N_("Travel"), N_("Travel between regions."))] = Mobility()
    interventions: Annotated[
        tuple[Intervention, ...],
        About(N_("Measures"), N_("Changes by date or by condition. Overlapping ones multiply.")),
    ] = ()
    events: Annotated[
        tuple[Event, ...], About(N_("Events"), N_("Sudden changes, at the instant that a condition turns true."))
    ] = ()
    capacity: Annotated[
        Named[Capacity], About(N_("Capacity"), N_("The beds available to a compartment or an output."))
    ] = empty_mapping()
    outputs: Annotated[
        Named[Expression], About(N_("Outputs"), N_("More columns of results, as expressions on the totals."))
    ] = empty_mapping()
    variants: Annotated[tuple[CompartmentVariant, ...], VARIANTS] = ()
    fit: Annotated[Fitting, About(N_("Fit"), N_("How the model is fitted to the real cases."))] = Fitting()
    run: Annotated[Run, About(N_("Simulation"), N_("How the model is run."))]
    labels: Annotated[Named[Label], About(N_("Labels"), N_("Plain words for the names in the model."))] = (
        empty_mapping()
    )
    diagram: Annotated[
        Named[tuple[Coordinate, Coordinate]], About(N_("Flow diagram"), N_("Where each compartment's box is drawn."))
    ] = empty_mapping()

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the results' columns, in order."""
        return (*self.compartments, *(transition.name for transition in self.transitions), *self.outputs)

    @property
    def set_by_events(self) -> list[str]:
        return [name for name in self.parameters if any(name in event.set for event in self.events)]

    def label(self, name: str) -> str:
        """A name in plain words, where the scenario has them."""
        return self.labels[name].text or name if name in self.labels else name
