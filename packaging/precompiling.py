"""Putting the compiled engines in a package. The packaged program compiles them itself, once for each processor."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from building import HERE

SHIPPED = Path("episuite", "native", "compiled")
"""`cache.SHIPPED`, from the folder that holds the libraries."""
MANIFEST = "manifest"
_NOT_ENTRIES = shutil.ignore_patterns("lock", "writable", "*.tmp")


@dataclass(frozen=True)
class Program:
    command: Sequence[str | Path]
    python: Sequence[str | Path]
    """One with the same libraries."""
    environment: Mapping[str, str] = field(default_factory=lambda: os.environ)
    spell: Callable[[Path], str] = str
    """A path of this machine, as the program names it."""

    def _output(self, command: Sequence[str | Path], settings: Mapping[str, str]) -> str:
        # The builder's own settings would change the code, and the name that it is looked for under.
        usual = {
            name: value for name, value in self.environment.items() if not name.startswith(("NUMBA_", "EPISUITE_"))
        }
        done = subprocess.run(command, env=usual | dict(settings), input=b"", capture_output=True)
        printed, errors = (stream.decode(errors="replace") for stream in (done.stdout, done.stderr))
        sys.stderr.write(errors)  # `--warm-up` succeeds even if one of its children fails
        if done.returncode:
            sys.exit(f"{printed}This failed, so the engines are not compiled: {' '.join(map(str, command))}")
        return printed

    def plan(self) -> str:
        return self._output([*self.python, "-I", "-B", self.spell(HERE / "engine_plan.py")], {})

    def warm_up(self, cache: Path, settings: Mapping[str, str]) -> None:
        self._output([*self.command, "--warm-up"], {**settings, "EPISUITE_CACHE": self.spell(cache)})


def _entry(path: Path) -> bytes | None:
    content = path.read_bytes() if path.is_file() else b""
    return content[32:] if hashlib.sha256(content[32:]).digest() == content[:32] else None


def is_whole(folder: Path) -> bool:
    """Whether an engine has its manifest, and every kernel that it names."""
    entries = (_entry(folder / MANIFEST) or b"").decode().split()
    return bool(entries) and all(_entry(folder / name) for name in entries)


def compile_engines(program: Program, shipped: Path) -> None:
    """`shipped` is where that program looks for them."""
    if not (plan := json.loads(program.plan())):
        sys.exit("episuite.native.targets has no target for this kind of processor.")
    if beyond := [name for name, target in plan.items() if not target["runnable"]]:
        sys.exit(f"Compiling an engine runs it, and this processor cannot run {', '.join(beyond)}. Build on another.")
    with tempfile.TemporaryDirectory() as scratch:
        for name, target in plan.items():
            print(f"Compiling the engines for {name}.", flush=True)
            program.warm_up(cache := Path(scratch, name), target["environment"])
            if lacking := [folder for folder in target["folders"] if not is_whole(cache / folder)]:
                sys.exit(f"These engines were not compiled for {name}: {', '.join(lacking)}")
            for folder in target["folders"]:
                shutil.copytree(cache / folder, shipped / folder, ignore=_NOT_ENTRIES)
        program.warm_up(cache := Path(scratch, "user"), {})
        if any(cache.glob(f"*/*/{MANIFEST}")):
            sys.exit(f"The program does not find the engines in {shipped}: it compiled them again.")
