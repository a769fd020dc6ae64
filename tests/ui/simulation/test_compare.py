"""Compare, and real cases, in the kinds that have no calendar."""

import pytest
from driving import choose, click, dialog, field, open_scenario, problems, settle, take, type_in, wait_until, words_in
from pytest import approx
from support import build

import episuite

LATTICE = {
    "kind": "lattice",
    "lattice": {"size": 30},
    "disease": {"initial_infected": 0.05},
    "run": {"steps": 10, "seed": 1},
}
BRANCHING = {"kind": "branching", "offspring": {"family": "poisson", "mean": 2}, "run": {"generations": 4, "runs": 50}}


def column(page, title):
    table = page.table.result_table
    return list(table.columns[table.header.index(title)])


def change(window, *menu):
    page = window.workspace.page
    click(page, "Add a variant")
    settle(window)
    click(page, "Change a value")
    take(None, *menu)


def test_a_lattice_variant_is_chosen_by_labels_and_gives_the_numbers_of_the_api(window, choose_file, tmp_path):
    scenario = build(LATTICE)
    page = open_scenario(window, scenario.draft, "Compare")
    change(window, "Disease", "Course")
    choose(field(window, "variants", 0, "set", "disease.model").choice, "SIS: cure without immunity")
    assert not problems(window) and "disease.model" not in words_in(page)
    expected = [episuite.run(each)["new_cases"] for each in (scenario, scenario.with_values({"disease.model": "SIS"}))]
    choose(page.column, "New cases")
    assert [line.y.tolist() for line in page.chart.chart.marks] == [cases.tolist() for cases in expected]
    assert column(page, "Infections averted") == [0, expected[0][1:].sum() - expected[1][1:].sum()]
    path = choose_file(tmp_path / "compared.csv", "Plain")
    click(page, "Export the table…")
    settle(window)
    assert [line.split(",")[0] for line in path.read_text().splitlines()[1:]] == ["As described", "Variant"]


def test_a_branching_process_is_compared_with_a_variant_and_a_pinned_result(window):
    page = open_scenario(window, build(BRANCHING).draft, "Compare")
    change(window, "Vaccination", "Coverage")
    type_in(field(window, "variants", 0, "set", "vaccination.coverage"), "0")
    settle(window)
    click(page, "Pin")
    type_in(field(window, "offspring", "mean"), "0.5")
    assert not problems(window)
    assert column(page, "Scenario") == ["As described", "Variant", "Pinned"]
    assert column(page, "Mean cases in all") == approx([1.9375, 1.9375, 31])  # 1 + m + ... + m^4
    assert column(page, "Dies out, sooner or later, %") == approx([100, 100, 20.3188], abs=1e-4)  # q = exp(2 (q - 1))


def test_a_change_written_as_a_table_in_a_table_has_its_own_field(window):
    variants = [{"name": "Fewer", "set": {"offspring": {"mean": 1.5}}}]
    page = open_scenario(window, build(BRANCHING, variants=variants).draft, "Compare")
    type_in(field(window, "variants", 0, "set", "offspring", "mean"), "0.8")
    assert not problems(window) and column(page, "Cases per case") == approx([2, 0.8])


@pytest.mark.parametrize(("tables", "view"), [(LATTICE, "chart"), (BRANCHING, "paths")])
def test_real_cases_are_drawn_a_period_to_a_step(window, tmp_path, tables, view):
    (tmp_path / "cases.csv").write_text("week,cases\n2026-03-01,1\n2026-03-08,3\n2026-03-15,2\n")
    page = open_scenario(window, build(tables).draft)
    page.playback.pause()
    window.open(tmp_path / "cases.csv")
    wait_until(lambda: dialog(window).preview)
    click(dialog(window), "Add to the scenario")
    type_in(field(window, "data", 0, "name"), "Notified")
    assert not problems(window)
    points = getattr(page, view).chart.marks[-1]
    assert points.label.startswith("Notified") and (points.x.tolist(), points.y.tolist()) == ([0, 1, 2], [1, 3, 2])
