import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from episuite.core.problems import ScenarioError
from episuite.data.names import fold
from episuite.data.tables.limits import MAX_CELLS, MAX_MEGABYTES
from episuite.data.tables.reading import read_table
from episuite.data.tables.scenario_tables import read_grid, read_matrix, read_population

quick = settings(derandomize=True, max_examples=100, deadline=None, database=None)
TOWNS = "town;people\nSão Paulo;12\nMaceió;3\n"
CELLS = [("town", "people"), ("São Paulo", "12"), ("Maceió", "3")]


def cells(path):
    return [row.cells for row in read_table(path).rows]


def test_fold_ignores_how_a_name_was_typed():
    assert fold("  SÃO\xa0 Paulo ( SP ) ") == fold("sao paulo (sp)")
    assert fold("0 – 4") == fold("0-4")
    assert fold("Alvorada D’Oeste") == fold("alvorada d'oeste")
    assert len({fold(name) for name in ("1-4", "14", "1 4", "14+")}) == 4


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(saved, encoding, ending):
    assert cells(saved(TOWNS.replace("\n", ending).encode(encoding))) == CELLS


@pytest.mark.parametrize(
    "text",
    [
        *(TOWNS.replace(";", separator) for separator in (",", "\t", "|", " ; ", ", ")),
        "sep=:\n" + TOWNS.replace(";", ":"),
        "Population, 2020\n\n" + TOWNS + "\nIBGE\n",
        "Population;\n;\n" + TOWNS + "Fonte: IBGE;\nnot revised;\n",
        "Population; all ages\n" + TOWNS.replace(";", ",") + "Source: IBGE, 2020\n",
        "Population, by town\n\n" + TOWNS.replace(";", ","),
        ";town;;people;\n;;;;\n;São Paulo;;12;\n;Maceió;;3;",
        "# exported\n" + TOWNS + "\x1a",
    ],
)
def test_separators_titles_and_notes(saved, text):
    assert cells(saved(text)) == CELLS


def test_places_count_the_lines_and_columns_of_the_file(saved):
    table = read_table(saved('sep=;\nTitle\n\n;town;people\n;"two\nlines";1\n\n;Natal;2\n'))
    assert [row.line for row in table.rows] == [4, 5, 8]
    assert table.location(table.rows[2], 1) == "table.csv, line 8, column 3"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.234,2\n", [1.234, 2]),
        ("1.234;2,5\n", [1234, 2.5]),
        ("1.234;2.5\n", [1.234, 2.5]),
        ("1,234;0,125\n", [1.234, 0.125]),
        ("1.234;1.234.567\n", [1234, 1234567]),
        ("1,234,567\t1,234\n", [1234567, 1234]),
        ('"1,234.5",2\n', [1234.5, 2]),
        ('1.234,"0,5"\n', [1234, 0.5]),
        ("1 234;1\xa0234,5\n", [1234, 1234.5]),
        ("-;–;1,5E-03\n", [0, 0, 0.0015]),
        ("1.5e+00  2.0e-01\n", [1.5, 0.2]),
    ],
)
def test_the_decimal_mark_is_inferred(saved, text, expected):
    assert read_grid(saved(text)).tolist() == [expected]


@pytest.mark.parametrize(
    ("content", "code", "words"),
    [
        ("7;1.234\n", "table-ambiguous-number", ["line 1, column 2", "“1.234”", "1234", "1.2340"]),
        ('7,"1,234"\n', "table-ambiguous-number", ["“1,234”"]),
        ('7,"1.234"\n', "table-ambiguous-number", ["“1.234”"]),
        ("1.5;2\n3;4,5\n", "table-mixed-marks", ["line 2, column 2", "“4,5”", "“1.5” (line 1)"]),
        ("1,2\n3,\n", "table-missing", ["line 2, column 2", "0 if it is zero"]),
        ("1,2,3\n4\n", "table-missing", ["line 2, column 2"]),
        ("1,2\n3,4\n,\n5,6\n", "table-missing", ["line 4, column 1", "empty row or column"]),
        ("1,,2\n3,,4\n", "table-missing", ["line 1, column 3", "empty row or column"]),
        ("#DIV/0!,2\n3,4\n", "table-not-a-number", ["line 1, column 1"]),
        ("1,2\n#N/A,#N/A\n", "table-not-a-number", ["line 2, column 1"]),
        ("São,1\n".encode() + b"Macei\xf3,2\n", "table-not-text", ["UTF-8"]),
        ("1,2\n3,-4\n", "table-negative", ["“-4”"]),
        *((f"1;2\n3;{cell}\n", "table-not-a-number", [cell]) for cell in ("NaN", "inf", "1e999", "5%", "1_0", "1.2.3")),
        ("1,2\nNA,NA\n", "table-not-a-number", ["line 2"]),
        ('1,2\n3,"4\n5"\n', "table-not-a-number", ["line 2"]),
        ('1,2\n"3,4\n5,6\n', "table-open-quote", ["line 2"]),
        (" \n;;\n", "table-empty", []),
        (b"PK\x03\x04rest", "table-is-workbook", ["as CSV"]),
        (b"\xd0\xcf\x11\xe0rest", "table-is-workbook", ["as CSV"]),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "table-not-text", ["UTF-8"]),
    ],
)
def test_refusals_name_the_file_the_place_and_the_remedy(saved, refusal, content, code, words):
    refusal(lambda: read_grid(saved(content)), code, "table.csv", *words)


def test_files_that_cannot_be_read(tmp_path, refusal):
    refusal(lambda: read_table(tmp_path / "absent.csv"), "cannot-read", "absent.csv", "no such file")
    refusal(lambda: read_table(tmp_path), "cannot-read")


def test_size_limits(saved, refusal):
    path = saved("")
    with path.open("wb") as stream:
        stream.truncate(MAX_MEGABYTES * 1_000_000 + 1)
    refusal(lambda: read_table(path), "table-too-large", f"{MAX_MEGABYTES} MB")
    refusal(lambda: read_table(saved("sep=,\n" + "0," * MAX_CELLS)), "table-too-large")
    refusal(lambda: read_table(saved("0," * 3000 + "\n" + "0,0\n" * 3000)), "table-too-large")


@quick
@given(
    st.integers(2, 5).flatmap(
        lambda width: st.lists(st.lists(st.integers(0, 10**9), min_size=width, max_size=width), min_size=1, max_size=5)
    ),
    st.sampled_from(",;\t|"),
    st.sampled_from([",.", ".,"]),
    st.sampled_from([".2f", ",.2f"]),
)
def test_any_grid_comes_back_in_any_notation(saved, cents, separator, marks, style):
    stream = io.StringIO()
    rows = [[format(cent / 100, style).translate(str.maketrans(",.", marks)) for cent in row] for row in cents]
    csv.writer(stream, delimiter=separator).writerows(rows)
    assert read_grid(saved(stream.getvalue())).tolist() == [[cent / 100 for cent in row] for row in cents]


PIECES = ["A", "B", "1", "2", "1.234", "0,5", "-", "", "Total", "lat", "lon", "region", "Fonte: x", '"', "#", "to"]


@settings(quick, max_examples=300)
@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=4), max_size=5), st.sampled_from(",; "))
def test_no_table_crashes_a_reader(saved, rows, separator):
    path = saved("\n".join(map(separator.join, rows)))
    matrices = (lambda path, names=names: read_matrix(path, list(names)) for names in ("A", "AB", "12", "AB1"))
    for read in (read_grid, read_population, *matrices):
        try:
            read(path)
        except ScenarioError as error:
            assert "table.csv" in str(error)
