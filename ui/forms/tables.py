"""Values by group and by region, edited in a grid."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtWidgets import QWidget

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.data.tables.formats.registry import table_file_filter
from episuite.document.draft import Draft

from ..widgets.basics import label
from ..widgets.dialogs import FormDialog, file_to_open
from ..widgets.number_grid import NumberGrid
from ..widgets.numbers import int_if_whole


def to_lists(values: Array) -> Any:
    """For the file: short numbers, in lists."""
    return [to_lists(part) for part in values] if np.ndim(values) else int_if_whole(float(f"{values:.12g}"))


def ask_values(
    parent: QWidget,
    title: str,
    groups: Sequence[str],
    regions: Sequence[str],
    values: Any,
    action: Callable[[Any], object],
) -> None:
    """`values` broadcast to (groups, regions). `action` gets them as the file lists them: a row for each region."""
    grid, both = NumberGrid(title), bool(groups and regions)
    table = np.array(np.broadcast_to(values, (len(groups) or 1, len(regions) or 1)), float).T
    grid.show_values(table if both else table.reshape(-1, 1), regions or groups, groups if both else [_("Value")])
    grid.name_axes(_("Region") if regions else _("Group"), _("Group") if both else "")
    hint = label(_("Type in a cell, or paste cells from a spreadsheet."), "muted")
    dialog = FormDialog(
        parent, title, lambda: action(to_lists(grid.values if both else grid.values.ravel())), hint, (grid, 1)
    )
    dialog.resize(min(1100, 300 + 100 * len(grid.columns)), min(600, 190 + 26 * len(grid.rows)))
    dialog.open()


def name_in(draft: Draft, path: Path) -> str:
    """The name to write in the scenario: relative, if the file is in the scenario's folder."""
    return (path.relative_to(draft.folder) if path.is_relative_to(draft.folder) else path).as_posix()


def table_file(parent: QWidget, draft: Draft) -> str | None:
    path = file_to_open(parent, _("Choose a table"), table_file_filter())
    return None if path is None else name_in(draft, path)
