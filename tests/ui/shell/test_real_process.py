"""What only a process of its own can show: recovery after a kill, and that nothing reaches for the network."""

import os
import subprocess
import sys
from pathlib import Path

import episuite
from episuite.simulation import examples


def start(*arguments):
    here = Path(__file__).parent
    environment = os.environ | {"PYTHONPATH": str(here.parents[1]), "PYTHONSAFEPATH": "1"}
    command = [sys.executable, here / "watched_start.py", *arguments]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def test_work_outlives_a_kill(tmp_path):
    settings, path = tmp_path / "João", tmp_path / "cenário.toml"
    examples.built_in("sir").save(path)
    before = path.read_bytes()
    with start(settings, "edit", path) as first:
        try:
            assert first.stdout.readline() == "kept\n"
        finally:
            first.kill()
    assert path.read_bytes() == before
    with start(settings, "recover") as second:
        assert second.wait() == 0
    assert episuite.load(path).draft.get(("parameters", "beta")) == 0.77
    assert not list(settings.glob("*/unsaved/*"))


def test_no_socket_is_opened(tmp_path):
    with start(tmp_path, "tour") as process:
        assert process.communicate()[0] == "[] False\n"
    assert process.returncode == 0


def test_the_window_starts_without_the_slow_libraries():
    code = "import sys, episuite.ui.shell.app; print({'numba', 'scipy', 'pandas', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
