"""The lattice automaton, as the window sees it."""

from functools import partial

from PySide6.QtWidgets import QWidget

from episuite.core.i18n import N_

from ...simulation.compare_page import ComparePage
from ...simulation.kind import COMPARE, WindowKind
from ...simulation.variant_forms import scalar_values, variants_section
from ...views.page import Tab
from .forms import lattice_sections
from .live_page import LatticePage
from .map_page import LatticeMapPage
from .pages import LatticeRunsPage, MeanFieldPage, NetworksPage


class LatticeComparePage(ComparePage):
    def sections(self) -> list[QWidget]:
        changeable = partial(scalar_values, excluded=("run", "map", "network.seed"))
        return [variants_section(self.session, changeable), *lattice_sections(self.session, opened=())]


class LatticeWindowKind(WindowKind):
    tabs = (
        Tab(N_("Simulate"), LatticePage, manual="lattice.md#watch-an-outbreak"),
        Tab(N_("Map"), LatticeMapPage, "map zones strokes", "lattice.md#paint-a-map"),
        Tab(N_("All runs"), LatticeRunsPage, manual="lattice.md#summarise-the-runs"),
        COMPARE._replace(page=LatticeComparePage),
        Tab(N_("Mean field"), MeanFieldPage, manual="lattice-reference.md#the-mean-field"),
        Tab(N_("Networks"), NetworksPage, manual="lattice-reference.md#networks"),
    )
    keys_manual = "lattice-reference.md#keys"


KIND = LatticeWindowKind()
