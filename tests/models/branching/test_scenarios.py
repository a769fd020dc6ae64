"""Branching scenarios from the file to the result, its charts and its tables."""

import json
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from support import FIXTURES, build, refusal

import episuite
from episuite.core.bundle import resource
from episuite.core.progress import Progress
from episuite.models.branching import result as analysis
from episuite.models.branching.presentation import charts
from episuite.models.branching.presentation.summaries import branching_metrics
from episuite.output.charts.saving import save_chart
from episuite.simulation.result_folder import write_result

BINOMIAL = {"family": "binomial", "n": 3, "p": 0.5}


def scenario(offspring=BINOMIAL, **tables):
    return build({"kind": "branching", "offspring": offspring, "run": {"seed": 1}}, **tables)


def run(offspring=BINOMIAL, **tables):
    return episuite.run(scenario(offspring, **tables), threads=1)


def example(name, **values):
    return episuite.run(episuite.load(resource("examples", f"{name}.toml")).with_values(values), threads=1)


@pytest.mark.parametrize(
    ("offspring", "key", "words"),
    [
        ({"family": "table", "probabilities": [0.5, 0.4]}, "probabilities", "sum to 0.9, not 1. Add 0.1"),
        ({"family": "table", "probabilities": [0.5, 0.7]}, "probabilities", "sum to 1.2, not 1. Take 0.2"),
        ({"family": "table", "probabilities": [1.2, -0.2]}, "probabilities", "chance of 0 new cases is 1.2"),
        ({"family": "table", "probabilities": [0.5, "x"]}, "probabilities", "Give a number"),
        ({"family": "table"}, "probabilities", "Give either"),
        ({"family": "table", "file": "nowhere.csv"}, "file", "Cannot read"),
        ({"family": "negative-binomial", "mean": 2, "k": 0}, "k", "k must be above 0"),
        ({"family": "negative-binomial", "mean": 2}, "k", "needs this"),
        ({"family": "geometric-from-one", "mean": 0.5}, "mean", "mean of 1 or more"),
        ({"family": "binomial", "n": 3, "p": 1.5}, "p", "too large"),
        ({"family": "poison", "mean": 1}, "family", "poisson"),
    ],
)
def test_an_input_error_gets_one_message_at_its_key(offspring, key, words):
    with pytest.raises(episuite.ScenarioError) as caught:
        scenario(offspring)
    (problem,) = caught.value.problems
    assert problem.place[:2] == ("offspring", key)
    assert words in problem.message


def test_limits_and_warnings():
    assert "at most 20,000,000" in str(refusal(lambda: scenario(run={"runs": 10**6, "generations": 21})))
    long_table = {"family": "table", "probabilities": [0.001] * 1000}
    assert "at most 50,000" in str(refusal(lambda: scenario(long_table, run={"generations": 51})))
    warned = scenario(BINOMIAL | {"k": 1}, control={"reduction": 0.5, "generation": 20}).warnings
    assert [problem.place for problem in warned] == [("offspring", "k"), ("control", "generation")]


@pytest.mark.parametrize(
    "text", ["p\n0.25\n0\n0.75\n", "casos;chance\n2;0,75\n0;0,25\n", "0.25,0,0.75\n", "0\t0.25\n1\t0\n2\t0.75\n"]
)
def test_a_table_from_a_file_is_the_table_typed(tmp_path, text):
    (path := tmp_path / "offspring.csv").write_text(text)
    loaded = run({"family": "table", "file": str(path)})
    assert_array_equal(loaded.cases, run({"family": "table", "probabilities": [0.25, 0, 0.75]}).cases)
    assert loaded.summary["exact"]["extinction"] == approx(1 / 3)


def test_the_examples_show_what_they_say():
    assert example("branching").summary["exact"]["extinction"] == approx(5**0.5 - 2)
    assert example("branching-vaccine").summary["exact"]["extinction"] == approx(0.7, abs=0.005)
    assert example("branching-vaccine", **{"vaccination.coverage": 0.67}).summary["exact"]["extinction"] == 1
    result = example("branching-superspreading")
    assert (result["exact_mean"].argmax(), result.summary["exact"]["extinction"]) == (3, 1)
    assert result["exact_extinct"][5] > 0.45


def test_the_fixture_keeps_its_results(tmp_path):
    """The simulated values are this program's own, pinned against change."""
    write_result(episuite.run(episuite.load(FIXTURES / "branching.toml")), tmp_path, Progress())
    found, pinned = (json.loads(path.read_text()) for path in (tmp_path / "summary.json", FIXTURES / "branching.json"))
    for side in ("exact", "simulated"):
        assert {key: found[side][key] for key in pinned[side]} == approx(pinned[side], rel=1e-6)
    assert (tmp_path / "series.csv").read_text().startswith("time,exact_extinct,exact_mean,exact_variance,simulated_")


def test_counts_too_large_are_reported(tmp_path):
    rounded, overflowed = (run({"family": "poisson", "mean": 3}, run={"generations": n, "runs": 99}) for n in (60, 700))
    surviving = round(99 * (1 - rounded.summary["simulated"]["extinct_by_end"]))
    assert (rounded.summary["simulated"]["rounded_runs"], rounded.summary["simulated"]["overflowed_runs"]) == (
        surviving,
        0,
    )
    assert rounded.summary["simulated"]["mean_at_end"] == approx(3.0**60, rel=0.3)
    assert overflowed.summary["simulated"]["overflowed_runs"] == surviving
    assert overflowed.summary["exact"]["mean_at_end"] is overflowed.summary["simulated"]["mean_at_end"] is None
    assert branching_metrics(overflowed.summary)[-1].alarming
    write_result(overflowed, tmp_path, Progress())


def test_intervals_hold_the_exact_statistics_about_95_times_in_100():
    hits = dict.fromkeys(analysis.STATISTICS, 0)
    for seed in range(200):
        result = run(run={"generations": 4, "runs": 500, "seed": seed})
        for name, (value, low, high) in analysis.by_generation(result, Progress()).items():
            assert value == approx(result[f"simulated_{name}"])
            hits[name] += low[-1] < result[f"exact_{name}"][-1] < high[-1]
    assert all(180 <= count <= 198 for count in hits.values()), hits
    runs, growing = analysis.by_runs(result)
    assert growing["variance"].value[50] == approx(result.cases[-1, : int(runs[50])].var(ddof=1))


@pytest.mark.parametrize("generation", [0, 1, 8, 20, 45])
def test_histograms_lie_on_the_exact_masses(generation):
    result = run(run={"generations": 45, "runs": 30_000})
    bars = analysis.histogram(result, generation, Progress())
    assert_allclose(bars.simulated, bars.exact, atol=0.008)
    assert bars.exact.sum() + bars.beyond + result["exact_extinct"][generation] == approx(1, abs=1e-6)


def test_final_size_and_duration_match_the_runs():
    result = run(run={"runs": 50_000, "initial_cases": 2}, control={"reduction": 0.6, "generation": 2})
    bars = analysis.final_size_histogram(result, result.final_size())
    assert_allclose(bars.simulated, bars.exact, atol=0.004)
    assert_allclose(np.diff(result["simulated_extinct"]), result.duration().probabilities[1:], atol=0.006)


@pytest.mark.parametrize(
    ("offspring", "tables"),
    [
        ({"family": "poisson", "mean": 0}, {}),
        ({"family": "table", "probabilities": [1]}, {"run": {"runs": 1}}),
        ({"family": "table", "probabilities": [0, 1]}, {"run": {"generations": 1}}),
        ({"family": "binomial", "n": 10**6, "p": 1}, {"run": {"generations": 60, "runs": 3}}),
        ({"family": "binomial", "n": 2, "p": 1}, {"run": {"generations": 30}}),
        ({"family": "negative-binomial", "mean": 1000, "k": 1e-6}, {}),
        ({"family": "geometric", "mean": 0.1}, {"run": {"generations": 400, "runs": 9}}),
        ({"family": "geometric-from-one", "mean": 1}, {"vaccination": {"coverage": 1}}),
        (BINOMIAL, {"run": {"initial_cases": 10**9, "runs": 50}, "control": {"reduction": 1, "generation": 3}}),
    ],
)
def test_every_chart_copes_with_extremes(offspring, tables):
    with warnings.catch_warnings(action="error"):
        result = run(offspring, **tables)
        drawn = [charts.paths_chart(result), charts.cobweb_chart(result), charts.coverage_chart(result)]
        histograms = [analysis.histogram(result, n, Progress()) for n in (0, 1, result.generations)]
        histograms.append(analysis.final_size_histogram(result, result.final_size()))
        drawn += [charts.histogram_chart("", "", bars) for bars in histograms if bars]
        runs, growing = analysis.by_runs(result)
        for name, sample in analysis.by_generation(result, Progress()).items():
            drawn += [
                charts.statistic_chart(result, name, sample),
                charts.convergence_chart(result, name, runs, growing[name]),
            ]
        for low, high in (ends for chart in drawn for ends in (chart.x_limits(), chart.y_limits())):
            assert -np.inf < low < high < np.inf
        assert all(bars.exact.sum() < 1.01 for bars in histograms if bars)
        assert "nan" not in str(branching_metrics(result.summary))


def test_exports(tmp_path):
    import openpyxl

    result = run(run={"generations": 3})
    episuite.export(result, tmp_path / "all.xlsx")
    book = openpyxl.load_workbook(tmp_path / "all.xlsx")
    assert book.sheetnames == ["By generation", "Generation 3", "Final size", "Duration", "Scenario"]
    assert [sum(cell.value for cell in page["B"][1:]) for page in book.worksheets[1:4]] == approx([1, 1, 1])
    save_chart(charts.paths_chart(result), tmp_path / "paths.svg")
    assert "Exact mean" in (tmp_path / "paths.svg").read_text()
