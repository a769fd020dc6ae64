"""A model that fails on the way says which transition, which group and which day."""

import pytest
from support import INFECTION, RECOVERY, SIR, build, move, refusal, run

GROUPS = {"groups": ["young", "old"], "size": [600, 400]}


def failure(more, **tables):
    (problem,) = refusal(run, SIR, more, **{"population": GROUPS} | tables).problems
    return problem


@pytest.mark.parametrize(("engine", "day"), [("ode", "day 10."), ("euler", "day 11.")])
@pytest.mark.parametrize(
    ("rate", "words"), [("0.01 * (last - t)", "turns negative"), ("0.01 * sqrt(last - t)", "is undefined")]
)
def test_a_rate_that_goes_bad(engine, day, rate, words):
    problem = failure([move("waning", "R", "S", rate)], parameters={"last": [30, 10]}, run={"engine": engine})
    assert problem.place == ("transitions", 2, "rate")
    assert all(part in problem.message for part in ("“waning”", "group “old”", day, words)), problem.message


@pytest.mark.parametrize("engine", ["ode", "euler"])
@pytest.mark.parametrize("rate", ["1 / R", "-log(R)", "R / R", "min(1, 0 / R)", "exp(1000 + R)"])
def test_a_rate_that_is_undefined_from_the_start(engine, rate):
    message = failure([move("odd", "S", "R", rate)], run={"engine": engine}).message
    assert all(part in message for part in ("“odd”", "group “young”", "undefined on day 0.")), message


@pytest.mark.parametrize("engine", ["ode", "euler"])
@pytest.mark.parametrize(("flow", "day"), [("k * X ^ 2", "day 1"), ("100 * k * X", "day ")])
def test_a_blow_up(engine, flow, day):
    tables = {"compartments": {"X": [1, 1]}, "parameters": {"k": [0, 0.1]}, "run": {"engine": engine, "step": 0.1}}
    problem = failure([move("growth", None, "X", flow=flow)], **tables)
    assert problem.code == "unbounded"
    assert all(part in problem.message for part in ("“growth”", "group “old”", day)), problem.message


def test_a_blow_up_through_a_flow_blames_the_flow():
    problem = failure([], flows=[{"between": "groups", "unit": "share", "matrix": [[0, 0], [0, 5]]}])
    assert problem.place[0] == "flows"
    assert "group “old”" in problem.message


def test_an_empty_group():
    population = GROUPS | {"size": [600, 0]}
    (warning,) = build(SIR, population=population).warnings
    assert "group “old”" in warning.message
    assert run(SIR, population=population).by_group["cases"][-1].tolist()[1] == 0
    message = failure([], population=population, transitions=[INFECTION | {"rate": "beta * I / N"}, RECOVERY]).message
    assert all(part in message for part in ("“cases”", "group “old”", "day 0", "empty group"))


def test_a_step_that_takes_more_than_there_is():
    problem = failure([], parameters={"gamma": [0.2, 3]}, run={"engine": "euler"})
    assert problem.place == ("run", "step")
    assert all(part in problem.message for part in ("“recoveries”", "group “old”", "day 0"))


def test_a_step_that_overdraws_through_travel_blames_no_transition():
    flow = {"between": "groups", "unit": "share", "matrix": [[0, 0], [3, 0]]}
    message = failure([], flows=[flow], run={"engine": "euler"}).message
    assert "group “old”" in message
    assert "“cases”" not in message


def test_a_rate_that_chatters():
    problem = failure([], parameters={"beta": "0.5 * (total(I) < 50)"})
    assert "jump back and forth" in problem.message


def test_a_failure_in_a_variant_names_it():
    problem = failure([], variants=[{"name": "Late", "set": {"parameters.gamma": "0.2 - t / 100"}}])
    assert problem.place == ("variants", 0)
    assert all(part in problem.message for part in ("“Late”", "“recoveries”", "day 20"))


@pytest.mark.parametrize("flow", ["X * X", "0.37 * X * X", "X ^ 3", "exp(X)"])
def test_a_pole_is_never_stepped_over(flow):
    base = {"run": {"days": 5}, "population": {"size": 10}, "compartments": {"X": 10}}
    assert "“births”" in str(refusal(run, base, [move("births", None, "X", flow=flow)]))
