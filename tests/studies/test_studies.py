"""Designs, tables, resuming, sensitivity and the search for a policy."""

import csv
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
import typer
from numpy.testing import assert_allclose
from pytest import approx
from typer.testing import CliRunner

import episuite
from episuite.cli.sweep import sweep_command
from episuite.core.bundle import resource
from episuite.core.progress import Progress, Stopped
from episuite.simulation.kind import kind_of
from episuite.simulation.scenario import validate
from episuite.studies.batches import StudyRunner, run_values
from episuite.studies.charts import chart_specs, study_chart
from episuite.studies.designs import design_matrix
from episuite.studies.export import sweep, write_runs
from episuite.studies.plan import plan_study
from episuite.studies.policy import with_best_policy
from episuite.studies.presentation import status_text
from episuite.studies.running import run_study

STUDIES = sorted(resource("examples").glob("study-*.toml"))
BETA = "parameters.beta"


def studied(source, vary, changes=None, **keys):
    return episuite.load(source).with_values({**(changes or {}), "sweep": {"vary": vary, **keys}})


def example(name):
    return episuite.load(resource("examples", f"study-{name}.toml"))


def table(study, path):
    write_runs(study, path, Progress())
    return path.read_text("utf-8")


@pytest.mark.parametrize(
    ("source", "vary", "batched"),
    [
        ("seir", {BETA: [0.1, 0.6], "parameters.gamma": [0.2, 0.3]}, True),
        ("host-vector", {"parameters.gamma": [0.1, 0.3]}, True),
        ("vaccination-order", {f"{BETA}.r0": [1.5, 3], "parameters.doses": [0, 5000]}, True),
        (resource("examples", "study-policy.toml"), {"parameters.gamma": [0.15, 0.3]}, True),
        ("seir", {"compartments.I": [1, 50]}, False),
        ("lattice", {"lattice.size": [20], "lattice.infected_move": [True, False]}, False),
        ("branching", {"offspring.p": [0.2, 0.5]}, False),
    ],
)
def test_a_row_is_what_its_scenario_gives_alone(source, vary, batched):
    study = sweep(studied(source, vary))
    assert (study.plan.batch_runner() is not None) == batched
    assert not batched or StudyRunner(study.plan)._batch_runner(study.inputs, Progress())[2].all()
    for run in range(len(study)):
        alone = kind_of(study.plan.base).study_metrics(episuite.run(study.scenario(run)))
        for name, value in alone.items():
            # A curve that has levelled off has no sharp day of its peak.
            if name in study.metrics and not (name.startswith("peak") and name.endswith("time")):
                assert study[name][run] == approx(value, rel=1e-5, abs=1e-5, nan_ok=True), name
        assert not batched or list(alone) == list(study.metrics)


def test_a_parameter_that_sets_the_start_is_not_batched():
    study = sweep(studied("sir", {"parameters.seeds": [1, 1000]}, {"parameters.seeds": 1, "compartments.I": "seeds"}))
    assert study["peak.I.time"][1] < study["peak.I.time"][0] - 10


@pytest.mark.parametrize("design", ["random", "latin", "sobol"])
def test_designs_follow_their_distributions(design):
    vary = {
        BETA: {"log_uniform": [0.01, 1]},
        "parameters.gamma": {"normal": [0.3, 0.02]},
        "parameters.sigma": {"triangular": [0.1, 0.2, 0.6]},
        "run.days": {"integers": [1, 4]},
    }
    beta, gamma, sigma, days = design_matrix(plan_study(studied("seir", vary, design=design, samples=4096))).T
    assert (np.median(beta), gamma.mean(), gamma.std(), sigma.mean()) == approx((0.1, 0.3, 0.02, 0.3), rel=0.08)
    assert np.bincount(days.astype(int))[1:] == approx([1024] * 4, abs=90 if design == "random" else 0)


@pytest.mark.parametrize(
    ("vary", "keys", "words"),
    [
        ({"parameters.btea": [1]}, {}, "Did you mean “beta”"),
        ({"run.dyas": [1]}, {}, "Did you mean “days”"),
        ({BETA: []}, {}, "empty"),
        ({BETA: {"uniform": [2, 1]}}, {}, "empty"),
        ({BETA: {"unifrom": [1, 2]}}, {}, "uniform"),
        ({BETA: {"log_uniform": [0, 1]}}, {}, "above 0"),
        ({BETA: {"integers": [1, 10**9]}}, {"design": "grid"}, "1,000,000,000 runs"),
        ({BETA: [1]}, {"curves": ["X"]}, "not known"),
        ({BETA: [1]}, {"sampels": 3}, "samples"),
        ({}, {}, "Nothing is varied"),
    ],
)
def test_input_errors_are_refused_before_any_run(vary, keys, words):
    with pytest.raises(episuite.ScenarioError, match=words) as error:
        plan_study(studied("sir", vary, **keys))
    assert error.value.problems[0].place[0] == "sweep"


def test_a_failed_run_is_a_row_and_text_stays_text(tmp_path):
    rows = list(csv.DictReader(table(sweep(studied("sir", {BETA: [0.5, "=1+", 0.4]})), tmp_path / "a").splitlines()))
    assert [bool(row["error"]) for row in rows] == [False, True, False]
    assert (rows[1][BETA], rows[1]["r0"], rows[2]["r0"]) == ("'=1+", "", "2")
    study = sweep(studied("sir", {"parameters.gamma": [-1, 0.25]}))
    assert (list(study.errors), study["r0"][1]) == ([0], approx(2))


@pytest.mark.parametrize(
    "scenario",
    [
        lambda: studied("sir", {BETA: {"uniform": [0.1, 1]}}, samples=200, goal="bands"),
        lambda: studied("vaccination-order", {"parameters.doses": {"uniform": [0, 9000]}}, samples=80),
        lambda: studied("lattice", {"lattice.moves": [1, 3, 5]}, {"lattice.size": 20}, replicates=3),
        lambda: studied("branching", {"offspring.p": {"uniform": [0.1, 0.9]}}, goal="policy", samples=40),
    ],
)
def test_a_stopped_study_with_a_torn_record_resumes_to_the_same_table(scenario, tmp_path):
    plan, progress, seen = plan_study(scenario()), Progress(), itertools.count(1)
    with pytest.raises(Stopped):
        run_study(plan, progress, tmp_path, 1, watch=lambda _so_far: next(seen) == 4 and progress.stop())
    (saved,) = tmp_path.glob("saved-runs-*")
    saved.write_bytes(saved.read_bytes()[:-5])
    resumed, whole = run_study(plan, Progress(), tmp_path, 2), run_study(plan, Progress(), None, 1)
    assert 0 < resumed.resumed < len(resumed)
    assert table(resumed, tmp_path / "a") == table(whole, tmp_path / "b")
    assert all(np.array_equal(resumed.curves[name], whole.curves[name]) for name in plan.curves)
    assert run_study(plan, Progress(), tmp_path).resumed == len(whole)
    assert run_study(plan_study(scenario().with_values({"sweep.seed": 99})), Progress(), tmp_path).resumed == 0


def test_bands_are_the_quantiles_of_a_known_decay():
    study = sweep(studied("sir", {"parameters.gamma": {"uniform": [0.1, 0.3]}}, {BETA: 0}, goal="bands", samples=512))
    bands = study.bands("I")
    assert (bands["q025"][10], bands["q50"][10]) == approx(10 * np.exp([-2.95, -2]), rel=0.01)


def test_sobol_indices_of_the_ishigami_function():
    model = {f"parameters.{name}": 1 for name in "xyz"} | {"run.days": 1}
    model["outputs.f"] = "sin(x) + 7 * sin(y)^2 + 0.1 * z^4 * sin(x)"
    vary = {f"parameters.{name}": {"uniform": [-np.pi, np.pi]} for name in "xyz"}
    keys = sweep(studied("sir", vary, model, goal="sensitivity", samples=4096)).sensitivity("final.f")["keys"]
    for measure, exact in (("first_order", [0.3139, 0.4424, 0]), ("total", [0.5576, 0.4424, 0.2437])):
        found = [own[measure] for own in keys.values()]
        assert [each["value"] for each in found] == approx(exact, abs=0.02)
        assert all(each["low"] < value < each["high"] for each, value in zip(found, exact, strict=True))


def test_the_tornado_and_the_correlation_of_r0():
    vary = {BETA: {"uniform": [0.4, 0.8]}, "parameters.gamma": {"uniform": [0.1, 0.3]}, "parameters.sigma": [0.2, 0.5]}
    beta, gamma, sigma = sweep(studied("seir", vary, goal="sensitivity")).sensitivity("r0")["keys"].values()
    assert beta["tornado"]["gives"] + gamma["tornado"]["gives"] == approx([2, 4, 6, 2])
    assert gamma["correlation"]["value"] < -0.9 < 0.9 < beta["correlation"]["value"]
    assert abs(sigma["correlation"]["value"]) < 0.15


def test_the_search_finds_the_optimum_that_enumeration_does():
    measure = {"interventions": [{"name": "M", "multiply": {"beta": 0.4}}], "capacity.I.beds": 200_000, "run.days": 120}
    vary = {"interventions.M.start": {"integers": [20, 39]}, "interventions.M.length": {"integers": [5, 19]}}
    every, search = (sweep(studied("sir", vary, measure, goal="policy", samples=count), 1) for count in (300, 90))
    feasible = every["capacity.I.peak_use"] <= 1
    assert (every.plan.design, search.plan.design, 0 < feasible.mean() < 1) == ("grid", "sobol", True)
    best = search.policy()["best"]
    assert best["figures"]["final.infections"] == every["final.infections"][feasible].min()
    costs = [point["figures"]["final.infections"] for point in search.policy()["trade_off"]]
    assert costs == sorted(costs, reverse=True)
    variant = validate(with_best_policy(search, search.plan.base.draft)).variants["Best policy"]
    assert episuite.run(variant).summary["final"]["infections"] == best["figures"]["final.infections"]


def test_the_best_order_of_vaccination_and_a_limit_that_none_meets():
    scenario = example("vaccine-order")
    assert sweep(scenario).policy()["best"]["values"]["transitions.vaccinations.order"][0] == "60+"
    hopeless = sweep(scenario.with_values({"sweep.policy.limits": {"final.D": 0.001}}))
    assert hopeless.policy()["best"] is None
    assert "No policy keeps within the limits" in status_text(hopeless)


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
def test_a_ready_made_study_has_two_sizes_and_draws_its_figures(path):
    scenario = episuite.load(path)
    assert plan_study(scenario).fingerprint != plan_study(scenario.with_values({"sweep.size": "full"})).fingerprint
    study = sweep(scenario.with_values({"sweep.samples": 12}))
    assert not study.errors
    for spec in chart_specs(study):
        chart = study_chart(study, spec, Progress())
        assert chart.map or any(np.isfinite(mark.y).any() for mark in chart.shown_marks)


def test_published_figures_of_the_studies():
    si, sir = sweep(example("teaching-si")), sweep(example("teaching-r0"))
    assert_allclose(si.curves["I"], si.curves["closed_form"], atol=1e-6)
    assert sir["peak.I.value"][3] == approx(0.348649, abs=1e-6)
    vaccine = plan_study(example("branching-vaccine").with_values({"sweep.size": "full"}))
    assert vaccine.runs * vaccine.base.spec.run.runs == 2_016_000


def test_the_command_runs_a_saved_study(tmp_path):
    app = typer.Typer()
    app.command()(sweep_command)
    saved = Path(__file__).parents[1] / "fixtures" / "format-1" / "study" / "policy.toml"
    outcome = CliRunner().invoke(app, [str(saved), "--out", str(tmp_path), "--full"], catch_exceptions=False)
    assert "6 of 6 runs done" in outcome.output
    assert json.loads((tmp_path / "summary.json").read_text())["policy"]["best"]["values"][BETA] == 0.1
    assert "Best policy" in episuite.load(tmp_path / "best.toml").variants
    assert (tmp_path / "figure-1-trade-off.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("source", ["lattice", "branching", "first-outbreak", "vaccination-order"])
def test_every_key_that_the_window_offers_can_be_varied(source):
    keys = kind_of(scenario := episuite.load(source)).suggested_axes(scenario)
    assert len(keys) > 3
    plan = plan_study(studied(source, keys, samples=4))
    for run, inputs in enumerate(design_matrix(plan)):
        assert validate(plan.base.draft.with_values(run_values(plan, run, inputs))).kind == plan.base.kind


def test_replicates_of_a_stochastic_engine_differ_and_can_be_repeated():
    study = sweep(studied("sir", {BETA: [0.5]}, {"run.engine": "binomial", "run.days": 40}, replicates=3))
    assert len(set(study["final.R"])) == 3
    assert episuite.run(study.scenario(2)).summary["final"]["R"] == study["final.R"][2]


def test_a_single_run_is_reported_in_the_singular():
    assert status_text(sweep(studied("sir", {BETA: [0.5]}))) == "1 of 1 run done."
