"""Published models: six from BioModels, and the stochastic cases of the SBML Test Suite."""

import os

import numpy as np
import pytest
from fixtures.sbml.models import assert_same_curves, simulate

from episuite.models.compartments.sbml.reading import read_sbml

RUNS = int(os.environ.get("EPISUITE_SUITE_RUNS", "300"))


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


@pytest.mark.parametrize("case", range(1, 40))
def test_a_stochastic_case_has_the_right_means_and_deviations(case, public_data):
    """The suite's ranges are 3 for means and 5 for variances, and it expects a correct engine to miss a few points.

    Neighbouring times miss together, so the count of misses says little; `pytest -s` shows it. What fails a case is a
    point at 1.5 times the range, which a mean reaches by chance about once in 150,000 points.
    """
    stem = public_data / "sbml" / "stochastic" / f"{case:05}" / f"{case:05}"
    draft, older = (read_sbml(stem.with_name(f"{stem.name}-sbml-l3v{version}.xml")) for version in (2, 1))
    assert draft.data | {"description": ""} == older.data | {"description": ""}
    expected = columns(stem.with_name(f"{stem.name}-results.csv"))
    result = simulate(draft, days=50, engine="exact", runs=RUNS, seed=case)
    for name in [column.removesuffix("-mean") for column in expected if column.endswith("-mean")]:
        mu, sigma, mean, sd = expected[f"{name}-mean"], expected[f"{name}-sd"], result[name], result[f"{name}_sd"]
        random = sigma > 0
        assert mean[~random] == pytest.approx(mu[~random])
        assert sd[~random] == pytest.approx(0, abs=1e-9)
        z = np.abs(np.sqrt(RUNS) * (mean - mu)[random] / sigma[random])
        y = np.abs(np.sqrt(RUNS / 2) * (sd[random] ** 2 / sigma[random] ** 2 - 1))
        print(f"case {case} {name}: of {len(z)} points, {(z >= 3).sum()} means and {(y >= 5).sum()} variances missed")
        if case == 3:
            y /= spread_of_case_3(expected["time"][random])
        assert (z < 1.5 * 3).all()
        assert (y < 1.5 * 5).all()
