"""The Explore tab, worked as a user would."""

import pytest
from driving import LEFT, choose, click, field, open_scenario, problems, settle, take, type_in, wait_until
from episuite.ui.studies import page as explore
from PySide6.QtTest import QTest

from episuite.core.bundle import resource
from episuite.simulation import examples


@pytest.fixture(autouse=True)
def _own_folder(monkeypatch, tmp_path):
    monkeypatch.setattr(explore, "cache_folder", lambda: tmp_path / "studies")


def run(window):
    click(window.workspace.page, "Run the study")
    settle(window)


def test_vary_a_key_run_and_open_a_point(window):
    page = open_scenario(window, "branching", "Explore")
    run(window)
    assert "Nothing is varied" in problems(window)[0]
    click(page, "Vary a key")
    take(None, "Chance of infection")
    axis = field(window, "sweep", "vary", "offspring.p")
    type_in(axis, "0,9; 0,1")
    assert "The range is empty" in problems(window)[0]
    choose(axis.distribution, "These values")
    settle(window)
    run(window)
    assert page.study["offspring.p"].tolist() == [0.9, 0.1]
    assert not problems(window)
    window.session.document.history.setClean()
    point = page.chart.position_of(0.1, page.study[page.study.default_metric][1]).toPoint()
    QTest.mouseMove(page.chart.plot.viewport(), point)
    assert "Chance of infection (p) = 0.1" in page.chart.readout.text() and "open run 2" in page.chart.readout.text()
    QTest.mouseClick(page.chart.plot.viewport(), LEFT, pos=point)
    settle(window)
    assert window.session.document.get(("offspring", "p")) == 0.1


def test_results_arrive_and_a_stopped_study_goes_on(window):
    vary = {"lattice.moves": [1, 2, 3], "lattice.radius": [1, 4]}
    draft = examples.built_in("lattice").with_values({"lattice.size": 100, "sweep": {"vary": vary, "replicates": 15}})
    page = open_scenario(window, draft, "Explore")
    click(page, "Run the study")
    wait_until(lambda: page.study is not None)
    assert not page.study.done.all()
    window.session.jobs.stop()
    settle(window)
    run(window)
    assert page.study.done.all()
    assert page.study.resumed
    choose(page.choices.chart, "Table")
    settle(window)
    assert len(page.table.result_table) == 90


def test_the_best_policy_becomes_a_variant(window, choose_file, tmp_path):
    page = open_scenario(window, resource("examples", "study-vaccine-order.toml"), "Explore")
    run(window)
    assert "Best: " in page.finding.text()
    picture = choose_file(tmp_path / "figure.svg", "Drawing")
    page.exports()[0][1]()
    click(page, "Open the best as a variant")
    assert not problems(window)
    assert window.session.document.get(("variants", 0, "set", "transitions.vaccinations.order"))[0] == "60+"
    assert "<svg" in picture.read_text()


def test_a_limit_that_no_policy_meets_is_said(window):
    page = open_scenario(window, resource("examples", "study-vaccine-order.toml"), "Explore")
    click(page, "Add a limit")
    take(None, "Dead at the end")
    type_in(field(window, "sweep", "policy", "limits", "final.D"), "0,01")
    run(window)
    assert "No policy keeps within the limits" in page.finding.text()
    assert not page.best.isVisible()
