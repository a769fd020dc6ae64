"""The dialects of delimited text: finding the separator, and splitting text into rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.data.tables.notation import is_number
from episuite.data.tables.rows import Row, starts_as_note

# In order of trust: commas and spaces also occur inside numbers and names.
_SEPARATORS = "\t;|, "
_DECLARED = re.compile(r"""\s*"?sep=([^\w"\n])"?[;,\t ]*(?=\n)""", re.IGNORECASE)
_QUOTED_POINT = re.compile(r'" *[-+]?[0-9]{1,3}\.[0-9]{3} *"')
_END = "\x00"


def sniff_separator(text: str, is_value: Callable[[str], bool] = is_number) -> tuple[str, str]:
    """The text without a line such as `sep=;`, and its separator."""
    if declared := _DECLARED.match(text):
        return "\n" * declared[0].count("\n") + text[declared.end() :], declared[1]
    return text, _find_separator(text, is_value)


def has_plain_decimals(text: str, separator: str) -> bool:
    """Commas separate the cells and no 1.234 is in quotes, so such a cell is a decimal."""
    return separator == "," and not _QUOTED_POINT.search(text)


def _records(text: str, separator: str, first_line: int = 1) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = first_line
    for record in reader:
        cells = tuple(map(str.strip, record))
        if any(cells):
            yield Row(line, cells)
        line = reader.line_num + first_line


def split_rows(path: Path, text: str, separator: str, first_line: int = 1) -> list[Row]:
    """The rows that are not empty. A quote that is never closed shows by swallowing a last line added here."""
    rows: list[Row] = []
    try:
        rows.extend(_records(text + _END, separator, first_line))
    except csv.Error:  # a cell of more than 128 kB
        line = rows[-1].line + 1 if rows else first_line
    else:
        line, cells = rows.pop()
        if cells == (_END,):
            return rows
    message = _(
        "{file}, line {line}: a cell does not end. Close or remove its quotation mark.", file=path.name, line=line
    )
    raise input_error("table-open-quote", (), message)


def _find_separator(text: str, is_value: Callable[[str], bool]) -> str:
    """The most trusted separator among those that split about as many rows of values as the best one."""
    with_values, with_cells = Counter[str](), Counter[str]()
    for separator in _SEPARATORS:
        try:
            for row in islice(_records(text[:100_000], separator), 200):
                if row.filled_count > 1 and not starts_as_note(row):
                    with_cells[separator] += 1
                    with_values[separator] += any(map(is_value, row.cells))
        except csv.Error:
            continue
    # Titles and names such as "Zone 1" split at spaces, which must not outvote a true separator.
    for votes, candidates in ((with_values, _SEPARATORS[:-1]), (with_values, " "), (with_cells, _SEPARATORS[:-1])):
        if best := max(votes[separator] for separator in candidates):
            return next(separator for separator in candidates if 2 * votes[separator] >= best)
    return next((separator for separator in _SEPARATORS[:3] if separator in text), ",")
