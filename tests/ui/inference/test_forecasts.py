"""Early growth, Rt, forecasts and backtests in the window, from a user's own file."""

import datetime
import math
import threading

import pytest
from driving import choose, click, dialog, field, find, open_scenario, press, settle, show_tab, type_in, wait_until
from PySide6.QtWidgets import QApplication, QComboBox

import episuite
from episuite.inference.particle_filter.filter import ParticleFilter

RATE = 0.04


def part(window, name, button=None):
    page = window.workspace.page
    page.show_part(name)
    settle(window)
    if button:
        click(page, button)
        settle(window)
    settle(window)
    return window.session.estimates.get(name)


def said(page):
    return " ".join(message.text for message in page.view.messages)


@pytest.fixture
def page(window, tmp_path):
    """SEIR, with ten weeks of cases that grow at `RATE`."""
    days = [(datetime.date(2026, 1, 4) + datetime.timedelta(day), day) for day in range(0, 70, 7)]
    lines = [f"{date:%d/%m/%Y};{round(100 * math.exp(RATE * day))}" for date, day in days]
    (tmp_path / "dengue.csv").write_text("\n".join(["semana;casos", *lines]))
    model = {"parameters.sigma": 0.25, "parameters.gamma": 0.2, "population.size": 1e7}
    model = episuite.load("seir").with_values(model | {"fit.forecast.particles": 300})
    page = open_scenario(window, model.draft, "Data and fit")
    window.open(tmp_path / "dengue.csv")
    importer = dialog(window)
    wait_until(lambda: importer.preview)
    click(importer, "Add to the scenario")
    settle(window)
    choose(field(window, "data", 0, "shows").findChild(QComboBox), "New in each period")
    return page


def test_growth_is_applied_and_rt_follows_a_pasted_interval(window, page):
    assert part(window, "growth").summary["growth_rate"]["estimate"] == pytest.approx(RATE, rel=0.01)
    click(page, "Apply to the scenario")
    r0 = (1 + RATE / 0.25) * (1 + RATE / 0.2)
    assert window.session.document.get(("parameters", "beta")) == pytest.approx(0.2 * r0, rel=0.01)
    assert part(window, "rt").summary["latest"]["rt"] == pytest.approx(r0, rel=0.01)
    assert "No serial interval was given" in said(page)
    choose(find(page, "Serial interval", QComboBox), "By a list of probabilities")
    QApplication.clipboard().setText("dias\tp\n10\t0,5\n20\t0,5\n")
    click(page, "Paste from a spreadsheet")
    expected = 2 / (math.exp(-10 * RATE) + math.exp(-20 * RATE))
    assert part(window, "rt").summary["latest"]["rt"] == pytest.approx(expected, rel=0.01)


def test_a_forecast_and_its_backtest(window, page):
    part(window, "forecast")
    type_in(find(page, "Weeks ahead"), "2")
    whole = part(window, "forecast", "Make the forecast")
    weeks = whole.summary["series"]["casos"]["weeks"]
    assert [week["date"] for week in weeks] == ["2026-03-21", "2026-03-28"]
    assert weeks[0]["q50"] == pytest.approx(100 * math.exp(70 * RATE), rel=0.1)
    assert "in the week to 21 Mar 2026" in said(page)
    for combo in (page.view.charts, page.view.tables):
        for text in [combo.itemText(k) for k in range(combo.count())]:
            choose(combo, text)
    assert page.view.chart.chart.title == "The cases, and the dates used"

    click(page, "Share, delay and place")
    type_in(find(page, "Share reported"), "0.25")
    settle(window)
    assert "has changed since" in said(page)
    ill = [
        one.summary["state"]["compartments"]["I"]["q50"]
        for one in (whole, part(window, "forecast", "Make the forecast"))
    ]
    assert ill[1] == pytest.approx(4 * ill[0], rel=0.15)

    assert part(window, "backtest", "Score past forecasts").summary["series"]["casos"]["forecasts"] == 7
    assert "the model beat “no change”" in said(page)


def test_too_few_weeks_are_explained(window, page):
    document = window.session.document
    document.replace(document.draft.set(("fit", "last"), 30))
    assert part(window, "backtest", "Score past forecasts") is None
    assert page.name == "backtest"
    assert "seven whole weeks" in said(page)


def test_the_forecast_stays_in_the_report_after_newer_cases_and_after_reopening(window, page, choose_file, tmp_path):
    part(window, "forecast", "Make the forecast")

    def predictions(report):
        settle(window)
        return [line for line in report.paper.toPlainText().splitlines() if "in the week to" in line]

    report, document = show_tab(window, "Report"), window.session.document
    earlier = predictions(report)
    document.set(("data", 0, "values"), [2 * value for value in document.get(("data", 0, "values"))])
    later = predictions(report)
    assert earlier and later and earlier != later
    path = choose_file(tmp_path / "saved.toml")
    assert window.save()
    assert predictions(open_scenario(window, episuite.load(path).draft, "Report")) == later


def test_a_forecast_can_be_stopped(window, page, monkeypatch):
    forecast, begun = ParticleFilter.forecast, threading.Event()

    def endless(*arguments):
        begun.set()
        while True:
            forecast(*arguments)

    monkeypatch.setattr(ParticleFilter, "forecast", endless)
    part(window, "forecast")
    click(page, "Make the forecast")
    wait_until(begun.is_set)
    press(window, "Esc")
    settle(window)
    assert window.session.estimates.get("forecast") is None
    assert page.start_button.isEnabled()
