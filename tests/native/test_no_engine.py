"""What needs no engine neither imports numba nor touches the cache."""

import os
import subprocess
import sys

import pytest

COMMAND = """
import contextlib, sys
from episuite import cli
with contextlib.suppress(SystemExit):
    cli.main()
"""
WINDOW = """
import sys
from PySide6.QtCore import QSettings
from PySide6.QtTest import QTest
from episuite.ui.shell import app
QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, ".")
application, window = app.launch(None)
QTest.qWait(app.PRELOAD_AFTER_MS + 700)
window.commands.actions["manual"].trigger()
QTest.qWait(100)
print("pyqtgraph" in sys.modules and "ready")
"""


@pytest.mark.parametrize(
    "code, arguments, printed",
    [
        (COMMAND, "--help", "Usage"),
        (COMMAND, "examples", "first-outbreak"),
        (COMMAND, "table cases.csv", "2024-01-30"),
        (COMMAND, "rt cases.csv --column cases --mean 5 --sd 2", "2024-01-30"),
        (COMMAND, "fit fit-rt --rt --out out", "The results are in"),
        (COMMAND, "offspring cases.csv --column cases", "R (95%"),
        (COMMAND, "convert lattice copy.toml", "Saved"),
        (WINDOW, "", "ready"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_numba_stays_out(code, arguments, printed, tmp_path):
    (tmp_path / "cases.csv").write_text(
        "date,cases\n" + "".join(f"2024-01-{day:02},{20 + day}\n" for day in range(1, 31))
    )
    done = subprocess.run(
        [sys.executable, "-c", f"{code}print('numba' in sys.modules)", *arguments.split()],
        cwd=tmp_path,
        env=os.environ | {"EPISUITE_CACHE": str(tmp_path / "cache")},
        capture_output=True,
        text=True,
    )
    assert printed in done.stdout and done.stdout.endswith("False\n"), done.stderr
    assert not (tmp_path / "cache").exists()
