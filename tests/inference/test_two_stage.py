import numpy as np
import pytest
from outbreaks import series
from scipy import optimize
from support import SIR, build, integrate, refusal

import episuite
from episuite.document.draft import Draft
from episuite.simulation import examples
from episuite.simulation.scenario import validate


def sird(size, first, beta, days, stops=()):
    def slope(_t, y, since):
        cases = beta(since) * y[0] * y[1] / y[:3].sum()
        return [-cases, cases - 0.085 * y[1], 0.08 * y[1], 0.005 * y[1]]

    return integrate(slope, [size - first, first, 0, 0], np.arange(days + 1.0), stops, atol=1e-6).T


def least_squares(residuals, guess):
    found = optimize.least_squares(residuals, guess, bounds=(0, np.inf), x_scale=guess, diff_step=1e-6, ftol=1e-12)
    assert found.success, found.message
    return found.x, 2 * found.cost


def second_stage_by_scipy(confirmed, size, rates, latency=None):
    """Beta and the first cases, then the sum of squares. With a latent period, as many are exposed as ill on day 0."""

    def residuals(values):
        beta, first = values

        def slope(_t, y, _since):
            susceptible, exposed, ill, recovered, _dead = y
            infections = beta * susceptible * ill / (susceptible + exposed + ill + recovered)
            onsets = exposed / latency if latency else infections
            recoveries, deaths = rates["gamma"] * ill, rates["mu_cov"] * ill
            return [-infections, infections - onsets, onsets - recoveries - deaths, recoveries, deaths]

        exposed = first if latency else 0
        curves = integrate(slope, [size - exposed - first, exposed, first, 0, 0], np.arange(len(confirmed)), atol=1e-8)
        return curves[:, 2:].sum(axis=1) - confirmed

    return least_squares(residuals, [0.5, 2])


def own_files(advanced, **keys):
    early = sird(2e8, 3, lambda _since: 0.33, 25)[1:].sum(axis=0)
    kinds = {"active": "prevalence", "recovered": "cumulative", "deaths": "cumulative", "early": "cumulative"}
    data = [series(values, kinds[name], name) for name, values in zip(kinds, [*advanced[1:], early], strict=True)]
    stages = {name: name for name in kinds} | {"population": 1.4e9} | keys
    return build(SIR, population={"size": 2e8}, data=data, fit={"two_stage": stages})


@pytest.mark.parametrize(
    ("bend", "advanced", "more"),
    [
        ("change", sird(1.4e9, 400, lambda since: 0.03 if since else 0.3, 60, [22]), [22, 0.1]),
        ("population", sird(9e4, 400, lambda _since: 0.3, 60), [9e4]),
    ],
)
def test_both_stages_give_back_the_rates_that_made_the_counts(bend, advanced, more):
    found = episuite.fit(own_files(advanced, bend=bend)).two_stage.summary
    assert (found["bend"], list(found)[1:]) == (bend, ["SIR", "SEIR", "SEAIR"])
    assert list(found["SIR"]["first"]["estimates"].values()) == pytest.approx([0.3, 0.08, 0.005, 400, *more], rel=1e-3)
    assert found["SIR"]["second"]["estimates"] == pytest.approx({"beta": 0.33, "first_cases": 3}, rel=1e-3)
    early = sird(2e8, 3, lambda _since: 0.33, 25)[1:].sum(axis=0)
    expected, _loss = second_stage_by_scipy(early, 2e8, found["SEIR"]["first"]["estimates"], latency=5)
    assert list(found["SEIR"]["second"]["estimates"].values()) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"early": None}, "Choose the series"), ({"deaths": "active"}, "a series each"), ({"population": 9}, "exceed")],
)
def test_a_missing_step_is_named(keys, words):
    asked = own_files(sird(9e4, 400, lambda _since: 0.3, 60), **keys)
    assert words in str(refusal(episuite.fit, asked))


def test_china_and_brazil_up_to_23_march_2020(public_data):
    """Both stages reach the optimum that SciPy finds, from a rough guess, with its own solver."""
    text = examples.built_in("fit-two-stage").text
    found = episuite.fit(validate(Draft.parse(text, public_data / "jhu"))).two_stage
    first, second = found.fits["SIR"]
    active, recovered, dead = (one.cases.values for one in first.series)

    def residuals(values):
        beta, gamma, mu_cov, first_cases, change, factor = values

        def slope(_t, y, since):
            infections = beta * (factor if since else 1) * y[0] * y[1] / y[:3].sum()
            return [-infections, infections - (gamma + mu_cov) * y[1], gamma * y[1], mu_cov * y[1]]

        start = [1.4e9 - first_cases - recovered[0], first_cases, recovered[0], dead[0]]
        curves = integrate(slope, start, np.arange(len(active)), [change], atol=1e-6)
        return (curves[:, 1:].T - [active, recovered, dead]).ravel()

    for fit, (expected, loss) in (
        (first, least_squares(residuals, [0.25, 0.05, 0.005, 1000, 20.5, 0.2])),
        (second, second_stage_by_scipy(second.series[0].cases.values, 210_147_125, first.summary["estimates"])),
    ):
        assert list(fit.summary["estimates"].values()) == pytest.approx(expected, rel=1e-4, abs=1e-8)
        assert fit.summary["loss"] == pytest.approx(loss, rel=1e-6)
    assert second.table["date"][-1] == "2020-03-23"
