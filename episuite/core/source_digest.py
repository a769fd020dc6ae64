"""A digest of the code that computes results. Two copies of one version may differ, as two checkouts do."""

import hashlib
from functools import cache

from episuite.core.bundle import PACKAGE

_COMPUTING_PACKAGES = ("core", "native", "data", "document", "simulation", "models", "studies")


@cache
def source_digest() -> str:
    """The same on every system, whatever its line endings."""
    paths = [path for package in _COMPUTING_PACKAGES for path in (PACKAGE / package).rglob("[a-z_]*.py")]
    digests = sorted(hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).digest() for path in paths)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]
