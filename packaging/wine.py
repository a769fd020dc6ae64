"""Running Windows programs on Linux, in a Wine prefix that lasts as long as it is needed."""

import contextlib
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

import wine_gaps

_QUIET = {"WINEDEBUG": "-all", "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe=;mscms=n,b", "LC_ALL": "C.UTF-8"}


def windows_path(path: Path) -> str:
    return str(PureWindowsPath("Z:", path.resolve()))


@contextlib.contextmanager
def prefix(folder: Path) -> Iterator[dict[str, str]]:
    """Gives the environment in which `wine` uses it."""
    environment = os.environ | _QUIET | {"WINEPREFIX": str(folder)}
    try:
        subprocess.run(["wine", "winecfg", "-v", "win10"], env=environment, check=True)
        wine_gaps.fill(folder)
        yield environment
    finally:
        for action in ("--kill", "--wait"):
            subprocess.call(["wineserver", action], env=environment)
