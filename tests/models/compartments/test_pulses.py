"""No engine steps over a short pulse in a formula of time, whatever its form."""

import numpy as np
import pytest
from scipy.special import erf, gammaln

import episuite
from episuite.core.progress import Progress
from episuite.document.evaluation import evaluate
from episuite.document.expressions import parse
from episuite.models.compartments.compiler.compiled_model import CompiledModel
from episuite.models.compartments.compiler.enclosures import Enclosure, enclose
from episuite.models.compartments.simulate.particles import Propagator
from episuite.studies.export import sweep
from tests.support import build, move, run

CAMPAIGN = {"run": {"days": 100}, "population": {"size": 1000}, "compartments": {"S": "rest", "V": 0}}
BELL = "exp(-((t - 50.37) / 0.01) ^ 2) / (0.01 * sqrt(pi))"
CREST_AREA = 100 / np.sqrt(np.pi) * np.exp(gammaln(500_000.5) - gammaln(500_001))
PULSES = {
    "triangle": "2 * max(0, 1 - abs(t - 50.5) / 0.5)",
    "lopsided": "10 * max(0, min((t - 50.1) / 0.19, (50.3 - t) / 0.01))",
    "bell": BELL,
    "on a slope": f"0.5 * {BELL} + t / 1e4",
    "multiplied out": "exp(-(t * t - 100.5 * t + 2525.0625) * 1e4) * 100 / sqrt(pi)",
    "parabola": "75 * max(0, 1 - ((t - 20.2) / 0.01) ^ 2)",
    "in years": "exp(-((t / 365 + 2020 - 2020.1) * 36500) ^ 2) * 100 / sqrt(pi)",
    "two ramps": "6e6 * max(0, t - 50.2) * max(0, 50.21 - t)",
    "arch": "(50.2 < t < 50.3) * 3e6 * (t - 50.2) ^ 2 * (t - 50.3) * (t - 50.3)",
    "logistics": "10 / (1 + exp(-900 * (t - 50.2))) / (1 + exp(900 * (t - 50.3)))",
    "crest": f"sin(pi * t / 100 - 0.01) ^ 1e6 / {CREST_AREA}",
    "window": "500 * (abs(t - 50.37) < 0.001)",
    "weekly": "(t - 7 * floor(t / 7) > 6.99) * 100 / 14",
    "decay": "if(t > 50.2, 40 * exp(-40 * (t - 50.2)), 0)",
    "at the start": "1e4 * t * exp(-100 * t)",
    "with the state": "exp(-(S + V) * 10 * (t - 50.37) * (t - 50.37)) * 100 / sqrt(pi)",
}
"""The integral of each is 1."""
REACHED = 1000 * (1 - np.exp(-1))


def vaccinated(rate, **tables):
    return run(CAMPAIGN, [move("doses", "S", "V", rate)], **tables).summary["final"]["V"]


@pytest.mark.parametrize("form", PULSES)
def test_the_adaptive_engine_resolves_a_pulse(form):
    assert vaccinated(PULSES[form]) == pytest.approx(REACHED, rel=1e-5)


@pytest.mark.parametrize("form", PULSES)
def test_the_exact_engine_resolves_a_pulse(form):
    assert vaccinated(PULSES[form], run={"engine": "exact", "runs": 20, "seed": 1}) == pytest.approx(REACHED, abs=13)


@pytest.mark.parametrize("engine", ["euler", "binomial"])
@pytest.mark.parametrize("form", [form for form in PULSES if form not in ("window", "weekly", "with the state")])
def test_fixed_steps_are_divided_over_a_pulse(form, engine):
    found = vaccinated(PULSES[form], population={"size": 1e9}, run={"engine": engine, "step": 1, "seed": 1})
    assert found == pytest.approx(1e6 * REACHED, rel=0.015)


def test_fixed_steps_are_divided_over_a_short_ramp():
    ramp = {"days": [10, 10.4, 10.5], "values": [0, 4, 0], "between": "linear"}
    assert vaccinated("v", parameters={"v": ramp}, run={"engine": "euler"}) == pytest.approx(REACHED, rel=0.01)


@pytest.mark.parametrize("engine", ["ode", "euler"])
@pytest.mark.parametrize(
    "rate",
    [
        "1 + cos(t / 58)",
        "exp(cos(t / 58))",
        "cos(t / 58) ^ 2",
        "exp(-t / 30)",
        "1 / (1 + exp(0.3 * (t - 40)))",
        "t ^ 2",
    ],
)
def test_smooth_formulas_get_no_breakpoints(rate, engine):
    scenario = build(CAMPAIGN, [move("doses", "S", "V", rate)], run={"days": 2000, "engine": engine})
    assert CompiledModel(scenario.resolved).controls.breakpoints.tolist() == [2000]


@pytest.mark.parametrize(
    "timing",
    [
        {"parameters": {"day": [20.3, 70.6]}, "population": {"groups": ["a", "b"], "size": [400, 600]}},
        {"parameters": {"day": {"days": [0, 10], "values": [99, 30.3]}}},
        {"parameters": {"day": 20.2}, "interventions": [{"name": "Late", "start": 5, "multiply": {"day": 2}}]},
        {"parameters": {"day": 20.2}, "interventions": [{"name": "Late", "when": "t > 5", "multiply": {"day": 2}}]},
        {"parameters": {"day": -9}, "events": [{"name": "Plan", "when": "t > 5", "set": {"day": "t + 30.4"}}]},
    ],
)
def test_a_pulse_may_be_timed_by_anything(timing):
    assert vaccinated("10 * max(0, 1 - abs(t - day) / 0.1)", **timing) == pytest.approx(REACHED, rel=1e-5)


@pytest.mark.parametrize("engine", ["ode", "exact"])
def test_pulses_reach_outputs_and_triggers(engine):
    event = {"name": "Move", "when": f"S * {BELL} > 5e4", "set": {"V": "V + 7"}}
    result = run(CAMPAIGN, outputs={"flash": "S * exp(-1e4 * (t - 20.2) ^ 2)"}, events=[event], run={"engine": engine})
    assert result.summary["peak"]["flash"] == pytest.approx({"value": 1000, "time": 20.2})
    assert result.summary["final"]["V"] == 7


@pytest.mark.parametrize(("key", "values", "batched"), [("pace", [0, 1, 2], True), ("day", [10.1, 50.5, 90.9], False)])
def test_sweeps_meet_a_pulse(key, values, batched):
    campaign = move("doses", "S", "V", "pace * 10 * max(0, 1 - abs(t - day) / 0.1)")
    study = {"vary": {f"parameters.{key}": values}}
    found = sweep(build(CAMPAIGN, [campaign], parameters={"pace": 1, "day": 30.3}, sweep=study))
    assert (found.plan.batch_runner() is not None) == batched
    assert found["final.V"] == pytest.approx(-1000 * np.expm1(-np.array(values)) if batched else [REACHED] * 3)


def test_a_fit_moves_a_pulse():
    times = np.arange(0, 41) / 20 + 49
    seen = -1000 * np.expm1(-0.7 * (1 + erf((times - 50.12) / 0.05)) / 2)
    campaign = move("doses", "S", "V", "pace * exp(-((t - day) / 0.05) ^ 2) / (0.05 * sqrt(pi))")
    data = [{"name": "Seen", "times": times, "values": seen, "shows": "prevalence"}]
    free = {"pace": [0.1, 3], "day": [49.2, 50.8]}
    fit = {"free": free, "observe": {"Seen": "V"}, "method": "least-squares", "starts": 2}
    found = episuite.fit(build(CAMPAIGN, [campaign], parameters={"pace": 1, "day": 50}, data=data, fit=fit))
    assert found.summary["estimates"] == pytest.approx({"pace": 0.7, "day": 50.12}, rel=1e-5)


def test_particles_meet_a_pulse():
    resolved = build(CAMPAIGN, [move("doses", "S", "V", "v")], parameters={"v": BELL}).resolved
    propagator = Propagator(resolved, "v", ["V"], 100, 1, Progress())
    particles = propagator.initial_states(1)
    propagator.propagate(particles, 0, 100, Progress())
    assert particles.states[0, 1] == pytest.approx(REACHED, rel=2e-3)


@pytest.mark.parametrize("rate", ["max(0, sin(t) ^ 2 + cos(t) ^ 2) / 100", "0.01 + (sin(t) > 1)", "exp(t - t) / 100"])
def test_formulas_that_bisection_cannot_settle(rate):
    assert vaccinated(rate) == pytest.approx(REACHED, rel=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "t ^ 3",
        "t ^ -2",
        "2 ^ t",
        "1 / t",
        "sqrt(t)",
        "log(t)",
        "sin(3 * t) * cos(t)",
        "abs(t) - exp(-t)",
        "min(t, t * t)",
        "max(t, 1 - t)",
        "if(t > 1 or not t >= -1, t, 2 - t)",
        "ceil(t) == 1 and floor(t) != 3",
    ],
)
@np.errstate(all="ignore")
def test_enclosures_hold_every_value_and_difference_quotient(text):
    spans = np.sort(np.random.default_rng(0).uniform(-3, 3, (2, 200)), axis=0)

    def enclosure(node):
        if node.args:
            return enclose(node.op, [enclosure(arg) for arg in node.args])
        return Enclosure(spans, np.ones_like(spans)) if node.name else Enclosure(0 * spans + node.value, 0 * spans)

    times = np.linspace(*spans, 30)
    values, found = evaluate(parse(text), {"t": times}), enclosure(parse(text))
    slopes = np.diff(values, axis=0) / np.diff(times, axis=0)
    slopes[:, (text in ("1 / t", "t ^ -2")) & (spans.prod(axis=0) < 0)] = np.nan
    for points, (low, high) in ((values, found.value), (slopes, found.slope)):
        assert not ((points < low - 1e-9) | (points > high + 1e-9)).any()
    assert np.isfinite(found.value).all(axis=0).sum() > 40
