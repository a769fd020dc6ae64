"""People by region and group, from a table with a row for each region."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from episuite.core.arrays import Floats, frozen
from episuite.core.i18n import _, ngettext, number
from episuite.core.problems import ScenarioError
from episuite.data.names import fold
from episuite.data.tables.labels import CellPosition, is_total, missing_name, refuse_repeats
from episuite.data.tables.notation import is_number
from episuite.data.tables.numeric_blocks import NumericBlock
from episuite.data.tables.reading import TextTable, read_table
from episuite.data.tables.rows import Row, excerpt

_LATITUDE = re.compile(r"lat(itude)?\.?(\(.*\))?")
_LONGITUDE = re.compile(r"(lon|long|lng|longitude)\.?(\(.*\))?")
_CODE = re.compile(
    r"(?!pop)(.*[ _])?(id|cod|code|codigo|geocode|geocodigo|ibge|uf|sigla)([ _.]\D*)?|codmun|coduf|cd_.*"
)
_POPULATION = re.compile(r"(population|populacao|pop\.?|habitantes)( residente| estimada)?[ _(]*(\d{4})?\)?")
_REGION = re.compile(
    r"|(region|regiao|name|nome|place|local|town|city|cidade|municip|state|estado|uf|unidade|microrregiao|cod)\w*\b.*"
)
_COUNTRY = ("brasil", "brazil")


@dataclass(frozen=True, eq=False)
class PopulationTable:
    regions: tuple[str, ...]
    groups: tuple[str, ...]
    """Empty where the table has a single column of people."""
    size: Floats
    """Regions by groups; one column where there are no groups."""
    latitude: Floats | None
    longitude: Floats | None


def read_population(path: Path) -> PopulationTable:
    table = read_table(path)
    header, *rows = table.rows
    titles = [fold(cell) for cell in header.cells]
    coordinates = _coordinate_columns(table, titles)
    columns = [c for c in range(1, table.width) if c not in coordinates and not _CODE.fullmatch(titles[c])]
    # Groups may be named by numbers (0, 5, 10, or a year), but then the corner must show that this is the header.
    if not rows or not columns or (all(map(is_number, header.cells[1:])) and not _REGION.fullmatch(titles[0])):
        raise _bad_header(table, 0)
    _check_names(table, [(header, column) for column in columns])
    named_totals = [index for index, row in enumerate(rows) if is_total(row.cells[0])]
    _check_names(table, [(row, 0) for index, row in enumerate(rows) if index not in named_totals])

    block = NumericBlock(table, rows, columns)
    size = block.non_negative_numbers(_decimal_mark_from_coordinates(NumericBlock(table, rows, coordinates), block))
    heads = [(header, column) for column in columns]
    totals = [i for i, c in enumerate(columns) if is_total(titles[c]) or _POPULATION.fullmatch(titles[c])]
    groups = _without_totals(table, heads, size.T, totals)
    country = [i for i, row in enumerate(rows) if fold(row.cells[0]) in _COUNTRY and _is_grand_total(size, i)]
    regions = _without_totals(table, [(row, 0) for row in rows], size, sorted(named_totals + country))

    rows = [rows[index] for index in regions]
    return PopulationTable(
        regions=tuple(" ".join(row.cells[0].split()) for row in rows),
        groups=tuple(" ".join(header.cells[columns[index]].split()) for index in groups) if len(groups) > 1 else (),
        size=frozen(size[np.ix_(regions, groups)]),
        latitude=_read_coordinates(table, rows, coordinates[0], 90) if coordinates else None,
        longitude=_read_coordinates(table, rows, coordinates[1], 180) if coordinates else None,
    )


def _bad_header(table: TextTable, column: int) -> ScenarioError:
    message = _(
        "expected a header, but found “{value}”. Begin with a header such as region, latitude, longitude, "
        "population (both coordinates or neither), followed by a row for each region.",
        value=excerpt(", ".join(table.rows[0].cells)),
    )
    return table.error_at("table-shape", table.rows[0], column, message)


def _coordinate_columns(table: TextTable, titles: Sequence[str]) -> list[int]:
    found = [[c for c in range(1, table.width) if axis.fullmatch(titles[c])] for axis in (_LATITUDE, _LONGITUDE)]
    columns = found[0] + found[1]
    if columns and [len(axis) for axis in found] != [1, 1]:
        raise _bad_header(table, columns[-1])
    return columns


def _check_names(table: TextTable, cells: Sequence[CellPosition]) -> None:
    for row, column in cells:
        if not row.cells[column]:
            raise missing_name(table, row, column)
    refuse_repeats(table, cells, (fold(row.cells[column]) for row, column in cells))


def _decimal_mark_from_coordinates(coordinates: NumericBlock, people: NumericBlock) -> str | None:
    """Coordinates can show that 12.345 is a whole number, but not a decimal: they often come from elsewhere."""
    marks = {mark for mark in ".," if any(mark in cell for cell in coordinates.cells)}
    return next((mark for mark in marks if len(marks) == 1 and not any(mark in cell for cell in people.cells)), None)


def _read_coordinates(table: TextTable, rows: Sequence[Row], column: int, limit: int) -> Floats:
    block = NumericBlock(table, rows, [column])
    # No coordinate reaches a thousand, so its mark is a decimal one.
    degrees = block.numbers("," if any("," in cell for cell in block.cells) else ".")[:, 0]
    for index, cell in enumerate(block.cells):
        if abs(degrees[index]) > limit or not any(map(str.isdigit, cell)):
            message = _(
                "“{value}” is not a coordinate. Write decimal degrees from −{limit} to {limit}.",
                value=excerpt(cell),
                limit=limit,
            )
            raise block.error_at("table-coordinate", index, message)
    return frozen(degrees)


def _is_grand_total(size: Floats, index: int) -> bool:
    """Whether a row is the whole of several others, with or without a level of subtotals among them."""
    others = size.sum() - size[index].sum()
    return len(size) > 2 and any(abs(others - levels * size[index].sum()) <= len(size) for levels in (1, 2, 3))


def _without_totals(table: TextTable, labels: Sequence[CellPosition], size: Floats, totals: Sequence[int]) -> list[int]:
    """The rows of `size` that are not totals. A total that disagrees means subtotals or values of another kind."""
    parts = [index for index in range(len(size)) if index not in totals]
    if not parts and len(size) == 1:
        return [0]
    whole = size[parts].sum(axis=0)
    if totals:
        largest = max(totals, key=lambda index: size[index].sum())
        stated = [size[largest], size[list(totals)].sum(axis=0)]
        # Each count may have been rounded to a whole person.
        if parts and any(np.allclose(whole, total, rtol=1e-3, atol=len(size) / 2) for total in stated):
            return parts
        row, column = labels[largest]
        worst = int(np.abs(whole - stated[0]).argmax())
        message = ngettext(
            "“{name}” gives {count} person where its parts add up to {sum}. Remove subtotals and any figures "
            "that are not people, or correct the total.",
            "“{name}” gives {count} people where its parts add up to {sum}. Remove subtotals and any figures "
            "that are not people, or correct the total.",
            stated[0][worst],
            name=excerpt(row.cells[column]),
            sum=number(whole[worst]),
        )
        raise table.error_at("table-total", row, column, message)
    largest = int(size.sum(axis=1).argmax())
    # Made-up towns of 500,000, 300,000 and 200,000 add up by coincidence; census counts do not.
    counted = any(len(f"{count:.0f}".rstrip("0")) > 3 for count in size[largest])
    if len(size) > 2 and counted and np.array_equal(2 * size[largest], whole):
        row, column = labels[largest]
        message = _(
            "“{name}” is the sum of all the others, so its people would be counted twice. Rename it to Total, "
            "or change one of its figures if it is not a total.",
            name=excerpt(row.cells[column]),
        )
        raise table.error_at("table-total", row, column, message)
    return parts
