"""A whole kind of model in one file: the Reed-Frost chain binomial. A test that uses `toy` has it registered."""

from typing import Annotated

import numpy as np
import pytest
from pydantic import Field

from episuite.document.fields import About, Integer, Probability, Runs, SchemaTable, Seed
from episuite.simulation.kind import ModelKind
from episuite.simulation.kind_registry import KINDS
from episuite.simulation.result import Result
from episuite.simulation.result_summary import seed_or_new, summary_of
from episuite.simulation.scenario_schema import ScenarioSpec

TEXT = """format = 1
name = "A household"
kind = "reed-frost"

[household]
susceptible = 2
p = 0.3

[run]
runs = 4000
seed = 1
"""


class Household(SchemaTable):
    susceptible: Annotated[Integer, Field(ge=1), About("Susceptible", "Beside the first case.", slider=(1, 20))] = 4
    p: Annotated[Probability, About("Transmission probability", "Between two people.", slider=(0, 1))] = 0.2


class ReedFrostRun(SchemaTable):
    generations: Annotated[Integer, Field(ge=1), About("Generations", "How many to follow.")] = 6
    runs: Runs = 100
    seed: Seed = None


class ReedFrostSpec(ScenarioSpec):
    household: Annotated[Household, About("Household", "Who lives together.")] = Household()
    run: Annotated[ReedFrostRun, About("Simulation", "How the model is run.")] = ReedFrostRun()


class ReedFrost(ModelKind):
    schema = ReedFrostSpec
    label = "Reed-Frost model"
    time_label = "Generation"
    labels = {"S": "Susceptible", "I": "Infected", "final_size": "Final size"}  # noqa: RUF012

    def resolve(self, spec, folder, collector):
        if spec.household.susceptible > 1000:
            collector.add("too-large", ("household", "susceptible"), "No household is that large.")

    def is_stochastic(self, spec):
        return True

    def columns(self, spec):
        return "S", "I"

    def times(self, spec):
        return np.arange(spec.run.generations + 1.0)

    def run(self, scenario, threads, detail, progress):
        spec, seed = scenario.spec, seed_or_new(scenario.spec.run.seed)
        rng = np.random.default_rng(seed)
        susceptible, infected = [np.full(spec.run.runs, spec.household.susceptible)], [np.ones(spec.run.runs, int)]
        for _generation in range(spec.run.generations):
            infected.append(rng.binomial(susceptible[-1], 1 - (1 - spec.household.p) ** infected[-1]))
            susceptible.append(susceptible[-1] - infected[-1])
        series = {"S": np.mean(susceptible, axis=1), "I": np.mean(infected, axis=1)}
        summary = summary_of(scenario, seed, {"final_size": series["I"][1:].sum(), "runs": spec.run.runs})
        return Result(scenario, summary, self.times(spec), series)


@pytest.fixture
def toy(tmp_path):
    """The path of a scenario of this kind."""
    KINDS.register("reed-frost", ReedFrost())
    (path := tmp_path / "household.toml").write_text(TEXT)
    yield path
    KINDS.unregister("reed-frost")
