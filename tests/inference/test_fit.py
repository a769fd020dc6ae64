"""Fits against SciPy's optimisers, and against outbreaks that SciPy simulated."""

import datetime

import numpy as np
import pytest
from outbreaks import FREE, START, fitted, noisy, scenario, series, truth, warned
from scipy import optimize, stats
from support import SEIR, SIR, build, integrate, refusal

import episuite
from episuite.core.progress import Progress
from episuite.inference.fitting.estimation import MultiStartSearch, Prediction, fit_model
from episuite.inference.fitting.free_parameters import with_transmission_change
from episuite.simulation.cases import refresh_cases
from episuite.simulation.scenario import validate

CURVES = truth()
ILL, NEW, TOTAL = CURVES[:, 1], -np.diff(CURVES[:, 0]), START[0] - CURVES[:, 0]
TRUE = {"beta": 0.5, "gamma": 0.2}


def new_cases(beta, gamma):
    return -np.diff(truth(100, beta, gamma)[:, 0])


def test_least_squares_agrees_with_scipy():
    seen = ILL + np.random.default_rng(1).normal(0, 3000, len(ILL))
    peer = optimize.least_squares(lambda p: truth(100, *p)[:, 1] - seen, [0.5, 0.2], diff_step=1e-5)
    found = fitted(series(seen))
    assert list(found["estimates"].values()) == pytest.approx(peer.x, rel=1e-5)
    assert found["loss"] == pytest.approx(2 * peer.cost, rel=1e-6)
    assert found["r0"] == pytest.approx(peer.x[0] / peer.x[1], rel=1e-4)
    # With so many counts the model is close to linear, and the profile is the textbook's interval.
    errors = np.sqrt(np.diag(np.linalg.inv(peer.jac.T @ peer.jac)) * 2 * peer.cost / 99)
    widths = [high - low for low, high in found["intervals"].values()]
    assert widths == pytest.approx(2 * stats.t.ppf(0.975, 99) * errors, rel=0.02)
    likelihood = stats.norm.logpdf(peer.fun, 0, np.sqrt(2 * peer.cost / 101)).sum()
    assert found["aic"] == pytest.approx(2 * 3 - 2 * likelihood, abs=1e-3)
    assert not found["warnings"]


def test_poisson_agrees_with_scipy_and_its_intervals_end_where_the_likelihood_ratio_says():
    seen = noisy(NEW, 2)
    found = fitted(series(seen, "incidence"), method="poisson")

    def loss(beta, gamma):
        return -stats.poisson.logpmf(seen, new_cases(beta, gamma)).sum()

    beta, gamma = found["estimates"].values()
    assert found["loss"] == pytest.approx(loss(beta, gamma), abs=1e-3)
    for end in found["intervals"]["beta"]:
        best = optimize.minimize_scalar(lambda g, b=end: loss(b, g), (0.99 * gamma, gamma), tol=1e-6)
        assert 2 * (best.fun - found["loss"]) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.05)


def test_negative_binomial_is_the_maximum_of_scipys_likelihood():
    seen = noisy(NEW, 3, k=8)
    found = fitted(series(seen, "incidence"), method="negative-binomial")
    best = np.array([*found["estimates"].values(), found["dispersion"]["Cases"]])

    def loss(beta, gamma, k):
        return -stats.nbinom.logpmf(seen, k, k / (k + new_cases(beta, gamma))).sum()

    assert found["loss"] == pytest.approx(loss(*best), abs=1e-3)
    assert found["aic"] == pytest.approx(2 * 3 + 2 * found["loss"])
    assert all(loss(*best * (1 + move)) > found["loss"] for move in np.vstack([np.eye(3), -np.eye(3)]) * 0.002)
    assert "overdispersed" in warned(fitted(series(seen, "incidence"), method="poisson"))


@pytest.mark.parametrize(
    "data",
    [
        series(ILL),
        series(ILL[3::9], times=range(3, 101, 9)),
        series(NEW, "incidence"),
        series(NEW[:98].reshape(-1, 7).sum(axis=1), "incidence", times=range(0, 98, 7), period="week"),
        series(TOTAL, "cumulative"),
    ],
    ids=["ill", "gaps", "daily", "weekly", "total"],
)
def test_each_kind_of_series_gives_back_the_truth(data):
    assert fitted(data)["estimates"] == pytest.approx(TRUE, rel=1e-5)


def test_two_series_give_a_share_a_delay_and_the_first_cases():
    curves = truth(start=[1e6 - 40, 40, 0])
    late = np.concatenate([np.zeros(4), -0.3 * np.diff(curves[:, 0])[:-4]])
    more = {"I": [1, 1000], "fit.observe.Late.share": [0.01, 1], "fit.observe.Late.delay": [0, 14]}
    data = series(curves[:, 2], name="Well"), series(late, "incidence", "Late")
    found = fitted(*data, observe={"Well": "R", "Late": "cases"}, free=FREE | more)
    assert list(found["estimates"].values()) == pytest.approx([0.5, 0.2, 40, 0.3, 4], rel=1e-3)


def test_groups_are_fitted_each_to_its_own_series():
    def slope(_t, y, _since):
        s, i = y.reshape(2, 2)
        cases = np.array([0.6, 0.3]) * s * i.sum() / 1e6
        return [*-cases, *(cases - 0.2 * i)]

    ill = integrate(slope, [4e5 - 4, 6e5 - 6, 4, 6], np.arange(101.0))[:, 2:]
    tables = {
        "population": {"size": [4e5, 6e5], "groups": ["young", "old"]},
        "compartments": {"I": [4, 6]},
        "parameters": {"beta": [0.4, 0.4], "gamma": 0.2},
    }
    found = fitted(
        *(series(ill[:, k], name=name) for k, name in enumerate(["young", "old"])),
        tables=tables,
        observe={name: {"model": "I", "groups": [name]} for name in ("young", "old")},
        free={"parameters.beta.1": [0.1, 2], "parameters.beta.2": [0.1, 2]},
    )
    assert list(found["estimates"].values()) == pytest.approx([0.6, 0.3], rel=1e-4)


def test_a_series_counts_only_its_own_region():
    tables = {"population": {"size": [1e6, 3e5], "regions": ["North", "South"]}, "compartments": {"I": [10, 900]}}
    south = series(truth(start=[3e5 - 900, 900, 0])[:, 1])
    found = fitted(south, tables=tables, observe={"Cases": {"model": "I", "regions": ["South"]}})
    assert found["estimates"] == pytest.approx(TRUE, rel=1e-5)


CUT = -np.diff(truth(beta=lambda _t, _y, since: 0.5 * (0.3 if since >= 24.5 else 1), stops=[24.5])[:, 0])


def test_a_change_in_transmission_is_found_with_its_date():
    tables = {"run": {"start": datetime.date(2026, 1, 1)}, "parameters": {"beta": 0.9, "gamma": 0.2}}
    plain = scenario(series(CUT, "incidence"), tables=tables, free={"beta": [0.1, 2]}, starts=8)
    assert warned(episuite.fit(plain).summary) & {"pattern", "poor-fit"}
    found = episuite.fit(validate(with_transmission_change(plain)))
    assert list(found.summary["estimates"].values()) == pytest.approx([0.5, 0.3, 24.5], rel=1e-4)
    assert np.diff(episuite.run(found.scenario)["cases"]) == pytest.approx(CUT, rel=1e-3)


def test_transmission_that_changes_on_given_dates():
    tables = {"parameters": {"beta": {"days": [0, 24.5], "values": [0.4, 0.4]}, "gamma": 0.2}}
    free = {f"parameters.beta.values.{k}": [0.01, 2] for k in (1, 2)}
    found = fitted(series(CUT, "incidence"), tables=tables, free=free)
    assert list(found["estimates"].values()) == pytest.approx([0.5, 0.15], rel=1e-4)


def test_a_parameter_that_r0_depends_on_is_fitted_by_building_each_model():
    tables = {"parameters": {"beta": {"r0": 2.5}, "gamma": 0.25}}
    asked = scenario(series(ILL), tables=tables, free={"gamma": [0.1, 0.4], "parameters.beta.r0": [2, 3]}, starts=1)
    assert not MultiStartSearch(asked, Progress()).predictor.is_linear
    assert list(episuite.fit(asked).summary["estimates"].values()) == pytest.approx([0.2, 2.5], rel=1e-4)


def test_only_the_chosen_dates_count():
    spoilt = np.where((np.arange(101) < 10) | (np.arange(101) > 60), 5e5, ILL)
    found = fitted(series(spoilt), first=10, last=60)
    assert (found["points"], found["estimates"]) == (51, pytest.approx(TRUE, rel=1e-5))


def test_more_starts_escape_where_one_is_lost():
    tables = {"parameters": {"beta": 0.05, "gamma": 1}}
    assert fitted(series(ILL), tables=tables, starts=12)["estimates"] == pytest.approx(TRUE, rel=1e-5)


def test_the_curve_is_offered_while_the_search_goes_on():
    shown = []

    class Watching(Progress):
        def span(self, *_ends):
            return self

        def offer_preview(self, make):
            shown.append(make())

    fit_model(scenario(series(ILL), starts=1), Watching())
    misses = [np.abs(trial.means - ILL).sum() for trial in shown if isinstance(trial, Prediction)]
    assert len(misses) > 3
    assert misses[-1] < 1e-3 * misses[0]


@pytest.mark.parametrize("method", ["least-squares", "poisson", "negative-binomial"])
def test_the_intervals_of_200_outbreaks_hold_the_truth(method):
    """Each has its own rates, and 100 daily counts. `pytest -rP` shows the shares that the manual gives."""
    held, generator = [], np.random.default_rng(1)
    for seed in range(200):
        rates = {"beta": generator.uniform(0.45, 0.65), "gamma": generator.uniform(0.15, 0.25)}
        curves = truth(**rates)
        if method == "least-squares":
            data = series(generator.normal(curves[:100, 1], 8000))
        else:
            counts = noisy(-np.diff(curves[:, 0]), seed, 10 if method == "negative-binomial" else None)
            data = series(counts, "incidence")
        found = fitted(data, method=method, starts=1, tables={"parameters": {"beta": 0.55, "gamma": 0.2}})
        held.append([low <= rates[name] <= high for name, (low, high) in found["intervals"].items()])
    print(method, np.mean(held, axis=0))
    assert all(0.9 <= share <= 0.99 for share in np.mean(held, axis=0))


def test_aic_prefers_the_model_that_made_the_counts():
    def slope(_t, y, _since):
        cases = 0.9 * y[0] * y[2] / 1e6
        return [-cases, cases - 0.25 * y[1], 0.25 * y[1] - 0.2 * y[2]]

    data = series(noisy(integrate(slope, [1e6 - 10, 0, 10], np.arange(101.0))[:, 2], 5))
    latent = scenario(data, base=SEIR, method="poisson", free=FREE | {"sigma": [0.05, 2]}, tables={"name": "Latent"})
    other_dates = scenario(data, method="poisson", last=50, tables={"name": "Short"})
    found = episuite.fit(scenario(data, method="poisson", compare=["seir"]), against=[latent, other_dates]).summary
    family, own, short = found["models"].values()
    assert own["aic"] < found["aic"] - 100
    assert family["aic"] == pytest.approx(own["aic"], abs=0.05)
    assert "other figures" in short["failed"]


def test_parameters_that_the_cases_cannot_tell_apart_are_named():
    early = series(noisy(NEW[:12], 6), "incidence")
    found = fitted(early, method="poisson", free={"I": [1, 500], "fit.observe.Cases.share": [0.02, 1]},
                   observe={"Cases": "cases"}, tables={"parameters": TRUE})  # fmt: skip
    (message,) = [warning["message"] for warning in found["warnings"] if warning["code"] == "confounded"]
    assert "I on day 0" in message
    assert "share reported" in message


def test_an_estimate_on_its_bound_is_said_to_be():
    found = fitted(series(ILL), free=FREE | {"gamma": [0.22, 1]})
    assert found["estimates"]["gamma"] == pytest.approx(0.22)
    assert found["open_ends"]["gamma"] == [True, False]
    assert any("“gamma” sits on its lower bound" in warning["message"] for warning in found["warnings"])


def test_a_parameter_without_effect_is_said_to_be_undetermined():
    tables = {"parameters": {"beta": 0.9, "gamma": 0.4, "idle": 1}}
    found = fitted(series(noisy(ILL, 7)), tables=tables, free=FREE | {"idle": [0.1, 9]}, method="poisson")
    assert warned(found) == {"undetermined"}
    assert found["intervals"]["idle"] == pytest.approx([0.1, 9])


def test_a_running_total_is_said_to_make_the_intervals_too_narrow():
    totals = np.cumsum([0, *noisy(NEW, 8)])
    assert "running-total" in warned(fitted(series(totals, "cumulative")))
    assert "running-total" in warned(fitted(series(totals), observe={"Cases": "cases"}))


@pytest.mark.parametrize(
    ("data", "keys", "code", "words"),
    [
        (series(ILL[:9], times=range(200, 209)), {}, "no-overlap", "do not overlap"),
        (series(ILL[:9]), {"first": 50}, "no-overlap", "Widen the range"),
        (series(ILL[:2]), {}, "too-few", "2, for 2 unknowns"),
        (series([3, 5, -2, 9, 12]), {"method": "poisson"}, "not-counts", "-2 on day 2"),
        (series([3, 5, 7, 9.5, 12]), {"method": "negative-binomial"}, "not-counts", "9.5 on day 3"),
        (series([0] * 9), {}, "no-data", "Every figure is zero"),
        (series(ILL), {"steps": 1, "starts": 1}, "not-converged", "did not converge"),
        (series(ILL), {"observe": {"Cases": "N"}}, "not-converged", "no difference"),
        (series(ILL), {"free": {"betta": [0, 1]}}, "unknown-name", "beta"),
        (series(ILL), {"observe": {"Cases": "J"}}, "unknown-name", "J"),
        (series(ILL), {"observe": {"Casos": "I"}}, "unknown-name", "Cases"),
        (series(NEW, "incidence"), {"observe": {"Cases": "I"}}, "conflict", "cases"),
        (series(ILL), {"free": {}}, "missing", "at least one"),
        (series(ILL), {"compare": ["seirr"]}, "unknown-name", "seir"),
    ],
)
def test_a_fit_that_cannot_be_made_says_why(data, keys, code, words):
    problem = refusal(episuite.fit, scenario(data, **keys)).problems[0]
    assert (problem.code, problem.place[0] in ("fit", "run")) == (code, True)
    assert words in problem.message


def test_only_compartments_with_cases_can_be_fitted():
    assert "Only compartment models" in str(refusal(episuite.fit, episuite.load("lattice")))
    assert "Import a case file" in str(refusal(episuite.fit, build(SIR, fit={"free": FREE})))


def test_a_model_with_a_trigger_is_fitted_across_its_jumps():
    trigger = {"interventions": [{"name": "Brake", "when": "I > 5e4", "until": "I < 2e4", "multiply": {"beta": 0.2}}]}
    seen = noisy(episuite.run(build(SIR, **trigger))["I"] / 100, 9)
    keys = {"observe": {"Cases": "I / 100"}, "method": "poisson", "starts": 2}
    found = episuite.fit(scenario(series(seen), tables=trigger, **keys))
    assert found.summary["estimates"] == pytest.approx(TRUE, rel=0.03)
    assert "switched" in warned(found.summary)
    assert episuite.run(found.scenario)["I"] / 100 == pytest.approx(found.fit.table["fitted"], rel=1e-3)


def test_more_cases_than_people_are_a_poor_fit():
    tables = {"population": {"size": 1e5}, "compartments": {"I": 10}}
    assert "poor-fit" in warned(fitted(series(noisy(NEW, 1), "incidence"), tables=tables, method="negative-binomial"))


MONTH_ENDS = np.array([30, 58, 89])


@pytest.mark.parametrize("route", ["kept in the scenario", "the fit's own file"])
@pytest.mark.parametrize(
    ("days", "counts", "shows", "read"),
    [
        (np.arange(3, 99, 7), ILL[3:99:7], "prevalence", {}),
        (np.arange(3, 99, 7), TOTAL[3:99:7], "cumulative", {}),
        (np.arange(3, 99, 7), TOTAL[4:100:7], "incidence", {"convert": "new"}),
        (np.arange(0, 98, 14), np.diff(TOTAL[:99:14]), "incidence", {}),
        (MONTH_ENDS, np.diff(TOTAL[[0, *MONTH_ENDS + 1]]), "incidence", {}),
    ],
    ids=["weekly census", "weekly totals", "new from totals", "fortnights", "months by their last day"],
)
def test_dated_counts_are_read_for_the_days_that_they_cover(tmp_path, route, days, counts, shows, read):
    start, file = datetime.date(2026, 1, 1), tmp_path / "cases.csv"
    rows = [f"{start + datetime.timedelta(int(day))},{count}" for day, count in zip(days, counts, strict=True)]
    file.write_text("\n".join(["date,n", *rows]))
    keys = {"tables": {"run": {"start": start}, "parameters": {"beta": 0.6, "gamma": 0.2}}, "free": {"beta": [0.1, 2]}}
    if route == "the fit's own file":
        match = {"model": "I" if shows == "prevalence" else "cases", "shows": shows}
        asked = scenario(**keys).with_values({"fit.data": str(file), "fit.read": read, "fit.observe.n": match})
    else:
        waiting = scenario({"name": "n", "shows": shows, "sources": [{"file": str(file), **read}]}, **keys)
        asked = validate(refresh_cases(waiting.draft, Progress())[0])
    assert episuite.fit(asked).summary["estimates"]["beta"] == pytest.approx(0.5, rel=1e-5)
