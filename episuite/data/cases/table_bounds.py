"""Where a case table begins and ends among its titles and notes, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from episuite.data.names import fold
from episuite.data.tables.dates import heading_unit, is_date_heading, is_number_or_date, parse_period, value_kind
from episuite.data.tables.labels import is_total
from episuite.data.tables.notation import is_annotated_number, is_missing, suppressed_range
from episuite.data.tables.rows import Row, has_hxl_tags, is_sentence, starts_as_note

_YEAR = re.compile(r"(1[6-9]|20)[0-9]{2}\*?")
_PLACE = re.compile(r"munic|local|place|regi|estado|state|cidade|city|town|countr|pa[ií]s|uf$|n[ao]me|$", re.IGNORECASE)
_DATE_FORMAT = re.compile(
    r"\(?([ymdjatg]{1,4}|w{1,3})([-/.]([ymdjatg]{1,4}|w{1,3})){1,2}\)?|yyyy(mm(dd)?|ww)?|iso ?8601"
)
_UNIT = re.compile(
    r"[-#%]|units?|unidades?|einheit|integer|int|text|string|persons?|people|pessoas|personas|personen|personnes"
    r"|persone|(.* )?(per|por|pro) .*|[(\[].*[)\]]"
)
_UNIT_OR_HEADING = re.compile(r"no?\.?|count|number|numero|anzahl|antal|nombre|cases|casos|days|dias")


def _kind(cell: str) -> str:
    return value_kind(cell) or ("number" if not cell[0].isalnum() and suppressed_range(cell) else "")


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


@dataclass(frozen=True)
class BodyPattern:
    """What the rows of data look like: the columns that hold numbers or dates, and those that hold anything."""

    kinds: dict[int, str]
    used: frozenset[int]

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "BodyPattern":
        data = [row for row in rows[:300] if not starts_as_note(row) and any(map(is_number_or_date, row.cells[:60]))]
        several = [row for row in data if row.filled_count > 1]
        data = several if 3 * len(several) >= len(data) else data
        data = data[max(len(data) // 3, len(data) > 1) :]  # titles and headings may have numbers too
        data = data[: max(3, 20_000 // len(data[0].cells))] if data else list(rows[-1:])
        kinds, used = {}, set()
        for column in range(max(len(row.cells) for row in data)):
            cells = [cell for row in data if not is_missing(cell := _cell(row, column))]
            if cells:
                used.add(column)
                if kind := Counter(map(_kind, cells)).most_common(1)[0][0]:
                    kinds[column] = kind
        return cls(kinds, frozenset(used))

    def has_numbers(self, row: Row) -> bool:
        """Whether a row that is no note has a number where the data has them."""
        found = any(kind == "number" and is_annotated_number(_cell(row, c)) for c, kind in self.kinds.items())
        return found and not starts_as_note(row) and (not is_sentence(row) or row.cells[0][:1].isdigit())

    def fits(self, row: Row) -> bool:
        if starts_as_note(row):
            return False
        votes = [(kind, _kind(cell)) for c, kind in self.kinds.items() if not is_missing(cell := _cell(row, c))]
        if ("date", "date") in votes:
            return True
        agreeing = sum(kind == found or (kind, found) == ("date", "number") for kind, found in votes)
        return 2 * agreeing > len(votes) and (row.filled_count > 1 or len(self.used) == 1)


@dataclass(frozen=True)
class TableHead:
    titles: tuple[str, ...]
    headings: tuple[str, ...]
    header: Row | None
    start: int
    """The index of the first row of data."""
    body: BodyPattern
    units: Row | None = None
    """A row of units or tags below the headings."""
    aliases: dict[str, str] = field(default_factory=dict)


def _has_period_headings(row: Row) -> bool:
    """Whether numbers are headings: years, or weeks or days that go up or down in even steps."""
    cells = [cell for cell in row.cells if is_annotated_number(cell)]
    words = [cell for cell in row.cells if cell and not is_annotated_number(cell)]
    if not cells or any(map(parse_period, words)) or is_annotated_number(row.cells[0]):
        return False
    if all(map(_YEAR.fullmatch, cells)) and len(set(cells)) == len(cells):
        return len(cells) > 1 or bool(_PLACE.match(row.cells[0]) or heading_unit(row.cells[0]))
    if not all(cell.isdecimal() and len(cell) < 9 for cell in cells):
        return False
    steps = Counter(int(b) - int(a) for a, b in pairwise(cells))
    return len(cells) > 2 and 3 * max(steps[1], steps[-1], steps[7]) >= 2 * (len(cells) - 1)


def find_head(rows: Sequence[Row]) -> TableHead:
    body = BodyPattern.of(rows)
    if not body.kinds:
        first = next((index for index, row in enumerate(rows[:300]) if row.filled_count >= len(body.used)), 0) + 1
    else:
        first = next((index for index, row in enumerate(rows[:300]) if body.fits(row)), 1)
    columns = sorted(body.used)[1:] or list(body.used)

    def coverage(index: int) -> int:
        row = rows[index]
        if starts_as_note(row):
            return 0
        return sum(not is_missing(cell) or cell in ("x", "X") for cell in (_cell(row, c) for c in columns))

    while first < len(rows) - 1:
        row, above = rows[first], rows[first - 1]
        headed = first > 0 and coverage(first - 1) >= len(columns) and row.line == above.line + 1
        years = all(_YEAR.fullmatch(cell) for cell in row.cells if is_annotated_number(cell))
        # SIDRA repeats the corner on every line of its header, or leaves it empty in a workbook.
        stacked = first > 0 and years and row.cells[0] in ("", above.cells[0]) and not any(map(parse_period, row.cells))
        if not (
            (stacked and 0 not in body.kinds and min(body.used) == 0) or (not headed and _has_period_headings(row))
        ):
            break
        first = next((index for index in range(first + 1, min(len(rows), 300)) if body.fits(rows[index])), first + 1)

    def header_score(index: int) -> tuple[int, bool, int]:
        """A first row of data with a misprint covers the columns too, but it has numbers where they belong."""
        row = rows[index]
        return coverage(index), not body.has_numbers(row) or _has_period_headings(row), index

    index = max(range(first), key=header_score, default=-1)
    if index < 0 or not coverage(index) or (not body.kinds and not body.used):
        width = max(len(row.cells) for row in rows[first : first + 300] or rows)
        return TableHead(_titles(rows[:first]), tuple(str(column + 1) for column in range(width)), None, first, body)
    while index and coverage(index - 1) >= len(columns) and _is_undated_case(rows, index, body):
        index -= 1
    for top in (index - 1, index):
        if 0 <= top < first - 1 and coverage(top) >= len(columns) and _describes(rows[top + 1], rows[top], body):
            header, units = rows[top : top + 2]
            headings = _merge_header_lines([header])[0]
            stacked_names = _merge_header_lines([header, units])[0]
            aliases = {
                fold(alias): name
                for names in (units.cells, stacked_names)
                for alias, name in zip(names, headings, strict=False)
            }
            return TableHead(_titles(rows[:top]), headings, header, top + 2, body, units, aliases)
    upper = index
    while upper and index - upper < 6 and _is_header_line(rows[upper - 1], rows[upper], body):
        upper -= 1
    headings, common = _merge_header_lines(rows[upper : index + 1])
    return TableHead(_titles(rows[:upper]) + common, headings, rows[index], index + 1, body)


def _names_dates(cell: str) -> bool:
    return bool(is_date_heading(cell) or heading_unit(cell) or "onset" in fold(cell))


def _is_undated_case(rows: Sequence[Row], index: int, body: BodyPattern) -> bool:
    """Whether a row of words is a line list's, with one such as "pending" for its date, and not its header."""
    row, above = rows[index], rows[index - 1]
    dates = [column for column, kind in body.kinds.items() if kind == "date"]
    words = [column for column, kind in body.kinds.items() if kind == "number" and not is_missing(_cell(row, column))]
    if not dates or words or row.line != above.line + 1 or any(_names_dates(_cell(row, c)) for c in dates):
        return False
    if len(body.used) == 1:
        return " " not in (heading := _cell(above, dates[0])) and _names_dates(heading)
    cases = list(filter(body.fits, rows[index + 1 : index + 300]))
    labels = [(c, cell) for c in body.used - body.kinds.keys() if (cell := _cell(row, c))]
    recurs = any(_cell(case, column) == cell for case in cases for column, cell in labels)
    return recurs or all(_names_dates(_cell(above, column)) for column in dates)


def _describes(row: Row, header: Row, body: BodyPattern) -> bool:
    """Whether `row` gives the units, formats or tags of headings that are complete without it."""
    names = [fold(_cell(header, column)) for column in body.used]
    if row.line != header.line + 1 or len(set(names) - {""}) < max(len(names), 2):
        return False
    cells = [fold(cell) for cell in row.cells if cell]
    if has_hxl_tags(row):
        return True
    if any(map(is_number_or_date, [*names, *cells])):
        return False
    if any(map(_DATE_FORMAT.fullmatch, cells)):
        return True
    if not any(heading_unit(name) or is_date_heading(name) for name in names):
        return False
    units = [cell for cell in cells if _UNIT.fullmatch(cell)]
    vague = [cell for cell in cells if _UNIT_OR_HEADING.fullmatch(cell)]
    return (0 in body.kinds and not row.cells[0]) or bool(units) or len(vague) == len(cells)


def _is_header_line(above: Row, row: Row, body: BodyPattern) -> bool:
    """Whether `above` is another line of the same header."""
    if row.line != above.line + 1 or starts_as_note(above) or not any(above.cells[min(body.used) + 1 :]):
        return False
    corner, below = _cell(above, min(body.used)), _cell(row, min(body.used))
    return not corner or not below or corner == below or all(map(_is_unit, filter(None, row.cells)))


def _is_unit(cell: str) -> bool:
    return cell[0] + cell[-1] in ("()", "[]")


def _titles(rows: Sequence[Row]) -> tuple[str, ...]:
    return tuple(" ".join(filter(None, row.cells)) for row in rows)


def _merge_header_lines(header_lines: Sequence[Row]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Headings such as "Branca / Homens", and the words that span them all. A merged cell reaches to its right."""
    width = max(len(row.cells) for row in header_lines)
    parts: list[list[str]] = [[] for _column in range(width)]
    common = []
    last = header_lines[-1]
    own = [c for c in range(width) if _cell(last, c) and _cell(last, c) != _cell(header_lines[0], c)]
    for row in header_lines:
        spanning = [c for c in own if _cell(row, c)]
        spans_all = row is not last and spanning == own[:1] and len(own) > 1
        if spans_all:
            common.append(row.cells[own[0]])
        reach = ""
        for column in range(width):
            cell = " ".join(_cell(row, column).split())
            reach = cell or (reach if row is not last and column - 1 in own and column in own else "")
            if reach and reach not in parts[column] and not (spans_all and column in own) and not _is_unit(reach):
                parts[column].append(reach)
    return tuple(" / ".join(words) or _cell(last, c) for c, words in enumerate(parts)), tuple(common)


def find_end(rows: Sequence[Row], body: BodyPattern) -> int:
    """The index after the last row of data. An ambiguous row stays, and is refused later by its line."""
    end = len(rows)
    while end and body.kinds and not (body.fits(rows[end - 1]) or body.has_numbers(rows[end - 1])):
        end -= 1
    for index in range(max(end - 30, 1), end):
        if starts_as_note(rows[index]) and not any(
            row.filled_count >= len(body.used) and body.fits(row) for row in rows[index:end]
        ):
            return index
    while end < len(rows):
        row = rows[end]
        adjoins = not end or row.line == rows[end - 1].line + 1
        if starts_as_note(row) or is_sentence(row) or not adjoins or row.filled_count < min(2, len(body.used)):
            break
        if len(body.used) == 1 and (is_total(row.cells[0]) or not any(map(str.isdigit, row.cells[0]))):
            break
        end += 1
    return end
