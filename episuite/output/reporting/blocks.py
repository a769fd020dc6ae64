"""Blocks made from charts, tables and equations, truncated to a length that can be read."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

from episuite.core.i18n import _, number
from episuite.output.charts.chart import Chart, legend_entries
from episuite.output.charts.paper import legend_columns, render_chart
from episuite.output.formatting import truncate
from episuite.output.presentation import Presentation
from episuite.output.reporting.document import (
    PAGE_WIDTH,
    Block,
    EquationBlock,
    Heading,
    Paragraph,
    Picture,
    TableBlock,
    bullet_list,
)
from episuite.output.reporting.equations import Equation
from episuite.output.tables.result_table import ResultTable, format_cell

MAX_ROWS, MAX_COLUMNS, MAX_CHARACTERS, MAX_KEYS, MAX_EQUATIONS, MAX_EQUATION_LENGTH = 60, 8, 300, 12, 40, 2500
COVER_HEIGHT = 4
"""The height of the front page's chart, in inches."""


def _truncation_note(shown: int, count: int) -> str:
    return _("The first {shown} of {count} are shown.", shown=shown, count=number(count)) if count > shown else ""


def table(
    header: Sequence[str], rows: Sequence[Sequence[str]], numeric: Collection[int] = (), note: str = ""
) -> TableBlock:
    """Without the columns that are empty throughout."""
    shown = rows[:MAX_ROWS]
    kept = [k for k in range(len(header)) if any(row[k] for row in shown)]
    return TableBlock(
        [truncate(header[k], 80) for k in kept],
        [[truncate(row[k], MAX_CHARACTERS) for k in kept] for row in shown],
        [position for position, k in enumerate(kept) if k in numeric],
        f"{note} {_truncation_note(len(shown), len(rows))}".strip(),
    )


def table_blocks(source: ResultTable, max_tables: int = 4) -> list[TableBlock]:
    """A wide table becomes several, each with its first column."""

    others = range(1, min(len(source.header), 1 + max_tables * MAX_COLUMNS))
    per_table = math.ceil(len(others) / math.ceil(len(others) / MAX_COLUMNS)) if others else 1
    blocks = []
    for first in range(0, len(others) or 1, per_table):
        columns = [source.columns[k][:MAX_ROWS] for k in (0, *others[first : first + per_table])]
        numeric = [k for k, column in enumerate(columns) if k and not all(isinstance(x, str) for x in column)]
        header = [source.header[k] for k in (0, *others[first : first + per_table])]
        rows = [list(map(format_cell, row)) for row in zip(*columns, strict=True)]
        blocks.append(table(header, rows, numeric, _truncation_note(len(rows), len(source))))
    return [block for block in blocks if block.rows]


def picture(chart: Chart, caption: str = "", height: float = 3.4, max_keys: int = MAX_KEYS) -> Picture:
    """The caption takes the place of the chart's title."""
    keys = list(dict.fromkeys(mark.key for mark in chart.shown_marks))
    marks = tuple(mark for mark in chart.shown_marks if mark.key in keys[:max_keys])
    caption = f"{truncate(caption or chart.title, 400)} {_truncation_note(max_keys, len(keys))}".strip()
    untitled = replace(chart, title="", marks=marks)
    labels = [truncate(mark.label, 80) for mark in legend_entries(marks).values()]
    rows = math.ceil(len(labels) / legend_columns(labels, PAGE_WIDTH))
    return Picture(caption, lambda: render_chart(untitled, "png", (PAGE_WIDTH, height + 0.2 * rows)))


def equation_blocks(rows: Sequence[Equation], notes: Sequence[str]) -> list[Block]:
    def cut_terms(equation: Equation) -> Equation:
        terms, room = list[str](), MAX_EQUATION_LENGTH
        for term in equation.terms:
            if (room := room - len(term)) < 0:
                return equation._replace(terms=(*terms, "…"))
            terms.append(term)
        return equation

    shown = [cut_terms(row) for row in rows[:MAX_EQUATIONS]]
    footnotes = [
        truncate(note, MAX_CHARACTERS) for note in (_truncation_note(len(shown), len(rows)), *notes[:10]) if note
    ]
    return [Heading(_("Equations")), EquationBlock(shown), *(Paragraph(note, small=True) for note in footnotes)]


def presentation_blocks(presentation: Presentation, charts: int) -> list[Block]:
    blocks: list[Block] = [bullet_list(presentation.messages[:20])]
    for chart in presentation.charts[:charts]:
        named = presentation.title.startswith(chart.title)
        blocks.append(picture(chart, f"{presentation.title}." if named else f"{presentation.title}. {chart.title}."))
    for source in presentation.tables[:8]:
        if tables := table_blocks(source):
            blocks += [Heading(truncate(source.title, 100)), *tables]
    return blocks
