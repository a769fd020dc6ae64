"""`episuite rt`: Rt from a case file, with no scenario."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from episuite.cli import table
from episuite.cli.options import EXIT_UNUSABLE
from episuite.core.i18n import N_, _
from episuite.core.problems import Problem, ScenarioError, input_error

HELP = N_("Estimate Rt from a case file and a serial interval, and print it as CSV.")


def _at_option(problem: Problem) -> Problem:
    options = ["--" + str(key).removesuffix("_file").replace("_", "-") for key in problem.place[:1]]
    return replace(problem, place=tuple(options))


def rt_command(
    files: table.Files,
    mean: Annotated[float | None, typer.Option(metavar="DAYS", help=_("The serial interval's mean."))] = None,
    sd: Annotated[float | None, typer.Option(metavar="DAYS", help=_("Its standard deviation."))] = None,
    interval: Annotated[
        Path | None, typer.Option(metavar="FILE", help=_("Or else a table of its days and their probabilities."))
    ] = None,
    window: Annotated[int, typer.Option(metavar="DAYS", help=_("Rt is taken as constant over this time."))] = 7,
    least_cases: Annotated[int, typer.Option(metavar="N", help=_("With fewer in a window, Rt is withheld."))] = 12,
    prior_mean: Annotated[float, typer.Option(metavar="R", help=_("The mean of Rt's gamma prior."))] = 5,
    prior_sd: Annotated[float, typer.Option(metavar="R", help=_("Its standard deviation."))] = 5,
    poisson: Annotated[
        bool, typer.Option("--poisson", help=_("Give Cori's Poisson intervals, which ignore overdispersion."))
    ] = False,
    totals: Annotated[bool, typer.Option("--totals", help=_("The figures are running totals."))] = False,
    where: table.Where = None,
    column: table.Columns = None,
    year: table.Year = None,
    time: table.Time = None,
    order: table.Order = None,
    decimal: table.Decimal = None,
    start: table.Start = None,
    sheet: table.Sheet = None,
    convert: table.Convert = None,
    derive: table.Derive = None,
    weeks: table.Weeks = None,
) -> None:
    from episuite.data.cases.reading import name_files, read_series
    from episuite.output.tables.csv_files import cell_text
    from episuite.surveillance.rt.method import estimate_rt
    from episuite.surveillance.rt.presentation import rt_headline

    if totals and convert:
        text = _("--totals already turns running totals into new cases. Remove this.")
        raise input_error("conflict", ("--convert",), text)
    choices = table.reading_choices(
        where,
        year=year,
        time=time,
        order=order,
        decimal=decimal,
        start=start,
        sheet=sheet,
        convert=convert,
        weeks=weeks,
    )
    with table.reading_bar() as progress:
        series = read_series(name_files(files), column or (), choices, derive or (), progress)
    if len(series.columns) > 1 and not derive:
        text = _("Rt needs one series. Name one file and one column, or combine them with --derive.")
        raise input_error("conflict", (), text)
    try:
        found = estimate_rt(
            series,
            mean=mean,
            sd=sd,
            interval=interval,
            window=window,
            least_cases=least_cases,
            prior_mean=prior_mean,
            prior_sd=prior_sd,
            poisson=poisson,
            totals=totals or convert == "total",
        )
    except ScenarioError as error:
        raise ScenarioError(map(_at_option, error.problems)) from None
    table.print_csv(found.table, (map(cell_text, row) for row in zip(*found.table.values(), strict=True)))
    for note in found.notes:
        table.print_note(note)
    headline = rt_headline(found)
    print(headline.text, file=sys.stderr)
    if headline.level == "failure":
        raise typer.Exit(EXIT_UNUSABLE)
