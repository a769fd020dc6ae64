import numpy as np
import pytest
from scipy.optimize import brentq
from support import SEIR, SIR, build, move, run

import episuite
from episuite.core.progress import Progress
from episuite.models.compartments.analysis.step_error import StepErrors
from episuite.models.compartments.simulate import steps
from episuite.reports.scenario_report import ReportOptions, compose
from episuite.studies.presentation import status_text

PEOPLE, FIRST = 1e11, 1e7
"""So many that one run is its own mean."""


def flu(r0, base=SIR, **keys):
    return build(
        base,
        run={"engine": "binomial", "days": 400, "seed": 1} | keys,
        population={"size": PEOPLE},
        compartments={"I": FIRST},
        parameters={"beta": {"r0": r0}, "gamma": 0.5},
    )


def final_size(r0):
    return brentq(lambda cases: cases + (PEOPLE - FIRST) * np.expm1(-r0 * (cases + FIRST) / PEOPLE), 0, PEOPLE)


@pytest.mark.parametrize("r0", [0.9, 1.05, 1.3, 15])
def test_the_automatic_step_gives_the_final_size_and_peak_of_theory(r0):
    result = episuite.run(flu(r0, days=600, report_every=0.1))
    susceptible = min(PEOPLE - FIRST, PEOPLE / r0)
    peak = PEOPLE - susceptible + PEOPLE / r0 * np.log(susceptible / (PEOPLE - FIRST))
    assert (result["cases"][-1], result["I"].max()) == pytest.approx((final_size(r0), peak), rel=0.02)
    assert result.summary["step"] < 0.05 and not result.warnings


def test_the_reported_step_gives_the_same_run_whatever_is_reported():
    chosen = episuite.run(flu(2, SEIR, days=60))
    again, sparse = (
        episuite.run(flu(2, SEIR, days=60, **k)) for k in ({"step": chosen.summary["step"]}, {"report_every": 30})
    )
    assert chosen.summary["final"] == again.summary["final"] == sparse.summary["final"]


def test_the_foreseen_error_is_that_of_the_engine():
    transitions = [SEIR["transitions"][0], SEIR["transitions"][1] | {"stages": 2}, SEIR["transitions"][2]]
    scenario = flu(1.5, SEIR | {"transitions": [*transitions, move("deaths", "I", None, flow="0.2 * I")]}, step=1)
    stepped, exact = (episuite.run(scenario.with_values({"run.engine": engine})) for engine in ("binomial", "ode"))
    foreseen = StepErrors(scenario.resolved, 1, Progress()).at(1).sizes
    for name in ("cases", "deaths", "E", "I"):
        assert foreseen[name] == pytest.approx(stepped[name].max() / exact[name].max() - 1, rel=0.01)


def test_a_step_that_was_set_is_kept_and_its_r0_is_told():
    result = episuite.run(flu(0.9, step=1))
    (warning,) = result.warnings
    assert result.summary["step"] == 1 and result["cases"][-1] > 100 * final_size(0.9)
    assert warning.place == ("run", "step") and f"{0.45 / -np.expm1(-0.5):.2f}, not 0.9" in warning.message
    assert "Set it to 0.002" in warning.message and not episuite.run(flu(0.9, step=0.002)).warnings


@pytest.mark.parametrize("engine", ["euler", "noisy"])
def test_eulers_day_is_kept_and_the_r0_of_its_growth_is_told(engine):
    result = episuite.run(flu(2.5, engine=engine))
    assert result["I"][1] == pytest.approx(1.75 * FIRST, rel=1e-3)
    assert f"as if R0 were {1 + np.log(1.75) / 0.5:.2f}, not 2.5" in result.warnings[-1].message
    assert not flu(2.5, engine=engine, step=0.05).accuracy_warnings(Progress())


def test_too_much_work_is_not_done_and_is_told(monkeypatch):
    monkeypatch.setattr(steps, "RUN_LIMIT", (8000, 1e9))
    result = episuite.run(flu(0.9))
    assert result.summary["step"] == 0.05 and "To limit the work" in result.warnings[0].message


def test_a_model_with_no_continuous_solution_says_that_its_step_is_unchecked():
    pairs = {"name": "pairs", "changes": {"X": -2}, "flow": "if(X > 0.5 and X < 1.5, -1, X)"}
    result = run(
        run={"engine": "binomial", "days": 5}, population={"size": 4}, compartments={"X": 4}, transitions=[pairs]
    )
    assert [warning.code for warning in result.warnings] == ["step-unchecked"]


def test_an_event_is_not_overshot():
    stop = {"name": "stop", "when": "I > 1e8", "set": {"beta": 0}}
    scenario = flu(2, days=30).with_values({"events": [stop], "parameters.beta": 2})
    assert episuite.run(scenario)["cases"][-1] == pytest.approx((1e8 - FIRST) / 0.75, rel=0.02)


def test_variants_share_the_step_that_the_hardest_needs():
    measure = {"name": "m", "start": 3, "multiply": {"beta": 0.35}}
    scenario = flu(2.5, days=200).with_values({"variants": [{"name": "v", "interventions": [measure]}]})
    result, alone = episuite.run(scenario), episuite.run(flu(2.5, days=200))
    variant = result.variants["v"]
    assert result.summary["step"] == variant.summary["step"] < alone.summary["step"]
    assert np.array_equal(result["I"][:4], variant["I"][:4])
    exact = episuite.run(variant.scenario.with_values({"run.engine": "ode"}))
    assert variant["cases"][-1] == pytest.approx(exact["cases"][-1], rel=0.02)


def test_a_variants_step_is_judged_too():
    scenario = flu(2.5, engine="ode").with_values({"variants": [{"name": "v", "set": {"run.engine": "euler"}}]})
    assert [warning.place for warning in episuite.run(scenario).warnings] == [("variants", 0)]


def test_each_run_of_a_study_has_its_own_step_and_a_set_one_is_judged():
    sweep = {"sweep": {"vary": {"parameters.beta.r0": [1.3, 3]}}}
    study = episuite.sweep(flu(2).with_values(sweep), threads=1)
    assert study["final.cases"] == pytest.approx([final_size(1.3), final_size(3)], rel=0.02)
    assert study["step"][0] < study["step"][1] and "step" not in status_text(study)
    assert "not 1.3" in status_text(episuite.sweep(flu(2, step=1).with_values(sweep), threads=1))


def test_a_fit_in_long_steps_says_so():
    truth = episuite.run(flu(2.5, engine="ode", days=20))
    cases = {"name": "ill", "shows": "prevalence", "times": truth.time.tolist(), "values": truth["I"].tolist()}
    fit = {"free": {"parameters.beta.r0": [1, 4]}, "method": "least-squares", "starts": 1}
    found = episuite.fit(flu(2, engine="euler", days=20).with_values({"data": [cases], "fit": fit}))
    assert "step-error" in [warning["code"] for warning in found.summary["warnings"]]


def test_the_command_line_and_the_report_tell_the_step(command, tmp_path):
    flu(2.5, days=30).save(tmp_path / "flu.toml")
    assert "chosen automatically (in days: 0.0" in command("run", "flu.toml", "--out", "out")[1]
    assert "R0 is in effect 3.18" in command("run", "flu.toml", "--out", "out", "--set", "run.step=1")[2]
    for keys, words in (({}, "fixed steps (in days: 0.0"), ({"step": 1}, "R0 is in effect 3.18")):
        assert words in repr(compose(flu(2.5, days=30, **keys), ReportOptions(), Progress()).sections)
