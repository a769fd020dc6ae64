"""Saving a sheet, a chart or a whole result as the kind of file that its name asks for."""

import contextlib
import csv
import datetime
import io
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from episuite.core import files
from episuite.core.i18n import _, number
from episuite.core.problems import mistake
from episuite.core.progress import Progress
from episuite.models.branching.presentation.charts import paths_chart
from episuite.models.branching.presentation.summaries import branching_sheets, generations_sheet
from episuite.models.branching.result import BranchingResult
from episuite.models.compartments.presentation.curves import Selection, curves, leading_columns, overlay
from episuite.models.lattice.presentation.charts import result_chart
from episuite.models.lattice.presentation.frames import save_animation, save_frame
from episuite.output.charts.chart import Chart
from episuite.output.tables.csv_files import cell_text
from episuite.simulation.result import Result
from episuite.simulation.result_tables import Sheet, Value, all_sheets, family, provenance, series_sheet
from episuite.simulation.scenario import Scenario

PICTURES, TABLES = (".png", ".svg", ".pdf"), (".csv", ".xlsx")
MOST_ROWS, MOST_COLUMNS = 1_048_575, 16_384


def export(
    result: Result,
    path: str | os.PathLike[str],
    *,
    brazilian: bool = False,
    view: str | None = None,
    step: int | None = None,
) -> None:
    """Save a result's chart (.png, .svg, .pdf), its totals (.csv), all its tables (.xlsx), or a lattice's film (.gif).

    `brazilian` writes CSV with semicolons and decimal commas, as spreadsheets in Brazil expect. With a `view` or a
    `step`, a lattice's PNG is that frame and not the chart.
    """
    path, is_lattice = Path(path), result.scenario.kind == "lattice"
    require_suffix(path, suffixes_for(result.scenario))
    suffix = path.suffix.lower()
    if suffix == ".gif":
        save_animation(result, path, view or "states")
    elif is_lattice and suffix == ".png" and (view or step is not None):
        save_frame(result, path, step, view or "states")
    elif suffix in PICTURES:
        save_chart(main_chart(result), path)
    else:
        save_sheets(_sheets(result, every=suffix == ".xlsx"), path, brazilian, Progress())


def suffixes_for(scenario: Scenario) -> tuple[str, ...]:
    return PICTURES + TABLES + (".gif",) * (scenario.kind == "lattice")


def _sheets(result: Result, every: bool) -> list[Sheet]:
    if isinstance(result, BranchingResult):
        return [*branching_sheets(result, Progress()), provenance(result)] if every else [generations_sheet(result)]
    return all_sheets(result) if every else [series_sheet(result)]


def save_sbml(scenario: Scenario, path: str | os.PathLike[str]) -> None:
    """Save a compartment scenario as SBML Level 3. What SBML cannot hold is refused by name."""
    from episuite.models.compartments.sbml.writing import sbml_text

    save_bytes(Path(path), sbml_text(scenario, Progress()).encode())


def require_suffix(path: Path, suffixes: Sequence[str]) -> None:
    if path.suffix.lower() not in suffixes:
        raise mistake(
            "choice", (), _("End the name of {path} with one of: {names}.", path=path, names=", ".join(suffixes))
        )


def main_chart(result: Result) -> Chart:
    world = result.scenario.world
    if isinstance(result, BranchingResult):
        return paths_chart(result)
    if world is None:
        return result_chart(result)
    if result.variants:
        return overlay(family(result), Selection(column=leading_columns(world.spec, "prevalence")[0]))
    return curves(result, Selection(world.spec.data[0].shows) if world.spec.data else Selection())


def save_bytes(path: Path, content: bytes) -> None:
    with files.writing(path) as stream:
        stream.buffer.write(content)


def save_chart(chart: Chart, path: Path) -> None:
    from episuite.output.charts.paper import rendered

    require_suffix(path, PICTURES)
    save_bytes(path, rendered(chart, path.suffix[1:].lower()))


def _rows(sheet: Sheet, progress: Progress) -> Iterator[Sequence[Value]]:
    yield sheet.header
    for position, row in enumerate(zip(*sheet.columns, strict=True)):
        if position % 200 == 0:
            progress.report(position / len(sheet))
        yield row


def save_sheets(sheets: Sequence[Sheet], path: Path, brazilian: bool, progress: Progress) -> None:
    """A CSV file takes only the first sheet."""
    require_suffix(path, TABLES)
    if path.suffix.lower() == ".xlsx":
        save_bytes(path, _workbook(sheets, progress))
        return

    def text(value: Value) -> str:
        if isinstance(value, datetime.date):
            return f"{value.day:02}/{value.month:02}/{value.year}" if brazilian else value.isoformat()
        return cell_text(value).replace(".", ",") if brazilian and not isinstance(value, str) else cell_text(value)

    with files.writing(path) as stream:
        stream.write("\ufeff" * brazilian)  # without the mark, Excel garbles the accents
        writer = csv.writer(stream, delimiter=";" if brazilian else ",", lineterminator="\r\n" if brazilian else "\n")
        writer.writerows(map(text, row) for row in _rows(sheets[0], progress))


def _workbook(sheets: Sequence[Sheet], progress: Progress) -> bytes:
    import xlsxwriter

    if any(len(sheet) > MOST_ROWS or len(sheet.header) > MOST_COLUMNS for sheet in sheets):
        raise mistake(
            "too-large", (), _("A workbook holds {most} rows. Report less often, or use CSV.", most=number(MOST_ROWS))
        )
    stream = io.BytesIO()
    with files.scratch_folder() as folder:
        book = xlsxwriter.Workbook(stream, {"constant_memory": True, "tmpdir": folder})
        try:
            _fill(book, sheets, progress)
            book.close()
        finally:
            for page in book.worksheets():  # after a failure or a stop, their temporary files are still open
                with contextlib.suppress(OSError):
                    page.row_data_fh.close()
    return stream.getvalue()


def _fill(book: Any, sheets: Sequence[Sheet], progress: Progress) -> None:
    done, total = 0, sum(map(len, sheets)) + 1
    bold, dated = book.add_format({"bold": True, "text_wrap": True}), book.add_format({"num_format": 14})
    for sheet in sheets:
        page = book.add_worksheet(sheet.title[:31])
        page.freeze_panes(1, 0)
        page.set_column(0, len(sheet.header), 18)
        for row, values in enumerate(_rows(sheet, progress.span(done / total, (done + len(sheet)) / total))):
            for column, value in enumerate(values):
                if isinstance(value, datetime.date) and value.year > 1900:
                    page.write_datetime(row, column, value, dated)
                elif isinstance(value, str | datetime.date):
                    page.write_string(row, column, str(value), None if row else bold)
                elif value is not None and math.isfinite(value):
                    page.write_number(row, column, value)
        done += len(sheet)
