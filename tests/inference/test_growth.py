"""R0 from early growth, against the closed forms of Wallinga and Lipsitch (2007)."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import INFECTION, RECOVERY, SEIR, SIR, build, names, refusal

import episuite
from episuite.core.progress import Progress
from episuite.inference.growth import model_growth_presentation, run_growth
from episuite.inference.rt import run_rt
from episuite.models.compartments.analysis.reproduction import NextGeneration, calibrate
from episuite.simulation import examples
from episuite.simulation.scenario import validate

DAYS = np.arange(20.0)


def estimate(values, scenario=None, shows="incidence", step=1, **keys):
    series = {"name": "a", "shows": shows, "times": step * np.arange(len(values)), "values": values}
    series["period"] = "week" if step == 7 else "day"
    return run_growth((scenario or build(SIR)).with_values({"data": [series], "fit.growth": keys}), Progress())


def growing(rate, scenario=None, **keys):
    return estimate(1e4 * np.exp(rate * DAYS), scenario, **keys)


def codes(found):
    return {note["code"] for note in found.summary["notes"]}


def rate_after(found):
    linear = NextGeneration(validate(found.apply_to(found.scenario.draft)).resolved, Progress())
    calibrate(linear)
    return linear.growth_rate()


def test_the_interval_of_r0_follows_from_that_of_the_rate():
    summary = estimate(50 * np.exp(0.15 * DAYS + 0.2 * (-1) ** DAYS), first=0, last=19).summary
    assert list(summary["r0"].values()) == approx([1 + 5 * rate for rate in summary["growth_rate"].values()])
    assert summary["r0"]["low"] < summary["r0"]["estimate"] < summary["r0"]["high"]
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary


@given(st.floats(-0.15, 0.6).filter(lambda rate: abs(rate) > 1e-3), st.integers(1, 3), st.integers(1, 3))
def test_r0_and_beta_of_staged_seir(rate, latent, ill):
    moves = [SEIR["transitions"][0], SEIR["transitions"][1] | {"stages": latent}, RECOVERY | {"stages": ill}]
    summary = growing(rate, build(SEIR, transitions=moves)).summary
    r0 = 5 * rate * (1 + 4 * rate / latent) ** latent / (1 - (1 + 5 * rate / ill) ** -ill)
    assert (summary["r0"]["estimate"], summary["parameter"]["estimate"]) == approx((r0, 0.2 * r0), rel=1e-5)


@pytest.mark.parametrize(
    "name", [*(n for n in examples.PRESETS if "births" not in n and "strains" not in n), "covid-brazil"]
)
def test_any_model_then_grows_at_that_rate(name):
    assert rate_after(growing(0.12, episuite.load(name))) == approx(0.12, rel=1e-4)


@pytest.mark.parametrize(
    "tables",
    [
        {"parameters": {"beta": {"r0": 9}}},
        {"parameters": {"beta": "1/2"}},
        {"parameters": {"beta": 0}},
        {"parameters": {"beta": "r * gamma", "r": 2}},
        {"parameters": {"beta": {"days": [0, 50], "values": [0.5, 0.1]}}},
        {"parameters": {"beta": [0.2, 0.9]}, "population": {"groups": ["a", "b"], "size": [1e5, 3e5]}},
        {"population": {"regions": names("r", 320), "size": [1e4] * 320}},
    ],
)
def test_however_beta_is_given(tables):
    found = growing(0.12, build(SIR, **tables))
    assert found.summary["r0"]["estimate"] == approx(1.6)
    assert rate_after(found) == approx(0.12, rel=1e-4)
    assert found.apply_to(found.apply_to(found.scenario.draft)) == found.apply_to(found.scenario.draft)


def test_a_model_without_a_parameter_or_too_slow_to_follow():
    found = growing(0.12, build(SIR, transitions=[INFECTION | {"rate": "0.5 * contact(I)"}, RECOVERY]))
    assert (found.summary["r0"]["estimate"], found.summary["parameter"]) == (approx(1.6), None)
    assert "nothing to apply" in str(refusal(found.apply_to, found.scenario.draft))
    found = growing(-0.3)
    assert (found.summary["r0"], found.summary["halving_time"]["estimate"]) == (None, approx(math.log(2) / 0.3))
    assert "no-r0" in codes(found) and "halve every 2.31 days" in model_growth_presentation(found).messages[0].text


@pytest.mark.parametrize("step", [1, 7])
def test_the_rise_of_a_whole_noisy_epidemic_is_found(step):
    scenario, rng = build(SEIR, run={"days": 252}), np.random.default_rng(0)
    means = np.append(np.zeros(28), 0.2 * np.diff(episuite.run(scenario)["cases"]))
    draws = [rng.poisson(means * rng.gamma(10, 0.1, 280)).reshape(-1, step).sum(axis=1) for _ in range(40)]
    found = [estimate(values, scenario, step=step) for values in draws]
    r0 = [each.summary["r0"] for each in found]
    print(np.mean([each["estimate"] for each in r0]), np.mean([each["low"] < 2.5 < each["high"] for each in r0]))
    assert np.mean([each["estimate"] for each in r0]) == approx(2.5, abs=0.08)
    assert np.mean([each["low"] < 2.5 < each["high"] for each in r0]) >= 0.8
    assert all(each.summary["automatic"] and not codes(each) for each in found)
    assert "not-exponential" in codes(estimate(draws[0], scenario, step=step, first=50, last=200))


def test_running_totals_are_flagged_or_differenced():
    totals = np.cumsum(np.random.default_rng(0).poisson(20 * np.exp(0.15 * DAYS)))
    plain, new = (estimate(totals, shows="cumulative", first=5, last=19, differences=way) for way in (False, True))
    assert plain.summary["growth_rate"]["estimate"] == approx(np.polyfit(DAYS[5:], np.log(totals[5:]), 1)[0])
    assert "totals" in codes(plain) - codes(new)
    assert new.summary["growth_rate"]["low"] < 0.15 < new.summary["growth_rate"]["high"]


def test_ranges_measures_and_refusals():
    scenario = build(
        SIR, fit={"first": 4, "last": 15}, interventions=[{"name": "Masks", "start": 9, "multiply": {"beta": 0.5}}]
    )
    found = growing(0.1, scenario)
    assert (found.summary["first_day"], found.summary["last_day"], found.summary["automatic"]) == (4, 15, False)
    assert "changes" in codes(found) - codes(growing(0.1, scenario, last=8))
    assert refusal(growing, 0.1, first=9, last=3).problems[0].place == ("fit", "growth", "last")
    assert refusal(growing, 0.1, parameter="bta").problems[0].place == ("fit", "growth", "parameter")
    assert refusal(growing, 0.1, first=18).problems[0].code == refusal(estimate, [0] * 30).problems[0].code == "too-few"


@given(
    st.lists(st.integers(-2, 5) | st.integers(0, 10**6), min_size=1, max_size=40),
    st.sampled_from(["incidence", "prevalence", "cumulative"]),
    st.sampled_from([{}, {"first": 2}, {"last": 9}, {"differences": True}]),
)
def test_any_counts_give_a_presentation_or_a_message(values, shows, keys):
    try:
        found = estimate(values, shows=shows, **keys)
    except episuite.ScenarioError as error:
        assert error.problems[0].code == "too-few"
        return
    rate = found.summary["growth_rate"]
    assert rate["low"] <= rate["estimate"] <= rate["high"]
    assert model_growth_presentation(found).charts


def test_the_example_finds_its_truth():
    scenario = episuite.load("fit-rt")
    beta, table = run_growth(scenario, Progress()).summary["parameter"], run_rt(scenario, Progress()).table
    assert beta["low"] < 0.8 < beta["high"]
    assert table["rt"][np.isin(table["last_day"], [35, 70])] == approx([2, 0.7], rel=0.06)
