import pytest
from driving import choose, click, dialog, find, pause, tick, type_in, wait_until, words_in
from episuite.ui.importing import import_table
from fixtures import toy_format
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QApplication, QFileDialog

PANEL = """regiao;estado;municipio;codmun;data;casosNovos;obitosNovos
Brasil;;;;2021-07-01;30;3
Norte;RO;;;2021-07-01;30;3
Norte;RO;Ariquemes;110002;2021-07-01;10;1
Norte;RO;Cacoal;110004;2021-07-01;20;2
"""


def idle(importer):
    pause()
    wait_until(lambda: not importer.jobs.running)
    pause()
    return importer.preview and importer.preview.series.rows()


@pytest.fixture
def panel(tmp_path):
    (tmp_path / "panel.csv").write_text(PANEL)
    return tmp_path / "panel.csv"


def test_a_place_is_picked_saved_and_remembered(window, panel, choose_file, tmp_path):
    importer = import_table(window, panel)
    assert idle(importer) == [["2021-07-01", "30"]]
    choose(find(importer, "Place"), "All rows, added")
    assert idle(importer) == [["2021-07-01", "90"]]
    assert "counted up to 3 times" in str(words_in(importer))
    choose(find(importer, "Place"), "RO · Cacoal")
    idle(importer)
    choose_file(tmp_path / "clean.csv")
    click(importer, "Save…")
    idle(importer)
    assert (tmp_path / "clean.csv").read_text("utf-8-sig").split() == ["date,value", "2021-07-01,20"]
    importer.reject()
    panel.write_text(PANEL.replace(";20;", ";25;"))
    assert idle(import_table(window, panel)) == [["2021-07-01", "25"]]


def test_pasted_dates_that_could_be_swapped_are_asked_about(window):
    importer = import_table(window, None)
    QApplication.clipboard().setText("data\tcasos\n01/02/2020\t3\n02/02/2020\t4\n")
    click(importer, "Paste")
    assert idle(importer) is None
    assert not find(importer, "Save…").isEnabled()
    click(importer, "Day first")
    idle(importer)
    click(importer, "Copy")
    assert QApplication.clipboard().text() == "date\tvalue\n2020-02-01\t3\n2020-02-02\t4\n"


def test_a_dropped_file_is_filtered_joined_and_derived(window, panel):
    importer, data = import_table(window, None), QMimeData()
    data.setUrls([QUrl.fromLocalFile(panel)])
    keys = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    importer.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, *keys))
    idle(importer)
    choose(find(importer, "Place"), "All rows, added")
    choose(find(importer, "Add a filter"), "level")
    tick(dialog(importer), "town")
    assert idle(importer) == [["2021-07-01", "30"]]
    click(importer, "Keep and add another")
    choose(find(importer, "Figures"), "obitosNovos")
    type_in(find(importer, "Derived column"), "alive = value - value2", then=None)
    assert idle(importer) == [["2021-07-01", "30", "3", "27"]]


def test_a_bad_file_leaves_nothing_to_save(window, panel):
    importer = import_table(window, panel)
    idle(importer)
    importer.read(panel.with_name("absent.csv"))
    assert idle(importer) is None
    assert "no such file" in importer.message.text()


def test_a_registered_format_is_offered_and_read(window, tmp_path, monkeypatch):
    path = toy_format.write(tmp_path / "cases.toy", date=["2021-07-01", "2021-07-02", "2021-07-03"], cases=[3, 4, 5])
    offered = []

    def answer(_parent, _title, _folder, filters):
        offered.append(filters)
        return str(path), ""

    monkeypatch.setattr(QFileDialog, "getOpenFileName", answer)
    with toy_format.registered():
        importer = import_table(window, None)
        click(importer, "Open…")
        assert idle(importer) == [["2021-07-01", "3"], ["2021-07-02", "4"], ["2021-07-03", "5"]]
    assert "*.csv" in offered[0]
    assert "*.toy" in offered[0]


def test_a_typed_place_is_found_or_refused(window, panel):
    importer = import_table(window, panel)
    idle(importer)
    entry = importer.form.place.lineEdit()
    for typed, expected in [
        ("Amazonas", None),
        ("cacoal", [["2021-07-01", "20"]]),
        ("Rondônia", [["2021-07-01", "30"]]),
    ]:
        entry.setText(typed)
        entry.editingFinished.emit()
        assert idle(importer) == expected
        assert expected or "no single place “Amazonas”" in importer.message.text()
    assert entry.text() == "RO"


def test_weeks_are_offered_only_for_a_weekly_file(window, panel):
    importer = import_table(window, panel)
    idle(importer)
    assert importer.form.weeks.isHidden()
    importer.read("town,2024-01-06,2024-01-13,2024-01-20\nA,1,2,3\nB,4,5,6\n")
    idle(importer)
    assert "Rows: 2" in importer.about.text()
    choose(find(importer, "Weeks"), "Dated by their last day")
    assert idle(importer)[0] == ["2023-12-31", "5"]
