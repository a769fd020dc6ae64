"""A kind that is registered only in the core's table, from one file, works in every tab."""

from typing import Annotated

from driving import (
    choose,
    click,
    dialog,
    field,
    open_scenario,
    press,
    problems,
    settle,
    show_tab,
    take,
    type_in,
    wait_until,
)
from episuite.ui.manual.viewer import Manual
from episuite.ui.studies import page as explore
from pytest import approx
from toy_kind import ReedFrostSpec
from toy_kind import toy as toy

from episuite.document.fields import About, Name, Probability, SchemaTable
from episuite.output.charts.marks import Points
from episuite.simulation.kind_registry import KINDS


def final_size(p):
    """Of two susceptibles: the chains 1-1-0, 1-1-1 and 1-2."""
    q = 1 - p
    return approx(2 * p * q * q + 2 * (2 * p * q * p + p * p), abs=0.05)  # four standard errors of 4,000 runs


def column(page, title):
    table = page.table.result_table
    return list(table.columns[table.header.index(title)])


def test_it_opens_with_a_form_a_chart_and_a_table(window, toy, choose_file, tmp_path):
    page = open_scenario(window, toy)
    tabs = window.workspace.tabs
    assert [tabs.tabText(k) for k in range(tabs.count())] == ["Simulate", "Compare", "Explore", "Report", "File text"]
    assert [metric.caption for metric in window.workspace.metrics.shown] == ["Final size"]
    type_in(field(window, "household", "p"), "0.6")
    assert not problems(window)
    assert [line.label for line in page.chart.chart.marks] == ["Susceptible", "Infected"]
    assert page.chart.chart.marks[1].y[1:].sum() == final_size(0.6)
    assert sum(column(page, "Infected (I)")[1:]) == final_size(0.6)
    path = choose_file(tmp_path / "results.csv", "Plain")
    take(window.commands.exports, "Results")
    settle(window)
    assert path.read_text(encoding="utf-8-sig").startswith("Generation,Susceptible (S),Infected (I)")
    press(window, "F1")
    assert window.findChild(Manual).view.address.page == "scenarios.md"


def test_its_own_problem_leads_to_its_field(window, toy):
    page = open_scenario(window, toy)
    type_in(field(window, "household", "susceptible"), "2000")
    show_tab(window, "Compare")
    assert problems(window) == ["Household › Susceptible: No household is that large."]
    window.workspace.go_to(window.session.status.errors[0])
    assert field(window, "household", "susceptible").problem_label.text() == "No household is that large."
    window.session.document.history.undo()
    assert not problems(window) and show_tab(window, "Simulate") is page


def test_real_cases_are_drawn_over_its_curves(window, toy, tmp_path):
    (tmp_path / "cases.csv").write_text("week,cases\n2026-03-01,1\n2026-03-08,3\n2026-03-15,2\n")
    page = open_scenario(window, toy)
    window.open(tmp_path / "cases.csv")
    wait_until(lambda: dialog(window).preview)
    click(dialog(window), "Add to the scenario")
    assert not problems(window)
    points = page.chart.chart.marks[-1]
    assert (type(points), points.x.tolist(), points.y.tolist()) == (Points, [0, 1, 2], [1, 3, 2])


def test_it_is_compared_with_a_variant(window, toy):
    page = open_scenario(window, toy, "Compare")
    click(page, "Add a variant")
    settle(window)
    click(page, "Change a value")
    take(None, "Household", "Transmission probability")
    type_in(field(window, "variants", 0, "set", "household.p"), "0.1")
    assert not problems(window)
    assert column(page, "Final size") == [final_size(0.3), final_size(0.1)]
    choose(page.column, "Infected")
    assert [line.y[1:].sum() for line in page.chart.chart.marks] == [final_size(0.3), final_size(0.1)]


def test_it_is_explored(window, toy, monkeypatch, tmp_path):
    monkeypatch.setattr(explore, "cache_folder", lambda: tmp_path / "studies")
    page = open_scenario(window, toy, "Explore")
    click(page, "Vary a key")
    take(None, "Transmission probability")
    window.session.document.set(("sweep", "vary", "household.p"), [0.2, 0.7])
    settle(window)
    click(page, "Run the study")
    assert not problems(window)
    assert page.study["final_size"].tolist() == [final_size(0.2), final_size(0.7)]


def test_it_has_a_report(window, toy):
    text = open_scenario(window, toy, "Report").paper.toPlainText()
    assert "A household" in text and "Final size" in text and "Transmission probability" in text


def test_its_text_is_edited_even_into_another_kind_and_back(window, toy):
    editor = open_scenario(window, toy, "File text").editor
    text, tabs = editor.toPlainText(), window.workspace.tabs
    editor.setPlainText(text.replace("reed-frost", "branching"))
    editor.finish()
    assert problems(window) and "Tree" in [tabs.tabText(k) for k in range(tabs.count())]
    editor.setPlainText(text.replace("p = 0.3", "p = 0.5"))
    editor.finish()
    assert not problems(window)
    assert show_tab(window, "Simulate").chart.chart.marks[1].y[1:].sum() == final_size(0.5)


def test_single_values_and_lists_of_tables_get_editors_too(window, toy):
    class Visitor(SchemaTable):
        name: Annotated[Name, About("Name", "Who comes.")] = "Someone"
        risk: Annotated[Probability, About("Risk", "Of being infected.")] = 0.1

    class WithVisitors(ReedFrostSpec):
        masks: Annotated[bool, About("Masks", "Whether they are worn.")] = False
        visitors: Annotated[tuple[Visitor, ...], About("Visitors", "Who comes by.")] = ()

    KINDS["reed-frost"].schema = WithVisitors
    page = open_scenario(window, toy)
    click(field(window, "masks").box)
    click(page, "Add")
    type_in(field(window, "visitors", 0, "risk"), "0.5")
    assert not problems(window)
    spec = window.session.simulation.result.scenario.spec
    assert spec.masks and [visitor.risk for visitor in spec.visitors] == [0.5]
