"""A report described once, as data. `pdf` and `web` draw it. Every text is plain, except in equations."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from episuite.core.i18n import _
from episuite.output.presentation import Headline, Remark
from episuite.output.report.equations import Equation

if TYPE_CHECKING:
    from episuite.inference.fitting.estimation import Fit

INK, MUTED, RULE, ACCENT, TINT = "#1B2129", "#5A6472", "#D3D7DE", "#1769AA", "#EEF4FA"
LEVELS = {"plain": (ACCENT, TINT), "warning": ("#8A5A00", "#FDF6E7"), "failure": ("#B3261E", "#FCEEED")}
"""The colour of a remark, and that behind it."""
SCENARIO_FILE = "scenario.toml"
INCHES = 8.6
"""A drawing this wide fills the width of the page."""


class Heading(NamedTuple):
    text: str


class Words(NamedTuple):
    text: str
    small: bool = False


class Points(NamedTuple):
    """A list. With a title it stands in a box."""

    remarks: Sequence[Remark]
    title: str = ""

    @property
    def level(self) -> str:
        return "failure" if any(remark.level == "failure" for remark in self.remarks) else "warning"


class Notice(NamedTuple):
    """One remark in a box of its level's colour."""

    remark: Remark


class Cards(NamedTuple):
    headlines: Sequence[Headline]

    @property
    def rows(self) -> list[Sequence[Headline]]:
        across = len(self.headlines) if len(self.headlines) <= 4 else 3 if len(self.headlines) <= 6 else 4
        return [self.headlines[first : first + across] for first in range(0, len(self.headlines), across or 1)]


class Table(NamedTuple):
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
    def _drawn(self) -> bytes:
        return self.draw()

    def png(self) -> bytes:
        """It is drawn only once."""
        return self._drawn

    @property
    def size(self) -> tuple[int, int]:
        return int.from_bytes(self.png()[16:20]), int.from_bytes(self.png()[20:24])

    @property
    def share(self) -> float:
        """Of the page's width. A drawing has 200 dots an inch."""
        width, height = self.size
        return min(1, width / 200 / INCHES, 1.1 * width / height)


class Equations(NamedTuple):
    rows: Sequence[Equation]


class Listing(NamedTuple):
    lines: Sequence[str]


Block = Heading | Words | Points | Notice | Cards | Table | Picture | Equations | Listing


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
    unapplied: "Fit | None" = None
    """A sound fit whose values the projections do not use, for the window to offer."""

    @property
    def pictures(self) -> list[Picture]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Picture)]

    def caption(self, picture: Picture) -> str:
        return _("Figure {number}. {text}", number=self.pictures.index(picture) + 1, text=picture.caption)


def points(remarks: Iterable[str | Remark], title: str = "") -> Points:
    return Points([Remark(each) if isinstance(each, str) else each for each in remarks], title)


class Chapters(NamedTuple):
    """What one kind of model has to say."""

    kind: str
    headlines: Sequence[Headline]
    findings: Sequence[str | Remark]
    caveats: Sequence[str]
    cover: Picture
    results: Sequence[Section]
    model: Sequence[Section]
    assumptions: Sequence[str]
    credits: Sequence[str] = ()
    subject: str = ""
    """Which of several scenarios the headlines are of."""
