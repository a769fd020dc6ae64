"""The particle filter against a Kalman filter, SciPy's distributions, and outbreaks whose hidden state is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats
from support import SEIR, SIR, build, move

from benchmarks.forecast_coverage import coverage
from episuite.core.progress import Progress
from episuite.inference.particle_filter import observation_noise, process_model
from episuite.inference.particle_filter.filter import ParticleFilter
from episuite.inference.particle_filter.forecast import run_forecast
from episuite.inference.particle_filter.observation_noise import draw_counts, log_likelihood, poisson_quantile
from episuite.inference.particle_filter.plan import plan_filter
from episuite.inference.particle_filter.process_model import Hyperprior


def weekly(values, **keys):
    return [{"name": "a", "period": "week", "times": 7 * np.arange(len(values)), "values": values, **keys}]


def test_a_linear_case_is_kalmans(monkeypatch):
    """With everyone susceptible and a small drift, log I and log beta are linear and Gaussian."""
    drift, state_noise, noise, initial_sd, weeks = 0.02, 0.04, 0.06, 0.03, 12
    priors = {
        "STATE_NOISE": Hyperprior(state_noise, 0),
        "OBSERVATION_NOISE": Hyperprior(noise, 0),
        "MEAN_REVERSION": Hyperprior(0, 0),
        "INITIAL_SD": initial_sd,
    }
    for name, value in priors.items():
        monkeypatch.setattr(process_model, name, value)
    monkeypatch.setattr(observation_noise, "OUTLIER_SHARE", 1e-12)
    logs = 14 + 0.07 * np.arange(weeks) + 0.12 * np.sin(np.arange(weeks) * 0.9)
    scenario = build(
        SIR,
        population={"size": 1e13},
        compartments={"I": 1e6},
        parameters={"beta": 0.21},
        data=weekly(np.exp(logs).round(), shows="prevalence"),
        fit={"forecast": {"drift": drift, "particles": 8000, "weeks": 3}},
    )
    particle_filter = ParticleFilter(plan_filter(scenario, Progress()), 1, Progress())
    step, trend = np.array([[1, 7 * 0.21], [0, 1]]), np.array([7 * 0.01, 0])
    mean, variance = np.array([logs[0], 0]), np.diag([0.7**2, initial_sd**2 + drift**2])

    def moved(mean, variance):
        return step @ mean + trend, step @ (variance + np.diag([state_noise**2, drift**2])) @ step.T

    for week, particles in particle_filter.run():
        mean, variance = moved(mean, variance) if week else (mean, variance)
        gain = variance[0] / (variance[0, 0] + noise**2)
        mean, variance = mean + gain * (logs[week] - mean[0]), variance - np.outer(gain, variance[0])
        found, spread = (
            np.log([particles.model_state.states[:, 1], particles.model_state.values[:, 0]]),
            np.sqrt(variance.diagonal()),
        )
        assert np.abs((found.mean(axis=1) - mean) / spread).max() < 0.2
        assert found.std(axis=1) == approx(spread, rel=0.1)
    for counts in np.log(particle_filter.forecast(particles, week)[0]):
        mean, variance = moved(mean, variance)
        assert counts.mean() == approx(mean[0], abs=0.02)
        assert counts.std() == approx(np.sqrt(variance[0, 0] + noise**2), rel=0.06)


def test_the_bands_hold_simulated_outbreaks():
    found = coverage(16, seed=2, particles=500)
    ahead = np.mean([counts for name, counts in found.items() if name.startswith("week")], axis=0)
    for half, most, _error in (found["beta"], found["Rt"], found["I"], ahead):
        assert 0.33 < half < 0.75
        assert most > 0.85
    assert max(found[name][2] for name in ("beta", "Rt", "E", "I")) < 0.1


def test_the_likelihood_is_a_mixture_of_negative_binomials():
    means, noise = np.array([0.5, 30, 45, 900]), np.array([0.1, 0.3, 0.05, 0.2])
    usual, outlier = (stats.nbinom(1 / square, 1 / (1 + means * square)).pmf(40) for square in (noise**2, noise**2 + 1))
    assert np.ptp(log_likelihood(40, means, noise) - np.log(0.98 * usual + 0.02 * outlier)) < 1e-9


@pytest.mark.parametrize("mean", [0.3, 8, 25, 4000])
def test_reported_counts_follow_that_likelihood(mean):
    normal, count = np.linspace(-3, 3, 61), 40_000
    exact = stats.poisson.ppf(stats.norm.cdf(normal), mean)
    assert_allclose(poisson_quantile(np.full(61, mean), normal), exact, atol=mean >= 20)
    drawn = draw_counts(np.full(count, mean), np.full(count, 0.2), np.random.default_rng(1))
    points = np.unique(np.round(mean * np.array([0.3, 0.8, 1, 1.3, 3])))
    usual, outlier = (stats.nbinom(1 / square, 1 / (1 + mean * square)).cdf(points) for square in (0.04, 1.04))
    assert (drawn[:, None] <= points).mean(axis=0) == approx(0.98 * usual + 0.02 * outlier, abs=0.01)


def test_nobody_is_made_or_lost_even_by_outliers():
    sizes = [[3000, 1000], [500, 200]]
    scenario = build(
        SEIR | {"transitions": [*SEIR["transitions"][:2], move("recoveries", "I", "R", "gamma", stages=3)]},
        population={"size": sizes, "groups": ["young", "old"], "regions": ["A", "B"]},
        data=weekly([40, 0, 900, 3, 1e6, 0, 50]),
        fit={"forecast": {"particles": 200}},
    )
    particle_filter, history = ParticleFilter(plan_filter(scenario, Progress()), 1, Progress()), []
    history += [particles.copy() for _step, particles in particle_filter.run()]
    particle_filter.forecast(history[-1], 6, watch=lambda _process, particles, _time: history.append(particles.copy()))
    model = particle_filter.process.propagator.model
    rows = [row for name in "SEIR" for row in model.rows[name]]
    people = np.array(
        [particles.model_state.states.reshape(200, *model.initial.shape)[:, rows] for particles in history]
    )
    assert particle_filter.diagnostics.unreached
    assert people.min() >= 0
    assert np.abs(people.sum(axis=2) / np.transpose(sizes).ravel() - 1).max() < 1e-3


def test_a_seed_gives_one_result_on_any_number_of_threads():
    scenario = build(SEIR, data=weekly([10, 30, 50, 90]), fit={"forecast": {"particles": 1500, "weeks": 1}})
    first, second = (run_forecast(scenario, Progress(), threads).table for threads in (1, 2))
    assert first == second
    assert first != run_forecast(scenario.with_values({"fit.seed": 2}), Progress()).table
