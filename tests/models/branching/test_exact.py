"""Exact results against closed forms, published values and brute force."""

import math
from decimal import Decimal, getcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

from episuite.core.progress import Progress, Stopped
from episuite.models.branching.engine import distributions, exact
from episuite.models.branching.engine.process import BranchingProcess, Offspring

BINOMIAL = Offspring(3, 0.5)
shares = st.integers(0, 20).map(lambda twentieths: twentieths / 20)
tables = (
    st.lists(st.integers(0, 9), min_size=1, max_size=4)
    .filter(any)
    .map(lambda weights: Offspring(table=tuple(weight / sum(weights) for weight in weights)))
)
processes = st.builds(BranchingProcess, tables, st.integers(1, 3), shares, shares, shares, st.integers(0, 3))


def masses(process, generation, **limits):
    return distributions.mass_function(process, generation, Progress(), **limits)


def padded(values, length):
    return np.pad(values, (0, max(0, length - len(values))))[:length]


@pytest.mark.parametrize(
    ("coverage", "efficacy", "ever", "by_20", "mean"),
    [
        (0, 0, 0.236068, 0.236066, 3325.26),
        (0.2, 0.504, 0.364248, None, None),
        (0.5, 0.504, 0.697888, 0.681335, 9.9967),
        (0.5, 0.621, 0.902858, 0.828320, None),
        (0.5, 0.704, 1, 0.911192, None),
        (0.75, 0.504, 1, 0.947306, None),
    ],
)
def test_the_published_vaccination_table(coverage, efficacy, ever, by_20, mean):
    process = BranchingProcess(BINOMIAL, 1, coverage, efficacy)
    assert exact.extinction_probability(process) == approx(ever, abs=5e-7)
    assert by_20 is None or 1 - exact.survival_by_generation(process, 20)[-1] == approx(by_20, abs=5e-7)
    assert mean is None or exact.moments(process, 20)[0][-1] == approx(mean, rel=5e-6)


@pytest.mark.parametrize(
    ("offspring", "law"),
    [
        (BINOMIAL, stats.binom(3, 0.5)),
        (Offspring(500, 0.01), stats.binom(500, 0.01)),
        (Offspring(40, 1.0), stats.binom(40, 1)),
        (Offspring(rate=2.5), stats.poisson(2.5)),
        (Offspring(rate=1.5, k=1), stats.geom(1 / 2.5, loc=-1)),
        (Offspring(1, 1.0, 0.5, 1), stats.geom(1 / 1.5)),
        (Offspring(rate=2.5, k=0.16), stats.nbinom(0.16, 0.16 / 2.66)),
    ],
)
def test_the_first_generation_is_the_family(offspring, law):
    assert_allclose(
        padded(masses(BranchingProcess(offspring), 1).probabilities, 200), law.pmf(np.arange(200)), atol=1e-12
    )
    assert (offspring.mean, offspring.variance) == approx((law.mean(), law.var()))


def test_generation_20_has_the_theoretical_mean_and_variance():
    found = masses(BranchingProcess(BINOMIAL), 20)
    counts, mean = np.arange(len(found.probabilities)), 1.5**20
    assert found.tail == 0
    assert found.probabilities.min() >= 0
    assert found.probabilities @ counts == approx(mean, rel=1e-9)
    assert found.probabilities @ (counts - mean) ** 2 == approx(0.75 * 1.5**19 * (mean - 1) / 0.5, rel=1e-8)


@given(processes)
def test_everything_agrees_with_composed_polynomials(process):
    composed = Polynomial([0, 1])
    for generation in reversed(range(4)):
        kept = process.kept(generation)
        composed = Polynomial(process.offspring.table)(1 - kept + kept * composed)
    probabilities = (composed**process.initial_cases).coef
    counts, (means, variances) = np.arange(len(probabilities)), exact.moments(process, 4)
    assert_allclose(padded(masses(process, 4).probabilities, len(probabilities)), probabilities, atol=1e-11)
    assert (means[-1], variances[-1]) == approx(
        (probabilities @ counts, probabilities @ (counts - means[-1]) ** 2), abs=1e-8
    )
    assert 1 - exact.survival_by_generation(process, 4)[-1] == approx(probabilities[0], abs=1e-12)


@given(processes)
def test_extinction_is_the_limit_and_a_vaccine_never_lowers_it(process):
    by_generation, ever = 1 - exact.survival_by_generation(process, 600), exact.extinction_probability(process)
    assert np.diff(by_generation).min() > -1e-15
    assert by_generation[-1] <= ever + 1e-12
    assert abs(process.effective_mean - 1) < 0.05 or by_generation[-1] == approx(ever, abs=1e-9)
    assert np.diff(exact.extinction_given_blocked(process, np.linspace(0, 1, 21))).min() > -1e-12


def geometric_above(mean, generation, counts):
    """A geometric's generating function is a Möbius map, so every generation is geometric too, apart from 0."""
    grown = mean**generation
    surviving = grown * (mean - 1) / (grown * mean - 1)
    return surviving * np.exp(counts * math.log1p(-surviving / grown))


def test_a_cut_off_tail_is_stated_and_does_not_wrap_round():
    found = masses(BranchingProcess(Offspring(rate=2.0, k=1)), 15, longest=1000)
    above = geometric_above(2.0, 15, np.arange(1000.0))
    assert_allclose(found.probabilities, -np.diff(above, prepend=1), atol=1e-12)
    assert found.tail == approx(above[-1], abs=1e-10)


@pytest.mark.parametrize("generation", [10, 30, 200])
def test_tails_at_any_scale(generation):
    counts = np.floor(2.0**generation * np.array([0, 0.01, 0.3, 1, 4, 20]))
    found = distributions.tail_probability(BranchingProcess(Offspring(rate=2.0, k=1)), generation, counts, Progress())
    assert_allclose(found, geometric_above(2.0, generation, counts), atol=1e-7)


@pytest.mark.parametrize(("first", "p"), [(3000, 0.9), (4000, 0.9999), (10**5, 0.5), (10**9, 0.5), (10**9, 1.0)])
def test_tails_of_a_narrow_distribution(first, p):
    law = stats.binom(3 * first, p)
    counts = np.floor(law.mean() + (law.std() + 1) * np.array([-100, -3, -1, 0, 0.5, 2, 100]))
    found = distributions.tail_probability(BranchingProcess(Offspring(3, p), first), 1, counts, Progress())
    assert_allclose(found, law.sf(counts), atol=1e-6)


@pytest.mark.parametrize("process", [BranchingProcess(BINOMIAL), BranchingProcess(Offspring(rate=1.4, k=0.2), 200)])
def test_far_tails_agree_with_the_whole_mass_function(process):
    above = 1 - np.cumsum(masses(process, 15 if process.initial_cases > 1 else 22).probabilities)
    counts = np.arange(9000, 60_000, 5000)
    found = distributions.tail_probability(process, 15 if process.initial_cases > 1 else 22, counts * 1.0, Progress())
    assert_allclose(found, above[counts], atol=1e-6)


def test_the_final_size_of_a_long_single_chain_is_geometric():
    found = distributions.final_size(BranchingProcess(Offspring(1, 0.9995)), Progress()).probabilities
    assert_allclose(found, stats.geom(0.0005).pmf(np.arange(len(found))), atol=1e-10)


@pytest.mark.parametrize("excess", [1e-2, 1e-5, 1e-8, 1e-11])
def test_extinction_just_above_a_mean_of_one(excess):
    getcontext().prec = 60
    mean, u = Decimal(1 + excess), Decimal(1)
    for _step in range(200):
        u -= (1 - (-mean * u).exp() - u) / (mean * (-mean * u).exp() - 1)
    assert exact.extinction_probability(BranchingProcess(Offspring(rate=1 + excess))) == approx(1 - float(u), abs=1e-15)
    assert exact.extinction_probability(BranchingProcess(Offspring(rate=1 + excess, k=1))) == approx(
        1 / (1 + excess), abs=1e-15
    )


def test_a_mean_of_exactly_one():
    critical = BranchingProcess(Offspring(rate=1.0, k=1))
    assert (
        exact.extinction_probability(critical)
        == exact.extinction_probability(BranchingProcess(Offspring(3, 1 / 3)))
        == 1
    )
    assert_allclose(exact.survival_by_generation(critical, 1000), 1 / np.arange(1, 1002), rtol=1e-12)
    assert_allclose(exact.moments(critical, 1000)[1], 2 * np.arange(1001))
    assert exact.extinction_probability(BranchingProcess(Offspring(table=(0.0, 1.0)))) == 0


def test_the_two_geometrics_and_several_first_cases():
    assert exact.extinction_probability(BranchingProcess(Offspring(rate=1.5, k=1), 4)) == approx((2 / 3) ** 4)
    assert exact.extinction_probability(BranchingProcess(Offspring(1, 1.0, 0.5, 1))) == 0


@pytest.mark.parametrize(("mean", "first"), [(0.5, 1), (1.0, 1), (1.6, 1), (0.9, 5)])
def test_the_final_size_of_a_poisson_is_borel_tanner(mean, first):
    found = distributions.final_size(BranchingProcess(Offspring(rate=mean), first), Progress())
    sizes = np.arange(1, len(found.probabilities))
    assert_allclose(found.probabilities[1:], first / sizes * stats.poisson.pmf(sizes - first, mean * sizes), atol=1e-10)
    assert found.probabilities.sum() + found.tail + found.endless == approx(1)
    assert 0 <= found.tail < 0.05


@given(processes)
def test_small_final_sizes_agree_with_power_series(process):
    def step(total, kept):
        return (Polynomial([0, 1]) * Polynomial(process.offspring.table)(1 - kept + kept * total)).cutdeg(12)

    total = Polynomial([0])
    for generation in reversed(range(16)):
        total = step(total, process.kept(generation))
    found = distributions.final_size(process, Progress(), 64)
    assert_allclose(padded(found.probabilities, 12), padded((total**process.initial_cases).coef, 12), atol=1e-10)


def test_total_control_ends_the_outbreak():
    process = BranchingProcess(BINOMIAL, reduction=1, control_from=1)
    assert_allclose(
        distributions.final_size(process, Progress()).probabilities[:5], [0, 1 / 8, 3 / 8, 3 / 8, 1 / 8], atol=1e-12
    )
    assert_allclose(distributions.duration(process, 3).probabilities, [0, 1 / 8, 7 / 8, 0], atol=1e-15)


def test_the_critical_coverage():
    coverage = exact.critical_coverage(BranchingProcess(BINOMIAL, efficacy=0.504))
    assert coverage == approx(1 / 3 / 0.504)
    assert exact.extinction_probability(BranchingProcess(BINOMIAL, 1, coverage, 0.504)) == approx(1, abs=1e-14)
    assert exact.extinction_probability(BranchingProcess(BINOMIAL, 1, coverage - 0.001, 0.504)) < 0.999
    assert exact.critical_coverage(BranchingProcess(BINOMIAL, efficacy=0.3)) is None
    assert exact.critical_coverage(BranchingProcess(BINOMIAL, efficacy=0)) is None
    assert exact.critical_coverage(BranchingProcess(BINOMIAL, efficacy=0, reduction=0.5)) == 0


def test_the_map_agrees_with_single_settings():
    probabilities = exact.extinction_map(BranchingProcess(BINOMIAL, 2, reduction=0.1, control_from=2))
    assert probabilities[60, 30] == approx(
        exact.extinction_probability(BranchingProcess(BINOMIAL, 2, 0.3, 0.6, 0.1, 2))
    )
    assert probabilities[-1, -1] == 1


def test_the_share_that_causes_most_transmission():
    assert distributions.share_causing(np.array([0, 0, 1.0]), 2) == approx(0.8)
    assert distributions.share_causing(np.array([0.9, 0, 0, 0.1]), 0.3) == approx(0.08)
    assert distributions.share_causing(np.array([1.0]), 0) is None


def test_long_work_can_be_stopped():
    (progress := Progress()).stop()
    with pytest.raises(Stopped):
        distributions.mass_function(BranchingProcess(BINOMIAL), 40, progress)
