"""The numbers in a block of a table, with one decimal mark inferred from the block itself."""

from collections.abc import Sequence

import numpy as np

from episuite.core.arrays import Floats
from episuite.core.i18n import _
from episuite.core.problems import ScenarioError
from episuite.data.tables import notation
from episuite.data.tables.reading import TextTable
from episuite.data.tables.rows import Row, excerpt


class NumericBlock:
    """The cells where `rows` and `columns` cross, counted row by row."""

    def __init__(self, table: TextTable, rows: Sequence[Row], columns: Sequence[int]) -> None:
        self.table, self.rows, self.columns = table, rows, columns
        self.cells = [row.cells[column] for row in rows for column in columns]
        if notation.strip_footnotes(joined := "\n".join(self.cells)) != joined:
            self.cells = list(map(notation.strip_footnotes, self.cells))

    def error_at(self, code: str, index: int, message: str) -> ScenarioError:
        return self.table.error_at(code, *self._at(index), message)

    def numbers(self, decimal: str | None = None) -> Floats:
        """The numbers, as rows by columns. `decimal` is the mark to assume where the cells fit either."""
        # One pass of a pattern over all the cells is several times faster than a call for each.
        lines = "\n".join(self.cells)
        if lines.count("\n") >= len(self.cells):
            raise self._not_a_number(next(index for index, cell in enumerate(self.cells) if "\n" in cell))
        values = np.array(notation.parse_numbers(lines, self._decimal_mark(lines, decimal)))
        if not np.isfinite(values).all():
            raise self._not_a_number(int(np.isfinite(values).argmin()))
        return values.reshape(len(self.rows), len(self.columns))

    def non_negative_numbers(self, decimal: str | None = None) -> Floats:
        values = self.numbers(decimal)
        if (values < 0).any():
            index = int((values < 0).argmax())
            message = _("“{value}” is negative. Write 0 or more.", value=excerpt(self.cells[index]))
            raise self.error_at("table-negative", index, message)
        return values

    def _at(self, index: int) -> tuple[Row, int]:
        row, column = divmod(index, len(self.columns))
        return self.rows[row], self.columns[column]

    def _decimal_mark(self, lines: str, assumed: str | None) -> str:
        point_mismatch = notation.first_mismatch(lines, ".")
        if point_mismatch is None and "," not in lines and "." not in lines:
            return "."
        comma_mismatch = notation.first_mismatch(lines, ",")
        if point_mismatch is not None and comma_mismatch is not None:
            raise self._unreadable(*sorted((point_mismatch, comma_mismatch)))
        if point_mismatch is not None or comma_mismatch is not None:
            return "." if point_mismatch is None else ","
        if assumed:
            return assumed
        if self.table.plain_decimals and "." in lines:
            return "."
        index = next(index for index, cell in enumerate(self.cells) if "." in cell or "," in cell)
        cell = self.cells[index]
        message = _(
            "“{value}” may have a thousands mark or a decimal mark, and nothing in the table settles which. "
            "Write {whole} if it is a whole number, or {fraction} if it has decimals.",
            value=cell,
            whole=cell.replace(".", "").replace(",", ""),
            fraction=cell + "0",
        )
        raise self.error_at("table-ambiguous-number", index, message)

    def _unreadable(self, first: int, second: int) -> ScenarioError:
        for index in (first, second):
            if not notation.is_number(self.cells[index]):
                return self._not_a_number(index)
        message = _(
            "“{value}” and “{other}” (line {line}) use different decimal marks. Use one throughout the table.",
            value=excerpt(self.cells[second]),
            other=excerpt(self.cells[first]),
            line=self._at(first)[0].line,
        )
        return self.error_at("table-mixed-marks", second, message)

    def _not_a_number(self, index: int) -> ScenarioError:
        if not self.cells[index]:
            return self.error_at("table-missing", index, _("the cell is empty. Write its figure, or 0 if it is zero."))
        message = _(
            "“{value}” is not a number. Write a finite number, with no unit or note.", value=excerpt(self.cells[index])
        )
        return self.error_at("table-not-a-number", index, message)
