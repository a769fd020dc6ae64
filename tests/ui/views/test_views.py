"""Ways to look at a result, and to take it out of the window."""

import pytest
from driving import (
    CTRL,
    Key,
    choose,
    click,
    dialog,
    field,
    open_scenario,
    press,
    settle,
    show_tab,
    take,
    type_in,
    wait_until,
    words_in,
)
from episuite.ui.forms.field import BoundWidget
from episuite.ui.widgets.collapsible import CollapsiblePanel
from PySide6.QtCore import QPointF
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from support import FIXTURES

from episuite.models.compartments.schema import measures, spec
from episuite.simulation import examples

SIGNATURES = {".png": b"\x89PNG", ".svg": b"<?xml", ".pdf": b"%PDF", ".xlsx": b"PK", ".csv": b""}


def test_curves_are_counted_scaled_and_split(window):
    page = open_scenario(window, examples.built_in("two-towns-sir").set(("run",), {"days": 300}))
    result, options = window.session.simulation.result, page.options

    def line(key):
        return next(line.y for line in page.chart.chart.marks if line.key == key)

    choose(options.quantity, "New each day")
    assert line("infections").sum() == pytest.approx(result["infections"][-1])
    choose(options.quantity, "Running totals")
    click(options.per_capita)
    click(options.logarithmic)
    assert line("infections") == pytest.approx(result["infections"] / 10) and page.chart.chart.logarithmic
    choose(options.split, "By group")
    assert [line.label for line in page.chart.chart.marks] == ["A", "B"]
    choose(page.form, "Phase plane")
    assert page.chart.chart.marks[0].x == pytest.approx(result["S"])
    choose(page.form, "Table")
    assert len(page.table.result_table) == 2 * len(result.time)
    QTest.keyClick(page.table, Key.Key_A, CTRL)
    QTest.keyClick(page.table, Key.Key_C, CTRL)
    assert QApplication.clipboard().text().splitlines()[1].startswith("0\tA\t499999\t1\t0")


def test_noisy_runs_are_a_band_around_the_run_without_noise(window):
    page = open_scenario(window, "two-towns-sir")
    runs, ill = window.session.simulation.result.ensemble, page.chart.chart.marks[1]
    assert (ill.y == runs.deterministic["I"]).all() and (ill.bands[0][1] == runs.bands["I"]["max"]).all()
    choose(page.options.split, "By group")
    assert (page.chart.chart.marks[1].bands[0][0] == runs.group_range["I"][0][:, 1]).all()
    assert show_tab(window, "Chance").chart.chart.marks


def test_the_cursor_reads_the_date_and_the_values(window):
    chart = open_scenario(window, "first-outbreak").chart
    QTest.mouseMove(chart.plot.viewport(), chart.plot.mapFromScene(chart.box.mapViewToScene(QPointF(100, 1000))))
    assert chart.readout.isVisible() and "9 Jun 2026" in chart.readout.text()
    assert f"{window.session.simulation.result['I'][100]:,.0f}" in chart.readout.text()


def test_a_pinned_result_stays_beside_the_next(window):
    page = open_scenario(window, "sir")
    before = window.session.simulation.result["I"]
    click(page.pin)
    type_in(field(window, "parameters", "beta"), "0.3")
    settle(window)
    assert any(line.style == "faint" and (line.y == before).all() for line in page.chart.chart.marks)
    assert show_tab(window, "Compare").table.result_table.columns[0][-1] == "Pinned"


@pytest.mark.parametrize("tab", ["Model", "Population", "Measures", "Simulate", "Compare", "Analysis"])
def test_everything_on_a_tab_is_exported(window, choose_file, tmp_path, tab):
    page = open_scenario(window, FIXTURES / "compartments.toml", tab)
    offered = [text for text, _action in page.exports() if "SBML" not in text]
    assert offered
    for position, text in enumerate(offered):
        # Charts go through matplotlib, whose formats are tested without the window.
        pictures = (".pdf",) if text.startswith(("Chart", "Rt")) else (".png", ".svg", ".pdf")
        for suffix in pictures if "picture" in text else (".xlsx", ".csv"):
            choose_file(tmp_path / str(position), suffix)
            take(window.commands.exports, text)
            settle(window)
            content = (path := tmp_path / f"{position}{suffix}").read_bytes()
            assert content.startswith(SIGNATURES[suffix]) and len(content) > 20
            assert str(path) in window.workspace.activity.note.text()


def test_the_chosen_kind_of_csv_is_written(window, choose_file, tmp_path):
    open_scenario(window, "first-outbreak")
    for kind, start in (("Brazilian", "0;01/03/2026;199990"), ("Plain", "0,2026-03-01,199990")):
        path = choose_file(tmp_path / f"{kind}.csv", kind)
        take(window.commands.exports, "Results")
        settle(window)
        assert path.read_text("utf-8").splitlines()[1].startswith(start)


def test_a_model_goes_out_as_sbml_and_opens_again(window, choose_file, tmp_path):
    open_scenario(window, "seir", "Model")
    ill, path = window.session.simulation.result["I"], choose_file(tmp_path / "seir.xml")
    take(window.commands.exports, "Model, as SBML")
    settle(window)
    press(window, "Ctrl+O")
    wait_until(lambda: window.importing.job is None)
    settle(window)
    assert window.session.document.path is None and window.session.simulation.result["I"] == pytest.approx(
        ill[:101], rel=1e-4
    )
    path.write_text("<html/>")
    press(window, "Ctrl+O")
    wait_until(lambda: dialog(window))
    assert "SBML" in words_in(dialog(window))


def test_every_key_of_a_scenario_has_an_editor(window):
    open_scenario(window, FIXTURES / "compartments.toml")
    window.session.document.set(("events",), [{"name": "Arrival", "when": "t >= 3"}])
    for tab in ("Model", "Population", "Measures", "Compare", "Simulate"):
        page = show_tab(window, tab)
        for _depth in range(3):
            for each in page.findChildren(CollapsiblePanel):
                each.open()
    places = [editor.place for editor in window.findChildren(BoundWidget)]
    edited = {tuple(part for part in place if isinstance(part, str)) for place in places}
    edited |= {("capacity", place[-1]) for place in places if place[:1] == ("capacity",)}
    tables = {
        "run": spec.Run,
        "population": spec.PopulationSpec,
        "transitions": spec.Transition,
        "contacts": spec.Contacts,
        "flows": spec.Flow,
        "mobility": spec.Mobility,
        "capacity": spec.Capacity,
        "interventions": measures.Intervention,
        "events": measures.Event,
        "variants": measures.CompartmentVariant,
    }
    wanted = {(key, info.alias or name) for key, table in tables.items() for name, info in table.model_fields.items()}
    assert wanted - edited == set()
