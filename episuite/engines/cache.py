"""Where compiled kernels are kept, and compiling them in a child process. Nothing here imports numba."""

import atexit
import contextlib
import hashlib
import importlib.util
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import threading
from functools import cache
from pathlib import Path

import platformdirs

from episuite import bundle
from episuite.progress import Progress

ENGINES = ("compartments", "lattice", "branching", "stochastic", "sweeps")
_PARTS = {"stochastic": ("compartments", "stochastic"), "sweeps": ("compartments", "sweeps")}
KEPT_VERSIONS = 6
WARM_UP = "--warm-up"
_children: dict[str, subprocess.Popen[bytes]] = {}
_lock = threading.Lock()


def home() -> Path:
    return Path(os.environ.get("EPISUITE_CACHE") or platformdirs.user_cache_dir("episuite", False))


def _compiler() -> Path:
    """A file that changes with numba. A frozen program holds numba's modules inside itself."""
    numba = importlib.util.find_spec("numba")
    return Path(sys.executable if bundle.is_frozen() else (numba and numba.origin) or __file__)


def _stamp(path: Path) -> bytes:
    return f"{path}{path.stat().st_mtime}".encode(errors="replace")


@cache
def folder(engine: str) -> Path:
    """A writable folder named after the engine's source, since numba misses edits to a function in another file."""
    here = Path(__file__).parent
    digest = hashlib.sha256(f"{sys.version}{platform.node()}{os.environ.get('NUMBA_BOUNDSCHECK')}".encode())
    digest.update(_stamp(_compiler()))
    for path in (
        *sorted(here.glob("*.py")),
        *(path for package in _PARTS.get(engine, (engine,)) for path in sorted((here / package).glob("*.py"))),
    ):
        source = path.read_bytes()
        if b"numba" in source or b"episuite.engines.kernel" in source or path.stem in ("layout", "formulas", "tables"):
            digest.update(source + _stamp(path))
    parent = home() / engine
    path = parent / digest.hexdigest()[:16]
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError:
        # Compile afresh at each start rather than fail. Children inherit the folder.
        os.environ["EPISUITE_CACHE"] = tempfile.mkdtemp(prefix="episuite-")
        atexit.register(shutil.rmtree, os.environ["EPISUITE_CACHE"], ignore_errors=True)
        return folder.__wrapped__(engine)
    with contextlib.suppress(OSError):
        path.touch()
        for old in sorted(parent.glob("[0-9a-f]" * 16), key=lambda other: other.stat().st_mtime)[:-KEPT_VERSIONS]:
            shutil.rmtree(old)
    return path


def is_warm(engine: str) -> bool:
    return (folder(engine) / "warm").exists()


def start_warming(engine: str) -> None:
    with _lock:
        if engine not in _children and not is_warm(engine):
            _children[engine] = subprocess.Popen(
                [*bundle.command(), WARM_UP, engine],
                stdin=subprocess.DEVNULL,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )


def warm_in_turn() -> bool:
    """Start on the next engine unless one is being compiled, which leaves a core free. False when none is left."""
    waiting = [engine for engine in ENGINES if engine not in _children and not is_warm(engine)]
    if waiting and all(child.poll() is not None for child in list(_children.values())):
        start_warming(waiting[0])
    return bool(waiting)


def is_preparing() -> bool:
    """Whether any engine is being compiled, or has yet to be."""
    return any(
        not is_warm(engine) and (engine not in _children or _children[engine].poll() is None) for engine in ENGINES
    )


def warm(engine: str, progress: Progress) -> None:
    """Wait for a child process to fill the cache: compiling here would hold the GIL and freeze the window.

    A stop ends the wait but not the child, whose work the next run needs. If the child fails, the caller compiles.
    """
    start_warming(engine)
    while engine in _children and _children[engine].poll() is None:
        progress.check()
        with contextlib.suppress(subprocess.TimeoutExpired):
            _children[engine].wait(0.03)


def warm_all() -> None:
    """Side by side, once the engine on which others build is done."""
    for engines in ([name for name in ENGINES if name not in _PARTS], list(_PARTS)):
        for engine in engines:
            start_warming(engine)
        for engine in engines:
            warm(engine, Progress())


@atexit.register
def _end_children() -> None:
    for child in _children.values():
        child.kill()
        child.wait()
