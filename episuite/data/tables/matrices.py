"""A square matrix from a table: bare, labelled, or as rows of origin, destination and value."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from episuite.core.arrays import Floats, frozen
from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.data.names import fold
from episuite.data.tables.labels import EdgeLabels, is_total, refuse_repeats
from episuite.data.tables.notation import is_number
from episuite.data.tables.numeric_blocks import NumericBlock
from episuite.data.tables.reading import TextTable, read_table
from episuite.data.tables.rows import Row

_FROM = {"from", "origin", "source", "de", "origem"}
_TO = {"to", "destination", "target", "para", "destino"}


def read_matrix(path: Path, names: Sequence[str]) -> Floats:
    """A matrix in the order of `names`, with row = from and column = to."""
    table, known = read_table(path), EdgeLabels(names)
    return frozen(_from_edge_list(table, known) if _is_edge_list(table, known) else _from_square(table, known))


def _is_edge_list_header(row: Row, known: EdgeLabels) -> bool:
    return not any(cell in known for cell in row.cells[:2]) and not any(map(is_number, row.cells[:2]))


def _is_edge_list(table: TextTable, known: EdgeLabels) -> bool:
    """Three columns are also a bare matrix of three or a labelled one of two: the second column tells."""
    if table.width != 3:
        return False
    top, size = table.rows[0], len(known.names)
    headed = _is_edge_list_header(top, known)
    body = table.rows[1:] if headed else table.rows
    if not body or (top.cells[0] not in known and all(cell in known for cell in top.cells[1:])):
        return False
    if all(cell in known and not is_number(cell) for cell in top.cells):
        return False
    if all(row.cells[1] and not is_number(row.cells[1]) for row in body):
        return True
    if headed or size not in (2, 3) or len(body) not in (size, size + 1):
        return any(row.cells[1] in known for row in body)
    pairs = {(known.find(row.cells[0]), known.find(row.cells[1])) for row in body}
    if len(pairs) < len(body) or any(None in pair for pair in pairs):
        return body[-1].cells[1] in known and not is_number(body[-1].cells[1])
    if len(body) == size or (size == 3 and all(cell in known for cell in top.cells)):
        message = _(
            "{file} could be a matrix or a list of origin, destination and value. Label the matrix's rows and "
            "columns, or begin the list with the header from, to, value.",
            file=table.path.name,
        )
        raise input_error("table-ambiguous-layout", (), message)
    return True


def _from_edge_list(table: TextTable, known: EdgeLabels) -> Floats:
    rows, start, end = table.rows, 0, 1
    if _is_edge_list_header(rows[0], known) and (
        not is_number(rows[0].cells[2]) or fold(rows[0].cells[0]) in _FROM | _TO
    ):
        first, second = (set(fold(cell).replace("_", " ").split()) - {"de"} or {"de"} for cell in rows[0].cells[:2])
        if first & _TO and second & _FROM:
            start, end = 1, 0
        rows = rows[1:]
    if len(rows) > 1 and rows[-1].cells[0] not in known and is_total(rows[-1].cells[0]):
        rows = rows[:-1]
    size = len(known.names)
    places = [known.position(table, row, start) * size + known.position(table, row, end) for row in rows]
    if len(set(places)) < len(places):
        refuse_repeats(table, [(row, 0) for row in rows], places, span=2)
    matrix = np.zeros((size, size))
    matrix.flat[places] = NumericBlock(table, rows, [2]).numbers()[:, 0]
    return matrix


def _from_square(table: TextTable, known: EdgeLabels) -> Floats:
    size, top = len(known.names), table.rows[0]
    rows = [row for row in table.rows if row is top or row.cells[0] in known or not is_total(row.cells[0])]
    columns = [column for column, cell in enumerate(top.cells) if column == 0 or cell in known or not is_total(cell)]
    # Labels that are numbers show only by making the table one row or one column too large.
    headed = len(rows) == size + 1 or not any(map(is_number, top.cells))
    labelled = len(columns) == size + 1 or not any(is_number(row.cells[0]) for row in rows[headed:])
    if headed and labelled and len(rows) == size + 1 and not top.cells[columns[-1]] and top.cells[0]:
        top = Row(top.line, ("", *top.cells[:-1]))  # R's write.table leaves the corner out
    rows, columns = rows[headed:], columns[labelled:]
    surplus = (headed and is_number(top.cells[-1]) and not any(cell in known for cell in top.cells)) or (
        labelled and all(is_number(row.cells[0]) and row.cells[0] not in known for row in rows)
    )
    if (len(rows), len(columns)) != (size, size) or (surplus and all(map(is_number, top.cells))):
        bare = all(map(is_number, top.cells))
        message = _(
            "{file} has {rows} × {columns} figures, but {size} × {size} are needed. Give a row and a column for "
            "each name, or three columns: origin, destination and value.",
            file=table.path.name,
            rows=len(table.rows) if bare else len(rows),
            columns=table.width if bare else len(columns),
            size=size,
        )
        raise input_error("table-shape", (), message)
    across = known.positions(table, [(top, column) for column in columns]) if headed else None
    down = known.positions(table, [(row, 0) for row in rows]) if labelled else None
    # With labels on one edge only, the other edge is in the same order.
    unlabelled = list(range(size))
    matrix = np.empty((size, size))
    matrix[np.ix_(down or across or unlabelled, across or down or unlabelled)] = NumericBlock(
        table, rows, columns
    ).numbers()
    return matrix
