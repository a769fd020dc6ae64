"""What all the builds share: their options, an environment with the tools, and EpiSuite as a wheel."""

import argparse
import os
import runpy
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
ICONS = ROOT / "resources" / "icons"
VERSION: str = runpy.run_path(str(ROOT / "episuite" / "core" / "version.py"))["VERSION"]
DISTRIBUTION = "episuite-desktop"
MINGW = "x86_64-w64-mingw32"
SOURCES = ("pyproject.toml", "setup.py", "README.md", "episuite", "ui", "resources", "docs")


@dataclass(frozen=True)
class Build:
    work: Path
    out: Path
    fast: bool

    def fresh(self, name: str) -> Path:
        folder = self.work / name
        if folder.exists():
            shutil.rmtree(folder)
        folder.mkdir(parents=True)
        return folder


def run(*command: str | Path, cwd: Path | None = None) -> None:
    if subprocess.call(command, cwd=cwd):
        sys.exit(f"This failed: {' '.join(map(str, command))}")


def pip(action: str, *arguments: str | Path, python: str | Path = sys.executable) -> None:
    run(python, "-m", "pip", action, "-q", "--disable-pip-version-check", "-c", ROOT / "constraints.txt", *arguments)


def parser(description: str | None) -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(description=description)
    options.add_argument("--out", type=Path, default=ROOT / "dist", help="the folder for the finished packages")
    options.add_argument("--work", type=Path, default=ROOT / "build" / "packaging", help="the folder for the rest")
    options.add_argument("--fast", action="store_true", help="compress lightly, for a trial")
    return options


def begin(options: argparse.Namespace, tools: dict[str, str]) -> Build:
    """Start the script again in an environment of its own. `tools` are programs, with the packages that hold them."""
    if missing := [package for tool, package in tools.items() if not shutil.which(tool)]:
        sys.exit(f"Install these first: {' '.join(missing)}")
    build = Build(options.work.resolve(), options.out.resolve(), options.fast)
    environment = build.work / "environment"
    if Path(sys.prefix).resolve() != environment:
        python = environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        if not python.exists():
            run(sys.executable, "-m", "venv", environment)
        pip("install", "-r", HERE / "requirements.txt", python=python)
        sys.exit(subprocess.call([python, *sys.argv]))
    build.out.mkdir(parents=True, exist_ok=True)
    return build


def wheel(build: Build, name: str) -> Path:
    """Built from a copy, since setuptools would carry deleted files over from an earlier build."""
    copy = build.fresh(f"{name}-wheel")
    for source in SOURCES:
        if (ROOT / source).is_dir():
            shutil.copytree(ROOT / source, copy / source, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / source, copy)
    pip("wheel", "--no-deps", "--wheel-dir", copy, copy)
    return next(copy.glob("*.whl"))


def compile_sources(folder: Path) -> None:
    """An installed copy cannot write bytecode, and copying may change the files' times, so none is checked."""
    options = ("-q", "-f", "-j", "0", "--invalidation-mode", "unchecked-hash")
    run(sys.executable, "-W", "ignore", "-m", "compileall", *options, "-s", folder, folder)


def announce(package: Path) -> None:
    print(f"{package}: {package.stat().st_size / 1e6:.0f} MB", flush=True)
