"""What a kind of model gives to the window, and the table of those entries."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from episuite.core.i18n import N_
from episuite.core.problems import KeyPath
from episuite.core.registry import Registry
from episuite.document.draft import Draft
from episuite.simulation.kind_registry import KINDS

from ..views.page import Page, Tab
from .compare_page import ComparePage
from .default_page import DefaultSimulatePage

MANY_VARIANTS = 5
"""A scenario with this many is about comparing them."""
COMPARE = Tab(N_("Compare"), ComparePage, "variants", "variants.md")


class Remedy(NamedTuple):
    """An edit that a button offers beside a problem."""

    label: str
    place: KeyPath
    value: Any


class WindowKind:
    """As it is, this serves any kind of the core's table. An entry overrides what its kind does better."""

    tabs: tuple[Tab, ...] = (Tab(N_("Simulate"), DefaultSimulatePage, manual="scenarios.md"), COMPARE)
    """The shell adds Explore, Report and File text."""
    keys_manual = "scenarios.md"
    """The manual's page for File text."""
    remedies: Mapping[str, Remedy] = {}
    """By problem code."""

    def first_tab(self, draft: Draft) -> str:
        """The untranslated title of the tab on which a scenario opens."""
        if draft.get(("sweep",)):
            return "Explore"
        return "Compare" if len(draft.tables("variants")) >= MANY_VARIANTS else "Simulate"

    def manual_link(self, tab: Tab, page: Page) -> str:
        return tab.manual or self.keys_manual


WINDOW_KINDS: Registry[WindowKind] = Registry(
    {
        "compartments": "episuite.ui.models.compartments.kind:KIND",
        "lattice": "episuite.ui.models.lattice.kind:KIND",
        "branching": "episuite.ui.models.branching.kind:KIND",
    }
)


def window_kind(name: str) -> WindowKind | None:
    """None if the core knows no such kind."""
    return WINDOW_KINDS.get(name, WindowKind()) if name in KINDS else None
