"""How large a scenario's table and a case file may be."""

from pathlib import Path

from episuite.core.i18n import _, number
from episuite.core.problems import ScenarioError, input_error

MAX_MEGABYTES = 30
MAX_CELLS = 5_000_000

MAX_CASE_MEGABYTES = 2000
MAX_CASE_ROWS = 20_000_000
MAX_CASE_COLUMNS = 20_000
MAX_CASE_CELLS = 400_000_000
MAX_DISTINCT_CELLS = 20_000_000
"""Each takes about 100 bytes."""


def table_too_large(path: Path) -> ScenarioError:
    text = _(
        "{file} is too large: a table may have up to {megabytes} MB and {cells} cells. "
        "Keep only the rows and columns that the model needs.",
        file=path.name,
        megabytes=MAX_MEGABYTES,
        cells=number(MAX_CELLS),
    )
    return input_error("table-too-large", (), text)


def case_file_too_large(path: Path) -> ScenarioError:
    text = _(
        "{file} is too large: a case file may have up to {megabytes} MB once unpacked, {rows} rows, {columns} columns "
        "and {cells} cells, of which {texts} may differ. Download fewer places or dates.",
        file=path.name,
        megabytes=number(MAX_CASE_MEGABYTES),
        rows=number(MAX_CASE_ROWS),
        columns=number(MAX_CASE_COLUMNS),
        cells=number(MAX_CASE_CELLS),
        texts=number(MAX_DISTINCT_CELLS),
    )
    return input_error("table-too-large", (), text)


def check_case_shape(path: Path, rows: int, columns: int) -> None:
    if rows > MAX_CASE_ROWS or columns > MAX_CASE_COLUMNS or rows * columns > MAX_CASE_CELLS:
        raise case_file_too_large(path)
