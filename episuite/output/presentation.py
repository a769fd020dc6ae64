"""What an estimate has to say, in the form that the window, the command line and reports all show."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from episuite.output.charts.chart import Chart
from episuite.output.tables.result_table import Sheet


class Remark(NamedTuple):
    text: str
    level: Literal["plain", "warning", "failure"] = "plain"


@dataclass(frozen=True, eq=False)
class Account:
    title: str
    remarks: tuple[Remark, ...]
    """In plain words, the main one first."""
    charts: tuple[Chart, ...] = ()
    sheets: tuple[Sheet, ...] = ()
    """Short enough to be read."""
    details: tuple[Sheet, ...] = ()
    """Long ones, for export."""


class Headline(NamedTuple):
    value: str
    caption: str
    help: str = ""
    alarming: bool = False
