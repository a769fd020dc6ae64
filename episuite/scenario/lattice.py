"""The keys of a lattice scenario."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from episuite.i18n import N_, _
from episuite.scenario.fields import About, Heading, Number, Probability, Runs, Seed, Switch, Table, Whole
from episuite.scenario.findings import Findings

LARGEST = 5000
MOST_RECORDS = 20_000_000
PER_STEP = N_("per step")


class LatticeRun(Table):
    steps: Annotated[
        Whole,
        Field(ge=1, le=100_000),
        About(N_("Steps"), N_("How long to simulate. Steady values are means over the last 20 steps."), "", (20, 500)),
    ] = 100
    runs: Runs = 1
    seed: Seed = None


class Lattice(Table):
    size: Annotated[
        Whole,
        Field(ge=2),
        About(
            N_("Side"),
            N_("The lattice is a square with one resident in each cell. The side may be up to 5,000."),
            N_("cells"),
            (20, 1000),
        ),
    ] = 200
    moves: Annotated[
        Whole,
        Field(ge=1, le=1000),
        About(N_("Outings (C)"), N_("Rounds in which each person stays home or visits a cell."), PER_STEP, (1, 20)),
    ] = 3
    radius: Annotated[
        Whole,
        Field(ge=1, le=100),
        About(N_("Reach (r)"), N_("The farthest visit. Nearer cells are visited more often."), N_("cells"), (1, 20)),
    ] = 5
    fidelity: Annotated[
        Number,
        Field(ge=0),
        About(
            N_("Attachment to home (h)"),
            N_("With d cells within reach, a person stays home with probability h / (h + d)."),
            slider=(1e-4, 1e4),
            logarithmic=True,
        ),
    ] = 0.1
    infected_move: Annotated[
        Switch, About(N_("The infected go out"), N_("If not, the infected stay home, but still get visitors."))
    ] = True
    avoidance: Annotated[
        Probability,
        About(N_("Avoidance (Pe)"), N_("The chance that a susceptible escapes a round's exposure."), "", (0, 1)),
    ] = 0
    neighbourhood: Annotated[
        Literal["moore", "von-neumann"],
        About(
            N_("Neighbourhood"),
            N_("The shape of the area within reach."),
            choices=(("moore", N_("Square (Moore)")), ("von-neumann", N_("Diamond (von Neumann)"))),
        ),
    ] = "moore"
    borders: Annotated[
        Literal["periodic"],
        About(N_("Borders"), N_("Opposite edges are joined."), choices=(("periodic", N_("Joined (periodic)")),)),
    ] = "periodic"
    contact: Annotated[
        Literal["groups"],
        About(N_("Contact"), N_("All who are in one cell meet."), choices=(("groups", N_("In groups")),)),
    ] = "groups"


class Disease(Table):
    k: Annotated[
        Number,
        Field(ge=0),
        About(N_("Infectivity (k)"), N_("After v meetings, infection has the chance 1 − exp(−k v)."), "", (0, 3)),
    ] = 1
    cure: Annotated[
        Probability, About(N_("Cure (Pc)"), N_("The chance that an infected person recovers."), PER_STEP, (0, 1))
    ] = 0.6
    disease_death: Annotated[
        Probability,
        About(
            N_("Death by the disease (Pd)"),
            N_("The chance that an infected person who is not cured dies. A susceptible is born in that cell."),
            PER_STEP,
            (0, 1),
        ),
    ] = 0.3
    natural_death: Annotated[
        Probability,
        About(
            N_("Natural death (Pn)"),
            N_("The chance that a recovered person dies. A susceptible is born in that cell."),
            PER_STEP,
            (0, 1),
        ),
    ] = 0.1
    initial_infected: Annotated[
        Probability,
        About(
            N_("Infected at the start"),
            N_("They are placed at random. 0.005 is one person in 200."),
            N_("share"),
            (1e-5, 1),
            logarithmic=True,
        ),
    ] = 0.005


class LatticeScenario(Heading):
    lattice: Annotated[Lattice, About(N_("Movement"), N_("Where people go, and how often."))] = Lattice()
    disease: Annotated[Disease, About(N_("Disease"), N_("How people catch it and get over it."))] = Disease()
    run: Annotated[LatticeRun, About(N_("Simulation"), N_("How the model is run."))] = LatticeRun()


def check_lattice(scenario: LatticeScenario, folder: Path, findings: Findings) -> None:
    lattice = scenario.lattice
    if lattice.size > LARGEST:
        text = _("A lattice of this size needs too much memory. Use a side of {most} or less.", most=LARGEST)
        findings.add("too-large", ("lattice", "size"), text)
    if lattice.radius > lattice.size:
        text = _("The reach is wider than the lattice. Use {most} or less, or a larger lattice.", most=lattice.size)
        findings.add("range", ("lattice", "radius"), text)
    if scenario.run.runs * scenario.run.steps > MOST_RECORDS:
        text = _("Runs times steps may be at most {most}. Use fewer of either.", most=MOST_RECORDS)
        findings.add("too-large", ("run", "runs"), text)
    if scenario.disease.initial_infected > 0 and scenario.disease.initial_infected * lattice.size**2 < 0.5:
        text = _("This share is less than one person, so nobody is infected. Raise it, or enlarge the lattice.")
        findings.warn("no-cases", ("disease", "initial_infected"), text)
