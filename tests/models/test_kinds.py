"""What holds for every kind of model: validating is light, and counts of one are singular."""

import re
import subprocess
import sys

import pytest
from reports.perusal import composed, words
from support import SIR, build, move, refusal

import episuite
from episuite.core import i18n
from episuite.simulation.kind import kind_of

ONE_BEFORE_A_PLURAL = re.compile(
    r"(?<![\d.,])(?<!= )1 (?:are|people|(?:new )?cases|days|deaths|infections|numbers|others|rows|runs|steps|values"
    r"|pessoas|doentes|casos|dias|óbitos|infecções|simulações|passos)\b"
)
ONE_OF_EACH = {
    "compartments": {
        "run": {"days": 1},
        "population": {"size": 2},
        "compartments": {"S": 1, "I": 1, "R": 0, "D": 0},
        "transitions": [move("cases", "S", "R", "50 * I", infection=True), move("died", None, "D", flow="1")],
        "capacity": {"I": {"beds": 2, "baseline": 2}},
    },
    "lattice": {
        "kind": "lattice",
        "run": {"steps": 1, "seed": 1},
        "lattice": {"size": 10, "radius": 1},
        "disease": {"initial_infected": 0.01, "k": 0, "cure": 0, "disease_death": 0},
    },
    "branching": {
        "kind": "branching",
        "run": {"generations": 1, "runs": 1, "seed": 1},
        "offspring": {"family": "poisson", "mean": 1},
    },
}
SINGULARS = {
    "compartments": ["1 infection in 1 day", "It gives 1 death.", "short for 1 day.", "1 is needed", "1 death"],
    "lattice": ["1 step", "In the last step,"],
    "branching": ["1 run", "1 case per case"],
}


@pytest.mark.parametrize("kind, example", [("compartments", "sir"), ("lattice", "lattice"), ("branching", "branching")])
def test_validating_imports_no_heavy_library(kind, example):
    code = f"import sys, episuite; print(episuite.load({example!r}).kind, *sys.modules)"
    loaded, *modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert loaded == kind and f"episuite.models.{kind}.kind" in modules
    assert {"numba", "llvmlite", "scipy", "matplotlib"}.isdisjoint(modules)


def all_text(kind):
    result = episuite.run(build(ONE_OF_EACH[kind]), threads=1)
    report = composed(result)
    return words([report.kicker, report.lead, report.sections, kind_of(result).metrics(result)])


@pytest.mark.parametrize("kind", ONE_OF_EACH)
def test_a_report_puts_a_count_of_one_in_the_singular(kind):
    text = all_text(kind)
    assert [phrase for phrase in SINGULARS[kind] if phrase not in text] == []
    with i18n.use_language("pt_BR"):
        assert ONE_BEFORE_A_PLURAL.findall(f"{text} {all_text(kind)}") == []


@pytest.mark.parametrize(
    "tables, message",
    [
        ({"parameters": {"beta": [0.5]}, "population": {"groups": ["a", "b"]}}, "This has 1 value, but needs 2"),
        ({"parameters": {"beta": [0.5, 0.4]}}, "This has 2 values, but needs 1"),
        ({"parameters": {"beta": {"days": [0], "values": [1, 2]}}}, "has 1 day and 2 values."),
        ({"parameters": {"beta": {"days": [0, 1], "values": [1]}}}, "has 2 days and 1 value."),
        ({"contacts": {"settings": {"all": [[1], [2]]}}}, "has 2 rows of 1 number. It needs 1 row of 1"),
        ({"population": {"size": 0.5}, "compartments": {"I": 1}}, "hold 1 person, but the population is 0.5"),
    ],
)
def test_a_problem_agrees_with_its_counts(tables, message):
    assert message in str(refusal(build, SIR, **tables))
