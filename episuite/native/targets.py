"""The processors for which installers bring the engines compiled, and which of them this one can stand for."""

import os
import platform
from functools import cache
from typing import NamedTuple


class Target(NamedTuple):
    architecture: str
    cpu: str
    """LLVM's name."""
    features: tuple[str, ...] = ()
    """All that `cpu` has beyond its architecture's baseline, by LLVM's names."""

    @property
    def environment(self) -> dict[str, str]:
        """Makes numba compile for it."""
        return {"NUMBA_CPU_NAME": self.cpu, "NUMBA_CPU_FEATURES": ",".join(f"+{name}" for name in self.features)}


# The levels of the x86-64 psABI. Each includes the one before.
_V2 = ("cx16", "sahf", "popcnt", "crc32", "sse3", "ssse3", "sse4.1", "sse4.2")
_V3 = (*_V2, "avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave")
TARGETS = {
    "avx2": Target("x86-64", "x86-64-v3", _V3),
    "x86-64": Target("x86-64", "x86-64"),
    "arm64": Target("arm64", "generic"),
}
"""The fastest first."""
_ARCHITECTURES = {"x86_64": "x86-64", "amd64": "x86-64", "aarch64": "arm64", "arm64": "arm64"}


def architecture() -> str:
    return _ARCHITECTURES.get(machine := platform.machine().lower(), machine)


@cache
def host() -> Target:
    """LLVM lists a feature only if the operating system supports it too."""
    from llvmlite import binding

    try:
        features = tuple(sorted(name for name, present in binding.get_host_cpu_features().items() if present))
    except RuntimeError:  # on some systems LLVM knows only the processor's name
        features = ()
    return Target(architecture(), binding.get_host_cpu_name(), features)


def compiling_for() -> Target:
    """What numba compiles for in this process: the host, unless its environment variables say otherwise."""
    cpu, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    enabled = (
        host().features if features is None else tuple(name.removeprefix("+") for name in features.split(",") if name)
    )
    return Target(architecture(), cpu or host().cpu, enabled)


def runnable() -> dict[str, Target]:
    """Those of `TARGETS` that use no instruction which this processor lacks."""
    own = host()
    return {
        name: target
        for name, target in TARGETS.items()
        if target.architecture == own.architecture and set(target.features) <= set(own.features)
    }
