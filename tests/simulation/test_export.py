"""Tables, pictures and equations, read back as other programs would."""

import csv
import datetime
import html
import re
import sys
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support import SIR, build, refusal, run

import episuite
from episuite.cli import application
from episuite.core.progress import Progress
from episuite.document.evaluation import evaluate
from episuite.document.expressions import parse
from episuite.document.typesetting import symbol, typeset
from episuite.models.compartments.presentation.equations import equations_html
from episuite.output.tables.saving import save_tables
from episuite.simulation.result_tables import strata_tables

FORMULA, MARKUP = "=1+1", "_São <b> & $x^$"


@pytest.fixture(scope="module")
def result():
    return run(
        SIR,
        run={"days": 40, "start": datetime.date(2020, 2, 25)},
        population={"groups": [FORMULA, "b"]},
        labels={"S": {"text": FORMULA}, "I": {"text": MARKUP}},
        variants=[{"name": FORMULA, "set": {"parameters.beta": 0.3}}, {"name": MARKUP}],
    )


def rows_of(path, **dialect):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.reader(stream, **dialect))


@pytest.mark.parametrize("brazilian, delimiter, date", [(False, ",", "2020-02-26"), (True, ";", "26/02/2020")])
def test_csv_holds_the_numbers(result, tmp_path, brazilian, delimiter, date):
    episuite.export(result, path := tmp_path / "surto.csv", brazilian=brazilian)
    header, *rows = rows_of(path, delimiter=delimiter)
    assert header[:4] == ["Day", "Date", f"'{FORMULA} (S)", f"{MARKUP} (I)"] and rows[1][1] == date
    assert (",", ".")[brazilian] not in "".join(row[3] for row in rows)
    np.testing.assert_allclose([float(row[3].replace(",", ".")) for row in rows], result["I"], rtol=1e-9)
    assert path.read_bytes().startswith(b"\xef\xbb\xbf") == brazilian


def test_a_group_whose_name_is_a_formula_stays_text_in_csv(result, tmp_path):
    save_tables(strata_tables(result), path := tmp_path / "groups.csv", False, Progress())
    assert [row[2] for row in rows_of(path)[1:3]] == [f"'{FORMULA}", "b"]


def test_a_workbook_holds_every_table_and_no_formula(result, tmp_path):
    episuite.export(result, path := tmp_path / "surto.XLSX")
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == ["Totals", "Comparison", "By group", "Scenario"]
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    _header, *rows = book["Totals"].values
    assert rows[1][1] == datetime.datetime(2020, 2, 26)
    np.testing.assert_allclose([row[3] for row in rows], result["I"], rtol=1e-14)
    header, _base, milder, same = book["Comparison"].values
    averted = result["cases"][-1] - result.variants[FORMULA]["cases"][-1]
    assert (milder[0], same[0]) == (FORMULA, MARKUP) and milder[header.index("Cases averted")] == pytest.approx(averted)
    (again := tmp_path / "again.toml").write_text("\n".join(line or "" for (line,) in book["Scenario"].values), "utf-8")
    assert episuite.load(again).spec == result.scenario.spec


def test_pictures_are_what_their_names_say(result, tmp_path):
    for suffix in ("png", "svg", "pdf"):
        episuite.export(result, tmp_path / f"chart.{suffix}")
    with Image.open(tmp_path / "chart.png") as picture:
        assert picture.size == (1800, 1000) and len(picture.getcolors(10**6)) > 50
    assert ElementTree.parse(tmp_path / "chart.svg").getroot().tag.endswith("svg")
    assert html.escape(MARKUP) in (tmp_path / "chart.svg").read_text("utf-8")
    assert (tmp_path / "chart.pdf").read_bytes().startswith(b"%PDF")


def test_an_unknown_kind_of_file_is_refused(result, tmp_path):
    assert ".xlsx" in str(refusal(episuite.export, result, tmp_path / "chart.doc")) and not list(tmp_path.iterdir())


def test_the_command_exports_what_python_does(tmp_path, monkeypatch):
    arguments = ["run", "sir", "--out", str(tmp_path), "--export", "a.csv", "--export", "b.svg", "--brazilian"]
    monkeypatch.setattr(sys, "argv", ["episuite", *arguments])
    with pytest.raises(SystemExit) as ending:
        application.main()
    episuite.export(episuite.run(episuite.load("sir")), tmp_path / "c.csv", brazilian=True)
    assert not ending.value.code and (tmp_path / "b.svg").exists()
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "c.csv").read_bytes()


def as_formula(markup):
    text = re.sub("<[^>]*>", "", markup.replace("<sup>", "^(").replace("</sup>", ")"))
    return html.unescape(text).translate(str.maketrans("·−\u00a0", "*- "))


def joined(parts):
    pairs = st.builds("({} {} {})".format, parts, st.sampled_from("+-*/^"), parts)
    return pairs | st.builds("(-{})".format, parts)


@given(st.recursive(st.sampled_from(["a", "b", "c", "2"]), joined, max_leaves=7))
def test_typesetting_drops_only_brackets_that_change_nothing(formula):
    values = {"a": 1.3, "b": 0.7, "c": 1.9}
    shown = as_formula(typeset(parse(formula)))
    np.testing.assert_allclose(evaluate(parse(shown), values), evaluate(parse(formula), values), atol=1e-12)


def test_equations_have_a_term_for_each_end_of_each_transition():
    text = as_formula(equations_html(build(SIR).spec))
    assert "dS = - β * contact(I) * Sdt" in text and "dI = β * contact(I) * S - γ * Idt" in text
    assert (symbol("beta_1"), symbol("stay")) == ("<i>β</i><sub>1</sub>", "stay")
