"""What the dialog has done on its worker thread, and the choices that it remembers."""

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
from episuite.data.cases.choices import Choices
from episuite.data.cases.frame import CaseFrame
from episuite.data.cases.reading import open_file, open_text
from episuite.data.cases.series import CaseSeries, derived, joined
from episuite.data.cases.summing import is_counted_by, series_of
from episuite.output.charts.chart import Chart, Line, nth_colour
from episuite.output.tables.result_table import ResultTable, Value

from ..widgets import settings

PREVIEW_ROWS, PREVIEW_COLUMNS, MAX_VALUES = 200, 40, 6000


@dataclass(frozen=True, eq=False)
class Opened:
    path: Path | None
    frame: CaseFrame
    places: list[layouts.Place]
    figures: list[str]
    dates: list[str]
    """The columns by which rows can be counted."""
    filters: dict[str, list[str]]
    first: Choices
    cells: ResultTable

    @property
    def key(self) -> str:
        """The same for next week's download, which has the same headings."""
        return "import/" + hashlib.sha256("\n".join(self.frame.headings).encode()).hexdigest()[:16]


def opened(source: Path | str, sheet: str | None, progress: Progress) -> Opened:
    """`source` is a file, or pasted text."""
    if isinstance(source, Path):
        frame = open_file(source, Choices(sheet=sheet), progress.span(0, 0.9))
    else:
        frame = open_text(source, _("Pasted table"), progress.span(0, 0.9))
    figures = [column.heading for column in layouts.figure_columns(frame)]
    dates = [column.heading for column in frame.columns if not frame.wide and is_counted_by(frame, column)]
    places = layouts.places(frame)
    progress.check()
    filters = {
        column.heading: sorted(column.texts[code] for code in np.unique(column.codes).tolist())
        if column is frame.levels
        else sorted(column.texts)
        for column in [*([frame.levels] if frame.levels else []), *frame.columns]
        if 1 < len(column.texts) <= MAX_VALUES
    }
    counted = layouts.looks_like_line_list(frame)
    first = Choices(
        column=None if counted else next(iter(figures + dates), None),
        where=places[0].where if places and frame.layout in ("ministry", "sidra") else {},
    )
    if frame.layout == "brasil.io" and "state" in filters["level"]:
        first = replace(first, where={"level": ("state",)})
    if counted:
        first = replace(first, column=next((name for name in dates if "onset" in name), next(iter(dates), None)))
    shown, rows = frame.columns[:PREVIEW_COLUMNS], range(min(len(frame), PREVIEW_ROWS))
    cells = ResultTable(
        "", [column.heading for column in shown], [[column[row][:200] for row in rows] for column in shown]
    )
    return Opened(source if isinstance(source, Path) else None, frame, places, figures, dates, filters, first, cells)


def remember(table: Opened, choices: Choices) -> None:
    """Only what to take. How one file wrote its dates and numbers proves nothing about the next."""
    kept = replace(choices, order=None, decimal=None, year=None, name=None)
    settings.remember(table.key, json.dumps(kept.to_dict(), default=str))


def recalled(table: Opened) -> Choices | None:
    try:
        return Choices.from_dict(json.loads(settings.recall(table.key)))
    except (ValueError, AttributeError, ScenarioError):
        return None


@dataclass(frozen=True, eq=False)
class Preview:
    current: CaseSeries
    series: CaseSeries
    """With those that were kept, and the derived column."""
    sheet: ResultTable
    chart: Chart


def preview(frame: CaseFrame, choices: Choices, kept: list[CaseSeries], formula: str, progress: Progress) -> Preview:
    current = series_of(frame, choices, progress)
    series = reduce(derived, filter(None, map(str.strip, formula.split(";"))), joined([*kept, current]))
    start = datetime.date.fromordinal(int(series.days[0])) if series.dated else None
    times: list[Value] = [datetime.date.fromordinal(int(day)) if start else day for day in series.days.tolist()]
    columns: list[list[Value]] = [
        [None if np.isnan(v) else v for v in each.tolist()] for each in series.columns.values()
    ]
    x = series.days - (series.days[0] if start else 0)
    lines = tuple(
        Line(name, name, x, values, nth_colour(place), "points" if len(x) < 15 else "solid")
        for place, (name, values) in enumerate(series.columns.items())
    )
    margin = 0.03 * float(x[-1] - x[0]) or 1.0
    reach = (float(x[0]) - margin, float(x[-1]) + margin) if len(x) < 15 else None
    chart = Chart("", "" if start else _("Day"), "", lines, start=start, x_range=reach)
    return Preview(current, series, ResultTable(_("Cases"), ["date", *series.columns], [times, *columns]), chart)
