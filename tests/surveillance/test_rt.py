"""Rt against published values, SciPy, and renewal epidemics whose Rt is known."""

import csv
import io
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, stats
from support import refusal

import episuite
from episuite.surveillance.incidence import daily_incidence
from episuite.surveillance.rt.method import estimate_rt
from episuite.surveillance.rt.presentation import rt_presentation
from episuite.surveillance.rt.serial_interval import from_gamma, pasted_probabilities

FLU = {"mean": 2.6, "sd": 1.5}


def renewal(rt, weights, rng, level=30):
    """Daily cases, and the cases that each day would have if Rt were 1."""
    past = len(weights)
    cases, infectiousness = np.append(np.full(past, level), np.zeros(len(rt))), np.zeros(len(rt))
    for day in range(len(rt)):
        infectiousness[day] = cases[day + 1 : day + past][::-1] @ weights[1:]
        cases[day + past] = rng.poisson(rt[day] * infectiousness[day])
    return cases[past:], infectiousness


def weeks(daily):
    return daily.reshape(-1, 7).sum(axis=1)


def codes(found):
    return {note["code"] for note in found.summary["notes"]}


@pytest.fixture
def command(command):
    def call(*arguments):
        code, out, said = command("rt", *arguments)
        return code, list(csv.DictReader(io.StringIO(out))), said

    return call


def test_baltimore_1918(public_data, command):
    cases, interval = (
        public_data / f"outbreaks/flu1918_baltimore_{part}.csv" for part in ("incidence", "serial_interval")
    )
    code, rows, _said = command(
        cases, "--column", "cases", "--interval", interval, "--prior-mean", 5, "--prior-sd", 5, "--poisson"
    )
    found = {(row["first_day"], row["last_day"]): float(row["rt"]) for row in rows}
    assert code == 0
    assert [found["2", "8"], found["25", "31"], found["50", "56"]] == approx([1.4145, 2.3805, 0.7988], abs=5e-5)


def test_a_mean_and_sd_give_the_published_interval_of_sars(public_data):
    published = np.loadtxt(public_data / "outbreaks/sars2003_hong_kong_serial_interval.csv", delimiter=",", skiprows=1)
    assert_allclose(from_gamma(8.4, 3.8).weights[:25], published[:, 1], atol=1e-3)


def test_fortalezas_weeks_include_week_53(public_data):
    cases = episuite.read_cases(public_data / "brazil/infodengue_fortaleza_2014-2024.csv", "casos")
    found = estimate_rt(cases, mean=17, sd=5)
    rt = dict(zip(found.table["first_date"], found.table["rt"], strict=True))
    assert len(rt) == 574 and found.summary["withheld"]["gap"] == 0 and np.isfinite(rt["2020-12-27"])
    assert rt["2015-04-12"] > 1 > rt["2015-07-12"]  # either side of the peak in May


@given(st.floats(1.2, 40), st.floats(0.2, 0.9))
def test_the_gamma_interval_is_its_defining_integral(mean, spread):
    sd = spread * (mean - 1)
    interval, law = from_gamma(mean, sd), stats.gamma(((mean - 1) / sd) ** 2, 1, sd**2 / (mean - 1))
    day = round(mean)
    shared = sum(
        integrate.fixed_quad(lambda x, s=s: s * law.cdf(x), day + min(s, 0), day + max(s, 0), n=200)[0] for s in (1, -1)
    )
    assert interval.weights[0] == 0
    assert (interval.mean, interval.weights[day]) == approx((mean, shared), abs=1e-4)


def test_the_posterior_is_the_gamma_of_cori():
    found = estimate_rt([4, 8, 10, 20, 30], interval=[0, 0.75, 0.25], window=2, prior_mean=2, prior_sd=1, poisson=True)
    law = stats.gamma(4 + 50, scale=1 / (2 + 0.75 * (10 + 20) + 0.25 * (8 + 10)))
    latest = found.summary["latest"]
    assert (latest["first_day"], latest["last_day"], latest["cases"]) == (4, 5, 50)
    assert [latest[key] for key in ("rt", "sd", "low", "median", "high", "above_one")] == approx(
        [law.mean(), law.std(), *law.ppf([0.025, 0.5, 0.975]), law.sf(1)]
    )
    assert json.loads(json.dumps(found.summary, allow_nan=False)) == found.summary


def accuracy(mean, sd, shape, period, runs=40, poisson=True):
    """Over simulated epidemics: the mean absolute error as a share, and how often the interval holds the truth."""
    rng, days, errors, held = np.random.default_rng(1), np.arange(140), [], []
    rt = (
        np.exp(0.07 * mean**0.8 * np.sin(days * 2 * np.pi / 70))
        if shape == "wave"
        else np.where(days < 59, 1 + 0.05 * mean, 0.8)
    )
    for _run in range(runs):
        cases, infectiousness = renewal(rt, from_gamma(mean, sd).weights, rng)
        table = estimate_rt(
            weeks(cases) if period == "week" else cases, mean=mean, sd=sd, period=period, poisson=poisson
        ).table
        shown = np.isfinite(table["rt"]) & (table["last_day"] % 7 == 0)
        week = (table["last_day"][shown] // 7 - 1).astype(int)
        truth = weeks(rt * infectiousness)[week] / weeks(infectiousness)[week]
        errors += list(np.abs(table["rt"][shown] / truth - 1))
        held += list((table["low"][shown] < truth) & (truth < table["high"][shown]))
    assert len(held) > 10 * runs
    return np.mean(errors), np.mean(held)


@pytest.mark.parametrize("period", ["day", "week"])
@pytest.mark.parametrize("shape", ["wave", "step"])
@pytest.mark.parametrize(("mean", "sd"), [(2.6, 1.5), (4.7, 2.9), (17, 5)])
def test_intervals_hold_the_rt_of_simulated_epidemics(mean, sd, shape, period):
    error, coverage = accuracy(mean, sd, shape, period)
    print(f"error {error:.1%}, coverage {coverage:.1%}")
    assert error < 0.07
    assert 0.9 < coverage < 0.99
    assert accuracy(mean, sd, shape, period, 8, poisson=False)[1] > 0.9


@pytest.mark.parametrize("rate", [-0.1, 0.05, 0.2])
def test_weeks_of_exponential_growth_give_the_rt_of_euler_and_lotka(rate):
    weights = from_gamma(**FLU).weights
    found = estimate_rt(weeks(1e7 * np.exp(rate * np.arange(70))), period="week", **FLU)
    assert_allclose(found.table["rt"][1:], 1 / (weights @ np.exp(-rate * np.arange(len(weights)))), rtol=1e-3)


@given(
    st.lists(st.none() | st.integers(-50, 50) | st.integers(0, 10**7), min_size=9, max_size=40),
    st.booleans(),
    st.booleans(),
)
def test_any_counts_give_ordered_intervals_or_a_message(values, weekly, totals):
    try:
        found = estimate_rt(values, period="week" if weekly else "day", totals=totals, **FLU)
    except episuite.ScenarioError as error:
        assert error.problems[0].code in ("too-few", "no-data")
        return
    table, counts = found.table, found.counts
    shown = np.array(table["withheld"]) == ""
    assert (np.isfinite(table["rt"]) == shown).all()
    assert ((table["low"] > 0) & (table["low"] < table["rt"]) & (table["rt"] < table["high"]))[shown].all()
    assert_allclose(daily_incidence(counts).reshape(len(counts), -1).sum(axis=1), counts.values)
    assert rt_presentation(found).messages[0].level == ("plain" if shown.any() else "failure")


def test_what_the_cases_cannot_support_is_withheld():
    table = estimate_rt([1, 0, 0, 1, *[0] * 20, 40, 0, 0], **FLU).table
    assert np.isnan(table["rt"][:-2]).all()
    assert table["withheld"][-4:-2] == ["few-cases", "few-sources"]
    steady = estimate_rt([500] * 60, mean=10, sd=4)
    assert steady.table["withheld"][:10] == ["too-early"] * 10
    assert np.nanmax(steady.table["rt"]) < 1.055


def test_a_gap_is_unknown_and_not_zero():
    short, long = (estimate_rt([100] * 20 + [None] * length + [100] * 20, **FLU) for length in (2, 12))
    assert_allclose(short.table["rt"][5:], 1, atol=0.01)
    assert short.summary["withheld"]["gap"] == 0 and long.summary["withheld"]["gap"] >= 12
    assert "gaps" in codes(short)


@pytest.mark.parametrize("middle", [[100, -400], [5100, -4900]])
def test_a_correction_leaves_no_false_wave(middle):
    found = estimate_rt([100] * 20 + middle + [100] * 20, **FLU)
    assert_allclose(found.table["rt"][5:], 1, atol=0.01)
    assert "negative" in codes(found)


def test_running_totals():
    cases = np.random.default_rng(0).poisson(50, 40)
    totals = [0, *np.cumsum(cases)]
    assert_allclose(estimate_rt(totals, totals=True, **FLU).table["rt"], estimate_rt([0, *cases], **FLU).table["rt"])
    assert "like-totals" in codes(estimate_rt(totals, **FLU))
    assert "like-totals" not in codes(estimate_rt(np.exp(0.2 * np.arange(40)), **FLU))
    weekdays = [None if day % 7 > 4 else 1000 + 100 * day for day in range(40)]
    assert_allclose(estimate_rt(weekdays, totals=True, **FLU).table["rt"][5:], 1, atol=0.01)


def test_noise_beyond_poissons_is_reported():
    rng = np.random.default_rng(0)
    quiet, noisy = (estimate_rt(rng.poisson(rng.normal(400, sd, 1000)), **FLU) for sd in (0, 60))
    assert "overdispersed" in codes(noisy) - codes(quiet)
    assert (quiet.summary["dispersion"], noisy.summary["dispersion"]) == approx((1, 1 + 60**2 / 400), rel=0.25)
    assert "fractions" in codes(estimate_rt([20.5] * 20, **FLU))


@pytest.mark.parametrize(
    ("keys", "place", "words"),
    [
        ({}, "mean", "Give the serial interval"),
        ({"mean": 4}, "sd", "both"),
        ({"mean": 0.5, "sd": 1}, "mean", "1"),
        ({"mean": 300, "sd": 365}, "sd", "1,000 days"),
        (FLU | {"interval": [0, 1]}, "interval", "one way"),
        ({"interval": [0.5, 0.5]}, "interval", "day 0"),
        ({"interval": [0, 0]}, "interval", "above 0"),
        ({"interval": [0, -1, 2]}, "interval", "0"),
        ({"interval": "absent.csv"}, "interval_file", "absent.csv"),
        (FLU | {"window": 30}, "window", "shorter window"),
        (FLU | {"period": "fortnight"}, "period", "week"),
    ],
)
def test_bad_keys_are_named(keys, place, words):
    (problem,) = refusal(estimate_rt, [20] * 20, **keys).problems
    assert problem.place[0] == place and words in problem.message


@pytest.mark.parametrize(
    ("cases", "code", "words"),
    [
        ([], "too-few", "has 0"),
        ([3], "too-few", "has 1"),
        ([0] * 20, "no-data", "no new case"),
        ("cases.csv", "shape", "a list of counts"),
        ([[1, 2], [3, 4]], "shape", "a list of counts"),
        ([1, np.inf] * 10, "too-large", "1e+15"),
    ],
)
def test_bad_cases_are_refused(cases, code, words):
    (problem,) = refusal(estimate_rt, cases, **FLU).problems
    assert problem.code == code and words in problem.message


@pytest.mark.parametrize(
    "text",
    [
        "dias;probabilidade\n1;0,25\n2;0,75\n",
        "2\t0.75\r\n1\t0.25",
        "0\n0.25\n0.75",
        "0\t0,25\t0,75",
        "0,0\n1,0.25\n2,0.75",
    ],
)
def test_an_interval_from_a_file_or_the_clipboard(text, tmp_path):
    (path := tmp_path / "interval.csv").write_text(text)
    assert (
        estimate_rt([20] * 20, interval=path).interval.weights.tolist() == pasted_probabilities(text) == [0, 0.25, 0.75]
    )


def test_a_pasted_column_may_have_decimal_commas():
    assert pasted_probabilities("0\n0,25\n0,75\n") == pasted_probabilities("0,00\n0,25\n0,75") == [0, 0.25, 0.75]


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("", "table-shape", "Copy the probabilities first"),
        ("words", "table-shape", "two columns"),
        ("1\t0.5\n1\t0.5", "table-not-a-count", "line 2, column 1"),
        ("1\t2\t3\n4\t5\t6", "table-shape", "two columns"),
    ],
)
def test_a_bad_paste_is_refused(text, code, words):
    (problem,) = refusal(pasted_probabilities, text).problems
    assert problem.code == code and words in problem.message


def test_the_command_reads_as_table_does(command, tmp_path):
    lines = [
        f"{day:02}/03/2021;{state};{size * day}" for day in range(1, 31) for state, size in (("CE", 40), ("SP", 900))
    ]
    (path := tmp_path / "casos.csv").write_text("\n".join(["data;uf;acumulado", *lines]))
    options = (path, "--where", "uf=CE", "--column", "acumulado", "--mean", 2.6, "--sd", 1.5)
    code, rows, said = command(*options, "--totals")
    assert (code, rows[-1]["last_date"], rows[-1]["cases"], rows[0]["rt"]) == (0, "2021-03-30", "280", "")
    assert "Rt was 1 " in said
    assert [row["rt"] for row in command(*options, "--convert", "new")[1]] == [row["rt"] for row in rows]
    assert "running totals" in command(*options)[2]
    code, rows, said = command(*options, "--prior-sd", 0)
    assert (code, rows) == (2, []) and said.startswith("--prior-sd: ")
