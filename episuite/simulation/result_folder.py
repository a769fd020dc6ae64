"""The folders of files that the command line writes, and the window exports."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from episuite.core import files
from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.data.names import slug
from episuite.output.json_files import write_json
from episuite.output.tables.csv_files import Cell, write_csv
from episuite.simulation.comparison import compare_outcomes
from episuite.simulation.kind import kind_of
from episuite.simulation.result import Result

RESERVED_NAMES = ("series.csv", "each_run.csv", "detail.csv", "comparison.csv")


def require_free_name(folder: Path, name: Path) -> None:
    """An export may not take the place of a documented file, even on a disk that ignores case."""
    path, root = Path(os.path.realpath(folder / name).casefold()), Path(os.path.realpath(folder).casefold())
    if path.name in RESERVED_NAMES and root / "variants" in (path.parent / "variants", path.parent.parent):
        text = _("{name} is one of the files that a run writes. Choose another name.", name=name)
        raise input_error("conflict", ("--export",), text)


@files.write_transaction()
def write_result(result: Result, folder: Path, progress: Progress) -> None:
    """The summary is written last, so its presence says that the rest is complete."""
    files.prepare_folder(folder)
    fraction = 1 / (1 + len(result.variants))
    columns = np.column_stack([result.time, *result.series.values()])
    write_csv(folder / "series.csv", ["time", *result.series], (row.tolist() for row in columns))
    if result.each_run:
        table = np.column_stack(list(result.each_run.values()))
        write_csv(
            folder / "each_run.csv", ["run", *result.each_run], ([k, *row.tolist()] for k, row in enumerate(table, 1))
        )
    if result.detail:
        rows = _long_rows(result, progress.span(0, fraction))
        write_csv(folder / "detail.csv", ["time", "group", "region", *result.detail], rows)
    for position, (name, variant) in enumerate(result.variants.items(), 1):
        own_folder = folder / "variants" / slug(str(position), name)
        write_result(variant, own_folder, progress.span(position * fraction, (position + 1) * fraction))
    if result.variants:
        results = [result, *result.variants.values()]
        compared = compare_outcomes(results)
        cells = (
            [each.scenario.name, *(outcome.value for outcome in row.values())]
            for each, row in zip(results, compared, strict=True)
        )
        write_csv(folder / "comparison.csv", ["scenario", *compared[0]], cells)
    write_json(folder / "summary.json", result.summary)


def _long_rows(result: Result, progress: Progress) -> Iterator[list[Cell]]:
    groups, regions = kind_of(result).strata_names(result.scenario)
    strata = [(group, region) for region in regions or ("",) for group in groups or ("",)]
    for position, time in enumerate(result.time.tolist()):
        progress.report(position / len(result.time))
        values = np.column_stack([cells[position].ravel() for cells in result.detail.values()]).tolist()
        yield from ([time, *stratum, *row] for stratum, row in zip(strata, values, strict=True))
