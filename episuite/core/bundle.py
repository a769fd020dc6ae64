"""Where the files that come with the application are, and how it starts itself."""

import sys
from importlib.resources import files
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
WARM_UP_FLAG = "--warm-up"
"""Makes a copy of EpiSuite compile the engines that are named after it."""


def resource(*parts: str) -> Path:
    return Path(str(files("episuite.resources"))).joinpath(*parts)


def is_frozen() -> bool:
    """Whether Python and EpiSuite are one program, as in the packages for Linux and macOS."""
    return getattr(sys, "frozen", False)


def command() -> list[str]:
    """Starts this copy of EpiSuite. -P keeps the current folder off the import path."""
    return [sys.executable] if is_frozen() else [sys.executable, "-P", "-m", "episuite"]
