"""What the commands and the public functions make of arguments that are nearly right, and of their surroundings."""

import errno
import io
import os
import sys
import threading

import pytest
from support import refusal

import episuite
from episuite.core import i18n
from episuite.core.progress import Progress
from episuite.core.thread_pool import ordered_map
from episuite.models.lattice.presentation.frames import VIEWS
from episuite.reports import saving
from episuite.simulation.kind_registry import KINDS


@pytest.mark.parametrize("scenario", ["sir", "lattice"])
def test_an_unknown_view_is_refused_before_the_run(command, tmp_path, scenario):
    code, _said, notes = command("run", scenario, "--out", "out", "--view", "nonsense")
    assert code == 2 and ", ".join(VIEWS) in notes and not list(tmp_path.iterdir())
    assert KINDS["lattice"].views == tuple(VIEWS)


def test_a_name_or_a_path_stands_for_its_scenario(tmp_path):
    episuite.load("sir").save(path := tmp_path / "mine.toml")
    result = episuite.run(episuite.load("sir"))
    assert episuite.run("sir").summary == episuite.run(path).summary == result.summary
    assert episuite.analyse("sir").summary["r0"] == result.summary["r0"]
    episuite.save_sbml("sir", tmp_path / "sir.xml")
    assert "Nothing is varied" in str(refusal(episuite.sweep, "sir"))
    assert "no file or example named “sri”" in str(refusal(episuite.fit, "fit-school", against="sri"))
    for function in (episuite.run, episuite.analyse, episuite.sweep, episuite.fit, episuite.load):
        for given in (result, None, {"kind": "compartments"}):
            assert refusal(function, given).problems[0].code == "type"
    assert "episuite.run" in str(refusal(episuite.export, result.scenario, tmp_path / "a.png"))
    assert "episuite.run" in str(refusal(episuite.mean_field_scenario, "lattice"))
    assert "nonsense" in str(refusal(episuite.export, result, tmp_path / "a.csv", view="nonsense"))
    with pytest.raises(TypeError, match="threads must be a whole number"):
        episuite.run("sir", "results")


def test_a_reports_language_reaches_its_own_threads_and_no_others(monkeypatch, tmp_path):
    def write(*_arguments):
        seen["ours"] = set(ordered_map(lambda _index, _progress: i18n.language(), 4, 2, Progress()))
        started.set()
        other.join()

    seen, started = {}, threading.Event()
    other = threading.Thread(target=lambda: started.wait(60) and seen.update(other=i18n.language()), daemon=True)
    other.start()
    monkeypatch.setattr(saving, "write_report", write)
    episuite.report("sir", tmp_path, language="pt_BR")
    assert seen == {"ours": {"pt_BR"}, "other": "en"} and i18n.language() == "en"


@pytest.mark.parametrize("code", [errno.EPIPE, errno.EINVAL])
@pytest.mark.parametrize("arguments", [("examples",), ("--help",), ("table", "cases.csv")])
def test_a_pipe_that_is_closed_early_is_no_error(command, monkeypatch, tmp_path, code, arguments):
    class ClosedPipe(io.FileIO):
        def write(self, content):
            if os.path.samestat(os.fstat(self.fileno()), pipe):
                raise OSError(code, os.strerror(code))
            return super().write(content)

    (tmp_path / "cases.csv").write_text("date,cases\n2024-01-01,1\n2024-01-02,2\n")
    reader, writer = os.pipe()
    os.close(reader)
    pipe = os.fstat(writer)
    with io.TextIOWrapper(io.BufferedWriter(ClosedPipe(writer, "w"))) as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        assert command(*arguments) == (0, "", "")


def test_cases_are_read_from_paths_alone(tmp_path):
    (path := tmp_path / "cases.csv").write_text("date,cases\n2024-01-01,3\n2024-01-02,5\n")
    series = episuite.read_cases(tmp_path.glob("*.csv"), 2)
    assert series.values.tolist() == [3, 5]
    with path.open() as stream:
        for given in (None, series, series.to_pandas(), stream, [1, 2]):
            assert "Give the path" in str(refusal(episuite.read_cases, given))
