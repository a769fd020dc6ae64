"""Filtering rows, and detecting double counting."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from episuite.core.arrays import Floats
from episuite.core.i18n import _, number
from episuite.core.problems import input_error, suggestion
from episuite.data.cases.frame import CaseFrame, Column, Indices, group_keys
from episuite.data.cases.layouts import label_columns
from episuite.data.cases.numeric_columns import is_numeric
from episuite.data.cases.options import Note, abbreviate_list
from episuite.data.geography.territories import other_state_name
from episuite.data.names import fold
from episuite.data.tables.rows import excerpt

_CODED = re.compile(r"[. ]*([0-9]{2,7}) +(\D.*)")
_WORLD = ("world", "mundo", "global")


def _matching_codes(column: Column, wanted: str) -> list[int]:
    """As written; or without TabNet's dots; or by the code or the name in a cell that has both."""
    key = fold(wanted)
    tests: list[Callable[[str], object]] = [
        lambda text: text == key,
        lambda text: text.lstrip(". ").removesuffix(".0") == key.lstrip(". "),
        lambda text: (found := _CODED.fullmatch(text)) and key in found.groups(),
        lambda text: text == other_state_name(key),
        lambda text: not key and text in ("na", "n/a", "null"),
    ]
    texts = list(map(fold, column.texts))
    return next(filter(None, ([code for code, text in enumerate(texts) if test(text)] for test in tests)), [])


def filter_rows(frame: CaseFrame, where: Mapping[str, Sequence[str]]) -> Indices:
    kept = np.ones(len(frame), bool)
    for name, values in where.items():
        column = frame.column(name)
        chosen = np.zeros(len(column.texts), bool)
        for value in values:
            if not (codes := _matching_codes(column, value)):
                text = _(
                    "{file} has no row with “{value}” in the column “{column}”.",
                    file=frame.file,
                    value=excerpt(value),
                    column=excerpt(column.heading),
                )
                hint = suggestion(value, map(excerpt, filter(None, column.texts[:20_000])))
                raise input_error("table-no-rows", (), f"{text} {hint}")
            chosen[codes] = True
        kept &= chosen[column.codes]
    if not kept.any():
        text = _("No row of {file} meets all the conditions. Remove one.", file=frame.file)
        raise input_error("table-no-rows", (), text)
    return np.flatnonzero(kept)


def varying_labels(frame: CaseFrame, rows: Indices) -> list[Column]:
    return [column for column in label_columns(frame) if len(set(column.folded[column.codes_in(rows)].tolist())) > 1]


def _mixed_levels(frame: CaseFrame, rows: Indices) -> Note | None:
    if frame.layout == "sidra":
        areas = [frame.columns[0].texts[code] for code in frame.columns[0].codes_in(rows)]
        if len({area[-1:] if area.endswith((")", "]")) else area == "Brasil" for area in areas}) > 1:
            return Note("mixed-levels", _("Areas of different levels are added together. Keep one."), serious=True)
    if frame.levels is None or len(used := frame.levels.codes_in(rows)) < 2:
        return None
    words = {"country": _("country"), "state": _("state"), "town": _("town")}
    names = [frame.levels.texts[code] for code in used]
    text = _(
        "Rows of different levels ({levels}) are added together, so the same cases are counted up to {times} times. "
        "Keep one place, or one level: {filters}.",
        levels=", ".join(words[name] for name in names),
        times=len(used),
        filters=", ".join(f"level={name}" for name in names),
    )
    return Note("mixed-levels", text, serious=True)


def _hidden_total(frame: CaseFrame, rows: Indices, values: Floats, varying: list[Column]) -> Note | None:
    """Rows that alone add up to all the others, once or several times over, whatever they are called."""
    weights, names = np.nan_to_num(values), [column for column in varying if not is_numeric(column)][:8]
    groupings: list[tuple[Indices, Column | None]] = [(column.folded[column.codes[rows]], column) for column in names]
    groupings.append((group_keys((column.where(bool)[rows].astype(np.int8) for column in names), len(rows)), None))
    for keys, column in groupings:
        sums, counts = np.bincount(keys, weights), np.bincount(keys)
        for key in np.argsort(-sums)[: 1 if column else 4].tolist():
            row = rows[np.argmax(keys == key)]
            times = (sums.sum() - sums[key]) / sums[key] if sums[key] > 0 else 0
            # A whole has fewer rows than its parts, and small counts may agree by coincidence.
            exact = (
                1 <= round(times) <= 4 and abs(times - round(times)) <= (1e-3 if column else 0.02) and sums[key] >= 20
            )
            if (exact and 3 * counts[key] <= len(rows)) or (column and fold(column[row]) in _WORLD):
                text = _(
                    "“{name}” seems to be the total of the other rows, so cases are counted more than once. "
                    "Keep one place or one level.",
                    name=excerpt(column[row] if column else " ".join(each[row] for each in names)),
                )
                return frame.note("mixed-levels", text, rows[keys == key], serious=True)
    return None


def _duplicates(frame: CaseFrame, rows: Indices, date_index: Indices, varying: list[Column]) -> Note | None:
    keys = group_keys([date_index, *(column.folded[column.codes[rows]] for column in varying)], len(rows))
    ordered = np.sort(keys)
    if not len(repeated := ordered[1:][ordered[1:] == ordered[:-1]]):
        return None
    text = _("Rows with the same date and names were added together. Remove those that are duplicates.")
    return frame.note("duplicates", text, rows[np.isin(keys, repeated)], serious=True)


def aggregation_notes(frame: CaseFrame, rows: Indices, date_index: Indices, values: Floats) -> list[Note]:
    """The warnings about adding up the rows that share a date."""
    if len(rows) == int(date_index.max()) + 1:
        return []
    varying = varying_labels(frame, rows)
    notes = [_mixed_levels(frame, rows) or (None if frame.levels else _hidden_total(frame, rows, values, varying))]
    notes.append(_duplicates(frame, rows, date_index, varying))
    if varying:
        text = _(
            "Up to {count} rows were added for each date. They differ in: {columns}.",
            count=number(int(np.bincount(date_index).max())),
            columns=abbreviate_list([excerpt(column.heading) for column in varying], limit=4),
        )
        notes.append(Note("added", text))
    return [note for note in notes if note]
