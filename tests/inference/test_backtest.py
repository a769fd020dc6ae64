"""The particle filter's backtest, against forecasts made from a file cut short."""

import numpy as np
import pytest
from pytest import approx
from support import SEIR, build, refusal

from benchmarks.backtests import scenarios
from episuite.core.progress import Progress
from episuite.inference.particle_filter.backtest import run_backtest
from episuite.inference.particle_filter.filter import ParticleFilter
from episuite.inference.particle_filter.forecast import run_forecast
from episuite.inference.particle_filter.presentation import filter_backtest_presentation

RISING = np.round(100 * 1.3 ** np.arange(12))


def scenario(values, step=7, shows="incidence", times=None, **match):
    times, period = step * np.arange(len(values)) if times is None else times, "week" if step == 7 else "day"
    data = {"name": "a", "period": period, "shows": shows, "times": times, "values": values}
    fit = {"observe": {"a": {"model": "onsets", **match}}, "forecast": {"particles": 200, "weeks": 3}}
    return build(SEIR, data=[data], fit=fit)


def backtest(*arguments, **keys):
    return run_backtest(scenario(*arguments, **keys), Progress(), 1)


@pytest.mark.parametrize(
    ("step", "shows", "delay"), [(7, "incidence", 0), (1, "incidence", 4.5), (7, "cumulative", 0), (1, "cumulative", 9)]
)
def test_a_past_forecast_is_the_one_that_could_have_been_made_then(step, shows, delay):
    values = np.random.default_rng(3).poisson(np.repeat(RISING, 7 // step))
    values, cut = values.cumsum() if shows == "cumulative" else values, 9 * 7 // step
    (whole,) = backtest(values, step, shows, delay=delay).by_series
    then = run_forecast(scenario(values[:cut], step, shows, delay=delay), Progress(), 1)
    made_on, last = whole.series.days[whole.model.origin], then.summary["last"]["day"]
    expected = then.projections[0].bands["weekly", "a"].quantiles
    assert approx(expected, rel=1e-9) == whole.model.bands[made_on == last].T
    (other,) = backtest(np.append(values[:cut], 50.5 * values[cut:]), step, shows, delay=delay).by_series
    assert other.model.bands[made_on <= last].tolist() == whole.model.bands[made_on <= last].tolist()
    assert other.baseline.bands[made_on <= last].tolist() == whole.baseline.bands[made_on <= last].tolist()
    assert other.model.bands[made_on == last + 7].tolist() != whole.model.bands[made_on == last + 7].tolist()


def test_one_filtering_pass_serves_every_origin(monkeypatch):
    follow, passes = ParticleFilter.run, []
    monkeypatch.setattr(ParticleFilter, "run", lambda *arguments: passes.append(1) or follow(*arguments))
    assert (len(backtest(RISING).origins), len(passes)) == (6, 1)


def test_the_summary_follows_from_the_table():
    result = backtest(RISING)
    table, score = {key: np.array(column) for key, column in result.table.items()}, result.summary["series"]["a"]
    assert table["observed"].tolist() == RISING[table["day"].astype(int) // 7].tolist()
    assert table["no_change_q50"].tolist() == RISING[table["made_on_day"].astype(int) // 7].tolist()
    assert [row["forecasts"] for row in score["by_weeks_ahead"]] == [6, 5, 4]
    assert score["relative_wis"] == approx(table["wis"].sum() / table["no_change_wis"].sum())
    inside = (table["q25"] <= table["observed"]) & (table["observed"] <= table["q75"])
    assert score["model"]["coverage_50"] == approx(inside.mean())
    assert score["winner"] == "model"


def test_a_loss_is_shown():
    result = backtest([*RISING[:6], *[RISING[5]] * 4])
    verdict = filter_backtest_presentation(result).messages[0]
    assert result.summary["series"]["a"]["winner"] == "no_change"
    assert verdict.level == "warning"
    assert "the model lost" in verdict.text


def test_incomplete_and_negative_weeks_are_not_scored():
    values, days = np.full(84, 20), np.setdiff1d(np.arange(84), [58])
    values[72] = -500
    assert set(backtest(values[days], 1, times=days).table["day"]) == {48, 55, 69, 83}
    assert "seven whole weeks" in str(refusal(backtest, RISING[:6]))


def test_fortalezas_file_as_it_comes(public_data):
    city = scenarios(public_data / "brazil", development=False)[0]
    city = city.with_values({"fit.last": 363, "fit.forecast": {"weeks": 1, "particles": 200}})
    result = run_backtest(city, Progress())
    rows = np.loadtxt(public_data / "brazil/infodengue_fortaleza_2014-2024.csv", str, delimiter=",", usecols=(0, 5))
    published = {str(np.datetime64(date) + 6): float(cases) for date, cases in rows[1:]}
    assert rows[0].tolist() == ["data_iniSE", "casos"]
    assert result.table["observed"] == [published[date] for date in result.table["date"]]
    assert len(result.table["date"]) == 52 - 6
