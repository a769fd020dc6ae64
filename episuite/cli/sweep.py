"""The command that runs a study."""

import sys
from typing import Annotated

import typer

from episuite.cli.options import (
    EXIT_UNUSABLE,
    File,
    Out,
    Settings,
    Threads,
    prepare_scenario,
    print_notes,
    progress_bar,
)
from episuite.core.i18n import _


def sweep_command(
    file: File,
    out: Out,
    settings: Settings = None,
    threads: Threads = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help=_("A Dask scheduler, such as tcp://10.0.0.5:8786."))
    ] = None,
    full: Annotated[bool, typer.Option("--full", help=_("Run the full size of a study that has two."))] = False,
) -> None:
    from episuite.studies.export import write_study
    from episuite.studies.plan import plan_study
    from episuite.studies.presentation import status_text
    from episuite.studies.running import run_study

    if full:
        settings = [*(settings or ()), "sweep.size=full"]
    scenario = prepare_scenario(file, settings, out)
    plan = plan_study(scenario)
    try:
        with progress_bar() as progress:
            study = run_study(plan, progress.span(0, 0.97), out, threads, cluster)
            notes = write_study(study, scenario, out, progress.span(0.97, 1))
    except KeyboardInterrupt:
        print(_("Stopped. The same command goes on from the runs that are saved."), file=sys.stderr)
        raise
    print_notes(notes)
    print(status_text(study))
    print(_("The results are in {path}.", path=out))
    if study.lost:
        raise typer.Exit(EXIT_UNUSABLE)
