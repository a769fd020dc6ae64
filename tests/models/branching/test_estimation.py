"""R and k, and the tables that they are read from."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats
from support import refusal

from episuite.core.progress import Progress
from episuite.models.branching.engine.distributions import final_size
from episuite.models.branching.engine.process import BranchingProcess, Offspring
from episuite.models.branching.engine.simulation import simulate
from episuite.models.branching.estimation import estimate_offspring
from episuite.models.branching.presentation.summaries import estimate_text


def test_hong_kong(public_data):
    found = estimate_offspring(public_data / "outbreaks" / "covid19_hong_kong_secondary_cases.csv", "secondary_cases")
    assert (found.r, found.k, found.log_likelihood) == approx((0.583, 0.426, -294.962), abs=5e-4)
    assert found.share_causing_80 == approx(0.19, abs=0.005)
    assert found.summary["observations"] == 290
    assert all(words in estimate_text(found) for words in ("0.583  R", "0.426  k", "19.1%"))


def test_estimates_and_intervals_agree_with_scipy():
    counts = np.random.default_rng(1).negative_binomial(0.3, 0.3 / 2.3, 200)
    found = estimate_offspring(counts)

    def loss(r, k):
        return -stats.nbinom.logpmf(counts, k, k / (k + r)).sum()

    def profile_minimum(function):
        return optimize.minimize_scalar(function, bounds=(0.01, 20), method="bounded").fun

    best = optimize.minimize(lambda x: loss(*np.exp(x)), [0, 0], method="Nelder-Mead", tol=1e-9)
    assert (found.r, found.k, -found.log_likelihood) == approx((*np.exp(best.x), best.fun), rel=1e-5)
    ends = [profile_minimum(lambda k, r=r: loss(r, k)) for r in found.r_interval]
    ends += [profile_minimum(lambda r, k=k: loss(r, k)) for k in found.k_interval]
    assert ends == approx([best.fun + stats.chi2.ppf(0.95, 1) / 2] * 4, abs=1e-5)


def test_intervals_cover_the_truth():
    random = np.random.default_rng(2)
    found = [estimate_offspring(random.negative_binomial(0.5, 0.5 / 1.7, 150)) for _sample in range(100)]
    assert sum(one.r_interval[0] < 1.2 < one.r_interval[1] for one in found) >= 89
    assert sum(one.k_interval[0] < 0.5 < one.k_interval[1] for one in found) >= 89


def test_cluster_sizes_give_back_the_process_that_made_them():
    sizes = simulate(BranchingProcess(Offspring(rate=0.7, k=0.3)), 100, 20_000, 1, 1, Progress()).sum(axis=0)
    found = estimate_offspring(sizes, clusters=True)
    assert (found.r, found.k) == approx((0.7, 0.3), abs=0.02)
    assert found.r_interval[0] < 0.7 < found.r_interval[1]
    exactly = final_size(BranchingProcess(Offspring(rate=found.r, k=found.k)), Progress()).probabilities[1:50]
    assert found.pmf(np.arange(1.0, 50)) == approx(exactly, abs=1e-10)


def test_counts_with_no_superspreading_give_the_poisson():
    found = estimate_offspring([1, 2, 1, 1, 2, 1, 0, 2] * 5)
    assert found.k == found.k_interval[1] == math.inf
    assert 1 < found.k_interval[0] < 100
    assert found.summary["estimates"]["k"] is None


@pytest.mark.parametrize("counts", [[0, 1], [0, 10**7], [0] * 10_000 + [900], [5, 5], [10**7] * 2])
def test_extreme_counts_still_get_ordered_intervals(counts):
    found = estimate_offspring(counts)
    assert found.r_interval[0] < found.r < found.r_interval[1]
    assert found.k_interval[0] < found.k <= found.k_interval[1]


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("Casos secundários\n0\n0\n4\n", "casos secundarios"),
        ("0\n0\n4\n", None),
        ("Surto de 2020\n\nid;casos\na;0\nb;0\nc;4\nFonte: inventada\n", "Casos"),
    ],
)
def test_tables_as_people_save_them(tmp_path, text, column):
    (path := tmp_path / "cases.csv").write_text(text, encoding="cp1252")
    assert estimate_offspring(path, column).counts.tolist() == [0, 0, 4]


@pytest.mark.parametrize(
    ("text", "column", "clusters", "words"),
    [
        ("id,cases\na,1\nb,2\n", None, False, "Name one of: id, cases"),
        ("id,cases\na,1\nb,2\n", "case", False, "Did you mean “cases”"),
        ("id,cases\na,1\nb,2.5\n", "cases", False, "line 3, column 2: “2.5”"),
        ("id,cases\na,1\nb,-1\n", "cases", False, "whole number from 0"),
        ("id,cases\na,1\nb,\nc,2\n", "cases", False, "line 3, column 2: the cell is empty"),
        ("size\n3\n0\n", None, True, "whole number from 1"),
        ("cases\n0\n0\n", None, False, "Nobody"),
        ("size\n1\n1\n", None, True, "Nobody"),
        ("cases\n3\n", None, False, "at least two"),
        ("id,cases\n", "cases", False, "headings only"),
    ],
)
def test_bad_tables_are_explained(tmp_path, text, column, clusters, words):
    (path := tmp_path / "cases.csv").write_text(text)
    assert words in str(refusal(lambda: estimate_offspring(path, column, clusters=clusters)))


@pytest.mark.parametrize("counts", [[1, math.nan], [[1, 2]], ["a", "b"], [1, -1], 3])
def test_bad_lists_are_explained(counts):
    assert "whole numbers" in str(refusal(estimate_offspring, counts))
