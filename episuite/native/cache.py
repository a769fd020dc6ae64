"""Where compiled kernels are kept, and compiling them in a child process. Nothing here imports numba."""

import atexit
import contextlib
import hashlib
import importlib.metadata
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from functools import cache
from pathlib import Path
from typing import NamedTuple

import platformdirs

from episuite.core import bundle
from episuite.core.progress import Progress


class Engine(NamedTuple):
    """Kernels that are compiled and cached together. Modules are named from `episuite.models`."""

    package: str
    warm_up: str
    """The module whose `WARM_UP` lists the scenarios that reach every kernel."""
    builds_on_another: bool = False


ENGINES = {
    "compartments": Engine("compartments.engine.deterministic", "compartments.simulate.deterministic"),
    "lattice": Engine("lattice.engine", "lattice.simulate"),
    "branching": Engine("branching.engine", "branching.simulate"),
    "stochastic": Engine("compartments.engine.stochastic", "compartments.simulate.stochastic", True),
    "sweeps": Engine("compartments.engine.batched", "compartments.simulate.batched", True),
}
KEPT_VERSIONS = 6
WARM_UP = "--warm-up"
_KERNEL_IMPORT = re.compile(rb"^from episuite\.\w+\.kernel import", re.MULTILINE)
_IMPORT = re.compile(r"^from (episuite[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_children: dict[str, subprocess.Popen[bytes]] = {}
_lock = threading.Lock()


def home() -> Path:
    return Path(os.environ.get("EPISUITE_CACHE") or platformdirs.user_cache_dir("episuite", False))


def engine_of(module: str) -> str:
    """A kernel outside the engines' packages is cached with the first engine that imports it."""
    path = _path_of(module).with_suffix(".py")
    return next(name for name in ENGINES if path in _kernel_files(name))


def _path_of(module: str) -> Path:
    return bundle.PACKAGE.joinpath(*module.split(".")[1:])


@cache
def _kernel_files(engine: str) -> dict[Path, bytes]:
    """Every file with one of the engine's kernels, and all of ours that those import, with its content."""
    files = _path_of(f"episuite.models.{ENGINES[engine].package}").glob("*.py")
    waiting, sources = [path for path in files if _KERNEL_IMPORT.search(path.read_bytes())], {}
    while waiting:
        if (path := waiting.pop()) in sources or not path.is_file() or path == _path_of(__name__).with_suffix(".py"):
            continue
        sources[path] = path.read_bytes().replace(b"\r\n", b"\n")
        for module, names in _IMPORT.findall(sources[path].decode()):
            for name in (module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))):
                waiting.append(_path_of(name).with_suffix(".py"))
    return sources


@cache
def _compiler() -> str:
    versions = [importlib.metadata.version(library) for library in ("numba", "llvmlite")]
    return f"{sys.version}{versions}{platform.node()}{os.environ.get('NUMBA_BOUNDSCHECK')}"


@cache
def folder(engine: str) -> Path:
    """A writable folder named after the engine's source, since numba misses edits to a function in another file.

    Neither the place of the source nor its dates count, so a moved or fresh checkout compiles nothing.
    """
    digest = hashlib.sha256(b"".join([_compiler().encode(), *sorted(_kernel_files(engine).values())]))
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
    for later in (False, True):
        engines = [name for name, engine in ENGINES.items() if engine.builds_on_another == later]
        for engine in engines:
            start_warming(engine)
        for engine in engines:
            warm(engine, Progress())


@atexit.register
def _end_children() -> None:
    for child in _children.values():
        child.kill()
        child.wait()
