"""Where the files that come with the application are."""

from importlib.resources import files
from pathlib import Path


def resource(*parts: str) -> Path:
    return Path(str(files("episuite.resources"))).joinpath(*parts)
