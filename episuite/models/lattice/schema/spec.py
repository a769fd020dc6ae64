"""The keys of a lattice scenario."""

from typing import Annotated, Any, Literal

from pydantic import Field

from episuite.core.i18n import N_, _
from episuite.core.problems import input_error
from episuite.document.fields import About, Boolean, Integer, Number, Probability, Runs, SchemaTable, Seed
from episuite.models.lattice.schema.space import FIDELITY, MOVES, PER_STEP, RADIUS, Map, Network, Stroke, Zone
from episuite.simulation.scenario import Scenario
from episuite.simulation.scenario_schema import ScenarioSpec

INFECTED_MOVE = About(N_("The infected go out"), N_("If not, the infected stay home, but still get visitors."))
AVOIDANCE = About(N_("Avoidance (Pe)"), N_("The chance that a susceptible escapes a round's exposure."), "", (0, 1))
INFECTIVITY = About(N_("Infectivity (k)"), N_("After v meetings, infection has the chance 1 − exp(−k v)."), "", (0, 3))
CURE = About(N_("Cure (Pc)"), N_("The chance that an infected person recovers."), PER_STEP, (0, 1))
DISEASE_DEATH = About(
    N_("Death by the disease (Pd)"),
    N_("The chance that an infected person who is not cured dies. A susceptible is born in that cell."),
    PER_STEP,
    (0, 1),
)
NATURAL_DEATH = About(
    N_("Natural death (Pn)"),
    N_("The chance that a recovered or vaccinated person dies. A susceptible is born in that cell."),
    PER_STEP,
    (0, 1),
)
ONSET = About(N_("Onset"), N_("The chance that an exposed person becomes infectious."), PER_STEP, (0, 1))
IMMUNITY_LOSS = About(
    N_("Loss of immunity"), N_("The chance that a recovered person becomes susceptible again."), PER_STEP, (0, 1)
)


class LatticeRun(SchemaTable):
    steps: Annotated[
        Integer,
        Field(ge=1, le=100_000),
        About(N_("Steps"), N_("How long to simulate. Steady values are means over the last 20 steps."), "", (20, 500)),
    ] = 100
    runs: Runs = 1
    seed: Seed = None


class Lattice(SchemaTable):
    size: Annotated[
        Integer,
        Field(ge=2),
        About(N_("Side"), N_("The lattice is a square. Its side may be up to 5,000."), N_("cells"), (20, 1000)),
    ] = 200
    moves: Annotated[Integer, Field(ge=1, le=1000), MOVES] = 3
    radius: Annotated[Integer, Field(ge=1, le=100), RADIUS] = 5
    fidelity: Annotated[Number, Field(ge=0, allow_inf_nan=True), FIDELITY] = 0.1
    infected_move: Annotated[Boolean, INFECTED_MOVE] = True
    avoidance: Annotated[Probability, AVOIDANCE] = 0
    neighbourhood: Annotated[
        Literal["moore", "von-neumann"],
        About(
            N_("Neighbourhood"),
            N_("The shape of the area within reach."),
            choices=(("moore", N_("Square (Moore)")), ("von-neumann", N_("Diamond (von Neumann)"))),
        ),
    ] = "moore"
    borders: Annotated[
        Literal["periodic", "open"],
        About(
            N_("Borders"),
            N_("Either opposite edges are joined, or those near an edge visit only the cells that exist."),
            choices=(("periodic", N_("Joined (periodic)")), ("open", N_("Not joined (open)"))),
        ),
    ] = "periodic"
    contact: Annotated[
        Literal["groups", "pairs"],
        About(
            N_("Contact"),
            N_("Either all who are in one cell meet, or each person picks one partner in each round."),
            choices=(("groups", N_("In groups")), ("pairs", N_("In pairs"))),
        ),
    ] = "groups"


class Disease(SchemaTable):
    model: Annotated[
        Literal["SI", "SIS", "SIR", "SIRS", "SEIR", "SEIRS"],
        About(
            N_("Course"),
            N_("The states that a person goes through. In all of them, a newborn susceptible replaces who dies."),
            choices=(
                ("SI", N_("SI: no cure")),
                ("SIS", N_("SIS: cure without immunity")),
                ("SIR", N_("SIR: immune for life")),
                ("SIRS", N_("SIRS: immunity wears off")),
                ("SEIR", N_("SEIR: a latent stage first")),
                ("SEIRS", N_("SEIRS: latent, and wears off")),
            ),
        ),
    ] = "SIR"
    k: Annotated[Number, Field(ge=0), INFECTIVITY] = 1
    onset: Annotated[Probability, ONSET] = 0.5
    cure: Annotated[Probability, CURE] = 0.6
    immunity_loss: Annotated[Probability, IMMUNITY_LOSS] = 0.1
    disease_death: Annotated[Probability, DISEASE_DEATH] = 0.3
    natural_death: Annotated[Probability, NATURAL_DEATH] = 0.1
    initial_infected: Annotated[
        Probability,
        About(
            N_("Infected at the start"),
            N_("They are placed at random, besides any that are painted. 0.005 is one person in 200."),
            N_("share"),
            (1e-5, 1),
            logarithmic=True,
        ),
    ] = 0.005


class Vaccination(SchemaTable):
    coverage: Annotated[
        Probability,
        About(N_("Vaccinated at the start"), N_("Picked at random among the susceptible."), N_("share"), (0, 1)),
    ] = 0
    pulse_coverage: Annotated[
        Probability,
        About(N_("Vaccinated in a pulse"), N_("The chance that a pulse reaches a susceptible."), N_("share"), (0, 1)),
    ] = 0
    pulse_start: Annotated[Integer, Field(ge=1), About(N_("First pulse"), N_("Its step."), N_("step"))] = 20
    pulse_every: Annotated[
        Integer, Field(ge=0), About(N_("Pulses every"), N_("With 0 there is only one pulse."), N_("steps"))
    ] = 20
    efficacy: Annotated[
        Probability,
        About(N_("Efficacy"), N_("The share of doses that protect fully. The others do nothing."), "", (0, 1)),
    ] = 1
    waning: Annotated[
        Probability, About(N_("Waning"), N_("The chance that the protection ends."), PER_STEP, (0, 1))
    ] = 0


class Change(SchemaTable):
    """New values for keys of [lattice] and [disease]."""

    step: Annotated[
        Integer, Field(ge=0), About(N_("After step"), N_("The run is as before up to this step, and differs after it."))
    ]
    moves: Annotated[Integer | None, Field(ge=1, le=1000), MOVES] = None
    radius: Annotated[Integer | None, Field(ge=1, le=100), RADIUS] = None
    fidelity: Annotated[Number | None, Field(ge=0, allow_inf_nan=True), FIDELITY] = None
    infected_move: Annotated[Boolean | None, INFECTED_MOVE] = None
    avoidance: Annotated[Probability | None, AVOIDANCE] = None
    k: Annotated[Number | None, Field(ge=0), INFECTIVITY] = None
    onset: Annotated[Probability | None, ONSET] = None
    cure: Annotated[Probability | None, CURE] = None
    immunity_loss: Annotated[Probability | None, IMMUNITY_LOSS] = None
    disease_death: Annotated[Probability | None, DISEASE_DEATH] = None
    natural_death: Annotated[Probability | None, NATURAL_DEATH] = None

    def values_for(self, table: type[SchemaTable]) -> dict[str, Any]:
        return {key: value for key, value in self if value is not None and key in table.model_fields}


Phase = tuple[int, Lattice, Disease]
"""The values that hold after a step."""


class LatticeSpec(ScenarioSpec):
    lattice: Annotated[Lattice, About(N_("Movement"), N_("Where people go, and how often."))] = Lattice()
    disease: Annotated[Disease, About(N_("Disease"), N_("How people catch it and get over it."))] = Disease()
    vaccination: Annotated[Vaccination, About(N_("Vaccination"), N_("At the start, or in pulses."))] = Vaccination()
    changes: Annotated[
        tuple[Change, ...],
        Field(max_length=1000),
        About(N_("Changes during the run"), N_("Controls and parameters that change at a given step.")),
    ] = ()
    network: Annotated[Network, About(N_("Lattice or network"), N_("Who is near whom."))] = Network()
    map: Annotated[Map, About(N_("Map"), N_("A picture of the zones, and who lives outside them."))] = Map()
    zones: Annotated[
        tuple[Zone, ...],
        Field(max_length=32),
        About(N_("Zones"), N_("Parts of the lattice with their own density and movement.")),
    ] = ()
    strokes: tuple[Stroke, ...] = ()
    run: Annotated[LatticeRun, About(N_("Simulation"), N_("How the model is run."))] = LatticeRun()

    @property
    def on_network(self) -> bool:
        return self.network.model != "none"

    @property
    def states(self) -> str:
        """The letters of the states that can occur."""
        vaccine = self.vaccination.coverage or self.vaccination.pulse_coverage
        painted = not self.on_network and any(stroke.paint == "vaccinated" for stroke in self.strokes)
        return "".join(dict.fromkeys(self.disease.model)) + ("V" if vaccine or painted else "")

    def phases(self) -> list[Phase]:
        """In order, from step 0. Of two changes at one step, the later in the file wins."""
        lattice, disease = self.lattice, self.disease
        if self.on_network and "radius" not in lattice.model_fields_set:
            lattice = lattice.model_copy(update={"radius": 1})
        by_step = {0: (0, lattice, disease)}
        for change in sorted(self.changes, key=lambda change: change.step):
            lattice = lattice.model_copy(update=change.values_for(Lattice))
            disease = disease.model_copy(update=change.values_for(Disease))
            by_step[change.step] = change.step, lattice, disease
        return list(by_step.values())

    def phase_at(self, step: int) -> Phase:
        return [phase for phase in self.phases() if phase[0] <= step][-1]


def lattice_spec(scenario: Scenario) -> LatticeSpec:
    if not isinstance(scenario.spec, LatticeSpec):
        raise input_error("choice", ("kind",), _("This needs a lattice scenario. Choose one, such as “lattice”."))
    return scenario.spec
