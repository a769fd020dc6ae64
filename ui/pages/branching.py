"""The tabs of a branching scenario."""

from episuite.exchange.headlines import Headline
from episuite.result import Result

from .page import Tab

TABS: tuple[Tab, ...] = ()


def headlines(result: Result) -> list[Headline]:
    raise NotImplementedError
