import pytest
from driving import click, field, open_scenario, problems, settle, show_tab, type_in, wait_until
from episuite.ui.state import jobs


def test_one_click_makes_it_stochastic_with_bands_and_histograms(window):
    page = open_scenario(window, "sir", "Chance")
    click(page, "Whole people, in steps")
    settle(window)
    median = next(line for line in page.chart.chart.marks if line.key == "median")
    (low, high), (inner_low, inner_high) = median.bands
    assert (low <= inner_low).all() and (inner_high <= high).all() and (low < high).any()
    assert [view.chart.marks[0].y.sum() for view in page.histograms] == [200] * 3
    click(page.chart.legend.boxes["runs"])
    assert sum(line.key == "runs" for line in page.chart.chart.shown_marks) == 20


def test_the_school_dies_out_as_often_as_theory_says(window):
    page = open_scenario(window, "school-by-chance", "Chance")
    share = next(each.value for each in page.metrics.shown if each.caption == "die out early")
    assert float(share.rstrip("%")) == pytest.approx(100 / 2.5, abs=4)


def test_runs_are_drawn_as_they_arrive_and_stop_keeps_them(window, monkeypatch):
    monkeypatch.setattr(jobs, "PREVIEW_SECONDS", 0)
    page = open_scenario(window, "school-by-chance", "Chance")
    type_in(field(window, "run", "runs"), "1000000")
    wait_until(lambda: window.session.simulation.unfinished)
    window.session.jobs.stop()
    settle(window)
    drawn = page.histograms[0].chart.marks[0].y.sum()
    assert 0 < drawn == window.session.simulation.result.summary["runs"] < 1_000_000
    assert "Stopped" in window.workspace.outdated.text()


def test_hours_of_exact_work_offer_the_binomial_engine(window):
    page = open_scenario(window, "covid-brazil", "Chance")
    click(page, "Event by event")
    type_in(field(window, "run", "hours_allowed"), "0.001")
    type_in(field(window, "run", "runs"), "3")
    assert "hour" in problems(window)[0]
    click(window, "Use the binomial engine")
    assert problems(window) == [] and window.session.simulation.result.summary["runs"] == 3


def test_the_towns_show_their_noise_around_the_line(window):
    open_scenario(window, "two-towns-sir")
    lines = show_tab(window, "Simulate").chart.chart.shown_marks
    assert all((line.bands[0][1] > line.bands[0][0]).any() for line in lines)


def test_the_binomial_step_is_automatic_until_one_is_typed_which_is_then_judged(window):
    click(open_scenario(window, "sir", "Chance"), "Whole people, in steps")
    type_in(field(window, "run", "runs"), "2")
    settle(window)
    step = field(window, "run", "step")
    assert (step.entry.text(), step.entry.placeholderText(), problems(window)) == ("", "automatic", [])
    assert str(window.session.simulation.result.summary["step"]) in step.title.text()
    type_in(step, "1")
    settle(window)
    assert "R0 is in effect" in problems(window)[0] and "R0 is in effect" in step.problem_label.text()
    type_in(step, "")
    settle(window)
    assert problems(window) == []
