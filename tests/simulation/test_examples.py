"""Every built-in scenario runs, and shows what its description says."""

import re
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.optimize import brentq
from support import curves, integrate

import episuite
from episuite.core.bundle import resource
from episuite.core.progress import Progress
from episuite.models.compartments.analysis.reproduction import calibrated_model
from episuite.models.compartments.engine.deterministic.solver import Solver
from episuite.models.compartments.runtime import layout
from episuite.simulation import examples


@cache
def run(name):
    return episuite.run(episuite.load(name), threads=1)


def final(result, name):
    return result.summary["final"][name]


def waves(values):
    return int(((values[1:-1] > values[:-2]) & (values[1:-1] > values[2:]) & (values[1:-1] > values.max() / 50)).sum())


def endemic_shares(beta, gamma, mu_d, mu, nu, sigma=np.inf):
    """Deaths by disease shrink the population for ever, but its shares settle: all then shrink at one rate."""

    def shares(ill):
        outflow = mu - mu_d * ill  # natural deaths, plus the growth rate of the population, which is mu - nu - mu_d I
        exposed = (gamma + mu_d + outflow) * ill / sigma
        return {"S": mu / (beta * ill + outflow), "E": exposed, "I": ill, "R": gamma * ill / outflow}

    found = shares(brentq(lambda ill: sum(shares(ill).values()) - 1, 1e-6, 0.1, xtol=1e-15))
    return {name: share for name, share in found.items() if share}


def test_every_file_is_listed():
    for folder, listed in (
        ("examples", examples.EXAMPLES + examples.FITS + examples.STUDIES),
        ("presets", examples.PRESETS),
    ):
        assert {path.stem for path in resource(folder).glob("*.toml")} == set(listed)


@pytest.mark.parametrize("name", examples.PRESETS)
def test_a_preset_has_an_outbreak_and_ends_where_its_analysis_says(name):
    result = run(name)
    scenario, spec = result.scenario, result.scenario.spec
    assert not scenario.warnings
    assert result.summary["r0"] is None if name == "si" else result.summary["r0"] > 1
    assert ("births" in spec.columns) == name.endswith("-births")
    if not re.match("se?ird", name):
        assert_allclose(sum(result[c] for c in spec.compartments if c not in spec.population.outside), 1e6)
    if name.startswith("sirv"):  # the analysis holds the rates of day 0, when no campaign is under way
        scenario = scenario.with_values({"parameters.coverage": 0})
    analysis = episuite.analyse(result.scenario.with_values({"run.days": 1})).summary
    later = episuite.run(scenario.with_values({"run.days": 30_000, "run.report_every": 30_000}))
    if endemic := analysis["endemic"]:
        assert endemic["stable"]
        assert endemic["state"] == approx({c: final(later, c) for c in endemic["state"]}, rel=1e-3, abs=1)
    elif name in ("sird-births", "seird-births"):
        assert analysis["final_size"] is None
        shares = endemic_shares(**scenario.to_dict()["parameters"])
        living = sum(final(later, c) for c in shares)
        assert {c: final(later, c) / living for c in shares} == approx(shares, rel=1e-6)
    else:
        cases = sum(final(later, t.name) for t in spec.transitions if t.infection and t.target != "Ev")
        assert analysis["final_size"] == approx(cases / 1e6, rel=1e-5)


@pytest.mark.parametrize(("name", "turnover"), [("sirv", 0), ("sirv-births", 0.002)])
def test_yearly_campaigns_agree_with_scipy(name, turnover):
    result, starts = run(name), range(30, 1500, 365)

    def slope(_t, y, since):
        infections = 0.35 * y[0] * y[1] / 1e6
        vaccinations = -np.log(1 - 0.3 * 0.9) / 10 * y[0] if since in starts else 0
        flows = [turnover * 1e6 - infections - vaccinations, infections - 0.2 * y[1], 0.2 * y[1], vaccinations]
        return flows - turnover * y

    expected = integrate(slope, [1e6 - 10, 10, 0, 0], result.time, [*starts, *(day + 10 for day in starts)])
    assert_allclose(curves(result, "SIRV"), expected, rtol=0, atol=1)  # one person in the million


def test_waning_immunity_brings_waves():
    assert waves(run("sirs")["I"]) > 1 == waves(run("sir")["I"])


def test_a_campaign_protects_coverage_times_efficacy():
    result = episuite.run(episuite.load("sirv").with_values({"compartments.I": 0, "run.days": 500}))
    assert result["V"][[30, 40, 395, 405]] == approx([0, 0.27e6, 0.27e6, (1 - 0.73**2) * 1e6], abs=1)


def test_the_lattices():
    assert all(run(name).summary["r0"] > 1 for name in ("lattice", "lattice-avoidance"))
    assert run("lattice-quarantine").summary["r0"] == approx(3.77, rel=0.02)
    careful = episuite.load("lattice-avoidance").with_values({"lattice.avoidance": 0.9})
    assert episuite.run(careful).summary["extinct_share"] == 1


def test_the_classroom_epidemic():
    assert run("teaching-sir").summary["peak"]["I"] == approx({"value": 58.349, "time": 5.8}, abs=5e-4)


def test_distancing_lowers_the_first_outbreak():
    result = run("first-outbreak")
    assert result["I"].max() < 0.8 * result.variants["No measures"]["I"].max()


def test_the_towns():
    sir, seir, eight = run("two-towns-sir"), run("two-towns-seir"), run("eight-towns")
    first, second = sir.by_group["I"].argmax(axis=0)
    assert first < second
    assert seir["I"].max() < sir["I"].max()
    assert (seir["I"] > 1000).sum() > (sir["I"] > 1000).sum()
    assert waves(eight["I"]) >= 3
    own_r0 = np.diag(eight.scenario.resolved.mixing.settings["daily"]) * 0.05 / 0.2
    assert (own_r0.min(), own_r0.max()) == approx((1.2, 2.25))


def test_the_lockdown_saves_most_lives():
    result = run("covid-brazil")
    deaths = {name: final(variant, "D") for name, variant in result.variants.items()}
    assert len(deaths) == 6
    assert deaths["Lockdown"] < 0.6 * final(result, "D")
    assert min(deaths, key=deaths.get) == "Lockdown"


def test_the_microregions_start_in_sao_paulo():
    scenario = examples.built_in("covid-microregions").with_values({"variants": None, "run.days": 5})
    result = episuite.run(episuite.simulation.scenario.validate(scenario))
    strata = result.scenario.resolved.strata
    assert (strata.shape, strata.size.sum()) == ((17, 558), approx(210_147_125))
    assert strata.regions[result.by_region["I"][-1].argmax()] == "São Paulo (SP)"
    assert (result.by_region["I"][-1] > 0).all()


def test_the_icu_trigger_recurs():
    result = run("icu-trigger")
    use, periods = (result["L"] + 280) / 500, result.summary["measures"]["Lockdown"]
    assert len(periods) > 1
    assert all(use[int(start) - 1] <= 0.8 < use[int(start)] for start, _end in periods)
    assert result["L"].max() < result.variants["No measures"]["L"].max()


def test_vaccinating_the_old_first_saves_most_lives():
    result = run("vaccination-order")
    assert result["vaccinations"][50] == approx(50 * 4000)
    assert (
        final(result, "D") < final(result.variants["The young first"], "D") < final(result.variants["No vaccine"], "D")
    )


def test_the_outbreak_crosses_the_river():
    result = run("density-grid")
    peaks = dict(zip(result.scenario.resolved.strata.regions, result.by_region["I"].argmax(axis=0), strict=True))
    assert peaks["4:4"] + 20 < peaks["9:13"] < 250


def test_the_start_of_a_measure_is_not_taken_for_stiffness():
    """The implicit method takes ten times as long over a country."""
    variant = episuite.load("covid-microregions").variants["Schools closed"]
    solver = Solver(calibrated_model(variant.resolved, Progress())[0], peaks=False)
    solver.run(Progress())
    assert solver.work.counters[layout.METHOD] == layout.ADAMS
