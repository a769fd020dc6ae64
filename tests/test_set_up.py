"""The launcher, the system libraries and the kernels' cache. Nothing is installed: commands are only recorded."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from episuite.cli import system_libraries


@pytest.fixture
def launcher(tmp_path, monkeypatch):
    shutil.copy(Path(__file__).parents[1] / "main.py", tmp_path)
    for name in ("pyproject.toml", "constraints.txt"):
        (tmp_path / name).write_text(name)
    spec = importlib.util.spec_from_file_location("launcher", tmp_path / "main.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.ran, module.failing = [], None

    def call(command, **_options):
        module.ran.append(command[2])
        if command[2] == "venv" != module.failing:
            module.PYTHON.parent.mkdir(parents=True)
            module.PYTHON.touch()
        return command[2] == module.failing

    module.subprocess = SimpleNamespace(call=call, run=lambda *_a, **_k: SimpleNamespace(returncode=0))
    monkeypatch.setenv("EPISUITE_INSTALL_LIBRARIES", "0")
    return module


def test_set_up_happens_once_and_speaks_on_standard_error(launcher, capsys):
    launcher.set_up()
    launcher.set_up()
    printed = capsys.readouterr()
    assert (launcher.ran, printed.out, printed.err.count("Setting up")) == (["venv", "pip"], "", 1)


def test_new_pins_or_an_extra_install_again(launcher):
    launcher.set_up()
    (launcher.ROOT / "constraints.txt").write_text("newer")
    for part in ("app", "dev", "app", "dev"):
        launcher.set_up(part)
    assert launcher.ran == ["venv", "pip", "pip", "pip"]


@pytest.mark.parametrize(("step", "words"), [("venv", "python3-venv"), ("pip", "Check the connection")])
def test_a_failed_set_up_says_why_and_is_tried_again(launcher, step, words):
    launcher.failing = step
    with pytest.raises(SystemExit, match=words):
        launcher.set_up()
    assert not launcher.is_installed("app")
    launcher.failing = None
    launcher.set_up()
    assert launcher.is_installed("app")


def test_an_old_python_is_told_so_in_its_language(launcher, monkeypatch):
    launcher.OLDEST_PYTHON = (99, 0)
    monkeypatch.setenv("EPISUITE_LANGUAGE", "pt_BR")
    with pytest.raises(SystemExit, match="precisa do Python"):
        launcher.set_up()


def test_a_folder_that_cannot_be_written(launcher):
    (launcher.ROOT / ".setup-lock").mkdir()
    with pytest.raises(SystemExit, match="Cannot write"):
        launcher.set_up()


@pytest.mark.skipif(os.name == "nt", reason="Windows starts a child instead")
def test_arguments_reach_the_command_line(launcher, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["main.py", "run", "a b.toml"])
    monkeypatch.setattr(os, "execv", lambda _program, command: sys.exit(command))
    with pytest.raises(SystemExit) as started:
        launcher.main()
    assert started.value.code == [str(launcher.PYTHON), "-P", "-m", "episuite", "run", "a b.toml"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux needs them")
@pytest.mark.parametrize(
    ("allowed", "user", "manager", "remedy"),
    [
        ("1", 0, "apt-get", None),
        ("0", 0, "apt-get", "sudo apt-get install -y libegl1"),
        ("1", 1000, "dnf", "sudo dnf install -y 'libEGL.so.1()(64bit)'"),
        ("1", 1000, "other", "start again: libEGL.so.1"),
    ],
)
def test_libraries_are_installed_only_where_allowed(monkeypatch, allowed, user, manager, remedy):
    ran = []
    monkeypatch.setenv("EPISUITE_INSTALL_LIBRARIES", allowed)
    monkeypatch.setattr(os, "geteuid", lambda: user)
    monkeypatch.setattr(shutil, "which", lambda name: name == manager)
    monkeypatch.setattr(subprocess, "call", lambda command, **_options: ran.append(command))
    monkeypatch.setattr(system_libraries, "_can_load", lambda name: name != "libEGL.so.1" or len(ran) == 2)
    found = system_libraries.ensure()
    assert (remedy in found and not ran) if remedy else (found is None and ran[1][-1] == "libegl1")
