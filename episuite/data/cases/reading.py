"""Reading cases from one file, pasted text, or several files joined by date."""

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from io import IOBase
from pathlib import Path
from typing import Any

from episuite.core.files import split_sheet
from episuite.core.i18n import _
from episuite.core.problems import ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.data.cases.aggregation import aggregate_series
from episuite.data.cases.frame import CaseFrame
from episuite.data.cases.layouts import recognise_layout
from episuite.data.cases.loading import load_file, load_text
from episuite.data.cases.options import Note, ReadOptions
from episuite.data.cases.reshaping import fill_down, pivot_longer
from episuite.data.cases.series import CaseSeries, derive_column, distinct_names, join_series

FilePath = str | os.PathLike[str]


def _normalise(frame: CaseFrame) -> CaseFrame:
    return recognise_layout(pivot_longer(fill_down(frame)))


def open_text(text: str, name: str, progress: Progress) -> CaseFrame:
    return _normalise(load_text(text, name, progress))


def open_file(path: Path, options: ReadOptions, progress: Progress) -> CaseFrame:
    """Unless a sheet is named, the first that has the columns asked for."""
    path, sheet = split_sheet(path)
    options = replace(options, sheet=options.sheet or sheet)
    frame = _normalise(load_file(path, options.sheet, progress))
    wanted = [*options.where, *filter(None, (options.column, options.time))]
    if options.sheet is None and frame.sheet and not all(map(frame.find, wanted)):
        for sheet in frame.sheets[:20]:
            try:
                other = frame if sheet == frame.sheet else _normalise(load_file(path, sheet, progress.part(None)))
            except ScenarioError:
                continue
            if all(map(other.find, wanted)):
                text = _("The sheet “{name}” was read.", name=sheet)
                return replace(other, notes=(*other.notes, Note("sheet", text)))
    return frame


def read_series(
    files: Mapping[str, Path], columns: Sequence[str], options: ReadOptions, formulas: Sequence[str], progress: Progress
) -> CaseSeries:
    """Each of `columns` from each of the named `files`, with the same choices."""
    parts = []
    wanted: list[str | None] = [*columns] or [None]
    for place, (name, path) in enumerate(files.items()):
        part = progress.span(place / len(files), (place + 1) / len(files))
        frame = open_file(path, replace(options, column=wanted[0]), part.span(0, 0.9))
        for column in wanted:
            words = [name] if len(files) > 1 else []
            if len(columns) > 1:
                words.append(column or "")
            chosen = replace(options, column=column, name="_".join(words) or options.name)
            parts.append(aggregate_series(frame, chosen, part.part(None)))
        part.report(1)
    return reduce(derive_column, formulas, join_series(parts))


def name_files(paths: Sequence[Path]) -> dict[str, Path]:
    return dict(zip(distinct_names([path.stem for path in paths]), paths, strict=True))


def _as_list(given: Any) -> list[Any]:
    """A data frame and an open file can be iterated too, but are not lists of names."""
    is_single = isinstance(given, str | IOBase) or hasattr(given, "columns")
    return list(given) if isinstance(given, Iterable) and not is_single else [given]


def read_cases(
    source: FilePath | Sequence[FilePath] | Mapping[str, FilePath],
    column: str | Sequence[str] | None = None,
    *,
    where: Mapping[str, object] | None = None,
    time: str | None = None,
    year: int | None = None,
    start: datetime.date | str | None = None,
    order: str | None = None,
    decimal: str | None = None,
    convert: str | None = None,
    sheet: str | None = None,
    derive: str | Sequence[str] = (),
    weeks: str | None = None,
) -> CaseSeries:
    """Read a case file, or several joined by date, as `episuite table` does. Look at the result's `notes`.

    An error in the file, or an ambiguity that the options do not resolve, raises `ScenarioError`.
    """
    given = {"where": where, "time": time, "year": year, "start": start, "order": order, "decimal": decimal}
    options = ReadOptions.from_dict(given | {"convert": convert, "sheet": sheet, "weeks": weeks})
    paths = list(source.values()) if isinstance(source, Mapping) else _as_list(source)
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        text = _("Give the path of a case file, or a list of paths. Save a data frame as CSV first.")
        raise input_error("type", (), text)
    if isinstance(source, Mapping):
        files = dict(zip(source, map(Path, paths), strict=True))
    else:
        files = name_files(list(map(Path, paths)))
    if not files:
        raise input_error("cannot-read", (), _("Name at least one file."))
    columns = [] if column is None else list(map(str, _as_list(column)))
    return read_series(files, columns, options, [derive] if isinstance(derive, str) else derive, Progress())
