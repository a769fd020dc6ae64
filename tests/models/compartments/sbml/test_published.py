"""Published models: six from BioModels, and the stochastic cases of the SBML Test Suite."""

from functools import cache

import numpy as np
import pytest
from fixtures.sbml.models import assert_same_curves, simulate
from scipy import stats

from episuite.models.compartments.sbml.reading import read_sbml

# The suite's rule, from section 3 of its user guide (Evans, Gillespie and Wilkinson): over 10,000 runs, Z for each mean
# and Y for each variance lie in these ranges, but for a few points in the whole suite.
RUNS = 10_000
CASES = range(1, 40)
RANGES = {"mean": 3, "variance": 5}
ALLOWED_MISSES = {"mean": 3, "variance": 6}
# Each case's seed is its number. A change of the random streams moves the misses that are chance.
MISSES = {
    (3, "variance"): "Y takes the counts as normal, and these have a kurtosis of up to 100",
    (23, "mean"): "1 of 100 points is outside",
    (29, "mean"): "3 of 50 points are outside",
    (39, "variance"): "1 of 50 points is outside; these counts have a kurtosis of 7",
}


def columns(path):
    names = path.read_text().split("\n")[0].strip().split(",")
    return dict(zip(names, np.loadtxt(path, delimiter=",", skiprows=1).T, strict=True))


@pytest.mark.parametrize("number", [955, 956, 957, 958, 960, 963])
def test_a_published_model_matches_its_reference(number, public_data):
    folder = public_data / "sbml" / "biomodels"
    (model,), (reference,) = folder.glob(f"*{number}*.xml"), folder.glob(f"*{number}*_reference.csv")
    draft = read_sbml(model)
    assert_same_curves(simulate(draft, days=200), columns(reference))
    assert [move["from"] for move in draft.data["transitions"] if move.get("infection")] == ["Susceptible"]


def spread_of_case_3(times):
    """How much wider than the suite assumes its variance statistic is, for 100 lineages that mostly die out.

    The statistic takes the counts as normal. These have a kurtosis of up to 100, known from Kendall's distribution.
    """
    birth, death = 1.0, 1.1
    growth = np.exp((birth - death) * times[:, None])
    extinct = death * (growth - 1) / (birth * growth - death)
    ratio, sizes = extinct * birth / death, np.arange(2000)
    chances = np.where(sizes, (1 - extinct) * (1 - ratio) * ratio ** np.maximum(sizes - 1, 0), extinct)
    second, fourth = ((chances * (sizes - growth) ** power).sum(axis=1) for power in (2, 4))
    return np.sqrt(1 + (fourth / second**2 - 3) / 100 / 2)


@cache
def scores(public_data, case):
    """The suite's Z and Y, for every species at every time when it is random. At other times it must be exact."""
    stem = public_data / "sbml" / "stochastic" / f"{case:05}" / f"{case:05}"
    draft, older = (read_sbml(stem.with_name(f"{stem.name}-sbml-l3v{version}.xml")) for version in (2, 1))
    assert draft.data | {"description": ""} == older.data | {"description": ""}
    settings = stem.with_name(f"{stem.name}-settings.txt").read_text()
    assert "meanRange: (-3, 3)" in settings and "sdRange: (-5, 5)" in settings
    expected = columns(stem.with_name(f"{stem.name}-results.csv"))
    result = simulate(draft, days=50, engine="exact", runs=RUNS, seed=case)
    z, y = [], []
    for name in [column.removesuffix("-mean") for column in expected if column.endswith("-mean")]:
        mu, sigma, mean, sd = expected[f"{name}-mean"], expected[f"{name}-sd"], result[name], result[f"{name}_sd"]
        random = sigma > 0
        assert mean[~random] == pytest.approx(mu[~random])
        assert sd[~random] == pytest.approx(0, abs=1e-9)
        variance = sd**2 * (RUNS - 1) / RUNS + (mean - mu) ** 2  # about the true mean, as the guide defines it
        z.extend(np.sqrt(RUNS) * (mean - mu)[random] / sigma[random])
        y.extend(np.sqrt(RUNS / 2) * (variance[random] / sigma[random] ** 2 - 1))
    assert z
    return {"mean": np.abs(z), "variance": np.abs(y)}


def known_miss(reason):
    return pytest.mark.xfail(reason=reason, strict=True, raises=AssertionError)


@pytest.mark.parametrize("statistic", RANGES)
@pytest.mark.parametrize("case", CASES)
def test_a_stochastic_case_is_within_the_suites_range(case, statistic, public_data, request):
    found = scores(public_data, case)[statistic]
    if reason := MISSES.get((case, statistic)):
        request.applymarker(known_miss(reason))
    assert found.max() < RANGES[statistic]


@pytest.mark.parametrize(
    "statistic",
    [
        pytest.param("mean", marks=known_miss("4 are outside, where 0.27% of 2,297 normal scores would be 6")),
        pytest.param("variance", marks=known_miss("11 are outside, 10 of them in case 3")),
    ],
)
def test_the_whole_suite_misses_no_more_points_than_it_allows(statistic, public_data):
    found = np.concatenate([scores(public_data, case)[statistic] for case in CASES])
    misses = (found >= RANGES[statistic]).sum()
    print(f"{misses} of {len(found)} points are outside")
    assert misses <= ALLOWED_MISSES[statistic]


def test_the_misses_are_no_larger_than_a_correct_engines(public_data):
    """Not the suite's rule, but a limit on its expected failures, which would otherwise hide an error of any size."""
    means = np.concatenate([scores(public_data, case)["mean"] for case in CASES])
    bound = stats.norm.isf(0.05 / 2 / len(means))  # Bonferroni's, at 5% for the whole suite
    assert means.max() < bound
    assert (scores(public_data, 3)["variance"] / spread_of_case_3(np.arange(1, 51))).max() < bound
    # Case 39 is shot noise, with bursts at rate 1 that decay at rate 4: its excess kurtosis is 4 / 1.
    assert scores(public_data, 39)["variance"].max() / np.sqrt(1 + 4 / 2) < bound
