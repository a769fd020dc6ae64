import numpy as np
import pytest
from support import SIR, build, curves, integrate, move, refusal, run, sir_slope

import episuite

DECAY = {
    "run": {"days": 30},
    "population": {"size": 100},
    "compartments": {"X": 100},
    "parameters": {"k": 0.1},
    "transitions": [move("decay", "X", None, "k")],
}


def event(when, at_start=False, name="event", **values):
    return {"name": name, "when": when, "set": values, "at_start": at_start}


def test_a_threshold_is_met_at_its_instant_and_again_each_time():
    result = run(DECAY, events=[event("X < 50", X="X + 50")])
    assert result["X"] == pytest.approx(100 * np.exp(-0.1 * (result.time % (10 * np.log(2)))), rel=1e-6)


@pytest.mark.parametrize("engine", ["ode", "euler", "exact", "binomial"])
@pytest.mark.parametrize(("when", "first"), [("t >= 10", 10), ("t > 10", 11), ("t == 10", 10), ("t > 9.5", 10)])
def test_a_dated_event_shows_from_its_day(engine, when, first):
    result = run(DECAY, run={"engine": engine}, parameters={"k": 0}, events=[event(when, X="2 * X")])
    assert result["X"] == pytest.approx(np.where(result.time < first, 100, 200))


@pytest.mark.parametrize("engine", ["exact", "binomial"])
@pytest.mark.parametrize("share", [0.5, 0.1])
def test_moving_a_share_of_whole_people_keeps_their_number_and_has_the_right_mean(engine, share):
    moved, sizes = f"{share} * X", np.array([1, 3, 101])
    result = run(
        DECAY,
        run={"engine": engine, "days": 2, "runs": 2000, "seed": 1},
        population={"groups": ["a", "b", "c"], "size": sizes, "outside": ["tally"]},
        compartments={"X": "rest", "Y": 0, "tally": 0},
        parameters={"k": 0},
        events=[event("t >= 1", X=f"X - {moved}", tally=moved, Y=f"Y + {moved}")],
    )
    assert result.by_group["X"][-1] + result.by_group["Y"][-1] == pytest.approx(sizes, rel=1e-12)
    assert result.by_group["Y"][-1] == pytest.approx(share * sizes, abs=0.04)
    samples = result.ensemble.samples
    assert (samples["X"] + samples["Y"] == 105).all() and (samples["Y"] % 1 == 0).all()


def test_a_parameter_set_by_an_event_reaches_the_curves_and_rt():
    scenario = build(SIR, events=[event("t >= 20", beta="beta / 2")])
    result = episuite.run(scenario)
    expected = integrate(sir_slope(lambda t, y, since: 0.25 if since else 0.5), [1e6 - 10, 10, 0], result.time, [20])
    assert curves(result) == pytest.approx(expected, rel=1e-5)
    assert episuite.analyse(scenario).rt == pytest.approx(np.where(result.time < 20, 2.5, 1.25) * result["S"] / 1e6)


def test_values_are_computed_before_any_is_set_and_one_event_can_set_off_another():
    events = [
        event("t >= 1", X="Y", Y="X"),
        event("Y > 50", name="next", Z="Y + 1"),
        event("t >= 0", name="never", Z=7),
    ]
    result = run(DECAY, parameters={"k": 0}, compartments={"Y": 0, "Z": 0}, events=events)
    assert (result["Z"][0], *curves(result, "XYZ")[-1]) == (0, 0, 100, 101)
    assert run(DECAY, events=[event("t >= 0", True, X=5)])["X"][0] == 5


@pytest.mark.parametrize("engine", ["ode", "exact"])
def test_a_bad_value_or_an_endless_chain_names_the_event(engine):
    negative = refusal(run, DECAY, run={"engine": engine}, events=[event("t >= 3", name="cull", X="X - 500")])
    assert "day 3" in str(negative) and "“cull”" in str(negative)
    chain = [event("X > 50", True, "down", X=0), event("X < 50", name="up", X=100)]
    assert refusal(run, DECAY, run={"engine": engine}, events=chain).problems[0].code == "bad-event"


def test_any_stoichiometry_follows_its_equation_and_stops_at_empty():
    pairing = {"name": "pairing", "changes": {"X": -2, "Y": 1}, "flow": "0.001 * X ^ 2"}
    result = run(DECAY, compartments={"Y": 0}, transitions=[pairing])
    assert result["X"] == pytest.approx(100 / (1 + 0.2 * result.time), rel=1e-6)
    assert result["X"] + 2 * result["Y"] == pytest.approx(100)
    steady = run(DECAY, compartments={"Y": 0}, transitions=[pairing | {"flow": 5}])
    assert steady["Y"] == pytest.approx(np.minimum(5 * steady.time, 50), abs=1e-3)


@pytest.mark.parametrize("engine", ["ode", "euler"])
def test_a_signed_quantity_goes_below_zero(engine):
    falling = {"name": "fall", "changes": {"V": -1}, "flow": "if(V > -1000, 2, 0) * ceil(0.3) + floor(0.3)"}
    population = {"outside": ["V"], "signed": ["V"]}
    result = run(DECAY, [falling], run={"engine": engine}, population=population, compartments={"V": "-10 * k"})
    assert result["V"] == pytest.approx(-1 - 2 * result.time)


def test_input_errors_in_the_new_keys_are_placed():
    error = refusal(
        build,
        DECAY,
        [{"name": "odd", "from": "X", "changes": {"X": -1}, "flow": 1}],
        population={"signed": ["X"]},
        compartments={"Y": "Rest"},
        events=[event("t > 1", kk=1)],
    )
    places = {problem.place for problem in error.problems}
    assert places == {
        ("transitions", 1, "changes"),
        ("population", "signed"),
        ("compartments", "Y"),
        ("events", 0, "set"),
    }
