"""A column as numbers, with its decimal mark inferred and its missing values as NaN."""

import re

import numpy as np

from episuite.core.arrays import Floats
from episuite.core.i18n import _
from episuite.data.cases.frame import CaseFrame, Column, Indices
from episuite.data.cases.options import AmbiguityError
from episuite.data.tables import notation
from episuite.data.tables.notation import is_annotated_number, is_missing, strip_annotations, suppressed_range
from episuite.data.tables.rows import excerpt

_THREE_DECIMALS = re.compile(r"-?[0-9]{1,3}\.[0-9]{3}")


def is_numeric(column: Column) -> bool:
    # Ranges are left in, or a column of age bands would pass for counts.
    given = [
        text for text in column.sample if not is_missing(text) and (text[0].isdigit() or not suppressed_range(text))
    ]
    return bool(given) and 2 * sum(map(is_annotated_number, given)) >= len(given)


def _decimal_evidence(cells: list[str]) -> dict[str, str]:
    """For each decimal mark, the first number that can be read only with it."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    mismatches = {mark: notation.first_mismatch("\n".join(marked), other) for mark, other in (".,", ",.") if marked}
    return {mark: marked[index] for mark, index in mismatches.items() if index is not None}


def _decimal_mark(frame: CaseFrame, column: Column, cells: dict[int, str], rows: Indices, chosen: str | None) -> str:
    """Inferred from the whole column, not only from the rows that are kept."""
    texts = list(cells.values())
    evidence = _decimal_evidence(texts)

    def row_of(cell: str) -> int:
        return int(np.argmax(column.codes == next(code for code, text in cells.items() if text == cell)))

    if chosen:
        mark, other = ".," if chosen == "point" else ",."
        if other in evidence:
            text = _(
                "“{value}” does not fit the decimal mark that was chosen. Choose the other.", value=evidence[other]
            )
            raise frame.error_at("table-mixed-marks", row_of(evidence[other]), column, text)
        return mark
    if len(evidence) == 2:
        text = _(
            "“{value}” and “{other}” (line {line}) use different decimal marks. Use one throughout the table.",
            value=excerpt(evidence[","]),
            other=excerpt(evidence["."]),
            line=int(frame.lines[row_of(evidence["."])]),
        )
        raise frame.error_at("table-mixed-marks", row_of(evidence[","]), column, text)
    ambiguous = [cell for code in column.codes_in(rows) if "." in (cell := cells.get(code, "")) or "," in cell]
    if evidence or not ambiguous:
        return next(iter(evidence), ".")
    # Other columns can show only that it is a whole number: coordinates and rates often come from elsewhere.
    others = [strip_annotations(text) for other in frame.columns for text in other.sample if is_annotated_number(text)]
    if len(marks := list(_decimal_evidence(others))) == 1 and marks[0] not in ambiguous[0]:
        return marks[0]
    cell = ambiguous[0]
    if frame.plain_decimals and len(texts) > 2 and marks == ["."] and all(map(_THREE_DECIMALS.fullmatch, texts)):
        return "."  # a program wrote them all with three decimals
    whole, fraction = cell.replace(".", "").replace(",", ""), cell + "0"
    text = _(
        "{place}: “{value}” may have a thousands mark or a decimal mark, and nothing in the table settles which.",
        place=frame.location(row_of(cell), column),
        value=cell,
    )
    thousands, decimal = ("comma", "point") if "." in cell else ("point", "comma")
    answers = [
        (thousands, _("the whole number {value}", value=whole)),
        (decimal, _("{value}, with decimals", value=fraction)),
    ]
    raise AmbiguityError("decimal", text, answers)


def read_numbers(frame: CaseFrame, column: Column, rows: Indices, decimal: str | None) -> Floats:
    """The values of these rows, with NaN for those that are missing or suppressed."""
    cells = {code: cell for code, cell in enumerate(map(strip_annotations, column.texts)) if notation.is_number(cell)}
    values = np.full(len(column.texts), np.nan)
    if cells:
        mark = _decimal_mark(frame, column, cells, rows, decimal)
        values[list(cells)] = notation.parse_numbers("\n".join(cells.values()), mark)
    unread = np.flatnonzero(~(np.abs(values) < 1e100)).tolist()
    wrong = np.zeros(len(values), bool)
    wrong[[code for code in unread if not (is_missing(text := column.texts[code]) or suppressed_range(text))]] = True
    if (found := wrong[column.codes[rows]]).any():
        row = rows[found.argmax()]
        text = _(
            "“{value}” is not a number. Write the figure alone, or leave the cell empty if it is unknown.",
            value=excerpt(column[row]),
        )
        raise frame.error_at("table-not-a-number", row, column, text)
    return values[column.codes[rows]]


def suppressed_bounds(column: Column, rows: Indices) -> Floats:
    """For each row, the least and the most of a suppressed count, or else two NaNs."""
    codes, cells = np.unique(column.codes[rows], return_inverse=True)
    ranges = [suppressed_range(column.texts[code]) or (np.nan, np.nan) for code in codes.tolist()]
    return np.array(ranges, float).reshape(-1, 2)[cells]
