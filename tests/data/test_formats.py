"""Workbooks, archives, large files and their limits."""

import datetime
import gzip
import zipfile
from dataclasses import replace

import openpyxl
import pytest

from episuite.core.progress import Progress, Stopped
from episuite.data.cases import loading
from episuite.data.cases.reading import read_cases
from episuite.data.tables import limits
from episuite.data.tables.formats import delimited
from episuite.data.tables.reading import read_table
from episuite.data.tables.scenario_tables import read_population
from episuite.simulation import examples
from episuite.simulation.scenario import validate

SERIES = "date,n\n2020-03-01,1\n2020-03-02,2\n"


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def archive(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as made:
        for name, text in files.items():
            made.writestr(name, text)
    return path


def ods(path, rows):
    names = " ".join(f'xmlns:{k}="urn:oasis:names:tc:opendocument:xmlns:{k}:1.0"' for k in ("office", "table"))
    table = f'<office:body><office:spreadsheet><table:table table:name="A">{rows}</table:table></office:spreadsheet>'
    content = f"<office:document-content {names}>{table}</office:body></office:document-content>"
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return archive(path, {"mimetype": kind, "content.xml": content, "META-INF/manifest.xml": "<manifest/>"})


def test_a_workbook_gives_stored_dates_and_numbers(tmp_path, refusal):
    cases = [["Title"], [], ["date", "n"], [datetime.date(2020, 3, 1), 1.234], [datetime.datetime(2020, 3, 2, 8), 2]]
    path = workbook(tmp_path / "a.xlsx", Towns=[["town", "people"], ["A", 1], ["B", 2]], Cases=cases)
    assert read_cases(path, "n").rows() == [["2020-03-01", "1.234"], ["2020-03-02", "2"]]
    refusal(lambda: read_cases(path, "n", sheet="Case"), "table-sheet", "“Cases”")
    refusal(lambda: read_table(path), "table-several", "Towns, Cases")


def test_a_scenario_reads_workbooks_and_footnotes(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Towns=[["town", "people"], ["A", "539354(1)"], ["B", 20]])
    assert read_population(path).size.tolist() == [[539354], [20]]


def test_a_scenario_names_its_sheets_and_a_transposed_matrix_is_noticed(tmp_path):
    people = [["town", "young", "old"], ["A", 3000, 1000]]
    workbook(tmp_path / "a.xlsx", People=people, Home=[[5, 1], [3, 2]], Swapped=[[5, 3], [1, 2]])
    draft = replace(examples.built_in("sir"), folder=tmp_path).set(("population",), {"size": "a.xlsx#People"})
    draft = draft.set(("contacts", "settings"), {"home": "a.xlsx#home", "work": "a.xlsx#Swapped"})
    scenario = validate(draft.with_folder(tmp_path / "elsewhere").with_folder(tmp_path))
    assert scenario.resolved.strata.size.tolist() == [[3000], [1000]]
    assert [each.place[-1] for each in scenario.warnings if each.code == "transposed"] == ["work"]


def test_a_lone_column_keeps_its_heading(saved):
    assert [row.cells for row in read_table(saved("Title\n\ncases\n1\n2\n")).rows] == [("cases",), ("1",), ("2",)]


def test_open_document(tmp_path, refusal):
    date = '<table:table-cell office:value-type="date" office:date-value="2020-03-01"/>'
    cell = '<table:table-cell office:value-type="float" office:value="7" {}/>'
    path = ods(tmp_path / "a.ods", f"<table:table-row>{date}{cell.format('')}</table:table-row>")
    assert read_cases(path, "2").rows() == [["2020-03-01", "7"]]
    wide = cell.format('table:number-columns-repeated="9000"')
    ods(path, f'<table:table-row table:number-rows-repeated="900000">{wide}</table:table-row>')
    refusal(lambda: read_cases(path), "table-too-large")


def test_archives(tmp_path, refusal):
    path = archive(tmp_path / "a.zip", {"1.csv": SERIES, "2.csv": "date,n\n2020-03-03,-3\n", "__MACOSX/._1.csv": "x"})
    series = read_cases(path, "n")
    assert series.values.tolist() == [1, 2, -3]
    assert "2.csv line 2" in series.notes[-1].text
    archive(path, {"1.csv": SERIES, "2.csv": "town,people\nA,3\n"})
    refusal(lambda: read_cases(path, "n"), "table-which-sheet", "--sheet 1.csv")
    assert len(read_cases(path, "n", sheet="1.csv")) == 2
    path.write_bytes(gzip.compress(SERIES.encode()))
    assert len(read_cases(path, "n")) == 2


def test_limits(tmp_path, monkeypatch, refusal):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    refusal(lambda: read_cases(tmp_path / "far.xlsx"), "table-too-large", "stray cells")
    monkeypatch.setattr(limits, "MAX_CASE_MEGABYTES", 1)
    refusal(
        lambda: read_cases(archive(tmp_path / "a.zip", {"a.csv": "0" * 2_000_000})), "table-too-large", "once unpacked"
    )


@pytest.mark.parametrize(("encoding", "ending"), [("utf-8-sig", "\r\n"), ("cp1252", "\n"), ("utf-16", "\r")])
def test_blocks_give_what_one_piece_gives(saved, monkeypatch, encoding, ending):
    rows = [f'2020-03-{k % 28 + 1:02};{"A" if k < 600 else "São"};"a;{k}";{k}.200' for k in range(1500)]
    rows[400], rows[800], rows[1000], rows[1300] = (
        '2020-03-01;A;"two\nlines";1',
        "",
        "date;town;x;n",
        "2020-03-02;A;;-5",
    )
    text = "\n".join(["Title", "date;town;x;n", *rows, "Fonte: x", ""])
    path = saved(text.replace("\n", ending).encode(encoding))

    def cells():
        frame = loading.load_file(path, None, Progress())
        return frame.lines.tolist(), [[column[row] for row in range(len(frame))] for column in frame.columns]

    whole = cells()
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 4096)
    monkeypatch.setattr(delimited, "MARGIN_BYTES", 512)
    assert cells() == whole
    assert len(whole[0]) == 1498
    progress = Progress(lambda done: done > 0.3 and progress.stop())
    with pytest.raises(Stopped):
        loading.load_file(path, None, progress)
