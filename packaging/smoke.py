"""Try an installed EpiSuite as a new user would. Each system's smoke test installs it and calls `try_out`."""

import contextlib
import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

ACCENTED = "Saúde Pública & Cia"
PATIENCE = 900
BACKGROUND_SECONDS = 4
"""Longer than the window waits before it would compile an engine in the background."""
PIPED = "mbcs" if sys.platform == "win32" else "utf-8"
KINDS = ("first-outbreak", "school-by-chance", "lattice", "branching", "fit-school")
NEEDS_DATA = "fit-two-stage"
"""The one example whose case files the user must fetch."""
# A command, and files that it must write.
COMMANDS = {
    "run first-outbreak --out a --export a.png --export a.svg --export a.pdf --export a.xlsx": "a/a.pdf a/a.xlsx",
    "run covid-brazil --out b": "b/series.csv",
    "run school-by-chance --out c --set run.runs=50": "c/each_run.csv",
    "run two-towns-sir --out l": "l/each_run.csv",
    "run lattice --out d --set run.steps=10 --export d.gif": "d/d.gif",
    "run lattice-network --out e --set run.steps=5": "e/series.csv",
    "run branching --out f": "f/summary.json",
    "analyse sir --out g": "g/analysis.json",
    "sweep study-teaching-si --out h": "h/runs.csv",
    "sweep study-uncertainty --out k --set sweep.samples=8": "k/runs.csv",
    "convert sir população.xml": "população.xml",
    "convert população.xml população.toml": "população.toml",
    "fit fit-school --out i": "i/*.json",
    "report first-outbreak --out j": "j/*.pdf j/*.html",
}


def expect(holds: object, what: str, details: object = "") -> None:
    print(f"{'ok' if holds else 'FAILED':8}{what}", flush=True)
    if not holds:
        sys.exit(str(details) or 1)


def until(condition: Callable[[], object], seconds: float = PATIENCE) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True


def lacking_pictures(program: Path) -> list[str]:
    """Those that the manual shows and the package does not hold."""
    pages = list(program.glob("**/episuite/docs/*.md"))
    shown = [(page, link) for page in pages for link in re.findall(r"!\[[^]]*]\((.*?)\)", page.read_text("utf-8"))]
    return [link for page, link in shown if not (page.parent / link).is_file()] if shown else ["all of them"]


def signs_of_compiling(cache: Path) -> list[str]:
    """All in the user's cache but the list of fonts and the progress of studies.

    An engine gets a folder there before a kernel is compiled or a compiler is started, even if that then fails.
    """
    return sorted({path.name for path in cache.glob("*")} - {"matplotlib", "studies"})


@dataclass(frozen=True)
class Installed:
    program: Path
    """The folder that it was installed in."""
    command: Sequence[str | Path]
    window_command: Sequence[str | Path]
    folder: Path
    """Where it is run."""
    cache: Path
    environment: Mapping[str, str]
    titles: Callable[[], list[str]] | None
    """Those of the windows on the screen, where the system tells."""
    photograph: Callable[[str], None] = lambda _name: None
    children: Callable[[], list[str]] | None = None
    """The programs that EpiSuite has started, where the system tells."""
    starts: list[float] = field(default_factory=list)
    """The seconds that each window took to appear."""

    def output(self, *arguments: str, status: int = 0) -> str:
        done = subprocess.run(
            [*self.command, *arguments], cwd=self.folder, env=self.environment, capture_output=True, timeout=PATIENCE
        )
        printed, errors = (stream.decode(PIPED, errors="replace") for stream in (done.stdout, done.stderr))
        sound = done.returncode == status and "Traceback" not in errors and "Warning" not in errors
        expect(sound, f"episuite {' '.join(arguments)}", f"Exit code {done.returncode}\n{printed}{errors}")
        return printed + errors

    @contextlib.contextmanager
    def window(self, *arguments: str) -> Iterator["subprocess.Popen[bytes]"]:
        with tempfile.TemporaryFile() as log:
            started, command = time.monotonic(), [*self.window_command, *arguments]
            process = subprocess.Popen(command, cwd=self.folder, env=self.environment, stdout=log, stderr=log)
            try:
                if titles := self.titles:
                    # A scenario's name stands before EpiSuite's.
                    ending = " EpiSuite" if arguments else "EpiSuite"
                    until(lambda: process.poll() is not None or any(each.endswith(ending) for each in titles()), 120)
                    shown, seconds = any(each.endswith(ending) for each in titles()), time.monotonic() - started
                    self.starts.append(seconds)
                    expect(shown, f"a window after {seconds:.1f} s: {' '.join(arguments) or 'the gallery'}")
                yield process
                expect(process.poll() is None, "it stays open")
            finally:
                process.kill()
                process.wait()
                log.seek(0)
                sys.stderr.write(printed := log.read().decode(errors="replace"))
            expect("Traceback" not in printed, "it meets no error")

    def expect_no_compiling(self) -> None:
        expect(not (left := signs_of_compiling(self.cache)), "  nothing was compiled", left)
        if self.children:
            expect(not (started := self.children()), "  and no child process was started", started)


def _first_launch(installed: Installed) -> None:
    with installed.window():
        time.sleep(BACKGROUND_SECONDS)
        installed.photograph("first-launch")
    installed.expect_no_compiling()


def _run_every_example(installed: Installed, names: Sequence[str]) -> None:
    for name in names:
        command = {"fit": "fit", "study": "sweep"}.get(name.partition("-")[0], "run")
        installed.output(command, name, "--out", f"examples/{name}", status=2 if name == NEEDS_DATA else 0)
    installed.expect_no_compiling()


def _time_the_start(installed: Installed) -> None:
    for _ in range(5):
        with installed.window():
            pass
    if installed.starts:
        print(f"Time to the window: {statistics.median(installed.starts[-5:]):.1f} s, the median of five", flush=True)


def try_out(installed: Installed, brief: bool = False, every_example: bool = False) -> None:
    """Its language must be Portuguese. `brief` leaves out whatever needs an engine."""
    expect(not installed.cache.exists(), "the user has no cache yet")
    expect("surto" in (gallery := installed.output("examples")), "it speaks Portuguese")
    installed.output("run", "no-such-example", "--out", "x", status=2)
    expect(not (lacking := lacking_pictures(installed.program)), "the manual has its pictures", lacking)
    if brief:
        _time_the_start(installed)
        return
    _first_launch(installed)
    print(findings := installed.output("doctor"))
    expect("vieram compilados" in findings, "the engines came compiled")
    installed.expect_no_compiling()
    for command, files in COMMANDS.items():
        installed.output(*command.split())
        for pattern in files.split():
            expect(any(path.stat().st_size for path in installed.folder.glob(pattern)), f"  wrote {pattern}")
    r0 = json.loads((installed.folder / "g/analysis.json").read_text(encoding="utf-8"))["r0"]
    expect(abs(r0 - 0.5 / 0.2) < 1e-3, "R0 is beta over gamma", r0)
    page = (installed.folder / "j/report.html").read_text(encoding="utf-8")
    expect('lang="pt' in page and "Parâmetros" in page, "the report is in Portuguese")
    expect((installed.folder / "j/report.pdf").read_bytes().count(b"+DejaVu"), "its PDF embeds DejaVu")
    installed.expect_no_compiling()
    if every_example:
        _run_every_example(installed, [line.split()[0] for line in gallery.splitlines()])
    (installed.folder / "população.toml").replace(installed.folder / "população.episuite")
    for source in (*KINDS, "população.episuite"):
        with installed.window(source):
            time.sleep(BACKGROUND_SECONDS)  # and for it to run and be drawn
            installed.photograph(source)
    installed.expect_no_compiling()
    _time_the_start(installed)
