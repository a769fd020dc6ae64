import datetime

import pytest
from driving import click, dialog, field, open_scenario, pause, settle, wait_until

import episuite
from episuite.cli.scenarios import convert_command
from episuite.output.charts.marks import Points

WEEKS = "semana;cidade;casos\n2026-03-01;A;70\n2026-03-01;B;7\n2026-03-08;A;140\n2026-03-08;B;7\n2026-03-15;A;35\n"


def drawn(page):
    return next(line for line in page.chart.chart.marks if isinstance(line, Points))


def test_a_dropped_file_is_drawn_kept_and_brought_up_to_date(window, tmp_path, choose_file):
    (tmp_path / "cases.csv").write_text(WEEKS)
    page = open_scenario(window, "sir")
    window.open(tmp_path / "cases.csv")
    importer = dialog(window)
    wait_until(lambda: importer.preview)
    expected = importer.preview.series.values
    click(importer, "Add to the scenario")
    settle(window)
    assert window.session.document.get(("run", "start")) == datetime.date(2026, 3, 1)
    assert (drawn(page).x.tolist(), drawn(page).y) == ([4, 11, 18], pytest.approx(expected / 7))

    (tmp_path / "later.csv").write_text(WEEKS + "2026-03-22;A;14\n")
    field(window, "data", 0, "name")
    choose_file(tmp_path / "later.csv")
    click(page, "Newer file…")
    settle(window)
    pause()
    assert drawn(page).y[-1] == pytest.approx(2)

    window.session.document.save(tmp_path / "mailed.toml")
    (tmp_path / "later.csv").unlink()
    assert episuite.load(tmp_path / "mailed.toml").to_dict()["data"][0]["values"][-1] == 14


def test_the_command_line_reads_several_sources_again(tmp_path):
    (tmp_path / "cases.csv").write_text(WEEKS + "2026-03-15;B;5\n")
    sources = [{"file": "cases.csv", "column": "casos", "where": {"cidade": town}, "name": town} for town in "AB"]
    episuite.load("sir").save(path := tmp_path / "mine.toml")
    waiting = episuite.load(path).with_values({"data": [{"name": "Gap", "sources": sources, "derive": "gap = A - B"}]})
    assert waiting.warnings[0].code == "no-data"
    waiting.save(path)
    convert_command(str(path), path, refresh=True)
    assert episuite.load(path).to_dict()["data"][0]["values"] == [63, 133, 30]


def test_a_new_series_is_named_after_its_place(window, tmp_path):
    (tmp_path / "cases.csv").write_text(WEEKS)
    open_scenario(window, "sir")
    window.open(tmp_path / "cases.csv")
    importer = dialog(window)
    wait_until(lambda: importer.preview)
    entry = importer.form.place.lineEdit()
    entry.setText("B")
    entry.editingFinished.emit()
    wait_until(lambda: importer.preview and importer.preview.series.values.tolist() == [7, 7])
    click(importer, "Add to the scenario")
    settle(window)
    assert window.session.document.get(("data", 0, "name")) == "casos (B)"
