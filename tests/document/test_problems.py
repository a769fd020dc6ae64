"""What a scenario is refused for, and where the message points."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import FIXTURES, INFECTION, RECOVERY, SIR, build, refusal, run

import episuite
from episuite.core.problems import dotted_key
from episuite.document.draft import Draft
from episuite.simulation.scenario import validate

MANY = """format = 1
name = "Many mistakes"
kind = "compartments"
[run]
days = 10
tolerence = 1e-6
[population]
size = 100
[compartments]
S = "rest"
I = -1
[parameters]
beta = 0.5
gamma = -0.2
[[transitions]]
name = "cases"
from = "S"
to = "I"
rate = "betta * I / N"
[[transitions]]
name = "recoveries"
from = "I"
to = "S"
rate = "gamma"
stages = 0
"""
TWO = {"population": {"groups": ["young", "old"], "size": [60, 40]}}
TOWNS = {"population": {"regions": ["a", "b"]}}


def test_all_problems_come_at_once_with_their_lines():
    problems = refusal(validate, Draft.parse(MANY, Path())).problems
    assert [(dotted_key(problem.place), problem.line) for problem in problems] == [
        ("run.tolerence", 6),
        ("compartments.I", 11),
        ("parameters.gamma", 14),
        ("transitions.1.rate", 19),
        ("transitions.2.stages", 25),
    ]
    assert "“tolerance”" in problems[0].message
    assert "“beta”" in problems[3].message


def flow(matrix, **keys):
    return TWO | {"flows": [{"between": "groups", "unit": "share", "matrix": matrix, **keys}]}


def measure(**keys):
    return {"interventions": [{"name": "m", **keys}]}


def transition(**keys):
    return {"transitions": [INFECTION, RECOVERY | keys]}


@pytest.mark.parametrize(
    ("tables", "place", "words"),
    [
        ({"format": 2}, "format", "newer"),
        ({"format": None}, "format", "format = 1"),
        ({"format": True}, "format", "format = 1"),
        ({"kind": "agents"}, "kind", "lattice"),
        ({"run": {"days": None, "day": 3}}, "run.day", "“days”"),
        ({"run": {"days": "ten"}}, "run.days", "number"),
        ({"run": {"days": float("nan")}}, "run.days", "finite"),
        ({"run": {"engine": "rk4"}}, "run.engine", "euler"),
        ({"run": {"report_every": 1e-9}}, "run.report_every", "less often"),
        ({"run": {"start": "01/02/2020"}}, "run.start", "year-month-day"),
        ({"population": {"size": 0}}, "population.size", "above 0"),
        ({"population": {"country": "Brasill"}}, "population.country", "Bra"),
        ({"population": {"groups": ["a", "A"]}}, "population.groups", "twice"),
        ({"population": {"ages": [5, 20]}}, "population.ages", "from 0"),
        ({"population": {"outside": ["D"]}}, "population.outside", "“D”"),
        ({"population": {"size": None, "grid": [[0, 0]]}}, "population.size", "above 0"),
        ({"compartments": {"I": 2e6}}, "compartments.S", "only 1,000,000"),
        ({"compartments": {"R": "rest"}}, "compartments.R", "Only one"),
        ({"compartments": {"N": 0}}, "compartments.N", "meaning of its own"),
        ({"parameters": {"beta": "2 * x", "x": "beta"}}, "parameters.beta", "beta → x → beta"),
        ({"parameters": {"beta": "1 / 0"}}, "parameters.beta", "division by zero"),
        ({"parameters": {"beta": {"days": [2, 1], "values": [1, 1]}}}, "parameters.beta.days", "order"),
        ({"parameters": {"beta": {"days": [1], "values": [1, 1]}}}, "parameters.beta", "one value for each"),
        ({"parameters": {"beta": {"R0": 2}}}, "parameters.beta.R0", "“r0”"),
        (TWO | {"parameters": {"gamma": [1, 2, 3]}}, "parameters.gamma", "3 values, but needs 2"),
        (TWO | {"parameters": {"gamma": [1, -2]}}, "parameters.gamma", "“recoveries” is negative (group “old”)"),
        (TWO | {"parameters": {"gamma": {"by_group": {"old": 1}}}}, "parameters.gamma", "“young”"),
        (TWO | {"parameters": {"gamma": [1, 2]}, "outputs": {"x": "gamma * I"}}, "outputs.x", "differs by group"),
        (TWO | {"contacts": {"settings": {"home": [[1, 2, 3]]}}}, "contacts.settings.home", "2 rows of 2, for: young"),
        (
            TWO | {"contacts": {"settings": {"c": [[1, 2], [3, 1]]}, "normalise": "determinant"}},
            "contacts.normalise",
            "-5",
        ),
        ({"contacts": {"settings": {"home": "absent.csv"}}}, "contacts.settings.home", "absent.csv"),
        (flow([[0, -1], [0, 0]]), "flows.1.matrix", "“young” to “old”"),
        (flow([[0, 1], [1, 0]], net=True), "flows.1.matrix", "minus the flow back"),
        (TOWNS | {"mobility": {"outflow": 0.1, "kernel": "1 / d"}}, "mobility.kernel", "latitude"),
        (TOWNS | {"mobility": {"outflow": 0.1}}, "mobility", "`kernel`"),
        (transition(to="Q"), "transitions.2.to", "“Q”"),
        (transition(flow="1"), "transitions.2", "exactly one"),
        (transition(rate=""), "transitions.2.rate", "unfinished"),
        (transition(rate=-1), "transitions.2.rate", "negative"),
        (transition(name="cases"), "transitions.2.name", "twice"),
        (transition(rate="use(I)"), "transitions.2.rate", "capacity"),
        (measure(start=5, end=5), "interventions.1.end", "later"),
        (measure(start="2020-03-01"), "interventions.1.start", "date of day 0"),
        (measure(until="I > 1"), "interventions.1.until", "switches the measure on"),
        (measure(multiply={"bta": 1}), "interventions.1.multiply.bta", "“beta”"),
        (measure(multiply={"beta": -1}), "interventions.1.multiply.beta", "negative"),
        (measure(policy="schools-closed"), "interventions.1.policy", "country"),
        ({"variants": [{"name": "v", "set": {"parameters.bta": 1}}]}, "variants.1.set", "“beta”"),
        ({"variants": [{"name": "v", "without": ["m"]}]}, "variants.1.without", "“m”"),
    ],
)
def test_one_input_error_gets_one_message(tables, place, words):
    (problem,) = refusal(build, SIR, **tables).problems
    assert dotted_key(problem.place) == place
    assert words in problem.message


def test_compartments_that_do_not_fill_the_population_get_a_warning():
    (warning,) = build(SIR, compartments={"S": 90}).warnings
    assert "100 people, not 1,000,000" in warning.message


def test_a_chain_of_parameters_runs_or_is_too_long():
    def chain(length):
        links = {f"p{k}": f"p{k + 1}" for k in range(length)}
        return links | {f"p{length}": "0.5" + " * 1" * 149, "beta": "p0"}

    longest = INFECTION | {"rate": "beta * contact(I)" + " * 1" * 147}
    assert run(SIR, parameters=chain(79), transitions=[longest, RECOVERY]).summary["r0"] == pytest.approx(2.5)
    (problem,) = refusal(build, SIR, parameters=chain(1500)).problems
    assert "Shorten the chain" in problem.message


def test_a_variant_changes_only_the_keys_that_it_names():
    changes = {"capacity": {"I": {"beds": 50}}, "parameters": {"beta": {"r0": 2}}, "run.seed": ""}
    tables = {"capacity": {"I": {"beds": 10, "baseline": 5}}, "run": {"seed": 1}}
    variant = build(SIR, variants=[{"name": "v", "set": changes}], **tables).variants["v"].to_dict()
    assert variant["capacity"] == {"I": {"beds": 50, "baseline": 5}}
    assert (variant["parameters"], variant["run"]) == ({"beta": {"r0": 2}, "gamma": 0.2}, {"days": 100})


def places(value, place=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*place, key)
            yield from places(item, (*place, key))


EVERY_KEY = Draft.read(FIXTURES / "compartments.toml")
ODD_VALUES = [None, 0, -1, 1e300, 10**30, float("inf"), True, "", " ", "x", "t", "S", [], [[]], [1], ["x"], [[1]], {}]


@settings(max_examples=300)
@given(st.sampled_from(list(places(EVERY_KEY.data))), st.sampled_from([*ODD_VALUES, {"x": 1}, [{}]]))
def test_any_value_anywhere_is_accepted_or_explained(place, value):
    try:
        assert validate(EVERY_KEY.set(place, value)).kind == "compartments"
    except episuite.ScenarioError as error:
        assert error.problems
        assert all(problem.message for problem in error.problems)


def test_real_cases_need_a_value_for_each_day():
    error = refusal(build, SIR, data=[{"name": "Cases", "times": [1], "values": [3, 4]}])
    assert str(error) == "data.1: This has 1 day and 2 values. Give one value for each day."
