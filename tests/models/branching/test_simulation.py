"""Simulated outbreaks against SciPy's distributions and the exact results."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import stats

from episuite.core.progress import Progress, Stopped
from episuite.models.branching.engine import distributions, exact, kernels, tree
from episuite.models.branching.engine.process import BranchingProcess, Offspring
from episuite.models.branching.engine.simulation import sample_statistics, simulate

FAMILIES = [
    Offspring(3, 0.5),
    Offspring(300, 0.005),
    Offspring(rate=1.5),
    Offspring(rate=1.5, k=1),
    Offspring(1, 1.0, 0.5, 1),
    Offspring(rate=2.5, k=0.16),
    Offspring(table=(0.4, 0.0, 0.3, 0.2, 0.0, 0.1, 0.0)),
]


def sample(process, generations=1, runs=100_000, seed=1, threads=1):
    return simulate(process, generations, runs, seed, threads, Progress())


def fit(values, edges, below):
    """The p-value of chi-squared, over bins that end at `edges`."""
    seen = np.bincount(np.searchsorted(edges, values), minlength=len(edges) + 1)
    expected = np.diff(below, prepend=0, append=1) * len(values)
    assert not seen[expected < 1e-6].any()
    return stats.chi2.sf(
        ((seen - expected)[expected > 5] ** 2 / expected[expected > 5]).sum(), (expected > 5).sum() - 1
    )


@pytest.mark.parametrize("cases", [1, 7, 85, 86, 1000, 10**6, 10**9])
@pytest.mark.parametrize(
    ("offspring", "law"),
    [
        (Offspring(3, 0.5), lambda n: stats.binom(3 * n, 0.5)),
        (Offspring(3, 0.96), lambda n: stats.binom(3 * n, 0.96)),
        (Offspring(1000, 0.002), lambda n: stats.binom(1000 * n, 0.002)),
        (Offspring(rate=1.5), lambda n: stats.poisson(1.5 * n)),
        (Offspring(rate=2.5, k=0.16), lambda n: stats.nbinom(0.16 * n, 0.16 / 2.66)),
        (Offspring(1, 1.0, 0.5, 1), lambda n: stats.nbinom(n, 1 / 1.5, loc=n)),
        (Offspring(table=(0.49, 0.42, 0.09)), lambda n: stats.binom(2 * n, 0.3)),
    ],
)
def test_a_generation_is_one_draw_from_the_sum(offspring, law, cases):
    summed = law(cases)
    edges = np.unique(np.floor(summed.mean() + summed.std() * np.linspace(-4, 4, 61)))
    assert fit(sample(BranchingProcess(offspring, cases), seed=cases)[1], edges, summed.cdf(edges)) > 1e-4


@pytest.mark.parametrize("offspring", FAMILIES)
def test_vaccine_and_control_match_the_exact_results(offspring):
    process = BranchingProcess(offspring, 2, 0.2, 0.6, 0.15, 3)
    cases, edges = sample(process, 9), np.unique(np.geomspace(1, 3000, 40).round()) - 1
    assert fit(cases[-1], edges, 1 - distributions.tail_probability(process, 9, edges, Progress())) > 1e-4
    (extinct, mean, variance), (means, variances) = sample_statistics(cases), exact.moments(process, 9)
    assert_allclose(1 - extinct, exact.survival_by_generation(process, 9), atol=0.006)
    assert (abs(mean - means) <= 4 * np.sqrt(variances / 1e5)).all()
    variance_error = np.std((cases - means[:, None]) ** 2, axis=1) / np.sqrt(1e5)
    assert (abs(variance - variances) <= 4 * variance_error).all()


@pytest.mark.parametrize("offspring", FAMILIES)
def test_huge_counts_keep_their_mean_and_variance(offspring):
    """Each generation, given the last, from a billion cases to well past the largest whole float."""
    cases = sample(BranchingProcess(offspring, 10**9), 60, 2000)
    scores = (cases[1:] - offspring.mean * cases[:-1]) / np.sqrt(offspring.variance * cases[:-1])
    scores = scores[cases[:-1].max(axis=1) < 1e24]
    assert cases.max() > 2.0**63
    assert abs(scores.mean(axis=1)).max() < 0.1
    assert_allclose(scores.std(axis=1), 1, atol=0.07)


@pytest.mark.parametrize("offspring", [Offspring(9, 0.5), Offspring(rate=4.0), *FAMILIES[-2:], Offspring(1, 1.0, 3, 1)])
def test_counts_past_every_float_become_infinite_and_total_control_still_ends_them(offspring):
    cases = sample(BranchingProcess(offspring, 10**9, reduction=1, control_from=1400), 1401, 5)
    assert (np.diff(np.minimum(cases[:-1], 1e308), axis=0) >= 0).all()
    assert (cases[-2] == np.inf).all()
    assert not cases[-1].any()


@given(st.sampled_from(FAMILIES), st.integers(0, 2**63 - 1), st.integers(1, 9), st.integers(2, 50))
def test_a_run_depends_only_on_the_seed_and_its_number(offspring, seed, generations, runs):
    process = BranchingProcess(offspring, 2, reduction=0.3, control_from=4)
    cases = sample(process, generations, runs, seed)
    assert_array_equal(cases, sample(process, 10, 60, seed)[: generations + 1, :runs])
    assert not cases[1:][cases[:-1] == 0].any()
    assert_allclose(
        sample_statistics(cases), [(cases == 0).mean(axis=1), cases.mean(axis=1), cases.var(axis=1, ddof=1)]
    )


def test_threads_change_nothing_and_seeds_do():
    process = BranchingProcess(FAMILIES[5])
    cases = sample(process, 6, 30_000)
    assert_array_equal(cases, sample(process, 6, 30_000, threads=3))
    assert abs(np.corrcoef(cases[1], sample(process, 6, 30_000, seed=2)[1])[0, 1]) < 0.03
    assert abs(np.corrcoef(cases[1, 1:], cases[1, :-1])[0, 1]) < 0.03


def test_control_leaves_the_earlier_generations_as_they_were():
    free, controlled = (
        sample(BranchingProcess(FAMILIES[0], reduction=cut, control_from=4), 8, 500) for cut in (0, 0.5)
    )
    assert_array_equal(free[:5], controlled[:5])
    assert controlled[5].sum() < 0.6 * free[5].sum()


def test_no_family_needs_a_kernel_of_its_own():
    """Otherwise the one scenario that warms the cache would leave the window to compile the others."""
    for offspring in FAMILIES:
        sample_statistics(sample(BranchingProcess(offspring, reduction=0.5, control_from=1), 2, 3))
    entries = kernels.tabulate_binomials, kernels.seed_runs, kernels.advance, kernels.sample_moments
    assert [len(entry.signatures) for entry in entries] == [1, 1, 1, 1]


def test_a_simulation_can_be_stopped():
    progress = Progress(lambda _done: progress.stop())
    with pytest.raises(Stopped):
        simulate(BranchingProcess(FAMILIES[0]), 500, 8000, 1, 1, progress)


@pytest.mark.parametrize("offspring", FAMILIES)
def test_trees_block_the_right_shares(offspring):
    process = BranchingProcess(offspring, 40, 0.5, 0.6, 0.5, 1)
    trees = [tree.simulate_tree(process, 2, 1, number) for number in range(150)]
    first, second = (np.concatenate([one.fate[one.generation == k] for one in trees]) for k in (1, 2))
    assert len(first) / 6000 == approx(offspring.mean, abs=4 * np.sqrt(offspring.variance / 6000))
    assert np.bincount(first, minlength=3) / len(first) == approx([0.7, 0.3, 0], abs=0.02)
    assert np.bincount(second) / len(second) == approx([0.35, 0.3, 0.35], abs=0.02)
    one = trees[0]
    assert (one.fate[one.parent[40:]] == tree.INFECTED).all()
    assert (np.diff(one.rows())[np.diff(one.generation) == 0] > 0).all()


def test_a_tree_that_explodes_is_cut_and_says_so():
    grown = tree.simulate_tree(BranchingProcess(Offspring(3, 1.0)), 50, 1, 0)
    assert (grown.cut, grown.depth, len(grown.parent)) == (True, 6, 1093)
