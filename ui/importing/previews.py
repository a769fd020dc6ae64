"""What the import dialog computes on its worker thread, and the options that it remembers."""

import datetime
import hashlib
import json
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path

import numpy as np

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.data.cases import layouts
from episuite.data.cases.aggregation import aggregate_series, counts_rows
from episuite.data.cases.frame import CaseFrame
from episuite.data.cases.options import ReadOptions
from episuite.data.cases.reading import open_file, open_text
from episuite.data.cases.series import CaseSeries, derive_column, join_series
from episuite.output.charts.chart import Chart
from episuite.output.charts.marks import Line, Points
from episuite.output.charts.palette import nth_colour
from episuite.output.tables.result_table import ResultTable, Value

from ..widgets import settings

PREVIEW_ROWS, PREVIEW_COLUMNS, MAX_FILTER_VALUES = 200, 40, 6000


@dataclass(frozen=True, eq=False)
class OpenedTable:
    path: Path | None
    frame: CaseFrame
    places: list[layouts.PlaceFilter]
    value_columns: list[str]
    dates: list[str]
    """The columns by which rows can be counted."""
    filters: dict[str, list[str]]
    defaults: ReadOptions
    cells: ResultTable

    @property
    def key(self) -> str:
        """The same for next week's download, which has the same headings."""
        return "import/" + hashlib.sha256("\n".join(self.frame.headings).encode()).hexdigest()[:16]


def open_table(source: Path | str, sheet: str | None, progress: Progress) -> OpenedTable:
    """`source` is a file, or pasted text."""
    if isinstance(source, Path):
        frame = open_file(source, ReadOptions(sheet=sheet), progress.span(0, 0.9))
    else:
        frame = open_text(source, _("Pasted table"), progress.span(0, 0.9))
    value_columns = [column.heading for column in layouts.value_columns(frame)]
    dates = [column.heading for column in frame.columns if not frame.wide and counts_rows(frame, column)]
    places = layouts.list_places(frame)
    progress.check()
    filters = {
        column.heading: sorted(column.texts[code] for code in np.unique(column.codes).tolist())
        if column is frame.levels
        else sorted(column.texts)
        for column in [*([frame.levels] if frame.levels else []), *frame.columns]
        if 1 < len(column.texts) <= MAX_FILTER_VALUES
    }
    is_line_list = layouts.looks_like_line_list(frame)
    defaults = ReadOptions(
        column=None if is_line_list else next(iter(value_columns + dates), None),
        where=places[0].where if places and frame.layout in ("ministry", "sidra") else {},
    )
    if frame.layout == "brasil.io" and "state" in filters["level"]:
        defaults = replace(defaults, where={"level": ("state",)})
    if is_line_list:
        defaults = replace(defaults, column=next((name for name in dates if "onset" in name), next(iter(dates), None)))
    shown, rows = frame.columns[:PREVIEW_COLUMNS], range(min(len(frame), PREVIEW_ROWS))
    cells = ResultTable(
        "", [column.heading for column in shown], [[column[row][:200] for row in rows] for column in shown]
    )
    return OpenedTable(
        source if isinstance(source, Path) else None, frame, places, value_columns, dates, filters, defaults, cells
    )


def remember_options(table: OpenedTable, options: ReadOptions) -> None:
    """Only what to take. How one file wrote its dates and numbers proves nothing about the next."""
    kept = replace(options, order=None, decimal=None, year=None, name=None)
    settings.remember(table.key, json.dumps(kept.to_dict(), default=str))


def recall_options(table: OpenedTable) -> ReadOptions | None:
    try:
        return ReadOptions.from_dict(json.loads(settings.recall(table.key)))
    except (ValueError, AttributeError, ScenarioError):
        return None


@dataclass(frozen=True, eq=False)
class SeriesPreview:
    current: CaseSeries
    series: CaseSeries
    """With those that were kept, and the derived column."""
    table: ResultTable
    chart: Chart


def build_preview(
    frame: CaseFrame, options: ReadOptions, kept: list[CaseSeries], formula: str, progress: Progress
) -> SeriesPreview:
    current = aggregate_series(frame, options, progress)
    series = reduce(derive_column, filter(None, map(str.strip, formula.split(";"))), join_series([*kept, current]))
    start = datetime.date.fromordinal(int(series.days[0])) if series.dated else None
    times: list[Value] = [datetime.date.fromordinal(int(day)) if start else day for day in series.days.tolist()]
    columns: list[list[Value]] = [
        [None if np.isnan(v) else v for v in each.tolist()] for each in series.columns.values()
    ]
    x = series.days - (series.days[0] if start else 0)
    lines = tuple(
        (Points if len(x) < 15 else Line)(name, name, x, values, nth_colour(place))
        for place, (name, values) in enumerate(series.columns.items())
    )
    margin = 0.03 * float(x[-1] - x[0]) or 1.0
    x_range = (float(x[0]) - margin, float(x[-1]) + margin) if len(x) < 15 else None
    chart = Chart("", "" if start else _("Day"), "", lines, start=start, x_range=x_range)
    return SeriesPreview(current, series, ResultTable(_("Cases"), ["date", *series.columns], [times, *columns]), chart)
