import sys
import time

import pytest

from episuite.core import bundle
from episuite.native import preparation

# It is given a tenth of a core, or less.
STARVED = """
import time
from episuite.native import preparation
started = time.monotonic()
time.process_time = lambda: (time.monotonic() - started) / 10
preparation.report_to_parent()
time.sleep(60)
"""


def test_the_time_left_follows_the_processor_time_that_the_compiler_gets(monkeypatch):
    monkeypatch.setattr(bundle, "command", lambda: [sys.executable, "-c", STARVED])
    monkeypatch.setattr(preparation, "slowness", lambda: 2)
    work = 2 * preparation.ENGINES["lattice"].seconds
    monkeypatch.setattr(preparation, "_compilations", {})
    assert preparation.seconds_left(["lattice"]) == work
    child = preparation._compilations["lattice"] = preparation.Compilation("lattice", background=False)
    try:
        while child.processor_seconds < 0.2 and child.process.poll() is None:
            time.sleep(0.05)
        assert preparation.seconds_left(["lattice"]) > 3 * work
    finally:
        child.process.kill()
        child.process.wait()


@pytest.mark.parametrize(
    "seconds, text", [(0, "taking longer than expected"), (6, "about 10 s left"), (170, "about 3 min left")]
)
def test_the_time_left_is_rounded(monkeypatch, seconds, text):
    monkeypatch.setattr(preparation, "seconds_left", lambda _engines: seconds)
    assert preparation.time_left_text([]) == text
