"""Whatever is being written, a disk that fills up or is pulled out leaves the old file whole."""

import errno
import itertools
import os
import shutil

import pytest
from support import SIR, build, refusal

import episuite
from episuite.core import files
from episuite.core.progress import Progress
from episuite.models.compartments.simulate.analysis import write_analysis
from episuite.simulation.result_folder import write_result

OLD = b"what was there before"


def lattice():
    return episuite.run(episuite.load("lattice").with_values({"lattice.size": 30, "run.steps": 3, "run.runs": 1}))


def exporting(make=lambda: episuite.run(build(SIR)), **options):
    def prepare():
        result = make()
        return lambda path: episuite.export(result, path, **options)

    return prepare


def sweeping():
    scenario = build(SIR, sweep={"vary": {"parameters.beta": [0.3, 0.5]}})
    return lambda path: episuite.sweep(scenario, 1, out=path.parent)


WRITERS = {
    "cenário.toml": lambda: build(SIR).save,
    "modelo.xml": lambda: lambda path: episuite.save_sbml(build(SIR), path),
    "tabela.csv": exporting(),
    "planilha.xlsx": exporting(),
    "gráfico.svg": exporting(),
    "quadro.png": exporting(lattice, step=2),
    "filme.gif": exporting(lattice),
    "series.csv": lambda: lambda path: write_result(episuite.run(build(SIR)), path.parent, Progress()),
    "rt.csv": lambda: lambda path: write_analysis(episuite.analyse(build(SIR)), path.parent),
    "runs.csv": sweeping,
}


@pytest.fixture(params=WRITERS)
def case(request, tmp_path):
    """A function that writes a file, and the old file in its place, in a folder with accents."""
    (folder := tmp_path / "Vigilância — São João").mkdir()
    write, path = WRITERS[request.param](), folder / request.param
    path.write_bytes(OLD)
    return write, path


def assert_untouched(path):
    assert path.read_bytes() == OLD and not list(path.parent.glob(".episuite-*"))


def test_a_disk_that_fills_up_midway_and_then_has_room(case):
    resource, (write, path) = pytest.importorskip("resource"), case
    write(path)
    whole, limits = path.stat().st_size, resource.getrlimit(resource.RLIMIT_FSIZE)
    path.write_bytes(OLD)
    resource.setrlimit(resource.RLIMIT_FSIZE, (whole // 2, limits[1]))  # the system itself cuts the write short
    try:
        error = refusal(write, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "too large for this disk" in str(error) and whole > 2 * len(OLD)
    assert_untouched(path)


def test_a_stick_that_is_pulled_before_the_data_reaches_it(case, monkeypatch):
    def fail(_handle):
        raise OSError(errno.EIO, "Input/output error")

    write, path = case
    monkeypatch.setattr(os, "fsync", fail)
    assert "the disk failed or was removed" in str(refusal(write, path))
    assert_untouched(path)


@pytest.mark.skipif(os.name == "nt", reason="Windows keeps a folder that has an open file")
def test_a_folder_that_vanishes_midway_is_reported(tmp_path):
    def write():
        with files.atomic_write(folder / "a.txt") as stream:
            stream.write("new")
            shutil.rmtree(folder)

    (folder := tmp_path / "stick").mkdir()
    assert "there is no such file or folder" in str(refusal(write))


@pytest.mark.parametrize("failing", range(3))
def test_a_folder_that_cannot_be_rewritten_keeps_the_whole_of_its_last_run(tmp_path, monkeypatch, failing):
    def fill_up(_handle):
        if next(calls) == failing:
            raise OSError(errno.ENOSPC, "No space left on device")

    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    scenario = build(SIR, variants=[{"name": "Slower", "set": {"parameters.beta": 0.3}}])
    write_result(episuite.run(scenario), tmp_path, Progress())
    before, calls, later = contents(), itertools.count(), episuite.run(scenario.with_values({"run.days": 20}))
    monkeypatch.setattr(os, "fsync", fill_up)
    assert "the disk is full" in str(refusal(write_result, later, tmp_path, Progress()))
    assert contents() == before
    write_result(later, tmp_path, Progress())
    assert contents().keys() == before.keys() and not set(contents().values()) & set(before.values())
