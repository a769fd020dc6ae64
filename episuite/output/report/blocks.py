"""Blocks made from charts, sheets and the keys of a scenario, cut to a length that can be read."""

import datetime
import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from episuite.core.i18n import _, number
from episuite.output.charts.chart import Chart, legend_entries
from episuite.output.charts.paper import legend_columns, render_chart
from episuite.output.formatting import amount, shortened, value_text
from episuite.output.presentation import Presentation
from episuite.output.report.document import (
    INCHES,
    Block,
    EquationBlock,
    Heading,
    Paragraph,
    Picture,
    TableBlock,
    bullet_list,
)
from episuite.output.report.equations import Equation
from episuite.output.tables.result_table import ResultTable

MAX_ROWS, MAX_COLUMNS, MAX_LETTERS, MAX_KEYS, MAX_EQUATIONS, LONGEST_EQUATION = 60, 8, 300, 12, 40, 2500
COVER = 4
"""The height of the front page's chart, in inches."""


def _truncation_note(shown: int, count: int) -> str:
    return _("The first {shown} of {count} are shown.", shown=shown, count=number(count)) * (count > shown)


def table(
    header: Sequence[str], rows: Sequence[Sequence[str]], numeric: Collection[int] = (), note: str = ""
) -> TableBlock:
    """Without the columns that are empty throughout."""
    shown = rows[:MAX_ROWS]
    kept = [k for k in range(len(header)) if any(row[k] for row in shown)]
    return TableBlock(
        [shortened(header[k], 80) for k in kept],
        [[shortened(row[k], MAX_LETTERS) for k in kept] for row in shown],
        [position for position, k in enumerate(kept) if k in numeric],
        f"{note} {_truncation_note(len(shown), len(rows))}".strip(),
    )


def table_blocks(sheet: ResultTable, most: int = 4) -> list[TableBlock]:
    """A wide sheet becomes several tables, each with its first column."""

    def cell(value: Any) -> str:
        return value_text(value) if isinstance(value, str | datetime.date) else amount(value)

    others = range(1, min(len(sheet.header), 1 + most * MAX_COLUMNS))
    each = math.ceil(len(others) / math.ceil(len(others) / MAX_COLUMNS)) if others else 1
    found = []
    for first in range(0, len(others) or 1, each):
        columns = [sheet.columns[k][:MAX_ROWS] for k in (0, *others[first : first + each])]
        numeric = [k for k, column in enumerate(columns) if k and not all(isinstance(x, str) for x in column)]
        header = [sheet.header[k] for k in (0, *others[first : first + each])]
        rows = [list(map(cell, row)) for row in zip(*columns, strict=True)]
        found.append(table(header, rows, numeric, _truncation_note(len(rows), len(sheet))))
    return [each for each in found if each.rows]


def picture(chart: Chart, caption: str = "", height: float = 3.4, max_keys: int = MAX_KEYS) -> Picture:
    """The caption takes the place of the chart's title."""
    keys = list(dict.fromkeys(mark.key for mark in chart.shown_lines))
    marks = tuple(mark for mark in chart.shown_lines if mark.key in keys[:max_keys])
    caption = f"{shortened(caption or chart.title, 400)} {_truncation_note(max_keys, len(keys))}".strip()
    untitled = replace(chart, title="", lines=marks)
    labels = [shortened(mark.label, 80) for mark in legend_entries(marks).values()]
    rows = math.ceil(len(labels) / legend_columns(labels, INCHES))
    return Picture(caption, lambda: render_chart(untitled, "png", (INCHES, height + 0.2 * rows)))


def equation_blocks(rows: Sequence[Equation], notes: Sequence[str]) -> list[Block]:
    def cut(equation: Equation) -> Equation:
        terms, room = list[str](), LONGEST_EQUATION
        for term in equation.terms:
            if (room := room - len(term)) < 0:
                return equation._replace(terms=(*terms, "…"))
            terms.append(term)
        return equation

    shown = [cut(row) for row in rows[:MAX_EQUATIONS]]
    said = [shortened(note, MAX_LETTERS) for note in (_truncation_note(len(shown), len(rows)), *notes[:10]) if note]
    return [Heading(_("Equations")), EquationBlock(shown), *(Paragraph(note, small=True) for note in said)]


def presentation_blocks(account: Presentation, charts: int) -> list[Block]:
    blocks: list[Block] = [bullet_list(account.messages[:20])]
    for chart in account.charts[:charts]:
        named = account.title.startswith(chart.title)
        blocks.append(picture(chart, f"{account.title}." if named else f"{account.title}. {chart.title}."))
    for sheet in account.tables[:8]:
        if tables := table_blocks(sheet):
            blocks += [Heading(shortened(sheet.title, 100)), *tables]
    return blocks
