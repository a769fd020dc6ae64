"""`episuite table`: a case file as clean CSV."""

import contextlib
import csv
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from episuite.core.i18n import N_, _
from episuite.core.problems import input_error
from episuite.core.progress import Progress

if TYPE_CHECKING:
    from episuite.data.cases.options import Note, ReadOptions

HELP = N_("Print a case file as clean CSV. With --column, print date,value.")

# How a case file is read, here and in `episuite rt`.
Files = Annotated[list[Path], typer.Argument(metavar="FILE", help=_("A table. Several are joined by date."))]
Where = Annotated[
    list[str] | None, typer.Option(metavar="COLUMN=VALUE", help=_("Keep only these rows. May be repeated."))
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME", help=_("The figures to add up, or the dates by which to count rows. May be repeated.")
    ),
]
Year = Annotated[int | None, typer.Option("--year", metavar="YEAR", help=_("For a file that gives none."))]
Time = Annotated[str | None, typer.Option(metavar="NAME", help=_("The column of dates, if there are several."))]
Order = Annotated[str | None, typer.Option(metavar="dmy|mdy|ymd", help=_("How to read 01/02/20."))]
Decimal = Annotated[str | None, typer.Option(metavar="point|comma", help=_("The decimal mark."))]
Start = Annotated[str | None, typer.Option(metavar="DATE", help=_("The date of day 0, for day numbers."))]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help=_("A workbook's sheet, or an archive's file."))]
Convert = Annotated[
    str | None, typer.Option(metavar="new|total", help=_("Turn running totals into new cases, or the reverse."))
]
Weeks = Annotated[
    str | None,
    typer.Option(metavar="epi|iso|starting|ending", help=_("How weeks are numbered, or which day dates each one.")),
]
Derive = Annotated[
    list[str] | None, typer.Option(metavar="NAME=SUM", help=_("Add a column, such as active=confirmed-deaths."))
]


def _parse_where(texts: Sequence[str]) -> dict[str, list[str]]:
    where: dict[str, list[str]] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not (name.strip() and equals):
            raise input_error(
                "syntax", (), _("Write --where COLUMN=VALUE, such as --where state=SP, not “{text}”.", text=text)
            )
        where.setdefault(name.strip(), []).append(value.strip())
    return where


@contextlib.contextmanager
def reading_bar() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield Progress()
        return
    import rich.console
    import rich.progress

    with rich.progress.Progress(console=rich.console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task(_("Reading…"), total=1)
        yield Progress(lambda done: bar.update(task, completed=done))


def print_csv(header: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    sys.stdout.flush()


def print_note(note: "Note") -> None:
    print(_("Warning: {text}", text=note) if note.serious else _("Note: {text}", text=note), file=sys.stderr)


def reading_choices(where: Sequence[str] | None, **others: object) -> "ReadOptions":
    from episuite.data.cases.options import ReadOptions

    return ReadOptions.from_dict({"where": _parse_where(where or ()), **others})


def table_command(
    files: Files,
    where: Where = None,
    column: Columns = None,
    year: Year = None,
    time: Time = None,
    order: Order = None,
    decimal: Decimal = None,
    start: Start = None,
    sheet: Sheet = None,
    convert: Convert = None,
    derive: Derive = None,
    weeks: Weeks = None,
) -> None:
    from episuite.data.cases.cleaning import clean_table
    from episuite.data.cases.reading import name_files, open_file, read_series
    from episuite.output.tables.csv_files import escape_formula

    choices = reading_choices(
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
    rows: Iterable[Iterable[str]]
    with reading_bar() as progress:
        if column or convert or derive or len(files) > 1:
            series = read_series(name_files(files), column or (), choices, derive or (), progress)
            header, rows, notes = ["date", *map(escape_formula, series.columns)], series.rows(), list(series.notes)
        else:
            table = clean_table(open_file(files[0], choices, progress), choices, escape_formula)
            header, rows, notes = [each.heading for each in table.columns], table.rows(), table.notes
    print_csv(header, rows)
    for note in notes:
        print_note(note)
