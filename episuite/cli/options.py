"""What several commands share: their options, reading the scenario, and the progress bar."""

import contextlib
import sys
import tomllib
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from episuite.core import files
from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.simulation import examples

if TYPE_CHECKING:
    from episuite.simulation.scenario import Scenario

EXIT_UNUSABLE = 3
"""The exit code for results that were written, but must not be used."""

File = Annotated[str, typer.Argument(metavar="FILE", help=_("A scenario or SBML file, or the name of an example."))]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help=_("The folder for the results."))]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help=_("Change a value, such as parameters.beta=0.3. May be repeated.")),
]
Threads = Annotated[int | None, typer.Option(min=1, metavar="N", help=_("By default, one for each core."))]


def _parse_setting(text: str) -> tuple[str, Any]:
    """The value is read as TOML, or else taken as text, so that an expression needs no second pair of quotes."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise input_error("syntax", (), _("Write --set KEY=VALUE, such as --set run.days=50, not “{text}”.", text=text))
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key, value


def prepare_scenario(file: str, settings: list[str] | None, out: Path, quiet: Collection[str] = ()) -> "Scenario":
    """`quiet` has the codes of the warnings that are not printed."""
    from episuite.simulation.scenario import validate_with_values

    scenario = validate_with_values(examples.find(file), dict(map(_parse_setting, settings or ())))
    files.prepare_folder(out)
    print_notes(warning for warning in scenario.warnings if warning.code not in quiet)
    return scenario


def print_notes(notes: Iterable[object]) -> None:
    for note in notes:
        print(_("Note: {text}", text=note), file=sys.stderr)


@contextlib.contextmanager
def progress_bar() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield Progress()
        return
    import rich.console
    import rich.progress

    with rich.progress.Progress(console=rich.console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task(_("Running…"), total=1)
        yield Progress(lambda done: bar.update(task, completed=done))
