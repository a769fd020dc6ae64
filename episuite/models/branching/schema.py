"""The keys of a branching scenario."""

import math
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from episuite.core.i18n import N_, _, ngettext, number
from episuite.core.problem_collector import ProblemCollector
from episuite.document.fields import About, Boolean, Integer, Number, Probability, SchemaTable, Seed, Text
from episuite.models.branching.tables import MAX_TABLE_LENGTH, read_probabilities
from episuite.simulation.scenario import Scenario
from episuite.simulation.scenario_schema import ScenarioSpec

MAX_RECORDS = 20_000_000
MAX_TERMS = 50_000
SUM_TOLERANCE = 1e-6
FAMILY_KEYS = {
    "binomial": ("n", "p"),
    "poisson": ("mean",),
    "geometric": ("mean",),
    "geometric-from-one": ("mean",),
    "negative-binomial": ("mean", "k"),
    "table": ("probabilities", "file"),
}
SHARE = N_("share")


class BranchingRun(SchemaTable):
    generations: Annotated[
        Integer,
        Field(ge=1, le=1000),
        About(N_("Generations"), N_("How many rounds of transmission to follow, up to 1,000."), "", (1, 100)),
    ] = 20
    initial_cases: Annotated[
        Integer,
        Field(ge=1, le=10**9),
        About(N_("First cases"), N_("The cases of generation 0. Each starts a chain of its own."), "", (1, 50)),
    ] = 1
    runs: Annotated[
        Integer,
        Field(ge=1, le=1_000_000),
        About(
            N_("Runs"), N_("How many outbreaks to simulate. Exact results do not depend on it."), "", (10, 1e5), True
        ),
    ] = 4000
    seed: Seed = None


class OffspringSpec(SchemaTable):
    family: Annotated[
        Literal["binomial", "poisson", "geometric", "geometric-from-one", "negative-binomial", "table"],
        About(
            N_("Distribution"),
            N_("How many new cases one case causes, with no vaccine and no control."),
            choices=(
                ("binomial", N_("Binomial")),
                ("poisson", N_("Poisson")),
                ("geometric", N_("Geometric, from 0")),
                ("geometric-from-one", N_("Geometric, from 1")),
                ("negative-binomial", N_("Negative binomial (superspreading)")),
                ("table", N_("A table of probabilities")),
            ),
        ),
    ]
    n: Annotated[
        Integer | None,
        Field(ge=1, le=1_000_000),
        About(N_("Contacts (n)"), N_("The people whom one case may infect."), N_("per case"), (1, 20)),
    ] = None
    p: Annotated[
        Number | None,
        Field(ge=0, le=1),
        About(N_("Chance of infection (p)"), N_("The chance that a contact is infected."), "", (0, 1)),
    ] = None
    mean: Annotated[
        Number | None,
        Field(ge=0, le=1000),
        About(N_("Mean (R)"), N_("The mean number of new cases that a case causes."), N_("per case"), (0, 5)),
    ] = None
    k: Annotated[
        Number | None,
        About(
            N_("Dispersion (k)"),
            N_("The smaller it is, the more a few cases do most of the infecting. The variance is R + R²/k."),
            slider=(0.01, 100),
            logarithmic=True,
        ),
    ] = None
    probabilities: Annotated[
        tuple[Number, ...] | None,
        Field(min_length=1, max_length=MAX_TABLE_LENGTH),
        About(N_("Chances of 0, 1, 2… new cases"), N_("They must sum to 1, as in 0.25; 0.5; 0.25.")),
    ] = None
    file: Annotated[
        Text | None,
        About(N_("Or a table file"), N_("A column of probabilities from 0 cases on, or two: cases and probability.")),
    ] = None


class VaccineCoverage(SchemaTable):
    coverage: Annotated[
        Probability, About(N_("Coverage"), N_("The share of people who are vaccinated."), SHARE, (0, 1))
    ] = 0
    efficacy: Annotated[
        Probability,
        About(N_("Efficacy"), N_("The chance that the vaccine blocks a transmission to its bearer."), SHARE, (0, 1)),
    ] = 1


class Control(SchemaTable):
    reduction: Annotated[
        Probability, About(N_("Transmissions prevented"), N_("Of those that the vaccine lets through."), SHARE, (0, 1))
    ] = 0
    generation: Annotated[
        Integer,
        Field(ge=0, le=1000),
        About(N_("From generation"), N_("The first generation whose cases infect fewer people."), "", (0, 20)),
    ] = 0


class OffspringData(SchemaTable):
    file: Annotated[Text | None, About(N_("Table file"), N_("A table with a row for each case or cluster."))] = None
    column: Annotated[Text | None, About(N_("Column"), N_("The heading of the column of counts."))] = None
    clusters: Annotated[
        Boolean,
        About(
            N_("The counts are cluster sizes"),
            N_("Each is all the cases of a chain that has ended, the first included. Otherwise, secondary cases."),
        ),
    ] = False


class BranchingSpec(ScenarioSpec):
    offspring: Annotated[OffspringSpec, About(N_("New cases per case"), N_("The offspring distribution."))]
    vaccination: Annotated[
        VaccineCoverage, About(N_("Vaccination"), N_("It blocks the share coverage × efficacy of transmissions."))
    ] = VaccineCoverage()
    control: Annotated[Control, About(N_("Control"), N_("A measure that begins during the outbreak."))] = Control()
    observed: Annotated[OffspringData, About(N_("Observed cases"), N_("Data to estimate R and k from."))] = (
        OffspringData()
    )
    run: Annotated[BranchingRun, About(N_("Simulation"), N_("How the model is run."))] = BranchingRun()


def branching_spec(scenario: Scenario) -> BranchingSpec:
    """Of a scenario that is known to be a branching process."""
    assert isinstance(scenario.spec, BranchingSpec)
    return scenario.spec


def probabilities_of(offspring: OffspringSpec, folder: Path) -> tuple[float, ...]:
    return read_probabilities(folder / offspring.file) if offspring.file is not None else offspring.probabilities or ()


def check_branching(spec: BranchingSpec, folder: Path, collector: ProblemCollector) -> None:
    offspring, needed = spec.offspring, FAMILY_KEYS[spec.offspring.family]
    for key in ("n", "p", "mean", "k", "probabilities", "file"):
        if getattr(offspring, key) is not None and key not in needed:
            text = _("The family “{name}” does not use this. Remove it.", name=offspring.family)
            collector.warn("unused", ("offspring", key), text)
        elif getattr(offspring, key) is None and key in needed and offspring.family != "table":
            text = _("The family “{name}” needs this. Add it.", name=offspring.family)
            collector.add("missing", ("offspring", key), text)
    if "k" in needed and offspring.k is not None and not 1e-6 <= offspring.k <= 1e9:
        text = _("k must be above 0, from 0.000001 to 1e9. Use 0.1 for strong superspreading, or 100 for almost none.")
        collector.add("range", ("offspring", "k"), text)
    if offspring.family == "geometric-from-one" and offspring.mean is not None and offspring.mean < 1:
        text = _("In this family every case infects someone. Use a mean of 1 or more, or the geometric from 0.")
        collector.add("range", ("offspring", "mean"), text)
    if offspring.family == "table" and not collector.has_problem_at("offspring", "probabilities"):
        _check_table(offspring, max(spec.run.generations, spec.control.generation), folder, collector)
    if spec.run.runs * spec.run.generations > MAX_RECORDS:
        text = _("Runs times generations may be at most {most}. Use fewer of either.", most=number(MAX_RECORDS))
        collector.add("too-large", ("run", "runs"), text)
    if spec.control.reduction and spec.control.generation >= spec.run.generations:
        text = _("Control begins after the last generation, so it changes only the long run. Begin it earlier.")
        collector.warn("late", ("control", "generation"), text)


def _check_table(offspring: OffspringSpec, generations: int, folder: Path, collector: ProblemCollector) -> None:
    path = ("offspring", "probabilities" if offspring.file is None else "file")
    if (offspring.file is None) == (offspring.probabilities is None):
        collector.add("conflict", path, _("Give either the probabilities of 0, 1, 2… new cases, or a file of them."))
        return
    with collector.at(*path):
        probabilities = probabilities_of(offspring, folder)
        if len(probabilities) * generations > MAX_TERMS:
            text = _("Probabilities times generations may be at most {most}. Use fewer.", most=number(MAX_TERMS))
            collector.add("too-large", path, text)
        elif invalid := [(cases, p) for cases, p in enumerate(probabilities) if not 0 <= p <= 1]:
            cases, probability = invalid[0]
            text = ngettext(
                "The chance of {count} new case is {value}. Use 0 to 1.",
                "The chance of {count} new cases is {value}. Use 0 to 1.",
                cases,
                value=number(probability, 8),
            )
            collector.add("range", path, text)
        elif abs((total := math.fsum(probabilities)) - 1) > SUM_TOLERANCE * (1 + 1e-6):
            text = (
                _("The probabilities sum to {total}, not 1. Add {gap} to them.")
                if total < 1
                else _("The probabilities sum to {total}, not 1. Take {gap} from them.")
            )
            collector.add("sum", path, text.format(total=number(total, 8), gap=number(abs(total - 1), 6)))
