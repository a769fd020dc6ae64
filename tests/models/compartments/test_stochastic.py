import tracemalloc

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm
from support import SEIR, SIR, build, curves, move, names, refusal, run

import episuite
from episuite.models.compartments.engine.stochastic.streaming_quantiles import StreamingQuantiles

WHOLE = ["exact", "binomial"]
TOWNS = SIR | {
    "population": {"groups": ["a", "b"], "regions": ["x", "y", "z"], "size": [[300, 200], [100, 50], [40, 7]]},
    "contacts": {"settings": {"daily": [[1, 0.5], [0, 2]]}, "noise": 0.1},
    "flows": [
        {"between": "regions", "unit": "share", "matrix": [[0, 0.01, 0.02], [0.1, 0, 0], [0, 0.05, 0]]},
        {"between": "groups", "unit": "people", "matrix": [[0, 3], [1, 0]]},
    ],
    "parameters": {"beta": 0.15, "gamma": 0.2},
}


def alone(people, *moves, **keys):
    base = {"population": {"size": max(people, 1)}, "compartments": {"X": people, "Y": 0, "Z": 0}, "transitions": moves}
    return base | {"run": {"days": 1, "seed": 1, "runs": 4000} | keys}


def finals(base, name, **tables):
    """Every run's last value of a column that only grows, read from its peak."""
    return run(base, labels={name: {"role": "ill"}}, **tables).each_run["peak"]


def fits(sample, law):
    edges = np.unique(law.ppf(np.linspace(0, 1, 21)[1:-1]))
    expected = np.diff([0, *law.cdf(edges), 1]) * len(sample)
    seen = np.bincount(np.searchsorted(edges, sample), minlength=len(expected))
    return stats.chisquare(seen[expected > 0], expected[expected > 0]).pvalue > 1e-3


@pytest.mark.parametrize("people", [3, 25, 400, 10**6, 10**13])
@pytest.mark.parametrize("rate", [1e-5, 0.03, 0.6, 3])
def test_binomial_exits_have_their_distribution(people, rate):
    base = alone(people, move("out", "X", "Y", rate), engine="binomial", runs=20_000)
    assert fits(finals(base, "Y"), stats.binom(people, -np.expm1(-rate)))


@pytest.mark.parametrize("engine", WHOLE)
def test_competing_exits_and_births_have_their_distributions(engine):
    base = alone(200, move("one", "X", "Y", 0.9), move("two", "X", "Z", 0.3), engine=engine)
    assert fits(finals(base, "Z"), stats.binom(200, 0.25 * -np.expm1(-1.2)))
    for mean in (0.7, 60):
        assert fits(finals(alone(1, move("born", None, "Y", flow=mean), engine=engine), "Y"), stats.poisson(mean))


@pytest.mark.parametrize(
    ("rate", "tables", "hazard"),
    [
        ("1 + sin(9 * t)", {}, 1 + (1 - np.cos(9)) / 9),
        ("3 * t ^ 2", {}, 1),
        ("5 * (0.3 < t < 0.4)", {}, 0.5),
        ("k", {"parameters": {"k": {"days": [0.5, 1], "values": [0, 2], "between": "linear"}}}, 0.5),
        ("k", {"parameters": {"k": 1}, "interventions": [{"name": "m", "start": 0.25, "multiply": {"k": 0.2}}]}, 0.4),
    ],
)
@pytest.mark.parametrize("people", [1, 30])
def test_the_exact_engine_follows_rates_that_vary(rate, tables, hazard, people):
    base = alone(people, move("out", "X", "Y", rate), engine="exact", runs=8000)
    assert fits(finals(base, "Y", **tables), stats.binom(people, -np.expm1(-hazard)))


def test_waiting_times_are_exponential_and_stages_make_them_erlang():
    for stages in (1, 3):
        result = run(
            alone(500, move("out", "X", "Y", 1, stages=stages), engine="exact", days=9, report_every=0.1, runs=400)
        )
        left, staying = np.round(400 * result["X"]), stats.gamma(stages, scale=1 / stages).sf(result.time)
        law = stats.binom(400 * 500, staying)
        assert np.minimum(law.cdf(left), law.sf(left - 1)).min() > 1e-4


def test_final_sizes_match_the_jump_chain_and_early_extinction_its_theory():
    probability = np.zeros((20, 22))
    probability[19, 1] = 1
    for s in range(19, -1, -1):
        for i in range(20 - s, 0, -1):
            caught = 0.5 * s / 20 / (0.5 * s / 20 + 0.2)
            probability[s, i - 1] += (1 - caught) * probability[s, i]
            probability[s - 1, i + 1] += caught * probability[s, i]
    keys = {"engine": "exact", "runs": 8000, "seed": 2, "days": 300, "report_every": 100}
    small = run(SIR, run=keys, population={"size": 20}, compartments={"I": 1})
    assert fits(small.each_run["final_size"], stats.rv_discrete(values=(np.arange(20), probability[::-1, 0])))
    large = run(SIR, run=keys | {"runs": 2000}, population={"size": 3000}, compartments={"I": 2})
    assert large.summary["early_extinction"] == pytest.approx(0.4**2, abs=0.03)


@pytest.mark.parametrize("people", [6, 3000])
@pytest.mark.parametrize("engine", WHOLE)
def test_travellers_spread_by_the_matrix_and_keep_out_of_closed_regions(engine, people):
    matrix = np.array([[0, 0.2, 0.5, 0.1], [0.1, 0, 0, 0.3], [0, 0.4, 0, 0], [0.2, 0, 0.1, 0]])
    result = run(
        run={"engine": engine, "days": 2, "runs": 36_000 // people, "seed": 1, "step": 0.01},
        population={"regions": names("r", 4), "size": [people, 0, 0, 0]},
        compartments={"X": "rest"},
        flows=[{"between": "regions", "unit": "share", "matrix": matrix.tolist()}],
        interventions=[{"name": "ban", "end": 1, "close": ["r2"]}],
    )
    closed = matrix * np.outer([1, 1, 0, 1], [1, 1, 0, 1])
    first, second = (expm(rates - np.diag(rates.sum(axis=1))) for rates in (closed, matrix))
    assert result.by_region["X"][1, 2] == 0
    assert result.by_region["X"][1:] / people == pytest.approx(np.array([first[0], first[0] @ second]), abs=0.012)


@pytest.mark.parametrize("engine", [*WHOLE, "noisy"])
def test_people_are_conserved_never_negative_and_alike_on_any_threads(engine):
    doses = move("doses", "S", "R", people=40, order=["b", "a"])
    measure = {"name": "m", "when": "I > 12", "until": "I < 5", "multiply": {"beta": 0.3}}
    scenario = build(TOWNS, [doses], run={"engine": engine, "runs": 50, "seed": 3, "days": 40}, interventions=[measure])
    one, three = (episuite.run(scenario, threads, detail=True) for threads in (1, 3))
    assert one.summary == three.summary and all(np.array_equal(one[name], three[name]) for name in one.series)
    assert sum(one.ensemble.samples[name] for name in "SIR") == pytest.approx(697)
    assert min(low.min() for low, _high in one.ensemble.group_range.values()) >= 0
    assert one["I_sd"].max() > 0 and one.detail["I"].sum(axis=(1, 2)) == pytest.approx(one["I"])
    assert one.by_group["I"] == pytest.approx(one.detail["I"].sum(axis=1))
    assert one.by_region["I"] == pytest.approx(one.detail["I"].sum(axis=2))


@pytest.mark.parametrize("engine", [*WHOLE, "noisy"])
@pytest.mark.parametrize("timing", [{"start": 12}, {"when": "t >= 12"}, {"start": 12, "close": ["y"]}])
def test_variants_are_identical_until_their_measure(engine, timing):
    variant = {"name": "v", "interventions": [{"name": "m", "multiply": {"daily": 0.1}, **timing}]}
    result = run(TOWNS, run={"engine": engine, "runs": 8, "days": 30, "step": 0.4}, variants=[variant])
    own, other = result.ensemble.samples["I"], result.variants["v"].ensemble.samples["I"]
    assert own[:, :13] == pytest.approx(other[:, :13], rel=1e-12) and own[:, -1].sum() > other[:, -1].sum()


@pytest.mark.parametrize("engine", [*WHOLE, "noisy"])
def test_a_longer_horizon_leaves_the_earlier_days(engine):
    short, long = (run(TOWNS, run={"engine": engine, "seed": 5, "days": days}) for days in (20, 40))
    assert np.array_equal(short["I"], long["I"][:21])


@pytest.mark.parametrize("engine", WHOLE)
def test_large_numbers_follow_the_equations(engine):
    tables = {"population": {"country": "Brazil", "ages": [0, 20, 60], "size": 2e5}, "compartments": {"I": 2000}}
    tables |= {"parameters": {"beta": {"r0": 2}}}
    result = run(SEIR, run={"engine": engine, "runs": 4, "seed": 1, "step": 0.05, "days": 60}, **tables)
    assert result.by_group["R"][-1] == pytest.approx(run(SEIR, run={"days": 60}, **tables).by_group["R"][-1], rel=0.03)


@pytest.mark.parametrize("engine", WHOLE)
def test_pairs_form_only_while_two_are_left(engine):
    result = run(alone(7, {"name": "pairs", "changes": {"X": -2, "Y": 1}, "flow": 50}, engine=engine, runs=5))
    assert (result["X"][-1], result["Y"][-1], result["X_sd"][-1]) == (1, 3, 0)


def test_without_noise_the_noisy_engine_is_euler():
    quiet = run(TOWNS, run={"engine": "noisy", "random_travellers": False, "step": 0.5}, contacts={"noise": 0})
    assert curves(quiet) == pytest.approx(curves(run(TOWNS, run={"engine": "euler", "step": 0.5})), rel=1e-12)


@pytest.mark.parametrize("relative", [False, True])
def test_noisy_contacts_are_normal_cut_at_zero_and_zeros_stay(relative):
    # One step from a known state: the cases of group a are its contacts with b.
    base = SIR | {"population": {"groups": ["a", "b"], "size": [100, 100]}, "transitions": SIR["transitions"][:1]}
    tables = {
        "compartments": {"I": [0, 100]},
        "parameters": {"beta": 0.01},
        "run": {"engine": "noisy", "days": 1, "runs": 1500, "seed": 1},
    }
    contacts = {"settings": {"home": [[1, 0.25], [1, 1]], "work": [[0, 0.35], [0, 0]]}, "relative_noise": relative}
    sample, law = (
        run(base, contacts=contacts, **tables).each_run["final_size"],
        stats.norm(0.6, 0.3 if relative else 0.5),
    )
    assert (sample == 0).mean() == pytest.approx(law.cdf(0), abs=0.025)
    assert stats.kstest(sample[sample > 0], lambda x: (law.cdf(x) - law.cdf(0)) / law.sf(0)).pvalue > 1e-3
    assert run(base, contacts={"settings": {"home": [[1, 0], [1, 1]]}}, **tables).summary["final"]["cases"] == 0


def test_noisy_flows_keep_their_total_and_share_it_by_uniform_draws():
    scenario = build(
        run={"engine": "noisy", "days": 1},
        population={"groups": ["a", "b"], "size": [1000, 0]},
        compartments={"X": "rest", "Y": [300, 0]},
        flows=[{"between": "groups", "unit": "people", "matrix": [[0, 10], [0, 0]]}],
    )
    results = [episuite.run(scenario.with_values({"run.seed": seed}), 1) for seed in range(150)]
    x, y = (np.array([result.by_group[name][1, 1] for result in results]) for name in "XY")
    u, v = np.random.default_rng(0).uniform(size=(2, 20_000))
    assert x + y == pytest.approx(10) and stats.ks_2samp(y, 3 * (1 + 0.7 * (u - v))).pvalue > 1e-3


def test_the_bias_of_the_cut_is_warned_of():
    (warning,) = build(SIR, run={"engine": "noisy"}, contacts={"settings": {"all": [[0.1]]}}).warnings
    assert "0.1 becomes 0.25" in warning.message
    assert not build(SIR, run={"engine": "noisy"}, contacts={"settings": {"all": [[9]]}}).warnings


def test_fractions_of_people_go_by_largest_remainder():
    tables = {"population": {"groups": names("g", 3), "size": [50.4, 30.3, 19.3]}, "compartments": {"I": 2.5, "R": 0.2}}
    scenario = build(SIR, run={"engine": "binomial"}, **tables)
    start = {name: frames[0].tolist() for name, frames in episuite.run(scenario).by_group.items()}
    assert (start["I"], start["S"], start["R"]) == ([1, 1, 1], [50, 29, 18], [0, 0, 0])
    assert scenario.warnings[0].code == "rounded"


def test_hours_of_exact_work_are_refused_with_the_remedy():
    (problem,) = refusal(run, SIR, run={"engine": "exact", "runs": 10_000}, population={"size": 2e8}).problems
    assert problem.code == "too-slow" and "binomial" in problem.message


@pytest.mark.parametrize("engine", WHOLE)
def test_a_rate_that_turns_negative_is_named(engine):
    error = refusal(run, alone(1000, move("out", "X", "Y", "0.01 * (2 - t)"), engine=engine, days=9, runs=1))
    assert "“out”" in str(error) and "negative" in str(error)


def test_the_probability_of_passing_capacity_is_that_of_the_poisson():
    result = run(
        alone(1, move("born", None, "Y", flow=10), engine="exact"), capacity={"Y": {"beds": 15, "baseline": 3}}
    )
    assert result.summary["capacity"]["Y"]["chance_over"] == pytest.approx(stats.poisson(10).sf(12), abs=0.025)


@pytest.mark.parametrize("count", [2, 700, 30_000])
def test_the_streaming_quantiles_agree_with_numpy(count):
    values, sketch = np.random.default_rng(1).lognormal(size=(count, 2, 3)), StreamingQuantiles((2, 3))
    for batch in np.array_split(values, min(count, 37)):
        sketch.add(batch)
    assert sketch.mean == pytest.approx(values.mean(axis=0)) and sketch.deviation == pytest.approx(
        values.std(axis=0, ddof=1)
    )
    found = sketch.quantiles([0.05, 0.5, 0.95])
    if count < 1024:
        assert found == pytest.approx(np.quantile(values, [0.05, 0.5, 0.95], axis=0))
    else:
        assert np.abs((values[:, None] <= found).mean(axis=0).T - [0.05, 0.5, 0.95]).max() < 0.003


def test_memory_does_not_follow_the_runs():
    def peak(runs):
        scenario = build(alone(2, move("out", "X", "Y", 1), engine="exact", days=100, runs=runs))
        tracemalloc.start()
        episuite.run(scenario, threads=1)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(2)
    assert peak(40_000) - peak(10_000) < 0.15 * 30_000 * 101 * 4 * 8


@pytest.mark.parametrize(("unit", "amount"), [("people", 100), ("share", 0.01)])
def test_random_travellers_keep_their_total_and_favour_no_compartment(unit, amount):
    result = run(
        run={"engine": "noisy", "days": 1, "runs": 1000, "seed": 1},
        population={"groups": ["a", "b"], "size": [10_000, 0]},
        compartments={"X": "rest", "Y": [3000, 0], "Z": [10, 0]},
        flows=[{"between": "groups", "unit": unit, "matrix": [[0, amount], [0, 0]]}],
    )
    arrived = [result.by_group[name][-1, 1] for name in "XYZ"]
    assert arrived == pytest.approx([69.9, 30, 0.1], rel=0.035) and sum(arrived) == pytest.approx(100)
    fewest, most = (end[-1, 1] for end in result.ensemble.group_range["Z"])
    assert 0 <= fewest < 0.05 and most > 0.15


def test_the_noiseless_line_of_eight_towns_lies_inside_the_band_of_its_runs():
    scenario = episuite.load("eight-towns").with_values({"run.runs": 100})
    ensemble = episuite.run(scenario).ensemble
    (low, high), line = ensemble.group_range["I"], ensemble.deterministic_by_group["I"]
    assert ((low <= line) & (line <= high))[line > 1].all()
