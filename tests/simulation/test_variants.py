"""Variants, their comparison and real cases, for the kinds without a calendar."""

import csv
import datetime

import numpy as np
import pytest
from pytest import approx

import episuite
from episuite.core.progress import Progress
from episuite.output.charts.marks import Points
from episuite.simulation.cases import refresh_cases
from episuite.simulation.comparison import comparison_caveat, results_by_label
from episuite.simulation.export import main_chart
from episuite.simulation.scenario import validate
from episuite.studies.policy import with_best_policy

LATTICE = {"lattice.size": 30, "run.steps": 25, "run.runs": 3, "run.seed": 5}
QUARANTINE = {"name": "Quarantine", "set": {"lattice": {"infected_move": False}, "disease.k": 0.02}}
GEOMETRIC = {"offspring": {"family": "negative-binomial", "mean": 2, "k": 1}, "run.generations": 10, "run.runs": 50}
VACCINE = {"name": "Vaccine", "set": {"vaccination.coverage": 0.375}}


def compared(command, tmp_path, source, values):
    episuite.load(source).with_values(values).save(tmp_path / "scenario.toml")
    assert command("run", "scenario.toml", "--out", "out")[0] == 0
    rows = list(csv.DictReader((tmp_path / "out" / "comparison.csv").read_text().splitlines()))
    return {key: [float(row[key]) for row in rows] for key in rows[0] if key != "scenario"}


def test_a_lattice_variant_is_the_scenario_with_its_values_and_the_same_seed(command, tmp_path):
    table = compared(command, tmp_path, "lattice", LATTICE | {"variants": [QUARANTINE]})
    alone = [
        episuite.run(episuite.load("lattice").with_values(LATTICE | values))
        for values in ({}, {"lattice.infected_move": False, "disease.k": 0.02})
    ]
    cases = [result["new_cases"][1:].sum() for result in alone]
    assert table["cases"] == approx(cases) and cases[0] > cases[1]
    assert table["cases_averted"] == approx([0, cases[0] - cases[1]])
    assert table["infected_peak"] == approx([result["I"].max() for result in alone])
    assert (tmp_path / "out" / "variants" / "1-quarantine" / "series.csv").exists()


def test_branching_variants_are_compared_by_theory(command, tmp_path):
    table = compared(command, tmp_path, "branching", GEOMETRIC | {"variants": [VACCINE]})
    means = np.array([2, 1.25])  # a thinned geometric distribution is geometric, and dies out with probability 1 / R
    assert table["effective_mean"] == approx(means)
    assert table["extinction_percent"] == approx(100 / means)
    assert table["cases"] == approx((means**11 - 1) / (means - 1))


def test_an_unseeded_scenario_shares_its_drawn_seed_with_its_variants():
    result = episuite.run(
        episuite.load("lattice").with_values(LATTICE | {"run.seed": None, "variants": [{"name": "Same"}]})
    )
    assert np.array_equal(result.variants["Same"]["I"], result["I"])


def test_a_comparison_of_few_runs_says_so_and_an_exact_one_does_not():
    lattice = episuite.run(episuite.load("lattice").with_values(LATTICE | {"variants": [QUARANTINE]}))
    branching = episuite.run(episuite.load("branching").with_values(GEOMETRIC | {"variants": [VACCINE]}))
    assert "only 3 random runs" in comparison_caveat(results_by_label(lattice))
    assert comparison_caveat(results_by_label(branching)) == ""
    lines = main_chart(lattice).marks
    assert [(line.label, len(line.bands)) for line in lines] == [("As described", 1), ("Quarantine", 1)]
    assert np.array_equal(lines[1].y, lattice.variants["Quarantine"]["I"])


@pytest.mark.parametrize("source", ["lattice", "branching", "sir"])
@pytest.mark.parametrize(
    "variants, code, place",
    [
        ([{"name": "a"}, {"name": "a"}], "duplicate", ("variants", 1, "name")),
        ([{"name": "a", "set": {"run.seed": -1}}], "range", ("variants", 0, "set")),
        ([{"name": "a", "set": {"kind": "lattice"}}], "conflict", ("variants", 0, "set")),
    ],
)
def test_a_faulty_variant_is_named(source, variants, code, place):
    with pytest.raises(episuite.ScenarioError) as refusal:
        episuite.load(source).with_values({"variants": variants})
    assert [(problem.code, problem.place) for problem in refusal.value.problems] == [(code, place)]


def test_a_report_compares_a_lattice_with_its_variants(tmp_path):
    _paper, page = episuite.report(episuite.load("lattice").with_values(LATTICE | {"variants": [QUARANTINE]}), tmp_path)
    text = page.read_text(encoding="utf-8")
    assert all(words in text for words in ("Infections averted", "(“Quarantine”)", "only 3 random runs"))


def test_the_best_policy_of_a_branching_process_becomes_a_variant():
    sweep = {"goal": "policy", "vary": {"vaccination.coverage": [0.1, 0.6]}}
    scenario = episuite.load("branching").with_values(GEOMETRIC | {"sweep": sweep})
    (best,) = validate(with_best_policy(episuite.sweep(scenario), scenario.draft)).variants.values()
    assert best.spec.vaccination.coverage == 0.6


@pytest.mark.parametrize("source, values", [("lattice", LATTICE), ("branching", GEOMETRIC)])
def test_real_cases_are_drawn_at_a_step_for_each_period(source, values, tmp_path):
    weeks = [datetime.date(2024, 1, 7) + datetime.timedelta(weeks=week) for week in (0, 1, 2, 4)]
    (path := tmp_path / "cases.csv").write_text(
        "date,cases\n" + "".join(f"{day},{3 + k}\n" for k, day in enumerate(weeks))
    )
    data = [{"name": "Town", "sources": [{"file": str(path), "column": "cases"}]}]
    draft, _notes = refresh_cases(episuite.load(source).with_values(values | {"data": data}).draft, Progress())
    chart = main_chart(episuite.run(validate(draft)))
    (cases,) = [line for line in chart.shown_marks if isinstance(line, Points)]
    assert (cases.x.tolist(), cases.y.tolist()) == ([0, 1, 2, 4], [3, 4, 5, 6])
    assert cases.label == "Town ({0} 0 = 7 Jan 2024; {0} 1 = 14 Jan 2024)".format(chart.x_label.lower())


def test_running_totals_are_drawn_beside_the_models_own():
    data = [{"name": "Total", "shows": "cumulative", "times": [1, 2], "values": [4, 9]}]
    result = episuite.run(episuite.load("lattice").with_values(LATTICE | {"data": data}))
    lines = {line.key: line for line in main_chart(result).shown_marks}
    assert lines["cumulative"].y[-1] == approx(result["new_cases"].sum())
    assert lines["data 0"].x.tolist() == [1, 2]


def test_a_report_credits_the_real_cases_and_gives_a_percentage_its_sign(tmp_path):
    data = [{"name": "Town", "times": [1, 2], "values": [4, 9], "sources": [{"file": "town.csv", "column": "cases"}]}]
    scenario = episuite.load("branching").with_values(GEOMETRIC | {"data": data, "variants": [VACCINE]})
    text = episuite.report(scenario, tmp_path)[1].read_text(encoding="utf-8")
    assert "Real cases “Town”: read from town.csv." in text
    assert "Dies out, sooner or later: 50% in “As described”, against 80% (“Vaccine”)." in text
