"""The Data and fit tab, worked as a user would."""

import datetime
import threading

import pytest
from driving import LEFT, choose, click, dialog, field, find, open_scenario, pause, press, settle, type_in, wait_until
from episuite.ui.inference.series_forms import ObservationForm
from episuite.ui.widgets import settings
from outbreaks import noisy, truth
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QComboBox, QFileDialog

import episuite
from episuite.inference.fitting.estimation import MultiStartSearch


def fit(window, words="Fit the model"):
    click(window.workspace.page, words)
    settle(window)
    settle(window)
    return window.session.estimates.get(window.workspace.page.name)


def said(page):
    return " ".join(message.text for message in page.view.messages)


def test_a_fit_is_applied_as_one_edit_and_undone(window):
    page = open_scenario(window, "fit-school")
    document, before = window.session.document, window.session.document.draft
    found = fit(window)
    assert found.summary == episuite.fit(episuite.load("fit-school")).summary
    assert "until you apply" in said(page)
    click(page, "Apply to the scenario")
    settle(window)
    assert document.get(("parameters",)) == pytest.approx(found.summary["estimates"], rel=1e-6)
    assert window.session.simulation.result.summary["r0"] == pytest.approx(found.summary["r0"], rel=1e-5)
    assert not page.apply_button.isEnabled()
    assert "changed since" not in said(page)
    press(window, "Ctrl+Z")
    settle(window)
    assert document.draft == before
    assert page.apply_button.isEnabled()


def test_every_chart_and_table_of_a_full_fit_is_drawn(window):
    page = open_scenario(window, episuite.load("fit-lockdown").with_values({"fit.starts": 2}).draft)
    click(page, "Sample the posterior")
    type_in(field(window, "fit", "posterior", "steps"), "100")
    fit(window)
    assert page.view.messages[0].level == "failure"
    for title in [page.view.charts.itemText(k) for k in range(page.view.charts.count())]:
        choose(page.view.charts, title)
        page.grab()
        assert page.view.chart.chart.title == title
    choose(page.view.tables, "Posterior")
    assert page.view.table.model().headerData(3, Qt.Orientation.Horizontal, Qt.ItemDataRole.DisplayRole) == "R-hat"
    assert (page.view.charts.count(), page.view.tables.count()) == (17, 2)


def test_an_edit_puts_the_estimates_out_of_date(window):
    page = open_scenario(window, "fit-school")
    fit(window)
    type_in(find(page, "Lowest: Transmission rate (beta)"), "1.5")
    settle(window)
    assert "changed since" in said(page)
    assert not page.exports()
    assert not page.apply_button.isEnabled()
    assert fit(window).values[0] == pytest.approx(1.5)
    assert "sits on its lower bound" in said(page)


def test_the_dates_are_dragged_on_the_chart(window):
    page = open_scenario(window, "fit-school")
    chart = page.view.chart

    def at(day):
        return chart.plot.mapFromScene(chart.box.mapViewToScene(QPointF(day, 250)))

    surface = chart.plot.viewport()
    for act, day in ((QTest.mouseMove, 20), (QTest.mousePress, 20), *((QTest.mouseMove, day) for day in (18, 15, 12))):
        act(surface, *[LEFT] * (act == QTest.mousePress), pos=at(day))
        pause(20)  # pyqtgraph drops moves that come too close together
    QTest.mouseRelease(surface, LEFT, pos=at(12))
    settle(window)
    assert window.session.document.get(("fit", "last")) == datetime.date(2026, 5, 16)
    assert fit(window).summary["points"] == 12


def test_grey_marks_what_each_estimate_leaves_out(window):
    model = episuite.load("fit-rt")
    page = open_scenario(window, model.with_values({"run.days": 30}).draft, "Data and fit")
    for name, has_unused in (("fit", True), ("rt", False), ("forecast", False)):
        page.show_part(name)
        settle(window)
        assert any(mark.key == "unused" for mark in page._preview.chart.marks) == has_unused


def test_a_researcher_fits_a_file_of_their_own(window, tmp_path):
    curves = truth(120, 0.42, 0.2)
    weekly = noisy(curves[:-7:7, 0] - curves[7::7, 0], 1, 200)
    lines = [f"{datetime.date(2026, 1, 4) + datetime.timedelta(7 * k):%d/%m/%Y};{n}" for k, n in enumerate(weekly)]
    (tmp_path / "notificações.csv").write_text("\n".join(["semana;casos", *lines]), encoding="cp1252")
    model = episuite.load("sir").with_values({"parameters.beta": 0.8, "parameters.gamma": 0.2, "compartments.I": 10})
    page = open_scenario(window, model.draft, "Data and fit")
    assert "Import a case file" in said(page)
    window.open(tmp_path / "notificações.csv")
    importer = dialog(window)
    wait_until(lambda: importer.preview)
    click(importer, "Add to the scenario")
    settle(window)
    assert fit(window) is None
    assert "Nothing is free" in said(page)
    click(page, "Transmission rate (beta)")
    assert window.session.document.get(("fit", "method")) == "negative-binomial"
    assert fit(window).summary["estimates"] == pytest.approx({"beta": 0.42}, rel=0.01)
    click(page, "Change in transmission")
    assert len(fit(window).free_parameters) == 3


def test_a_fit_that_fails_shows_no_estimates(window):
    page = open_scenario(window, "fit-school")
    fit(window)
    for key in ("starts", "steps"):
        type_in(field(window, "fit", key), "1")
    assert fit(window) is None
    assert [message.level for message in page.view.messages] == ["failure"]
    assert "did not converge" in said(page)
    assert not page.view.table.isVisible()


def test_a_fit_shows_its_curve_on_the_way_and_can_be_stopped(window, monkeypatch):
    page, profiles, begun = open_scenario(window, "fit-school"), MultiStartSearch.profiles, threading.Event()

    def endless(search, optima, progress):
        begun.set()
        while True:
            profiles(search, optima, progress)

    monkeypatch.setattr(MultiStartSearch, "profiles", endless)
    click(page, "Fit the model")
    wait_until(lambda: begun.is_set() and page.view.chart.chart.title == "Fitting…")
    assert not page.start_button.isEnabled()
    press(window, "Esc")
    settle(window)
    assert window.session.estimates.get("fit") is None
    assert page.start_button.isEnabled()


def test_the_two_stages_are_guided_from_a_folder_of_downloads(window, public_data, monkeypatch):
    page = open_scenario(window, "fit-two-stage")
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_details: str(public_data / "jhu"))
    click(page, "Choose the folder with the files…")
    settle(window)
    choose(field(window, "fit", "two_stage", "bend").findChild(QComboBox), "A smaller, effective population")
    assert list(fit(window, "Fit both stages").fits) == ["SIR", "SEIR", "SEAIR"]
    assert "an effective population was fitted" in said(page)


@pytest.mark.parametrize(
    ("column", "counts", "shows"),
    [
        ("casosNovos", (1, 3, 8, 20, 41), "New in each period"),
        ("óbitos acumulados", (1, 3, 2, 20, 41), "Running totals"),
        ("in_bed", (1, 8, 20, 9, 2), "People in a state"),
        ("confirmados", (1, 3, 8, 20, 41), "Running totals"),
    ],
)
def test_what_a_series_shows_is_guessed_from_its_name_and_then_its_counts(window, tmp_path, column, counts, shows):
    lines = [f"dia;{column}", *(f"{day};{count}" for day, count in enumerate(counts))]
    (tmp_path / "cases.csv").write_text("\n".join(lines), encoding="utf-8")
    page = open_scenario(window, "sir", "Data and fit")
    window.open(tmp_path / "cases.csv")
    wait_until(lambda: dialog(window).preview)
    click(dialog(window), "Add to the scenario")
    settle(window)
    assert find(page.findChild(ObservationForm), "The figures are", QComboBox).currentText() == shows


def test_a_fit_is_out_of_date_once_its_file_changes(window, tmp_path):
    def write(beta):
        (tmp_path / "ill.csv").write_text(
            "day,ill\n" + "".join(f"{k},{n}\n" for k, n in enumerate(truth(60, beta)[:, 1]))
        )
        window.safeguards.watch.poll()

    write(0.5)
    keys = {"data": str(tmp_path / "ill.csv"), "observe": {"ill": "I"}, "free": {"beta": [0.1, 2]}}
    page = open_scenario(window, episuite.load("sir").with_values({"fit": keys}).draft)
    assert fit(window)
    write(0.61)
    wait_until(lambda: "changed since" in said(page))
    assert not page.apply_button.isEnabled()


def test_a_stopped_rt_is_marked_as_out_of_date(window):
    page = open_scenario(window, "fit-rt")
    page.show_part("rt")
    settle(window)
    window.session.jobs.began.connect(lambda: window.session.validator.is_busy or window.session.jobs.stop())
    window.session.document.set(("fit", "rt", "mean"), 12)
    settle(window)
    assert said(page).startswith("This is out of date")


def test_a_fit_outlasts_a_change_of_colours(window):
    page = open_scenario(window, "fit-school")
    fit(window)
    before = said(page)
    settings.remember("theme", "dark")
    window.restyle()
    settle(window)
    assert window.workspace.page is not page
    assert said(window.workspace.page) == before
    assert window.workspace.page.apply_button.isEnabled()
