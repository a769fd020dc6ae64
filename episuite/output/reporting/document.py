"""A report described once, as data. `pdf` and `web` draw it. Every text is plain, except in equations."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from episuite.core.i18n import _
from episuite.output.presentation import Message, Metric
from episuite.output.reporting.equations import Equation

INK, MUTED, RULE, ACCENT, TINT = "#1B2129", "#5A6472", "#D3D7DE", "#1769AA", "#EEF4FA"
LEVEL_COLOURS = {"plain": (ACCENT, TINT), "warning": ("#8A5A00", "#FDF6E7"), "failure": ("#B3261E", "#FCEEED")}
"""The colour of a message, and its background."""
SCENARIO_FILE = "scenario.toml"
PAGE_WIDTH = 8.6
"""A drawing this wide fills the width of the page."""


class Heading(NamedTuple):
    text: str


class Paragraph(NamedTuple):
    text: str
    small: bool = False


class BulletList(NamedTuple):
    """A list. With a title it stands in a box."""

    messages: Sequence[Message]
    title: str = ""

    @property
    def level(self) -> str:
        return "failure" if any(message.level == "failure" for message in self.messages) else "warning"


class Callout(NamedTuple):
    """One message in a box of its level's colour."""

    message: Message


class MetricCards(NamedTuple):
    metrics: Sequence[Metric]

    @property
    def rows(self) -> list[Sequence[Metric]]:
        columns = len(self.metrics) if len(self.metrics) <= 4 else 3 if len(self.metrics) <= 6 else 4
        return [self.metrics[first : first + columns] for first in range(0, len(self.metrics), columns or 1)]


class TableBlock(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[int] = ()
    """The columns that are set to the right."""
    note: str = ""


@dataclass(frozen=True, eq=False)
class Picture:
    caption: str
    draw: Callable[[], bytes]

    @cached_property
    def _png(self) -> bytes:
        return self.draw()

    def png(self) -> bytes:
        """It is drawn only once."""
        return self._png

    @property
    def size(self) -> tuple[int, int]:
        return int.from_bytes(self.png()[16:20]), int.from_bytes(self.png()[20:24])

    @property
    def share(self) -> float:
        """Of the page's width. A drawing has 200 dots an inch."""
        width, height = self.size
        return min(1, width / 200 / PAGE_WIDTH, 1.1 * width / height)


class EquationBlock(NamedTuple):
    rows: Sequence[Equation]


class Listing(NamedTuple):
    lines: Sequence[str]


Block = Heading | Paragraph | BulletList | Callout | MetricCards | TableBlock | Picture | EquationBlock | Listing


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True, eq=False)
class Report:
    title: str
    kicker: str
    """The line above the title."""
    lead: str
    footer: str
    sections: tuple[Section, ...]
    """The first is the front page, which ends with a picture. The others are numbered."""
    scenario_text: str
    """In full: it is attached."""
    language: str
    """As HTML and PDF write it: en or pt-BR."""

    @property
    def pictures(self) -> list[Picture]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Picture)]

    def caption(self, picture: Picture) -> str:
        return _("Figure {number}. {text}", number=self.pictures.index(picture) + 1, text=picture.caption)


def bullet_list(messages: Iterable[str | Message], title: str = "") -> BulletList:
    return BulletList([Message(each) if isinstance(each, str) else each for each in messages], title)


class ReportParts(NamedTuple):
    """A report's contents that depend on the kind of model."""

    kind: str
    metrics: Sequence[Metric]
    findings: Sequence[str | Message]
    caveats: Sequence[str]
    cover: Picture
    results: Sequence[Section]
    model: Sequence[Section]
    assumptions: Sequence[str]
    credits: Sequence[str] = ()
    subject: str = ""
    """Which of several scenarios the metrics are of."""
