"""Install, try and remove a .deb or a portable archive. Run it as root; EpiSuite itself runs as `nobody`.

It has no network, no Python on its path, a read-only folder with an accented name, and a virtual screen.
"""

import argparse
import contextlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from building import run
from smoke import ACCENTED, Installed, expect, try_out, until

NOBODY = 65534
ISOLATED = "EPISUITE_SMOKE_ISOLATED"


def children_in(trace: str) -> list[str]:
    """The programs in strace's log that a process started, other than its own first. Failed attempts do not count."""
    started, launched = [], set()
    for process, program, arguments in re.findall(r'^(\d+) +execve\("(.*?)", (\[.*]).* = 0$', trace, re.MULTILINE):
        if Path(program).name == "chroot":
            launched.add(process)
        elif process not in launched:
            started.append(arguments)
    return started


@dataclass(frozen=True)
class System:
    root: Path
    scratch: Path
    display: str
    pictures: Path | None
    every_example: bool

    @property
    def home(self) -> Path:
        return self.scratch / "João"

    def inside(self, path: Path) -> Path:
        return "/" / path.relative_to(self.root)

    def as_user(self, program: Path, path: str = "/nonexistent") -> list[str | Path]:
        home = self.inside(self.home)
        values = [f"HOME={home}", f"PATH={path}", f"DISPLAY={self.display}", "LANG=C.UTF-8", "EPISUITE_LANGUAGE=pt_BR"]
        user = f"--userspec={NOBODY}:{NOBODY}"
        return ["chroot", user, self.root, "/usr/bin/env", "-i", "-C", home, *values, self.inside(program)]

    def to_windows(self, *actions: str) -> list[str]:
        search = ["xdotool", "search", "--onlyvisible", "--name", "EpiSuite", *actions]
        found = subprocess.run(search, env=os.environ | {"DISPLAY": self.display}, capture_output=True)
        return found.stdout.decode(errors="replace").splitlines()

    def titles(self) -> list[str]:
        return self.to_windows("getwindowname", "%@")

    def photograph(self, name: str) -> None:
        if self.pictures:
            self.pictures.mkdir(parents=True, exist_ok=True)
            run("import", "-display", self.display, "-window", "root", self.pictures / f"{name}.png")

    def try_out(self, program: Path, folder: Path, brief: bool) -> None:
        log, cache = self.scratch / "started.log", self.home / ".cache/episuite"
        # With -D, the process that is started here is EpiSuite itself, and strace stands aside.
        tracing = ["strace", "-Dfzqq", "--seccomp-bpf", "--trace=execve", "--signal=none", "-Ao", str(log)]
        command = [*tracing, *self.as_user(program)]
        watching = self.titles, self.photograph, lambda: children_in(log.read_text())
        installed = Installed(folder, command, command, self.home, cache, os.environ, *watching)
        try_out(installed, brief, self.every_example)
        with installed.window("teaching-sir"):
            time.sleep(2)
            self.to_windows("windowfocus", "--sync", "key", "--window", "0", "F1")
            expect(until(lambda: "Manual do EpiSuite" in self.titles(), 60), "F1 opens the manual", self.titles())
            time.sleep(2)
            self.photograph("manual")


@contextlib.contextmanager
def screen(*options: str) -> Iterator[str]:
    """It listens only on an abstract socket, which belongs to this network namespace."""
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24", "-noreset"]
    command += ["-nolisten", "tcp", "-nolisten", "unix", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            assert server.stdout
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


@contextlib.contextmanager
def mounted(source: Path, target: Path) -> Iterator[None]:
    run("mount", "--bind", "-o", "ro", source, target)
    try:
        yield
    finally:
        run("umount", "--lazy", target)


def try_deb(package: Path, system: System, brief: bool) -> None:
    expect(not (system.root / "opt/episuite").exists(), "EpiSuite is not installed yet")
    run("chroot", system.root, "dpkg", "--install", system.inside(Path(shutil.copy(package, system.scratch))))
    placed = [system.root / name for name in ("opt/episuite", "usr/bin/episuite", "usr/share/doc/episuite/copyright")]
    placed += [
        system.root / "usr/share" / name for name in ("applications/episuite.desktop", "mime/packages/episuite.xml")
    ]
    try:
        expect(all(map(os.path.lexists, placed)), "the program, its notices, menu entry and file type are in place")
        system.try_out(system.root / "usr/bin/episuite", placed[0], brief)
        (system.home / "mine.toml").touch()
        own = set(system.home.rglob("*"))
    finally:
        run("chroot", system.root, "dpkg", "--purge", "episuite")
    expect(not any(map(os.path.lexists, placed)), "removing it leaves nothing")
    expect(own == set(system.home.rglob("*")), "and keeps the user's files")


def try_portable(package: Path, system: System, brief: bool) -> None:
    (stick := system.scratch / ACCENTED).mkdir()
    run("tar", "-xf", package, "--strip-components=1", "-C", stick)
    with mounted(stick, stick):
        expect(not os.access(stick, os.W_OK), "the folder is read-only")
        system.try_out(stick / "episuite", stick, brief)
        script, share = system.as_user(stick / "menu-entry.sh", "/usr/bin:/bin"), system.home / ".local/share"
        run(*script)
        entry = share / "applications/episuite.desktop"
        expect(f'Exec="{system.inside(stick)}/episuite" %f' in entry.read_text("utf-8"), "the menu entry leads here")
        run("desktop-file-validate", entry)
        run(*script, "--remove")
        expect(not list(share.rglob("*episuite.*")), "and can be removed")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("package", type=Path)
    parser.add_argument("--root", type=Path, default=Path("/"), help="try it in this system, made by debootstrap")
    parser.add_argument("--brief", action="store_true", help="only start the command line and the window")
    parser.add_argument("--every-example", action="store_true", help="also run, fit or sweep each built-in example")
    parser.add_argument("--pictures", type=Path, help="a folder for screenshots, which ImageMagick takes")
    options = parser.parse_args()
    if ISOLATED not in os.environ:
        os.environ[ISOLATED] = "1"
        os.execvp("unshare", ["unshare", "--net", "--mount", sys.executable, *sys.argv])
    root = options.root.resolve()
    with contextlib.ExitStack() as stack:
        if root != Path("/"):
            stack.enter_context(mounted(Path("/proc"), root / "proc"))
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=root / "tmp")))
        scratch.chmod(0o755)
        system = System(root, scratch, stack.enter_context(screen()), options.pictures, options.every_example)
        system.home.mkdir()
        os.chown(system.home, NOBODY, NOBODY)
        (try_deb if options.package.suffix == ".deb" else try_portable)(options.package, system, options.brief)


if __name__ == "__main__":
    main()
