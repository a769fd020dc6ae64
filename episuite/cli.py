"""The `episuite` command. Without a command it opens the window."""

import contextlib
import os
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from episuite import examples, files, system_libraries
from episuite.i18n import _
from episuite.problems import ScenarioError, mistake, suggestion
from episuite.progress import Progress
from episuite.version import VERSION

if TYPE_CHECKING:
    from episuite.scenario.scenario import Scenario

MISTAKE, INTERRUPTED = 2, 130
COMMANDS = ("run", "analyse", "examples")

app = typer.Typer(
    help=_("Model epidemics. With no command, or with only a FILE, the window opens."),
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
File = Annotated[str, typer.Argument(metavar="FILE", help=_("A scenario file, or the name of an example."))]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help=_("The folder for the results."))]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help=_("Change a value, such as parameters.beta=0.3. May be repeated.")),
]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"EpiSuite {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help=_("Show the version."))] = False,
) -> None:
    pass


@app.command("run", help=_("Run a scenario and its variants, and write series.csv and summary.json."))
def _run(
    file: File,
    out: Out,
    settings: Settings = None,
    threads: Annotated[int | None, typer.Option(min=1, metavar="N", help=_("By default, one for each core."))] = None,
    detail: Annotated[bool, typer.Option("--detail", help=_("Also write a table by group and region."))] = False,
    exports: Annotated[
        list[Path] | None,
        typer.Option(
            "--export", metavar="NAME", help=_("Also write this file in DIR: .png, .svg, .pdf, .xlsx or .csv.")
        ),
    ] = None,
    brazilian: Annotated[bool, typer.Option("--brazilian", help=_("Export CSV for a Brazilian spreadsheet."))] = False,
) -> None:
    from episuite.exchange import saving
    from episuite.exchange.folders import write_result
    from episuite.running import run_all

    for name in exports or ():
        saving.require_suffix(name, saving.PICTURES + saving.TABLES)
    scenario = _prepare(file, settings, out)
    with _progress_bar(scenario) as progress:
        split = 0.1 if detail else 0.95
        result = run_all(scenario, progress.span(0, split), threads, detail)
        write_result(result, out, progress.span(split, 1))
        for name in exports or ():
            saving.export(result, out / name, brazilian=brazilian)
    print(_("The results are in {path}.", path=out))


@app.command("analyse", help=_("Write R0, Rt, thresholds, the endemic state and the compact form of a model."))
def _analyse(file: File, out: Out, settings: Settings = None) -> None:
    from episuite.exchange.folders import write_analysis
    from episuite.running import run_analysis

    scenario = _prepare(file, settings, out)
    with _progress_bar(scenario) as progress:
        write_analysis(run_analysis(scenario, progress), out)
    print(_("The results are in {path}.", path=out))


@app.command("examples", help=_("List the built-in scenarios. Their names work as FILE."))
def _examples() -> None:
    names = examples.EXAMPLES + examples.PRESETS
    for name in names:
        print(f"{name:{max(map(len, names))}}  {_(examples.built_in(name).data['name'])}")


def _setting(text: str) -> tuple[str, Any]:
    """The value is read as TOML, or else taken as text, so that an expression needs no second pair of quotes."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise mistake("syntax", (), _("Write --set KEY=VALUE, such as --set run.days=50, not “{text}”.", text=text))
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key, value


def _prepare(file: str, settings: list[str] | None, out: Path) -> "Scenario":
    from episuite.scenario.scenario import changed

    scenario = changed(examples.find(file), dict(map(_setting, settings or ())))
    files.prepare_folder(out)
    for warning in scenario.warnings:
        print(_("Note: {text}", text=warning), file=sys.stderr)
    return scenario


@contextlib.contextmanager
def _progress_bar(scenario: "Scenario") -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield Progress()
        return
    import rich.console
    import rich.progress

    from episuite.engines import cache

    with rich.progress.Progress(console=rich.console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task(_("Preparing the engine, only this once…"), total=None)
        cache.warm(scenario.engine, Progress())
        bar.update(task, description=_("Running…"), total=1)
        yield Progress(lambda done: bar.update(task, completed=done))


def _open_window(file: str | None) -> int:
    if file is not None and file not in examples.EXAMPLES + examples.PRESETS and not os.path.lexists(file):
        unknown = _("There is no command, file or example named “{name}”.", name=file)
        raise mistake(
            "cannot-read", (), f"{unknown} {suggestion(file, COMMANDS + examples.EXAMPLES + examples.PRESETS)}"
        )
    if remedy := system_libraries.ensure():
        raise mistake("system", (), remedy)
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise mistake("system", (), _("There is no screen to open the window on. See: episuite --help"))
    from episuite.ui.app import start

    return int(start(file))


def main() -> None:
    # The engines have their own threads, and BLAS's idle ones would spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    first, others = next(iter(sys.argv[1:]), None), sys.argv[2:]
    try:
        if first is None or not (others or first in COMMANDS or first.startswith("-")):
            sys.exit(_open_window(first))
        app(prog_name="episuite")
    except ScenarioError as error:
        print(error, file=sys.stderr)
        sys.exit(MISTAKE)
    except MemoryError:
        print(_("There is not enough memory for this scenario. Make it smaller."), file=sys.stderr)
        sys.exit(MISTAKE)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
