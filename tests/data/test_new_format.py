"""A format that is registered from one file serves every reader, with no other edit."""

import datetime
from dataclasses import replace

import pytest
from fixtures import toy_format
from support import SIR, run

import episuite
from episuite.core.progress import Progress, Stopped
from episuite.data.cases.loading import load_file
from episuite.data.tables.formats.interface import RowBatch
from episuite.data.tables.formats.registry import FORMATS, has_table_extension, table_file_filter
from episuite.data.tables.reading import read_table

DATES = [datetime.date(2020, 3, day) for day in range(1, 6)]
CASES = {"date": DATES, "cases": [1, 1.234, None, 4, 4]}


@pytest.fixture
def toy(tmp_path):
    with toy_format.registered():
        yield toy_format.write(tmp_path / "a.toy", **CASES)


def test_only_registration_makes_the_format_known(tmp_path, refusal):
    path = toy_format.write(tmp_path / "a.TOY", **CASES)
    refusal(lambda: episuite.read_cases(path), "table-not-text")
    assert not has_table_extension(path)
    with toy_format.registered():
        assert has_table_extension(path)
        assert table_file_filter() == "Tables (*.csv *.tsv *.txt *.gz *.zip *.xlsx *.xls *.ods *.toy)"


def test_read_cases_goes_by_content(toy):
    series = episuite.read_cases(toy.rename(toy.with_suffix(".csv")))
    assert series.rows() == [["2020-03-01", "1"], ["2020-03-02", "1.234"], ["2020-03-04", "4"], ["2020-03-05", "4"]]
    assert [note.lines for note in series.notes if note.code == "missing"] == [(4,)]


def test_the_table_command(toy, command):
    code, output, _notes = command("table", toy, "--where", "cases=4")
    assert (code, output.split()) == (0, ["date,cases", "2020-03-04,4", "2020-03-05,4"])


def test_a_scenarios_matrix(toy):
    toy_format.write(toy, group=["old", "young"], young=[2, 9], old=[4, 1])

    def infected(matrix):
        return run(SIR, population={"groups": ["young", "old"]}, contacts={"settings": {"all": matrix}})["I"].tolist()

    assert infected(str(toy)) == infected([[9, 1], [2, 4]]) != infected([[9, 2], [1, 4]])


def test_sheets_are_chosen_by_name_or_by_their_columns(toy, refusal):
    toy_format.write_tables(toy, First=CASES, Second={"date": DATES, "deaths": [0, 0, 1, 0, 2]})
    assert episuite.read_cases(toy, sheet="second").values.tolist() == [0, 0, 1, 0, 2]
    assert episuite.read_cases(toy, "deaths").values.tolist() == [0, 0, 1, 0, 2]
    refusal(lambda: episuite.read_cases(toy, sheet="Third"), "table-sheet")
    refusal(lambda: read_table(toy), "table-several", "First, Second")


@pytest.mark.parametrize("by_rows", [False, True])
def test_no_record_under_stored_headings_is_taken_for_a_title_or_a_note(toy, monkeypatch, by_rows):
    if by_rows:
        batches = toy_format.ToyTable.batches
        monkeypatch.setattr(toy_format.ToyTable, "batches", lambda *args: (RowBatch(b.rows()) for b in batches(*args)))
    names = ["Source: ward", "A", "name", "B", "Notes: none"]
    toy_format.write(toy, name=names, age=[None, 30, "age", 40, None])
    frame = load_file(toy, None, Progress())
    assert [frame.column("name")[row] for row in range(len(frame))] == names
    assert [row.cells[0] for row in read_table(toy).rows] == ["name", *names]


@pytest.mark.parametrize("declared", [{"row_count": 10**9}, {"size": 10**10}])
def test_a_declared_size_is_refused_before_any_row_is_read(toy, monkeypatch, refusal, declared):
    monkeypatch.setattr(toy_format.ToyTable, "batches", lambda *_args: pytest.fail("rows were read"))
    tables = [replace(table, **declared) for table in toy_format.read(toy, None)]
    FORMATS.unregister("toy")
    FORMATS.register("toy", replace(toy_format.FORMAT, read=lambda *_args: tables))
    refusal(lambda: episuite.read_cases(toy), "table-too-large", "a case file")
    refusal(lambda: read_table(toy), "table-too-large", "a table")


def test_reading_reports_progress_and_stops(toy):
    shares = []
    load_file(toy, None, Progress(shares.append))
    assert len(shares) >= 3
    assert shares == sorted(set(shares))
    progress = Progress(lambda done: done > 0 and progress.stop())
    with pytest.raises(Stopped):
        load_file(toy, None, progress)


def test_damage_is_a_problem_with_the_file(toy, refusal):
    whole = toy.read_bytes()
    toy.write_bytes(whole[:-1])
    refusal(lambda: episuite.read_cases(toy), "cannot-read", "cut off")
    toy.write_bytes(whole[:10])
    refusal(lambda: read_table(toy), "cannot-read", "a.toy")
