"""The Report tab, and the one action that saves a report."""

import threading

import pytest
from driving import answer_next, click, dialog, open_scenario, press, settle, show_tab, wait_until, words_in
from reports.perusal import text_of
from support import SIR, build

import episuite
from episuite.output.reporting.document import Picture
from episuite.reports import scenario_report


@pytest.fixture
def small_pictures(monkeypatch):
    from episuite.output.charts.figure import render_figure

    small = render_figure(lambda _figure: None, "png", (2, 1))
    monkeypatch.setattr(Picture, "png", lambda _self: small)


def test_one_shortcut_saves_the_report_of_what_is_on_screen(window, choose_file, tmp_path, small_pictures):
    open_scenario(window, build(SIR, run={"engine": "exact"}, population={"size": 500}, name="A <b> & B").draft)
    shown, pdf = window.session.simulation.result, choose_file(tmp_path / "Relatório 1.2.pdf")
    press(window, "Ctrl+R")
    wait_until(pdf.exists)
    settle(window)
    page = window.workspace.page
    for text in (text_of(pdf), page.paper.toPlainText()):
        assert "A <b> & B" in text and f"The random seed is {shown.seed}." in text
        assert f"gives {shown['cases'][-1]:.0f} infections" in text
    assert (tmp_path / "Relatório 1.2.html").exists() and page.open_button.isVisible()
    assert window.session.document.history.isClean()


def test_the_preview_follows_edits_and_waits_for_an_error_to_be_mended(window, small_pictures):
    page = open_scenario(window, build(SIR).draft, "Report")
    assert "R0 = 2.5" in page.paper.toPlainText()
    window.session.document.set(("parameters", "beta"), "nonsense")
    settle(window)
    assert not page.save_button.isEnabled() and "Mend the problem" in page.status.text()
    window.session.document.set(("parameters", "beta"), 0.6)
    settle(window)
    assert "R0 = 3)" in page.paper.toPlainText() and page.save_button.isEnabled()
    page.contents.setCurrentRow(page.contents.count() - 1)
    assert page.paper.verticalScrollBar().value() > 0


def test_stop_saves_nothing_and_the_next_try_works(window, choose_file, tmp_path, monkeypatch, small_pictures):
    real, threads, held = scenario_report.compose, [], [True]

    def slow(source, options, progress):
        threads.append(threading.current_thread())
        while held:
            progress.report(0.5)
            threading.Event().wait(0.005)
        return real(source, options, progress)

    monkeypatch.setattr(scenario_report, "compose", slow)
    open_scenario(window, build(SIR).draft)
    pdf = choose_file(tmp_path / "report.pdf")
    press(window, "Ctrl+R")
    wait_until(lambda: any(job.done for job in window.session.jobs.running) and threads)
    press(window, "Esc")
    settle(window)
    assert "Stopped" in window.workspace.page.status.text() and not list(tmp_path.glob("report.*"))
    held.clear()
    press(window, "Ctrl+R")
    wait_until(pdf.exists)
    assert threading.main_thread() not in threads


def test_a_stop_in_another_tab_does_not_hold_up_the_report(window, choose_file, tmp_path, small_pictures):
    open_scenario(window, build(SIR).draft)
    window.session.status.note_stop()
    page, pdf = show_tab(window, "Report"), choose_file(tmp_path / "report.pdf")
    assert "R0 = 2.5" in page.paper.toPlainText()
    click(page, "Save the report…")
    wait_until(pdf.exists, 60)


def test_a_place_that_cannot_be_written_is_explained(window, choose_file, tmp_path, small_pictures):
    page = open_scenario(window, build(SIR).draft, "Report")
    choose_file(tmp_path / "gone" / "report.pdf")
    click(page, "Save the report…")
    wait_until(lambda: dialog(window))
    assert "Choose another place" in words_in(dialog(window)) and not page.open_button.isVisible()


def test_the_fitted_values_are_one_click_away_and_undone(window, small_pictures):
    open_scenario(window, episuite.load("fit-school").with_values({"fit.starts": 1}).draft)
    page = show_tab(window, "Report")
    assert "not the fitted ones" in page.paper.toPlainText()
    click(page, "Use the fitted values")
    settle(window)
    assert window.session.document.get(("parameters", "beta")) == pytest.approx(1.4, 0.05)
    assert "use the values fitted" in page.paper.toPlainText() and not page.apply_button.isVisible()
    press(window, "Ctrl+Z")
    settle(window)
    assert "not the fitted ones" in page.paper.toPlainText() and page.apply_button.isVisible()


def test_leaving_before_a_report_is_written_asks_first(window, tmp_path, choose_file):
    open_scenario(window, "sir")
    choose_file(tmp_path / "r.pdf")
    press(window, "Ctrl+R")
    asked = answer_next(window, "Wait")
    window.open("seir")
    assert "still being written" in asked[0]
    wait_until((tmp_path / "r.pdf").exists)


def test_rt_stays_in_the_report_after_newer_cases_and_after_reopening(window, choose_file, tmp_path, small_pictures):
    series = {"name": "Cases", "shows": "incidence", "times": list(range(1, 31)), "values": [100] * 30}
    open_scenario(window, build(SIR, data=[series]).draft, "Data and fit").show_part("rt")
    settle(window)
    assert window.session.document.history.isClean()
    page = show_tab(window, "Report")

    def rt_findings():
        settle(window)
        return [line for line in page.paper.toPlainText().splitlines() if line.startswith("Rt") and "95%" in line]

    steady = rt_findings()
    window.session.document.set(("data", 0, "values"), [round(100 * 1.1**day) for day in range(30)])
    rising = rt_findings()
    assert steady and rising and steady != rising
    path = choose_file(tmp_path / "saved.toml")
    assert window.save()
    page = open_scenario(window, episuite.load(path).draft, "Report")
    assert rt_findings() == rising


def test_the_preview_follows_an_estimate_that_arrives_while_it_is_shown(window, small_pictures):
    series = {"name": "Cases", "shows": "incidence", "times": list(range(1, 31)), "values": [100] * 30}
    scenario = build(SIR, data=[series])
    page = open_scenario(window, scenario.draft, "Report")
    before = page.contents.count()
    rt = episuite.fit(scenario.with_values({"fit.rt": {}})).rt
    window.session.estimates.put("rt", scenario.draft, rt)
    settle(window)
    assert page.contents.count() == before + 1
