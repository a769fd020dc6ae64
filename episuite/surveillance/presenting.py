"""What the presentations and summaries of the methods share."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from episuite.core.i18n import _
from episuite.data.cases.options import Note
from episuite.output.formatting import amount
from episuite.output.presentation import Message
from episuite.output.tables.result_table import ResultTable, Value


def note_messages(notes: Iterable[Note]) -> list[Message]:
    """The serious ones first."""
    ordered = sorted(notes, key=lambda note: not note.serious)
    return [Message(note.text, "warning" if note.serious else "plain") for note in ordered]


def notes_as_data(notes: Iterable[Note]) -> list[dict[str, Any]]:
    return [{"code": note.code, "text": note.text, "serious": note.serious} for note in notes]


def time_label(start: datetime.date | None) -> str:
    return _("Date") if start else _("Day")


def dates_or_days(table: Mapping[str, Any], prefix: str = "") -> Sequence[Value]:
    dates = table.get(f"{prefix}date")
    return list(map(datetime.date.fromisoformat, dates)) if dates else list(table[f"{prefix}day"])


def interval_texts(row: Mapping[str, float | None], key: str = "estimate") -> dict[str, str]:
    """For the `{value}`, `{low}` and `{high}` of a sentence."""
    return {"value": amount(row[key]), "low": amount(row["low"]), "high": amount(row["high"])}


def table_of_rows(title: str, header: list[str], rows: Sequence[Sequence[Value]]) -> ResultTable:
    return ResultTable(title, header, [list(column) for column in zip(*rows, strict=True)] or [[] for _name in header])
