"""R0, Rt, thresholds, the final size and the endemic equilibrium, against closed forms and explicit matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from random_models import RandomModel
from scipy.special import lambertw
from support import INFECTION, RECOVERY, SEIR, SIR, build, move, names, refusal, run, vital

import episuite
from episuite.core.progress import Progress
from episuite.models.compartments.analysis.reproduction import MAX_DENSE_SIZE, NextGeneration


def analyse(base, more=(), **tables):
    return episuite.analyse(build(base, more, **tables))


def test_sir():
    summary = analyse(SIR).summary
    assert summary["r0"] == approx(2.5)
    assert summary["herd_immunity_threshold"] == approx(0.6)
    assert (summary["growth_rate"], summary["doubling_time"]) == approx((0.3, np.log(2) / 0.3))
    spared = -lambertw(-2.5 * (1 - 1e-5) * np.exp(-2.5)).real / 2.5
    assert summary["final_size"] == approx(1 - 1e-5 - spared, rel=1e-6)
    assert summary["endemic"] is None


def test_growth_with_a_latent_stage():
    growth = analyse(SEIR).summary["growth_rate"]
    assert (1 + growth / 0.25) * (1 + growth / 0.2) == approx(2.5)


def test_below_the_threshold():
    summary = analyse(SIR, vital("SIR"), parameters={"beta": 0.1, "mu": 0.01}).summary
    assert (summary["herd_immunity_threshold"], summary["doubling_time"], summary["endemic"]) == (0, None, None)
    assert summary["growth_rate"] == approx(-0.11)


def test_without_recovery_r0_has_no_value():
    summary = analyse(SIR, transitions=[INFECTION]).summary
    assert (summary["r0"], summary["herd_immunity_threshold"]) == (None, None)
    assert (summary["growth_rate"], summary["final_size"]) == approx((0.5, 1), rel=1e-4)


def test_without_infections_nothing_is_claimed():
    analysis = analyse(SIR, transitions=[RECOVERY])
    assert all(analysis.summary[key] is None for key in ("r0", "growth_rate", "final_size", "endemic"))
    assert np.isnan(analysis.rt).all()


def test_r0_ignores_measures_counts_the_infected_as_susceptible_and_the_immune_as_immune():
    measure = {"name": "m", "multiply": {"beta": 0.1}}
    assert run(SIR, compartments={"I": 3e5}, interventions=[measure]).summary["r0"] == approx(2.5)
    assert run(SIR, compartments={"R": 4e5}).summary["r0"] == approx(1.5)


@pytest.mark.parametrize(
    "infection",
    [
        {"rate": "beta * I / N"},
        {"rate": "beta * I / (S + I + R)"},
        {"rate": "beta * I / 1e6"},
        {"rate": "beta * I / N / (1 + 0.5 * I)"},
        {"rate": "beta * (1 - exp(-I / N))"},
        {"rate": "beta * contact(I) + 1e-4"},
        {"rate": "beta * exp(-3 * R / N) * I / N"},
        {"rate": None, "flow": "beta * S * I / N"},
        {"rate": None, "flow": "beta * I * (1 - (I + R) / N)"},
    ],
)
def test_r0_does_not_depend_on_how_the_infection_is_written(infection):
    assert run(SIR, transitions=[INFECTION | infection, RECOVERY]).summary["r0"] == approx(2.5, rel=1e-6)


def test_a_rate_with_no_slope_at_zero_has_no_r0():
    assert run(SIR, transitions=[INFECTION | {"rate": "1e-3 * sqrt(I)"}, RECOVERY]).summary["r0"] is None


def test_r0_with_stages_and_deaths():
    transitions = [INFECTION | {"to": "E"}, move("onsets", "E", "I", "sigma", stages=3), RECOVERY | {"stages": 2}]
    found = run(SEIR, vital("SEIR"), transitions=transitions, parameters={"mu": 0.01}).summary["r0"]
    assert found == approx(0.5 * (0.75 / 0.76) ** 3 * (1 + 0.4 / 0.41) / 0.41)


def test_a_vector_makes_r0_a_square_root():
    summary = episuite.analyse(episuite.load("host-vector")).summary
    squared = (0.6 * 0.4 / 0.1) * (0.6 * 0.5 * 2 / 0.2) * 0.5
    assert summary["r0"] == approx(np.sqrt(squared))
    assert summary["herd_immunity_threshold"] == approx(1 - 1 / squared)


@pytest.mark.parametrize(("seed", "shape", "sparse"), [(0, (40, 4), False), (1, (80, 2), True), (2, (2, 80), False)])
def test_large_models_against_explicit_matrices(seed, shape, sparse):
    model = RandomModel(seed, shape, sparse)
    linear = NextGeneration(build(model.scenario()).resolved, Progress())
    assert len(linear.rows) * model.size.size > MAX_DENSE_SIZE
    assert (linear.basic(), linear.growth_rate()) == approx(model.r0(), rel=1e-5)


@pytest.mark.parametrize("outflow", [0, 1e-4])
def test_r0_and_rt_of_many_regions_that_are_nearly_alike(outflow):
    rng, count = np.random.default_rng(0), 320
    betas = rng.uniform(0.49, 0.5, count)
    scenario = build(
        SIR,
        population={"regions": names("r", count)},
        parameters={"beta": {"by_region": betas}},
        mobility={"outflow": outflow, "kernel": "1"},
        run={"report_every": 20},
    )
    analysis, result = episuite.analyse(scenario), episuite.run(scenario)
    stays = np.linalg.inv((0.2 + outflow) * np.eye(count) - outflow * (1 - np.eye(count)) / (count - 1))
    roots = np.sqrt(betas * result.by_region["S"] / (1e6 / count))
    assert analysis.summary["r0"] == approx(np.linalg.eigvalsh(np.sqrt(np.outer(betas, betas)) * stays)[-1], rel=1e-7)
    assert_allclose(analysis.rt, [np.linalg.eigvalsh(np.outer(root, root) * stays)[-1] for root in roots], rtol=2e-3)


@pytest.mark.parametrize(("rate", "value"), [("beta", 0.6), ("beta ^ 2", 0.6**0.5), ("1 / beta", 1 / 0.6)])
def test_a_parameter_from_r0(rate, value):
    transitions = [INFECTION | {"rate": f"{rate} * I / N"}, RECOVERY]
    result = run(SIR, transitions=transitions, parameters={"beta": {"r0": 3}})
    assert (result.summary["r0"], result.summary["solved"]) == (3, {"beta": approx(value)})
    assert_allclose(result["I"], run(SIR, parameters={"beta": 0.6})["I"], rtol=1e-5)


def test_an_r0_that_no_value_gives():
    (problem,) = refusal(run, SIR, parameters={"other": {"r0": 3}}).problems
    assert (problem.code, problem.place) == ("unreachable", ("parameters", "other"))


def test_rt_follows_the_susceptible_the_schedule_and_the_measures():
    tables = {
        "parameters": {"beta": {"days": [0, 60], "values": [0.5, 0.7]}},
        "interventions": [{"name": "m", "start": 20, "end": 30, "multiply": {"beta": 0.5}}],
    }
    analysis, result = analyse(SIR, **tables), run(SIR, **tables)
    beta = np.select([result.time >= 60, (result.time >= 20) & (result.time < 30)], [0.7, 0.25], 0.5)
    assert_allclose(analysis.rt, beta / 0.2 * result["S"] / 1e6, rtol=1e-6)


@pytest.mark.parametrize(("beta", "mu"), [(0.5, 0.002), (3, 1 / 25550), (0.21, 1e-4)])
def test_the_endemic_equilibrium_of_sir_with_births(beta, mu):
    summary = analyse(SIR, vital("SIR"), parameters={"beta": beta, "mu": mu}).summary
    r0, endemic = beta / (0.2 + mu), summary["endemic"]
    s, i = 1 / r0, mu * (r0 - 1) / beta
    assert endemic["state"] == approx({"S": 1e6 * s, "I": 1e6 * i, "R": 1e6 * (1 - s - i)}, rel=1e-6)
    root = np.roots([1, mu * r0, mu * (0.2 + mu) * (r0 - 1)])[0]
    assert endemic["stable"]
    assert endemic["slowest_rate"] == approx(root.real, rel=1e-4)
    assert endemic["wave_period"] == approx(2 * np.pi / abs(root.imag), rel=1e-4)
    assert summary["final_size"] is None


def test_the_endemic_equilibrium_of_sis():
    endemic = analyse(SIR, transitions=[INFECTION, RECOVERY | {"to": "S"}]).summary["endemic"]
    assert endemic["state"] == approx({"S": 4e5, "I": 6e5, "R": 0}, abs=0.01)
    assert (endemic["slowest_rate"], endemic["wave_period"]) == (approx(-0.3), None)


def test_immunity_of_nearly_fixed_length_makes_the_endemic_equilibrium_unstable():
    """Hethcote, Stech and van den Driessche (1981)."""
    endemic = analyse(SIR, [move("waning", "R", "S", "0.01", stages=12)]).summary["endemic"]
    assert endemic["state"]["I"] == approx(6e5 / 21)
    assert not endemic["stable"]


def test_a_disease_that_kills_off_its_hosts_has_no_endemic_equilibrium():
    more = [move("waning", "R", "S", "0.01"), move("deaths", "I", None, "0.05")]
    assert analyse(SIR, more).summary["endemic"] is None


def test_the_compact_form_of_sir_in_two_towns():
    form = episuite.analyse(episuite.load("two-towns-sir")).compact_form
    assert form.names == ("S (A)", "S (B)", "I (A)", "I (B)", "R (A)", "R (B)")
    assert_allclose(form.B[:2, 2:4], 0.05 * np.array([[10, 0.5], [0.5, 6]]))
    assert_allclose(form.M[:4, :2], [[-1, 0], [0, -1], [1, 0], [0, 1]])
    assert_allclose(form.Gamma, np.kron([[0, 0, 0], [0, -0.2, 0], [0, 0.2, 0]], np.eye(2)))
    assert_allclose(form.phi[::2] + form.phi[1::2], 0, atol=1e-9)
    assert form.phi[::2].sum() == approx(-100)


@pytest.mark.parametrize("seed", range(5))
def test_the_compact_form_gives_the_derivative(seed):
    model = RandomModel(seed)
    form = episuite.analyse(build(model.scenario(), run={"days": 1})).compact_form
    state = np.zeros((model.stages + 5, *model.shape))
    state[0], state[-4] = model.size - model.first, model.first
    expected = model.equations(measures=False)(0, state, 0).reshape(state.shape)
    x = state[:-1].swapaxes(1, 2).ravel()
    found = (form.B @ x) * (form.M @ (x / form.p)) + form.Gamma @ x + form.phi
    assert_allclose(found, expected[:-1].swapaxes(1, 2).ravel(), rtol=1e-6, atol=1e-6)


def test_other_models_have_no_compact_form():
    assert analyse(SIR, transitions=[INFECTION | {"rate": "beta * (I / N) ^ 2"}, RECOVERY]).compact_form is None
    assert analyse(SIR, parameters={"gamma": "0.2 / (1 + I / 1000)"}).compact_form is None
