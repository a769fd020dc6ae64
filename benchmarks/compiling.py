"""How long a newcomer waits for the compiler, from an empty home folder.

python -m benchmarks.compiling [--kernels]
"""

import argparse
import collections
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from episuite.core.bundle import WARM_UP_FLAG
from episuite.native import preparation
from episuite.native.engines import ENGINES

EPISUITE = [sys.executable, "-P", "-m", "episuite"]
FIRST_RUNS = {
    "The README's first run": "run covid-brazil --out results --export policies.png",
    "A first lattice": "run lattice --out results",
    "A first branching process": "run branching --out results",
}


@contextmanager
def empty_home() -> Iterator[dict[str, str]]:
    with tempfile.TemporaryDirectory() as home:
        dropped = ("EPISUITE_CACHE", "XDG_", "NUMBA_", "MPLCONFIGDIR", "PYTHONDONTWRITEBYTECODE")
        yield {name: value for name, value in os.environ.items() if not name.startswith(dropped)} | {"HOME": home}


def timed(title: str, command: list[str], environment: dict[str, str]) -> float:
    """Returns the processor time."""
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run(command, env=environment, cwd=environment["HOME"], check=True, capture_output=True)
    seconds, after = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    processor = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    print(f"{title:40}{seconds:6.1f} s{processor:8.1f} s of processor time", flush=True)
    return processor


def from_checkout() -> None:
    for title, arguments in FIRST_RUNS.items():
        with empty_home() as environment:
            timed(title, [*EPISUITE, *arguments.split()], environment)
            timed("  and again", [*EPISUITE, *arguments.split()], environment)
    with empty_home() as environment:
        total = sum(timed(f"Engine: {name}", [*EPISUITE, WARM_UP_FLAG, name], environment) for name in ENGINES)
    print(f"{'All engines':48}{total:8.1f} s of processor time")
    print(f"This computer's slowness, by which the window scales `Engine.seconds`: {preparation.slowness():.2f}")


def by_kernel() -> None:
    """Each function's own time, without that of the functions that it calls. A kernel's includes LLVM's."""
    os.environ["EPISUITE_CACHE"] = (cache := tempfile.TemporaryDirectory()).name
    from numba.core import dispatcher

    from episuite.simulation.warm_up import warm_up

    seconds: dict[str, float] = collections.defaultdict(float)
    counts: collections.Counter[str] = collections.Counter()
    compiler = vars(dispatcher)["_FunctionCompiler"]
    compile_function, nested = compiler.compile, [0.0]

    def compile_timed(self: Any, *signature: Any) -> Any:
        name, started = f"{self.py_func.__module__.rpartition('.')[2]}.{self.py_func.__name__}", time.process_time()
        nested.append(0)
        try:
            return compile_function(self, *signature)
        finally:
            spent = time.process_time() - started
            seconds[name] += spent - nested.pop()
            counts[name] += 1
            nested[-1] += spent

    compiler.compile = compile_timed
    with cache:
        for engine in ENGINES:
            warm_up(engine)
            print(f"\n{engine}: {sum(seconds.values()):.1f} s in {counts.total()} functions")
            for name in sorted(seconds, key=seconds.__getitem__, reverse=True)[:8]:
                print(f"  {name:48}{seconds[name]:5.2f} s, compiled {counts[name]} x")
            seconds.clear()
            counts.clear()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--kernels", action="store_true", help="the slowest functions of each engine")
    by_kernel() if parser.parse_args().kernels else from_checkout()


if __name__ == "__main__":
    main()
