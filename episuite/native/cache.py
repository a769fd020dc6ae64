"""The store of compiled kernels. Nothing here imports numba.

An engine's folder is named after its source, the compiler's versions and the processor's features, so it is found
again from another checkout or under another host name. An entry is a file that starts with its own SHA-256. Whatever
goes wrong here is taken as a miss, and costs only the time to compile.
"""

import atexit
import contextlib
import hashlib
import importlib.metadata
import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import platformdirs

from episuite.core import bundle
from episuite.core.temporary import new_temporary_folder
from episuite.native import engines, targets

KEPT_VERSIONS, KEPT_DAYS = 6, 60
LOCK_SECONDS = 600
"""A process that holds the lock longer is taken to be frozen."""
MANIFEST = "manifest"
"""The entry that names all the others, once the whole engine is compiled."""
SHIPPED = bundle.PACKAGE / "native" / "compiled"
"""Installers fill it, for each of `targets.TARGETS`."""
_FALLBACK = "EPISUITE_FALLBACK_CACHE"
_COMPILER_SETTINGS = ("NUMBA_BOUNDSCHECK", "NUMBA_OPT", "NUMBA_ENABLE_AVX", "NUMBA_LOOP_VECTORIZE", "NUMBA_DEBUGINFO")
_complete: set[str] = set()


def home() -> Path:
    return Path(os.environ.get("EPISUITE_CACHE") or platformdirs.user_cache_dir("episuite", False))


@cache
def _compiler() -> str:
    versions = [importlib.metadata.version(library) for library in ("numba", "llvmlite", "numpy")]
    return repr(
        (sys.implementation.cache_tag, sys.platform, versions, [os.environ.get(name) for name in _COMPILER_SETTINGS])
    )


@cache
def key(engine: str, target: targets.Target) -> str:
    content = [f"{_compiler()}{tuple(target)}".encode(), *sorted(engines.sources(engine).values())]
    return hashlib.sha256(b"".join(content)).hexdigest()[:16]


def _user_folder(root: Path, engine: str) -> Path:
    return root / engine / key(engine, targets.compiling_for())


def shipped_target(engine: str = "compartments") -> str | None:
    """The fastest that this processor can run, of those that the installer brought."""
    if "NUMBA_CPU_NAME" in os.environ or not SHIPPED.is_dir():
        return None
    runnable = targets.runnable()
    return next((name for name, target in runnable.items() if (SHIPPED / engine / key(engine, target)).is_dir()), None)


def _folders(engine: str) -> Iterator[Path]:
    """Where to look, in order."""
    if target := shipped_target(engine):
        yield SHIPPED / engine / key(engine, targets.TARGETS[target])
    yield _user_folder(home(), engine)
    if fallback := os.environ.get(_FALLBACK):
        yield _user_folder(Path(fallback), engine)


def _write(path: Path, content: bytes) -> None:
    """Whole or not at all. It is not flushed to the disk, since the checksum tells a torn file."""
    temporary = path.with_name(f"{secrets.token_hex(6)}.tmp")
    try:
        temporary.write_bytes(content)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def writable_folder(engine: str) -> Path | None:
    """In the user's cache, or else in a temporary folder that lasts as long as this process and serves its children."""
    with contextlib.suppress(OSError):
        (folder := _user_folder(home(), engine)).mkdir(parents=True, exist_ok=True)
        _write(folder / "writable", b"?")
        return folder
    with contextlib.suppress(OSError):
        if _FALLBACK not in os.environ:
            os.environ[_FALLBACK] = str(new_temporary_folder())
            atexit.register(shutil.rmtree, os.environ[_FALLBACK], ignore_errors=True)
        (folder := _user_folder(Path(os.environ[_FALLBACK]), engine)).mkdir(parents=True, exist_ok=True)
        return folder
    return None


def load(engine: str, entry: str) -> bytes | None:
    for folder in _folders(engine):
        with contextlib.suppress(OSError):
            content = (folder / entry).read_bytes()
            if hashlib.sha256(payload := content[32:]).digest() == content[:32]:
                if not folder.is_relative_to(SHIPPED):
                    with contextlib.suppress(OSError):
                        os.utime(folder)  # `prune` goes by this
                return payload
    return None


def save(engine: str, entry: str, payload: bytes) -> None:
    if folder := writable_folder(engine):
        with contextlib.suppress(OSError):
            _write(folder / entry, hashlib.sha256(payload).digest() + payload)


@contextlib.contextmanager
def lock(engine: str) -> Iterator[None]:
    """One process compiles an engine, and the others wait for it. The system frees the lock of one that dies."""
    import filelock

    with contextlib.ExitStack() as held:
        if folder := writable_folder(engine):
            with contextlib.suppress(OSError, NotImplementedError):  # a timeout, or a disk that has no locks
                held.enter_context(
                    filelock.FileLock(folder / "lock", LOCK_SECONDS, thread_local=False, is_singleton=True)
                )
        yield


def manifest(engine: str) -> list[str]:
    return (load(engine, MANIFEST) or b"").decode().split()


def mark_complete(engine: str, entries: Iterable[str]) -> None:
    save(engine, MANIFEST, "\n".join(sorted(entries)).encode())


def is_complete(engine: str) -> bool:
    """Whether every kernel of the engine is there, undamaged."""
    if engine not in _complete and (entries := manifest(engine)) and all(load(engine, entry) for entry in entries):
        _complete.add(engine)
    return engine in _complete


def prune() -> None:
    """Remove the versions that have not been used for long, and the pieces that a killed compiler left."""
    now = time.time()
    for engine in engines.ENGINES:
        with contextlib.suppress(OSError):
            current = _user_folder(home(), engine)
            others = [path for path in (home() / engine).glob("[0-9a-f]" * 16) if path != current]
            for rank, path in enumerate(sorted(others, key=lambda path: -path.stat().st_mtime), 2):
                if rank > KEPT_VERSIONS or now - path.stat().st_mtime > KEPT_DAYS * 86400:
                    shutil.rmtree(path, ignore_errors=True)
            for path in current.glob("*.tmp"):
                if now - path.stat().st_mtime > LOCK_SECONDS:
                    path.unlink()
