"""Compiling engines in child processes, since numba holds the GIL and would freeze the window.

Nothing here imports numba. Without `enable`, as in a script, each kernel is compiled in place when it is first called.
"""

import atexit
import contextlib
import math
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable
from functools import cache as memoised

from episuite.core import bundle
from episuite.core.i18n import _
from episuite.core.progress import Progress
from episuite.native import cache
from episuite.native.engines import ENGINES

_REPORTING = "EPISUITE_REPORT_TIME"
REFERENCE_SECONDS = 0.0055
"""What `slowness` times, on the machine where `Engine.seconds` were measured."""


class Compilation:
    """A child that compiles one engine, and tells how much processor time it has had."""

    def __init__(self, engine: str, background: bool) -> None:
        flags = getattr(subprocess, "CREATE_NO_WINDOW", 0)
        if background:
            flags |= getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0)
        self.process = subprocess.Popen(
            [*bundle.command(), bundle.WARM_UP_FLAG, engine],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            env=os.environ | {_REPORTING: "1"},
            creationflags=flags,
        )
        if background and hasattr(os, "setpriority"):
            with contextlib.suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self.process.pid, os.getpriority(os.PRIO_PROCESS, 0) + 10)
        self._started, self.processor_seconds = time.monotonic(), 0.0
        self.share = 1.0
        """Of one core. On a busy computer it is well below 1."""
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout as lines:
            for line in lines:
                with contextlib.suppress(ValueError):
                    self.processor_seconds = float(line)
                    self.share = min(1, (self.processor_seconds + 0.5) / (time.monotonic() - self._started + 0.5))


def report_to_parent() -> None:
    """The child's side of a `Compilation`."""

    def report() -> None:
        with contextlib.suppress(OSError):
            while True:
                os.write(1, f"{time.process_time()}\n".encode())
                time.sleep(0.5)

    if os.environ.pop(_REPORTING, None):
        threading.Thread(target=report, daemon=True).start()


_compilations: dict[str, Compilation] = {}
_lock = threading.Lock()
_enabled, _closing = threading.Event(), threading.Event()
awaited: dict[int, str] = {}
"""The engine that a thread is waiting for, by the thread's identifier."""


def enable() -> None:
    _enabled.set()


def _with_needs(engines: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(name for engine in engines for name in (ENGINES[engine].needs, engine) if name))


def _is_pending(engine: str) -> bool:
    """An engine whose child has failed is not: whoever needs it compiles it."""
    if compilation := _compilations.get(engine):
        return compilation.process.poll() is None
    return not cache.is_complete(engine)


def pending(engines: Iterable[str] = ENGINES) -> list[str]:
    """Those of `engines`, and of the ones that they need, that have yet to be compiled, in order."""
    return list(filter(_is_pending, _with_needs(engines)))


def _start(engine: str, background: bool) -> None:
    with _lock:
        if engine in _compilations or cache.is_complete(engine) or _closing.is_set():
            return
        cache.writable_folder(engine)  # a temporary one must be this process's, to outlast the child
        _compilations[engine] = Compilation(engine, background)


def _wait(engine: str, check: Callable[[], None]) -> None:
    while (compilation := _compilations.get(engine)) and compilation.process.poll() is None:
        check()
        time.sleep(0.03)


def prepare(engine: str | None, progress: Progress) -> None:
    """Wait until the engine is compiled. A stop ends the wait but not the child, whose work the next run needs."""
    if engine and _enabled.is_set() and (missing := pending([engine])):
        awaited[threading.get_ident()] = engine
        try:
            for name in missing:
                _start(name, background=False)
                _wait(name, progress.check)
        finally:
            del awaited[threading.get_ident()]


def prepare_all() -> None:
    """Side by side, each once the engine that it needs is done."""
    enable()
    threads = [threading.Thread(target=prepare, args=(engine, Progress()), daemon=True) for engine in ENGINES]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


def prepare_in_background(waiting: list[str]) -> None:
    """One at a time and at low priority, after any that someone waits for. `waiting` is kept to those that remain."""
    cache.prune()
    waiting += pending()
    while waiting:
        for running in list(_compilations):
            _wait(running, lambda: None)
        _start(waiting[0], background=True)
        _wait(waiting[0], lambda: None)
        waiting[:] = pending(waiting[1:])


@memoised
def slowness() -> float:
    """Of this computer, against the reference. Most of the compiler's time goes to Python code much like this."""

    def timed() -> float:
        started = time.perf_counter()
        sorted({f"{number}": (number, str(number)) for number in range(10_000)}.items())
        return time.perf_counter() - started

    return min(timed() for _repeat in range(3)) / REFERENCE_SECONDS


def seconds_left(engines: Iterable[str]) -> float:
    """An estimate, which stays at 0 if compiling takes longer."""
    left, share = 0.0, 1.0
    for engine in engines:
        spent = 0.0
        if compilation := _compilations.get(engine):
            spent, share = compilation.processor_seconds, compilation.share
        left += max(0, ENGINES[engine].seconds * slowness() - spent) / share
    return left


def time_left_text(engines: Iterable[str]) -> str:
    if (seconds := 5 * math.ceil(seconds_left(engines) / 5)) > 90:
        return _("about {minutes} min left", minutes=round(seconds / 60))
    return _("about {seconds} s left", seconds=seconds) if seconds else _("taking longer than expected")


def summary_text(engines: Iterable[str]) -> str:
    return _("Compiling the engines, only this once: {time}.", time=time_left_text(engines))


def wait_text(engine: str) -> str:
    """For what the user waits, and for how long."""
    what = _(ENGINES[engine].label)
    return _("Compiling {what}, only this once: {time}.", what=what, time=time_left_text(pending([engine])))


@memoised
def announce(engine: str) -> None:
    """On a terminal, once. A program that reads the output sees nothing."""
    if sys.__stderr__ and sys.__stderr__.isatty():
        print(wait_text(engine), file=sys.stderr, flush=True)


@atexit.register
def _end_children() -> None:
    with _lock:
        _closing.set()
    for compilation in _compilations.values():
        compilation.process.kill()
        compilation.process.wait()
