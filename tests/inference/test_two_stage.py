import numpy as np
import pytest
from outbreaks import series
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
def test_both_stages_give_back_the_rates_that_made_the_figures(bend, advanced, more):
    found = episuite.fit(own_files(advanced, bend=bend)).two_stage.summary
    assert (found["bend"], list(found)[1:]) == (bend, ["SIR", "SEIR", "SEAIR"])
    assert list(found["SIR"]["first"]["estimates"].values()) == pytest.approx([0.3, 0.08, 0.005, 400, *more], rel=1e-3)
    assert found["SIR"]["second"]["estimates"] == pytest.approx({"beta": 0.33, "first_cases": 3}, rel=1e-3)
    # For the same growth r, a latent period of 5 days needs beta times 1 + 5r.
    assert found["SEIR"]["second"]["estimates"]["beta"] == pytest.approx(0.33 * (1 + 5 * 0.245), rel=0.08)


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"early": None}, "Choose the series"), ({"deaths": "active"}, "a series each"), ({"population": 9}, "exceed")],
)
def test_a_missing_step_is_named(keys, words):
    asked = own_files(sird(9e4, 400, lambda _since: 0.3, 60), **keys)
    assert words in str(refusal(episuite.fit, asked))


def test_china_and_brazil_up_to_23_march_2020(public_data):
    text = examples.built_in("fit-two-stage").text
    found = episuite.fit(validate(Draft.parse(text, public_data / "jhu"))).two_stage
    first, second = found.fits["SIR"]
    active, recovered, dead = (one.cases.values for one in first.series)
    rates = first.summary["estimates"]
    # Whatever beta does, those who leave are the rate times the days of illness.
    assert rates["gamma"] == pytest.approx((recovered[-1] - recovered[0]) / np.trapezoid(active), rel=0.15)
    assert rates["mu_cov"] == pytest.approx((dead[-1] - dead[0]) / np.trapezoid(active), rel=0.5)
    brazil = second.series[0].cases.values
    growth = np.polyfit(np.arange(10), np.log(brazil[-10:]), 1)[0]
    assert second.summary["estimates"]["beta"] - rates["gamma"] - rates["mu_cov"] == pytest.approx(growth, rel=0.1)
    assert second.table["date"][-1] == "2020-03-23"
