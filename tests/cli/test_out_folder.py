"""A second command into the same folder: what is stale goes, and nothing else."""

import errno
import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import SIR, build

from episuite.core import files
from episuite.simulation.manifest import MANIFEST

RUN = {"series.csv", "summary.json"}
VARIANTS = {"comparison.csv", "variants", "variants/1-slower", *(f"variants/1-slower/{name}" for name in RUN)}
FIT = {"summary.json", "fit.csv", "fitted.toml"}


def listing():
    return {path.relative_to("out").as_posix() for path in Path("out").rglob("*")} - {MANIFEST}


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path("out").rglob("*")}


@pytest.fixture
def into_out(command):
    build(SIR, variants=[{"name": "Slower", "set": {"parameters.beta": 0.3}}]).save("varied.toml")
    series = {"name": "Cases", "shows": "incidence", "times": list(range(1, 21))}
    series["values"] = [round(5 * 1.35**day) for day in range(20)]
    fit = {"observe": {"Cases": "cases"}, "free": {"beta": [0.1, 1]}, "starts": 1}
    build(SIR, data=[series], fit=fit).save("cases.toml")

    def call(*arguments, code=0):
        found, _said, notes = command(*arguments, "--out", "out")
        assert found == code, notes
        return notes

    return call


@pytest.mark.parametrize("listed", [True, False])
def test_another_scenario_removes_our_files_and_keeps_the_users(into_out, listed):
    into_out("run", "varied.toml", "--detail")
    if not listed:
        Path("out", MANIFEST).unlink()
    Path("out/notes.txt").write_text("mine")
    Path("out/each_run.csv").write_text("my,own\n")
    edited = Path("out/detail.csv")
    edited.write_bytes(edited.read_bytes() + b"101,,,1\n")
    os.utime(edited, (later := edited.stat().st_mtime + 1, later))
    assert "Removed 6 files" in into_out("analyse", "sis")
    assert listing() & (RUN | VARIANTS) == set()
    assert {"notes.txt", "each_run.csv", "detail.csv", "analysis.json"} <= listing()


def test_a_users_file_with_a_results_name_is_kept_under_another(into_out):
    Path("out").mkdir()
    for count in (1, 2):
        Path("out/series.csv").write_text(f"mine {count}")
        assert f"kept as series-kept-{count}.csv" in into_out("run", "sir")
    assert "kept as" not in into_out("run", "sis")
    assert listing() == RUN | {"series-kept-1.csv", "series-kept-2.csv"}
    assert [Path(f"out/series-kept-{count}.csv").read_text() for count in (1, 2)] == ["mine 1", "mine 2"]


def test_commands_on_one_scenario_share_a_folder_until_it_changes(into_out):
    into_out("run", "varied.toml", "--export", "totals.csv")
    into_out("analyse", "varied.toml")
    analysis = listing() - RUN - VARIANTS - {"totals.csv"}
    into_out("run", "varied.toml")
    assert listing() == RUN | VARIANTS | analysis and "rt.csv" in analysis
    into_out("run", "sir")
    assert listing() == RUN


@pytest.mark.parametrize("listed", [True, False])
def test_rt_keeps_an_earlier_fit_but_not_the_summary_of_a_run(into_out, listed):
    into_out("fit", "cases.toml")
    summary = Path("out/summary.json").read_bytes()
    if not listed:
        Path("out", MANIFEST).unlink()
    notes = into_out("fit", "cases.toml", "--rt", "--set", "run.days=90")
    assert listing() == FIT | {"rt.csv", "rt.json"} and Path("out/summary.json").read_bytes() == summary
    assert ("before the scenario changed" in notes) == listed
    into_out("run", "varied.toml")
    assert listing() == RUN | VARIANTS
    into_out("fit", "cases.toml", "--rt")
    assert listing() == {"summary.json", "rt.csv", "rt.json"}
    assert "final" not in json.loads(Path("out/summary.json").read_text())


def test_a_scenario_in_the_folder_outlives_the_fit_that_wrote_it(into_out):
    into_out("fit", "cases.toml")
    into_out("analyse", "out/fitted.toml")
    assert listing() > FIT
    into_out("run", "out/fitted.toml", "--set", "run.days=5")
    assert listing() == RUN | {"fitted.toml"}


def test_a_table_that_the_scenario_reads_is_neither_removed_nor_replaced(into_out):
    into_out("run", "sir")
    fit = {"data": "out/series.csv", "time": "time", "observe": {"I": "I"}}
    build(SIR, fit=fit).save("reader.toml")
    before = contents()
    assert "which the scenario reads" in into_out("run", "reader.toml", code=2)
    assert contents() == before
    into_out("analyse", "reader.toml")
    assert listing() & RUN == {"series.csv"}


def test_a_checkpoint_stays(into_out):
    build(SIR, sweep={"vary": {"parameters.beta": [0.3, 0.5]}}).save("study.toml")
    into_out("sweep", "study.toml")
    into_out("run", "sir")
    assert [Path(name).suffix for name in listing() - RUN] == [".bin"]


@pytest.mark.parametrize("name", ["series.csv", "Comparison.CSV", "../out/series.csv", "variants/1-slower/series.csv"])
def test_an_export_cannot_take_a_documented_name(into_out, name):
    assert "Choose another name" in into_out("run", "varied.toml", "--export", name, code=2)
    assert not listing()


@pytest.mark.parametrize("first, second", [("varied.toml", "sir"), ("sir", "varied.toml")])
def test_a_failure_at_any_rename_leaves_all_the_old_files(into_out, command, monkeypatch, first, second):
    def failing(real):
        def move(source, target):
            if next(calls) == failure:
                raise PermissionError(errno.EACCES, "open in another program")
            return real(source, target)

        return move

    into_out("run", first)
    before = contents()
    for name in ("rename", "replace"):
        monkeypatch.setattr(os, name, failing(getattr(os, name)))
    failure, calls = 0, itertools.count()
    while command("run", second, "--out", "out")[0]:
        assert contents() == before and failure < 50
        failure, calls = failure + 1, itertools.count()
    assert failure >= 9 and listing() == (RUN if second == "sir" else RUN | VARIANTS)


def test_a_killed_save_is_cleared_and_a_running_one_is_not(tmp_path):
    script = "import os, pathlib; from episuite.core import files\n"
    script += "with files.atomic_write(pathlib.Path('a')): os._exit(1)"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=False)
    (killed,) = tmp_path.iterdir()
    (old := tmp_path / ".episuite-0123456789ab.tmp").touch()
    os.utime(old, (0, 0))
    (recent := tmp_path / ".episuite-ba9876543210.tmp").touch()
    with files.atomic_write(tmp_path / "outer"):
        files.save_bytes(tmp_path / "inner", b"")
    assert killed.suffix == ".tmp" and {path.name for path in tmp_path.iterdir()} == {"outer", "inner", recent.name}


def test_a_denied_folder_is_tried_once(into_out, monkeypatch):
    def deny(path, *_arguments):
        tried.append(path)
        assert len(tried) == 1
        raise PermissionError(errno.EACCES, "denied")

    tried = []
    monkeypatch.setattr(os, "open", deny)
    assert "Cannot write to out" in into_out("run", "sir", code=2)
