"""The names along a table's edges."""

import re
from collections.abc import Iterable, Sequence
from typing import TypeVar

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError, suggestion
from episuite.data.names import fold
from episuite.data.tables.reading import TextTable
from episuite.data.tables.rows import Row, excerpt

CellPosition = tuple[Row, int]
_Key = TypeVar("_Key")
_TOTAL = re.compile(
    r"(grand |sub-?)?tota(l|ls|is)\b.*|.* total|.*\(total\)|soma|sum|all( ages)?|todos|todas( as idades)?"
    r"|total[et]|totaal|totaux|(ins)?gesamt|summe|summa|overall|both sexes|ensemble|tod[oa]s l?[oa]s (casos|edades)"
    r"|all (regions|areas|districts|states|provinces|counties|countries|cases|types|categories|age groups)"
)


def is_total(label: str) -> bool:
    return _TOTAL.fullmatch(fold(label)) is not None


def missing_name(table: TextTable, row: Row, column: int) -> ScenarioError:
    message = _("a name is missing. Name every row and column, and check that no line has more cells than the header.")
    return table.error_at("table-unnamed", row, column, message)


def refuse_repeats(table: TextTable, cells: Sequence[CellPosition], keys: Iterable[_Key], span: int = 1) -> None:
    """Refuse the first cell whose key came before. A label takes up `span` cells of its row."""
    seen: dict[_Key, CellPosition] = {}
    for (row, column), key in zip(cells, keys, strict=True):
        if key in seen:
            message = _(
                "“{name}” is already at {place}. Keep one of them, or correct the name.",
                name=" → ".join(map(excerpt, row.cells[column : column + span])),
                place=table.location(*seen[key]),
            )
            raise table.error_at("table-repeated", row, column, message)
        seen[key] = row, column


class EdgeLabels:
    """Finds a label's position among a scenario's names: as written if possible, else through `fold`."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._folded: dict[str, int | None] = {}
        for position, name in enumerate(names):
            self._folded[fold(name)] = None if fold(name) in self._folded else position
        self._found: dict[str, int | None] = {name: position for position, name in enumerate(names)}

    def find(self, label: str) -> int | None:
        if label not in self._found:
            self._found[label] = self._folded.get(fold(label))
        return self._found[label]

    def __contains__(self, label: str) -> bool:
        return self.find(label) is not None

    def position(self, table: TextTable, row: Row, column: int) -> int:
        label = row.cells[column]
        if (position := self.find(label)) is not None:
            return position
        if not label:
            raise missing_name(table, row, column)
        message = _(
            "“{name}” is not one of the scenario's names. {hint}",
            name=excerpt(label),
            hint=suggestion(label, self.names),
        )
        raise table.error_at("table-unknown-name", row, column, message)

    def positions(self, table: TextTable, cells: Sequence[CellPosition]) -> list[int]:
        positions = [self.position(table, *cell) for cell in cells]
        refuse_repeats(table, cells, positions)
        return positions
