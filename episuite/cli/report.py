"""The command that writes a report."""

from typing import Annotated

import typer

from episuite.cli.options import File, Out, Settings, Threads, prepare_scenario, print_notes, progress_bar
from episuite.core import i18n
from episuite.core.i18n import _


def report_command(
    file: File,
    out: Out,
    settings: Settings = None,
    threads: Threads = None,
    language: Annotated[
        str | None,
        typer.Option(metavar="CODE", help=_("The report's language: en or pt_BR. By default, the system's.")),
    ] = None,
    study: Annotated[
        bool | None,
        typer.Option("--study/--no-study", help=_("Run the scenario's study too. By default, only if it is short.")),
    ] = None,
) -> None:
    from episuite.reports.saving import parse_language, report_paths, write_report
    from episuite.reports.scenario_report import ReportOptions

    with i18n.use_language(parse_language(language)):
        scenario = prepare_scenario(file, settings, out)
        with progress_bar() as progress:
            notes = write_report(scenario, out, ReportOptions(threads, study), progress)
        print_notes(notes)
        pdf_path, html_path = report_paths(out)
        print(_("The report is in {pdf} and {html}.", pdf=pdf_path, html=html_path))
