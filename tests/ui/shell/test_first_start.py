"""A first start, with a stand-in for the compiler's process that ends when the test lets it."""

import os
import re
import sys
import threading

import pytest
from driving import wait_until, words_in
from episuite.ui.state import engine_preparation

from episuite.core import bundle
from episuite.native import cache, preparation

COMPILER = """
import pathlib, sys, time
while not pathlib.Path(sys.argv[1], sys.argv[3]).exists():
    time.sleep(0.02)
"""


@pytest.fixture
def finish(window, monkeypatch, tmp_path):
    """A function that lets engines finish compiling."""

    def finish(*engines):
        for engine in engines:
            (tmp_path / engine).touch()

    monkeypatch.setattr(bundle, "command", lambda: [sys.executable, "-S", "-c", COMPILER, str(tmp_path)])
    monkeypatch.setattr(cache, "is_complete", lambda engine: (tmp_path / engine).exists())
    monkeypatch.setattr(preparation, "_compilations", {})
    monkeypatch.setattr(preparation, "_enabled", threading.Event())
    monkeypatch.setattr(preparation, "slowness", lambda: 10)
    monkeypatch.setattr(engine_preparation, "HEAD_START_MS", 10**6)
    window.preparation.start()
    yield finish
    finish(*preparation.ENGINES)
    wait_until(lambda: not window.preparation.waiting and not preparation.pending())


def test_the_open_document_comes_first_and_the_user_is_told_for_what_and_how_long(window, finish):
    window.open("branching")
    wait_until(lambda: "Compiling the branching engine, only this once" in words_in(window), 30)
    seconds = int(re.search(r"about (\d+) s left", words_in(window))[1])
    assert seconds == pytest.approx(10 * preparation.ENGINES["branching"].seconds, abs=10)
    window.preparation._begin()
    wait_until(lambda: window.preparation.waiting)
    assert list(preparation._compilations) == ["branching"]
    finish("branching")
    wait_until(lambda: window.session.simulation.up_to_date and len(preparation._compilations) == 2, 60)
    wait_until(lambda: "Compiling the engines, only this once: about" in words_in(window))
    if hasattr(os, "getpriority"):
        later = preparation._compilations["compartments"].process.pid
        wait_until(lambda: os.getpriority(os.PRIO_PROCESS, later) >= min(19, os.nice(0) + 10))
    finish(*preparation.ENGINES)
    wait_until(lambda: "Compiling" not in words_in(window))


def test_rt_from_the_cases_waits_for_no_engine(window, finish):
    window.open("fit-rt")
    wait_until(lambda: window.workspace)
    window.workspace.page.show_part("rt")
    wait_until(lambda: window.session.estimates.get("rt"), 30)
    assert window.session.simulation.result is None and preparation.awaited
