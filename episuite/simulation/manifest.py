"""The hidden file that lists what EpiSuite wrote in a folder of results, with a checksum of each file."""

import hashlib
import json
from pathlib import Path
from typing import NamedTuple

from episuite.output.json_files import write_json

MANIFEST = ".episuite.manifest"


class FileSet(NamedTuple):
    scenario: str
    """Its name."""
    inputs: str
    """A digest of what it was made from. Empty if that is not known."""
    files: dict[str, str]
    """The digest of each, by its path in the folder."""


def file_digest(path: Path) -> str:
    """Empty unless it is a file that can be read."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except (OSError, ValueError):
        return ""


def read_manifest(folder: Path) -> dict[str, FileSet] | None:
    """None if there is none. A damaged one lists nothing."""
    try:
        sets = json.loads((folder / MANIFEST).read_bytes())["sets"]
        return {
            name: FileSet(each["scenario"], each["inputs"], {**each["files"]})
            for name, each in sets.items()
            if all(file.isprintable() and not Path(file).anchor for file in each["files"])
        }
    except FileNotFoundError:
        return None
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return {}


def write_manifest(folder: Path, sets: dict[str, FileSet]) -> None:
    write_json(folder / MANIFEST, {"sets": {name: each._asdict() for name, each in sorted(sets.items())}})
