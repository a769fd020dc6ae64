"""The `episuite` command. Without a command it opens the window."""

import gc
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from episuite.cli import system_libraries, typer_translation
from episuite.cli.doctor import doctor_command
from episuite.cli.fit import fit_command
from episuite.cli.offspring import offspring_command
from episuite.cli.pipes import tolerate_closed_pipes
from episuite.cli.report import report_command
from episuite.cli.rt import HELP as RT_HELP
from episuite.cli.rt import rt_command
from episuite.cli.scenarios import analyse_command, convert_command, examples_command, run_command
from episuite.cli.sweep import sweep_command
from episuite.cli.table import HELP as TABLE_HELP
from episuite.cli.table import table_command
from episuite.core.i18n import _
from episuite.core.problems import ScenarioError, input_error, suggestion
from episuite.core.version import VERSION
from episuite.simulation import examples

EXIT_INPUT_ERROR, EXIT_INTERRUPTED = 2, 130
COMMANDS: dict[str, tuple[Callable[..., None], str]] = {
    "run": (run_command, _("Run a scenario and its variants, and write series.csv and summary.json.")),
    "analyse": (analyse_command, _("Write R0, Rt, thresholds, the endemic state and the compact form of a model.")),
    "fit": (fit_command, _("Fit a scenario to real cases; estimate growth and Rt; forecast.")),
    "report": (report_command, _("Write a report of a scenario, as report.pdf and report.html.")),
    "sweep": (sweep_command, _("Run the study in a scenario's [sweep] table, and write runs.csv.")),
    "table": (table_command, _(TABLE_HELP)),
    "rt": (rt_command, _(RT_HELP)),
    "convert": (convert_command, _("Turn an SBML model into a scenario, or a scenario into SBML.")),
    "offspring": (offspring_command, _("Estimate R and k from secondary cases or from cluster sizes.")),
    "examples": (examples_command, _("List the built-in scenarios. Their names work as FILE.")),
    "doctor": (doctor_command, _("Check this installation: versions, and each engine against a known value.")),
}

app = typer.Typer(
    cls=typer_translation.Group,
    help=_("Model epidemics. With no command, or with only a FILE, the window opens."),
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name, (_command, _help) in COMMANDS.items():
    app.command(_name, help=_help, cls=typer_translation.Command)(_command)


def _show_version(requested: bool) -> None:
    if requested:
        print(f"EpiSuite {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help=_("Show the version."))] = False,
) -> None:
    pass


def _open_window(file: str | None) -> int:
    if file is not None and file not in examples.BUILT_IN and not os.path.lexists(file):
        unknown = _("There is no command, file or example named “{name}”.", name=file)
        raise input_error("cannot-read", (), f"{unknown} {suggestion(file, (*COMMANDS, *examples.BUILT_IN))}")
    if remedy := system_libraries.ensure():
        raise input_error("system", (), remedy)
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise input_error("system", (), _("There is no screen to open the window on. See: episuite --help"))
    gc.disable()  # collections would take a sixth of the start; the window then runs them itself
    from episuite.ui.shell.app import start

    return int(start(file))


def main() -> None:
    # The engines have their own threads, and BLAS's idle ones would spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    with tolerate_closed_pipes():
        _dispatch()


def _dispatch() -> None:
    first, others = next(iter(sys.argv[1:]), None), sys.argv[2:]
    try:
        if first is None or not (others or first in COMMANDS or first.startswith("-")):
            sys.exit(_open_window(first))
        app(prog_name="episuite")
    except ScenarioError as error:
        print(error, file=sys.stderr)
        sys.exit(EXIT_INPUT_ERROR)
    except MemoryError:
        print(_("There is not enough memory for this scenario. Make it smaller."), file=sys.stderr)
        sys.exit(EXIT_INPUT_ERROR)
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)
