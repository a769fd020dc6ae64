"""The table of compiled engines, and the source files that each is made of. Nothing here imports numba."""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from episuite.core import bundle
from episuite.core.i18n import N_

_KERNEL_IMPORT = re.compile(rb"^from episuite\.native\.kernel import", re.MULTILINE)
_IMPORT = re.compile(r"^from (episuite[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_NOT_COMPILED = "episuite.native.numba_cache"
"""It stores machine code and has no part in making it, nor have the modules that it imports."""


class Engine(NamedTuple):
    """Kernels that are compiled and cached together. Modules are named from `episuite.models`."""

    label: str
    package: str
    warm_up: str
    """The module whose `warm_up()` calls every kernel with every signature that a scenario can need."""
    seconds: float
    """To compile, on the reference machine of `preparation`. `benchmarks.compiling` measures it."""
    needs: str | None = None
    """The engine whose kernels it calls."""


ENGINES = {
    "compartments": Engine(
        N_("the differential equation solver"),
        "compartments.engine.deterministic",
        "compartments.simulate.deterministic",
        11,
    ),
    "lattice": Engine(N_("the lattice engine"), "lattice.engine", "lattice.simulate", 6),
    "branching": Engine(N_("the branching engine"), "branching.engine", "branching.simulate", 4),
    "stochastic": Engine(
        N_("the stochastic engines"),
        "compartments.engine.stochastic",
        "compartments.simulate.stochastic",
        9,
        "compartments",
    ),
    "sweeps": Engine(
        N_("the engine for fits and studies"),
        "compartments.engine.batched",
        "compartments.simulate.batched",
        5,
        "compartments",
    ),
}


def _path_of(module: str) -> Path:
    return bundle.PACKAGE.joinpath(*module.split(".")[1:])


@cache
def sources(engine: str) -> dict[Path, bytes]:
    """Every file with one of the engine's kernels, and all of ours that those import, with its content.

    numba's own cache misses an edit to a function or a constant in another file.
    """
    files = _path_of(f"episuite.models.{ENGINES[engine].package}").glob("*.py")
    waiting, found = [path for path in files if _KERNEL_IMPORT.search(path.read_bytes())], {}
    while waiting:
        if (path := waiting.pop()) in found or not path.is_file():
            continue
        found[path] = path.read_bytes().replace(b"\r\n", b"\n")
        for module, names in _IMPORT.findall(found[path].decode()):
            modules = [module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]
            waiting += [_path_of(name).with_suffix(".py") for name in modules if name != _NOT_COMPILED]
    return found


def engine_of(module: str) -> str:
    """A kernel that several engines import is cached with the first of them."""
    path = _path_of(module).with_suffix(".py")
    for name in ENGINES:
        if path in sources(name):
            return name
    raise LookupError(f"{module} has kernels, but belongs to none of episuite.native.engines.ENGINES")
