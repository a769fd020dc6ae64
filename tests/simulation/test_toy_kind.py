"""A kind that is registered from one file works everywhere, with no other edit."""

import csv
import json

import openpyxl
import pypdf
import pytest
from pytest import approx
from toy_kind import ReedFrost
from toy_kind import toy as toy

import episuite

VARIANT = '[[variants]]\nname = "Masks"\nset = { household.p = 0.1 }\n'


def final_size(p):
    """Of two susceptibles: the chains 1-1-0, 1-1-1 and 1-2."""
    q = 1 - p
    return 2 * p * q * q + 2 * (2 * p * q * p + p * p)


def test_it_is_validated_by_its_schema_and_its_own_checks(toy):
    scenario = episuite.load(toy)
    for values, code in (({"household.p": 2}, "range"), ({"household.susceptible": 5000}, "too-large")):
        with pytest.raises(episuite.ScenarioError) as refusal:
            scenario.with_values(values)
        assert [(each.code, ".".join(each.place)) for each in refusal.value.problems] == [(code, *values)]


def test_it_runs_and_exports_from_the_command_line(toy, command, tmp_path):
    toy.write_text(toy.read_text() + VARIANT)
    exports = [part for name in ("a.png", "a.xlsx", "a.csv") for part in ("--export", name)]
    assert command("run", toy, "--out", "out", *exports)[0] == 0
    out = tmp_path / "out"
    assert json.loads((out / "summary.json").read_text())["final_size"] == approx(final_size(0.3), abs=0.05)
    rows = list(csv.DictReader((out / "comparison.csv").read_text().splitlines()))
    assert [float(row["final_size"]) for row in rows] == approx([final_size(0.3), final_size(0.1)], abs=0.05)
    assert (out / "a.csv").read_text().startswith("Generation,Susceptible (S),Infected (I)\n0,2,1\n")
    assert openpyxl.load_workbook(out / "a.xlsx").sheetnames == ["Totals", "Comparison", "Scenario"]
    assert (out / "a.png").read_bytes().startswith(b"\x89PNG")


def test_it_sweeps(toy, tmp_path):
    scenario = episuite.load(toy).with_values({"sweep": {"vary": {"household.p": [0.1, 0.5, 0.9]}}})
    study = episuite.sweep(scenario, out=tmp_path / "study")
    assert study["final_size"] == approx([final_size(p) for p in (0.1, 0.5, 0.9)], abs=0.05)
    assert list((tmp_path / "study").glob("*.png"))


def test_it_reports(toy, tmp_path):
    toy.write_text(toy.read_text() + VARIANT + '[sweep.vary]\n"household.p" = [0.1, 0.5]\n')
    paper, _page = episuite.report(episuite.load(toy), tmp_path)
    text = " ".join(" ".join(page.extract_text() for page in pypdf.PdfReader(paper).pages).split())
    for words in (
        "A household",
        "Final size",
        "Transmission probability: 0.1",
        "Masks",
        "The study",
        "4,000 random runs",
    ):
        assert words in text


def test_what_it_resolves_is_not_taken_for_a_compartment_model(toy, tmp_path, monkeypatch):
    monkeypatch.setattr(ReedFrost, "resolve", lambda _self, spec, _folder, _collector: spec.household)
    sweep = {"vary": {"household.p": [0.1, 0.5]}, "charts": [{"kind": "curves", "y": "I"}]}
    _paper, page = episuite.report(episuite.load(toy).with_values({"sweep": sweep}), tmp_path)
    assert "Curves of each run" in page.read_text(encoding="utf-8")
