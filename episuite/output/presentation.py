"""An estimate's messages, charts and tables, in the form that the window, the command line and reports all show."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from episuite.output.charts.chart import Chart
from episuite.output.tables.result_table import ResultTable


class Message(NamedTuple):
    text: str
    level: Literal["plain", "warning", "failure"] = "plain"


@dataclass(frozen=True, eq=False)
class Presentation:
    title: str
    messages: tuple[Message, ...]
    """In plain words, the main one first."""
    charts: tuple[Chart, ...] = ()
    tables: tuple[ResultTable, ...] = ()
    """Short enough to be read."""
    details: tuple[ResultTable, ...] = ()
    """Long ones, for export."""


class Metric(NamedTuple):
    value: str
    caption: str
    help: str = ""
    alarming: bool = False
