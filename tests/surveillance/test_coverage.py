"""The intervals of Rt and of the growth rate on overdispersed epidemics whose truth is known."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import episuite
from benchmarks.rt_coverage import SCORING, growth_scores, rt_scores
from episuite.surveillance.rt.presentation import rt_headline

QUICK = replace(SCORING, seed=3, intervals=((4.7, 2.9),), levels=(15, 400))


def only(noise):
    return replace(QUICK, noises={noise: QUICK.noises[noise]})


@pytest.mark.parametrize("noise", ["superspreading", "daily transmission", "reporting", "all"])
def test_rt_holds_the_truth_where_coris_interval_does_not(noise):
    scores = rt_scores(only(noise), 2)
    for period in ("day", "week"):
        held, cori, _width = scores[period, noise, "all"]
        assert held > 0.9 and cori < 0.7


def test_on_poisson_counts_it_stays_near_coris():
    scores = rt_scores(only("Poisson"), 1)
    assert 1 <= scores["day", "Poisson", "all"][2] < 1.05 and 1 <= scores["week", "Poisson", "all"][2] < 1.25


def test_weekday_effects_widen_only_windows_that_are_not_whole_weeks():
    cases = np.random.default_rng(0).poisson(np.resize([1500, 1300, 1200, 1100, 1000, 600, 300], 140))
    week, part = (episuite.estimate_rt(cases, mean=5, sd=2, window=window) for window in (7, 3))
    assert week.summary["dispersion"] < 1.3
    assert np.mean((part.table["low"][20:] < 1) & (part.table["high"][20:] > 1)) > 0.95


def test_the_verdict_follows_the_interval(command, tmp_path):
    cases = np.random.default_rng(1).negative_binomial(10, 10 / 410, 70)
    cases[-7:] = cases[-7:] * 1.12 * cases[-14:-7].sum() / cases[-7:].sum()
    own, cori = (episuite.estimate_rt(cases, mean=7, sd=1, poisson=poisson) for poisson in (False, True))
    assert "growing" in rt_headline(cori).text and "above or below 1" in rt_headline(own).text
    assert own.table["rt"] == approx(cori.table["rt"], nan_ok=True)
    assert ((own.table["above_one"] > 0.975) == (own.table["low"] > 1)).all()
    (path := tmp_path / "cases.csv").write_text("day,cases\n" + "".join(f"{k},{n}\n" for k, n in enumerate(cases, 1)))
    for flags, found in (((), own), (("--poisson",), cori)):
        _code, out, said = command("rt", path, "--mean", 7, "--sd", 1, *flags)
        assert float(list(csv.DictReader(io.StringIO(out)))[-1]["low"]) == approx(found.table["low"][-1])
        assert ("too narrow" in said) == bool(flags)


def test_the_growth_rates_interval_allows_for_luck_that_persists():
    held, plain, _width = growth_scores(only("superspreading"), 12)["day", "superspreading"]
    assert held > 0.88 and plain < 0.75
