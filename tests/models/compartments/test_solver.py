"""The deterministic engines against closed forms, published values and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.special import erf, gammainc
from support import INFECTION, RECOVERY, SEIR, SIR, build, curves, integrate, move, names, run, sir_slope, vital

from episuite.core.progress import Progress, Stopped
from episuite.simulation.running import run_all

START = [1e6 - 10, 10, 0]
DECAY = {"run": {"days": 10}, "population": {"size": 1000}, "compartments": {"A": "rest", "B": 0}}


def peak(result, name="I"):
    return tuple(result.summary["peak"][name].values())


def test_the_teaching_case_of_lima():
    tables = {"parameters": {"beta": 1 / 75, "sigma": 0.2}, "run": {"days": 30, "step": 0.1, "report_every": 0.1}}
    infection = INFECTION | {"rate": "beta * I"}
    sir = build(SIR, population={"size": 101}, compartments={"I": 1}, transitions=[infection, RECOVERY], **tables)
    seir = build(SEIR, population={"size": 102}, compartments={"I": 1, "E": 1}, **tables)
    seir = seir.with_values({"transitions.cases.rate": "beta * I"})
    assert peak(run(sir.to_dict(), run={"engine": "euler"})) == pytest.approx((58.349, 5.8), abs=5e-4)
    assert peak(run(seir.to_dict(), run={"engine": "euler"})) == pytest.approx((27.373, 17.7), abs=5e-4)
    assert peak(run(seir.to_dict())) == pytest.approx((27.180, 17.58), abs=5e-3)


def test_the_peak_of_borges_falls_between_reported_days():
    result = run(SIR, population={"size": 1}, compartments={"I": 0.03}, parameters={"beta": 3.34, "gamma": 1})
    assert peak(result)[0] == pytest.approx(0.348649, abs=1e-6)
    assert peak(result)[1] == pytest.approx(1.8617, abs=1e-4)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-13])
@pytest.mark.parametrize("size", [1, 1e4, 1e10])
def test_si_follows_the_logistic_curve(size, tolerance):
    first = min(1, size * 1e-6)
    tables = {"population": {"size": size}, "compartments": {"I": first}, "run": {"tolerance": tolerance}}
    result = run(SIR, transitions=[INFECTION], **tables)
    expected = size / (1 + (size / first - 1) * np.exp(-0.5 * result.time))
    assert np.abs(result["I"] - expected).max() < min(0.2, 100 * tolerance) * size


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5, 1e-8, 1e-13])
@pytest.mark.parametrize("groups", [1, 60])
def test_a_latency_of_a_tenth_of_a_second_gives_sir(groups, tolerance):
    population = {"groups": names("g", groups), "size": [1e6 / groups] * groups}
    result = run(SEIR, parameters={"sigma": 1e6}, population=population, run={"tolerance": tolerance})
    expected = integrate(sir_slope(), START, result.time)
    assert np.abs(curves(result) - expected).max() < 1e6 * min(0.1, 1e-5 + 100 * tolerance)


def test_robertsons_reactions():
    reactions = [move("a", "A", "B", "0.04"), move("b", "B", "A", "1e4 * C"), move("c", "B", "C", "3e7 * B")]
    tables = {"population": {"size": 1}, "compartments": {"C": 0}, "run": {"days": 4e5, "report_every": 4e4}}
    result = run(DECAY, reactions, **tables)

    def slope(t, y, since):
        a, b, c = 0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return [b - a, a - b - c, c]

    expected = integrate(slope, [1, 0, 0], result.time, method="LSODA", atol=1e-16)
    assert_allclose(curves(result, "ABC"), expected, rtol=1e-4)


@pytest.mark.parametrize(("regions", "speed"), [(3, 1e5), (70, 300), (70, 1e5)])
def test_fast_travel_mixes_regions_into_one(regions, speed):
    result = run(
        SIR,
        population={"regions": names("r", regions)},
        compartments={"I": {"people": 10, "regions": ["r0"]}},
        mobility={"outflow": speed, "kernel": "1"},
    )
    assert_allclose(curves(result), integrate(sir_slope(), START, result.time), rtol=1e-4, atol=1e-3)


def test_a_century_of_seasons():
    parameters = {"beta": "0.5 * (1 + 0.1 * cos(2 * pi * t / 365))", "mu": 1e-3}
    result = run(SIR, vital("SIR"), parameters=parameters, run={"days": 36500, "report_every": 365})

    def slope(t, y, since):
        cases = 0.5 * (1 + 0.1 * np.cos(2 * np.pi * t / 365)) * y[0] * y[1] / 1e6
        return [1e3 - cases - 1e-3 * y[0], cases - 0.201 * y[1]]

    assert_allclose(
        curves(result, "SI"), integrate(slope, START[:2], result.time, method="LSODA", atol=1e-20), rtol=1e-4
    )


@pytest.mark.parametrize(("base", "sigma"), [(SIR, 1), (SEIR, 1e7)])
def test_measles_returns_from_a_trough_far_below_one_person(base, sigma):
    mu = 1 / (70 * 365)
    parameters = {"beta": 3, "mu": mu, "sigma": sigma}
    result = run(base, vital("SIR"), parameters=parameters, run={"days": 7300, "report_every": 100})

    def slope(t, y, since):
        return [mu * (1 - y[0]) - 3 * y[0] * np.exp(min(y[1], 0)), 3 * y[0] - 0.2 - mu]

    expected = integrate(slope, [1 - 1e-5, np.log(1e-5)], result.time)
    assert expected[:, 1].min() < np.log(1e-60)
    assert_allclose(result["S"], 1e6 * expected[:, 0], rtol=2e-3)


@pytest.mark.parametrize("days", [100, 200, 400])
def test_the_wave_after_a_long_lockdown_comes_on_time(days):
    lockdown = {"name": "lockdown", "start": 10, "end": 10 + days, "multiply": {"beta": 0}}
    result = run(SIR, interventions=[lockdown], run={"days": 900})
    slope = sir_slope(lambda t, y, since: 0 if since == 10 else 0.5)
    expected = integrate(slope, [*START[:2], 1e-9], result.time, [10, 10 + days], atol=1e-80)
    assert_allclose(result["R"], expected[:, 2], rtol=3e-3, atol=1e-6)


def test_rounding_noise_in_a_trough_does_not_stall_the_solver():
    noisy = [INFECTION | {"rate": "beta * abs(N - S - R) / N"}, RECOVERY]
    result = run(SIR, transitions=noisy, run={"days": 5000})
    assert_allclose(result["R"], run(SIR, run={"days": 5000})["R"], rtol=1e-6)


@pytest.mark.parametrize("flow", ["5", "200 * sqrt(I)"])
def test_treatment_that_empties_the_ill_in_finite_time(flow):
    result = run(SIR, [move("treated", "I", "R", flow=flow)], run={"days": 1000})
    assert result["I"][10:].max() < 1e-9
    assert result["R"][-1] == pytest.approx(10 + result["cases"][-1])


def test_imported_cases_end_a_deep_trough():
    imports = move("imports", "S", "E", people="5 * (t > 600)")
    result = run(SEIR, [imports], parameters={"beta": 0}, run={"days": 700})
    assert (result["E"][-1], result["I"][-1]) == pytest.approx((5 / 0.25, 5 / 0.2), rel=1e-6)


def test_a_rate_that_jumps_with_the_state():
    result = run(SIR, parameters={"beta": "0.5 - 0.2 * (I > 100)"}, run={"days": 150})
    slope = sir_slope(lambda t, y, since: 0.5 - 0.2 * (y[1] > 100))
    assert_allclose(curves(result), integrate(slope, START, result.time), rtol=1e-5)


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("0.01 * (t < 30)", 0.3),
        ("10 < t < 10.001", 0.001),
        ("(t >= 500) * (t < 501)", 1),
        ("0.002 * (sin(2 * pi * t / 10) > 0)", 1),
        ("exp(-(t - 700) ^ 2)", np.sqrt(np.pi) * erf(300)),
        ("max(0, 1 - abs(t - 333.3))", 1),
        ("t == 5", 0),
    ],
)
def test_pulses_in_a_formula_are_not_stepped_over(rate, integral):
    result = run(DECAY, [move("out", "A", "B", rate)], run={"days": 1000, "report_every": 1000})
    assert result["A"][-1] == pytest.approx(1000 * np.exp(-integral), rel=1e-6)


@pytest.mark.parametrize("between", ["steps", "linear"])
def test_a_schedule_with_a_value_for_each_day(between):
    days, values = np.arange(101), np.random.default_rng(0).uniform(0, 1, 101)
    result = run(SIR, parameters={"beta": {"days": days, "values": values, "between": between}})
    slope = sir_slope(lambda t, y, since: np.interp(t if between == "linear" else since, days, values))
    assert_allclose(curves(result), integrate(slope, START, result.time, days), rtol=1e-5)


@pytest.mark.parametrize("stages", [1, 2, 7, 50])
def test_stages_give_the_gamma_distribution(stages):
    result = run(DECAY, [move("out", "A", "B", "1 / 4", stages=stages)], run={"report_every": 0.5})
    assert_allclose(result["B"], 1000 * gammainc(stages, stages * result.time / 4), atol=1e-4)
    assert_allclose(result["out"], result["B"], atol=1e-9)


def test_competing_staged_exits_keep_their_shares():
    exits = [move("b", "A", "B", "0.9", stages=3), move("c", "A", "C", "0.1", stages=3)]
    result = run(DECAY, exits, compartments={"C": 0})
    assert_allclose(result["C"], 100 * gammainc(3, 3 * result.time), atol=1e-4)


def test_ageing_empties_each_band_by_its_width():
    population = {"ages": [0, 5, 20], "ageing": True, "size": [100, 200, 300]}
    result = run(DECAY, population=population, run={"days": 3652.5, "report_every": 3652.5})
    rates = np.array([[-1 / 5, 0, 0], [1 / 5, -1 / 15, 0], [0, 1 / 15, 0]])
    assert_allclose(result.by_group["A"][-1], expm(10 * rates) @ [100, 200, 300], rtol=1e-6)


def test_true_peaks_and_days_over_capacity_do_not_depend_on_reporting():
    chain = [move("in", "A", "B", "1"), move("out", "B", None, "0.5")]
    tables = {"capacity": {"B": {"beds": 475, "baseline": 100}}, "outputs": {"twice": "2 * B"}}
    result = run(DECAY, chain, run={"report_every": 10}, **tables)
    # B = 2000 (x - x²) with x = exp(-t / 2): it is 500 at x = 1/2, and 375 at x = 3/4 and 1/4.
    assert peak(result, "B") == pytest.approx((500, 2 * np.log(2)), rel=1e-6)
    assert peak(result, "twice") == pytest.approx((1000, 2 * np.log(2)), rel=1e-6)
    expected = {"days_over": 2 * np.log(3), "first_day": -2 * np.log(0.75), "peak_use": 600 / 475}
    assert result.summary["capacity"]["B"] == pytest.approx(expected, rel=1e-6)
    stepped = run(DECAY, chain, run={"engine": "euler", "step": 0.001, "report_every": 0.01}, **tables)
    assert stepped.summary["capacity"]["B"] == pytest.approx(expected, rel=2e-3)


def test_a_capacity_that_is_never_reached_has_no_first_day():
    summary = run(SIR, capacity={"I": {"beds": 1e6}}).summary["capacity"]["I"]
    assert (summary["days_over"], summary["first_day"]) == (0, None)


@pytest.mark.parametrize(("step", "every"), [(1, 1), (0.3, 1), (0.7, 0.25), (3, 2), (1 / 3, 7), (50, 1)])
def test_euler_with_odd_steps(step, every):
    result = run(DECAY, [move("out", "A", "B", "0.05")], run={"engine": "euler", "step": step, "report_every": every})
    grid = np.append(np.arange(0, 10 - 1e-9, step), 10)
    left = 1000 * np.cumprod([1, *(1 - 0.05 * np.diff(grid))])
    assert result.time[-1] == 10
    assert_allclose(result["A"], np.interp(result.time, grid, left), rtol=1e-12)


def test_a_model_in_which_nothing_happens():
    assert run(DECAY)["A"].tolist() == [1000] * 11
    assert not run(SIR, compartments={"I": 0})["cases"].any()


def test_a_long_run_can_be_stopped():
    progress = Progress(lambda done: done > 0.2 and progress.stop())
    with pytest.raises(Stopped):
        run_all(build(SIR, run={"engine": "euler", "step": 1e-6}), progress)
