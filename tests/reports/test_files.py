"""The two files: what they hold, that it reproduces them, and how they are written."""

import base64
import errno
import hashlib
import os
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import pypdf
import pytest
from reports.perusal import composed, tables, text_of, words
from support import FIXTURES, SIR, build, refusal

import episuite
from episuite.cli import application
from episuite.core.progress import Progress, Stopped
from episuite.document.draft import Draft
from episuite.output.reporting.document import Picture
from episuite.reports.saving import save_report, write_report
from episuite.reports.scenario_report import ReportOptions
from episuite.simulation.scenario import validate

NAME = "<b>R$ 5</b> & $x_1$ &amp; São Чума 東京"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.addresses = "", [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """With an awkward name wherever a user may put one."""
    scenario = build(
        SIR,
        name=NAME,
        description="<script>alert(1)</script> {0} %s",
        labels={"I": {"text": f"I {NAME}"}, "beta": {"text": f"beta {NAME}", "source": f"source {NAME}"}},
        interventions=[{"name": f"measure {NAME}", "start": 30, "multiply": {"beta": 0.5}}],
        variants=[{"name": f"variant {NAME}", "set": {"parameters.beta": 0.4}}],
    )
    return scenario, *episuite.report(scenario, tmp_path_factory.mktemp("report") / "Vigilância", threads=1)


def test_names_stay_text_in_both_files(written):
    _scenario, pdf, html = written
    page, paper = Page(html), text_of(pdf).replace(" ", "")
    for text in (*(f"{what} {NAME}" for what in ("I", "beta", "source", "measure", "variant")), "</script> {0} %s"):
        assert text in page.text
        assert text.replace(" ", "") in paper
    assert "script" not in page.tags and pypdf.PdfReader(pdf).metadata.title == NAME


def test_the_page_needs_no_other_file_and_both_carry_the_scenario(written):
    scenario, pdf, html = written
    page, reader = Page(html), pypdf.PdfReader(pdf)
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    assert "url(" not in page.text and "link" not in page.tags
    assert page.tags.count("img") == sum(len(each.images) for each in reader.pages) >= 5
    attached = base64.b64decode(page.addresses[-1].partition(",")[2])
    assert [attached] == reader.attachments["scenario.toml"] == [scenario.to_toml().encode()]
    assert f"EpiSuite {episuite.__version__}" in page.text


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler is not installed")
def test_no_word_leaves_the_margins(written):
    lines = subprocess.run(["pdftotext", "-tsv", written[1], "-"], capture_output=True, check=True, encoding="utf-8")
    boxes = [list(map(float, line.split("\t")[6:10])) for line in lines.stdout.splitlines() if line.startswith("5")]
    assert len(boxes) > 500
    assert all(left > 53 and left + width < 543 and top + height < 820 for left, top, width, height in boxes)


def test_the_command_writes_portuguese_with_local_numbers_and_dates(old_report, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(
        sys, "argv", ["episuite", "report", "first-outbreak", "--out", str(tmp_path), "--language", "pt"]
    )
    with pytest.raises(SystemExit) as ended:
        application.main()
    assert ended.value.code == 0 and "report.pdf" in capsys.readouterr().out
    for text in (text_of(tmp_path / "report.pdf"), Page(tmp_path / "report.html").text):
        assert all(part in text for part in ("200.000 pessoas", "R0 = 2,5", "1 mar 2026", "Distanciamento"))
        assert not any(part in text.partition("format = 1")[0] for part in (" the ", " of ", "Figure", "Distancing"))


def test_an_unknown_language_is_refused(tmp_path):
    assert "en, pt_BR" in str(refusal(episuite.report, build(SIR), tmp_path, language="fr"))


STOCHASTIC = {
    "compartments": lambda: build(SIR, run={"engine": "exact", "runs": 20}, population={"size": 300}),
    "a variant": lambda: build(SIR, population={"size": 300}, variants=[{"name": "V", "set": {"run.engine": "exact"}}]),
    "lattice": lambda: episuite.load("lattice").with_values({"run.seed": None, "lattice.size": 40, "run.steps": 10}),
    "branching": lambda: episuite.load("branching-superspreading").with_values({"run.seed": None, "run.runs": 50}),
}


@pytest.mark.parametrize("kind", STOCHASTIC)
def test_the_attached_scenario_reproduces_a_run_that_had_no_seed(kind, tmp_path):
    first = composed(episuite.run(STOCHASTIC[kind](), threads=1))
    draft = Draft.parse(first.scenario_text, tmp_path)
    again = composed(validate(draft))
    assert f"The random seed is {draft.get(('run', 'seed'))}." in words(first.sections[-1])
    assert words(again.sections) == words(first.sections)
    assert again.pictures[0].png() == first.pictures[0].png()


def test_the_users_tables_are_listed_with_their_checksums_and_reproduce_it(tmp_path):
    here, there = tmp_path / "mine", tmp_path / "yours"
    tables_ = {
        "contatos.csv": "8,2\n2,4\n",
        "casos ó.csv": "day,ill\n" + "".join(f"{day},{round(10 * 1.3**day)}\n" for day in range(1, 15)),
    }
    for folder in (here, there):
        folder.mkdir()
        for name, text in tables_.items():
            (folder / name).write_bytes(text.encode())
    fit = {"data": "casos ó.csv", "time": "day", "observe": {"ill": "I"}, "free": {"beta": [0.01, 1]}, "starts": 1}
    keys = {"population": {"groups": ["young", "old"], "size": [6e5, 4e5]}, "parameters": {"beta": 0.05}}
    data = build(SIR, **keys).to_dict() | {"contacts": {"settings": {"all": "contatos.csv"}}, "fit": fit}
    first = composed(validate(Draft(data, "", here, edited=True)))
    assert "The fit to the real cases gives" in words(first.sections[0])
    assert {row[0]: row[2] for row in tables(first.sections[-1])[0].rows} == {
        name: hashlib.sha256(text.encode()).hexdigest()[:16] for name, text in tables_.items()
    }
    (there / "scenario.toml").write_text(first.scenario_text, encoding="utf-8")
    assert words(composed(episuite.load(there / "scenario.toml")).sections) == words(first.sections)
    assert str(tmp_path) not in words(first.sections)


@pytest.fixture
def old_report(tmp_path, monkeypatch):
    """Pictures are one small drawing, since they are not what is tested."""
    small = composed(build(SIR)).pictures[-1].png()
    monkeypatch.setattr(Picture, "png", lambda _self: small)
    for name in ("report.pdf", "report.html"):
        (tmp_path / name).write_text("old")
    return lambda: (
        {path.name: path.read_bytes() for path in tmp_path.iterdir()}
        == {
            "report.pdf": b"old",
            "report.html": b"old",
        }
    )


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.toml")), ids=lambda path: path.stem)
def test_scenarios_with_every_key_are_reported(path, old_report, tmp_path):
    scenario = episuite.load(path)
    pdf, _html = episuite.report(scenario, tmp_path, threads=1, study=False)
    assert scenario.name in text_of(pdf) and "How to reproduce this report" in text_of(pdf)


def test_a_full_disk_leaves_both_old_files(old_report, tmp_path, monkeypatch):
    def full(_handle):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(os, "fsync", full)
    error = refusal(save_report, composed(build(SIR)), tmp_path / "report.pdf", Progress())
    assert "the disk is full" in str(error) and old_report()


def test_progress_only_grows_and_a_stop_writes_nothing(old_report, tmp_path):
    seen = []

    def watch(done):
        seen.append(done)
        if done > 0.8:
            progress.stop()

    progress = Progress(watch)
    with pytest.raises(Stopped):
        write_report(build(SIR), tmp_path, ReportOptions(1), progress)
    assert len(seen) > 3 and seen == sorted(seen) and old_report()


def test_a_report_does_not_name_the_folders_that_cases_came_from(tmp_path):
    source = {"data.1.sources": [{"file": "/media/stick/secret/cases.csv"}], "fit": None}
    page = episuite.report(episuite.load("fit-school").with_values(source), tmp_path)[1].read_text(encoding="utf-8")
    assert "cases.csv" in page
    assert "stick/secret" not in page
